"""Each check fails when its claim is false, and names the area."""

import pyarrow as pa
import pytest

from lustrum.assets import settings
from lustrum.assets.graph import GRAPH
from lustrum.assets.machinery.execution import prepare
from lustrum.assets.machinery.plan import Plan
from lustrum.resources.store import schema
from lustrum.resources.store.stage_folders import as_frame, read_parquet

from cases import census_project, tables_of

BREAKS = {
    "counts_reconcile_with_both_snapshots": ("transition_counts", "persons", "age == 20", 1.01, "0102"),
    "probabilities_sum_to_one": ("projected_probabilities", "probability", "age == 20", 0.99, "0102"),
    "no_cell_is_negative_or_missing": ("population", "persons", "age == 20", float("nan"), "0102"),
    "controls_are_met": ("population", "persons", "age == 20", 1.01, "North"),
    "components_balance": ("components", "births", "period == 2020", 1.01, "0102"),
    "calibration_is_mild": ("_changes", "calibration", "period == 2020", 1e4, "0102"),
    "growth_is_plausible": ("population", "persons", "year == 2030", 1.5, "0102"),
    "sex_ratio_is_plausible": ("population", "persons", "sex == 'M'", 0.5, "0102"),
    "household_size_is_plausible": ("households", "households", "year == 2030", 3, "0102"),
    "households_follow_people": ("households", "households", "year == 2030", 0.8, "0102"),
    "couples_balance": ("situations_by_age", "persons", "sex == 'M' and situation == 'cohabiting'", 1.1, "0102"),
    "children_have_parents": ("situations_by_age", "persons", "situation == 'child'", 0, "0102"),
}


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    file = census_project(tmp_path_factory.mktemp("checks"), controls=True, households=True)
    return Plan(file, tables_of(file).path, GRAPH)


@pytest.mark.parametrize("name", BREAKS)
def test_a_check_names_what_breaks_it(plan, name):
    table, column, rows, factor, culprit = BREAKS[name]
    table = schema.TABLES[table]
    stage, key = next(task for task in plan.tasks if table in task[0].tables)
    context, (check,) = prepare(plan, stage, key), (check for check in stage.checks if check.name == name)
    context.made = {
        schema.TABLES[file.stem]: read_parquet([file]) for file in plan.folder(stage, key).glob("*.parquet")
    }
    assert not check.test(context)
    frame = as_frame(context.made[table])
    frame.loc[frame.eval(f"area == '0102' and {rows}"), column] *= factor
    context.made[table] = pa.Table.from_pandas(frame)
    assert check.test(context) == [culprit]


def test_a_stage_sees_only_the_settings_and_tables_that_it_declares(plan):
    context = prepare(plan, *next(task for task in plan.tasks if task[0].name == "smoothed_probabilities"))
    assert context.setting(settings.KERNEL).expected_events == 5
    with pytest.raises(LookupError):
        context.setting(settings.BALANCE_COUPLES)
    with pytest.raises(LookupError):
        context.table(schema.CONTROLS)
    with pytest.raises(LookupError):
        context.has(schema.CONTROLS)
