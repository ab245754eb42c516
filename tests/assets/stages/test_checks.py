"""Each check fails when its claim is false, and names the area."""

import pyarrow as pa
import pytest

from lustrum.assets.graph import GRAPH
from lustrum.assets.machinery.plan import Plan
from lustrum.assets.machinery.work import Step
from lustrum.resources.store.stage_folders import as_frame, read_parquet

from cases import census_project, compute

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
}


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    file = census_project(tmp_path_factory.mktemp("checks"), controls=True, households=True)
    return Plan(file, compute(file).path, GRAPH)


@pytest.mark.parametrize("name", BREAKS)
def test_a_check_names_what_breaks_it(plan, name):
    table, column, rows, factor, culprit = BREAKS[name]
    stage, key = next(task for task in plan.tasks if table in task[0].tables)
    step, (check,) = Step(plan, stage, key), (check for check in stage.checks if check.name == name)
    step.made = {file.stem: read_parquet([file]) for file in plan.folder(stage, key).glob("*.parquet")}
    assert not check.test(step)
    frame = as_frame(step.made[table])
    frame.loc[frame.eval(f"area == '0102' and {rows}"), column] *= factor
    step.made[table] = pa.Table.from_pandas(frame)
    assert check.test(step) == [culprit]


def test_a_stage_sees_only_the_settings_and_tables_that_it_declares(plan):
    step = Step(plan, *next(task for task in plan.tasks if task[0].name == "smoothed_probabilities"))
    assert step.project.model.expected_events == 5
    with pytest.raises(AttributeError):
        _ = step.project.model.balance_couples
    with pytest.raises(LookupError):
        step.table("controls")
