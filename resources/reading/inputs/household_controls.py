"""Official totals of households, by year and any grouping of areas, and optionally by type."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lustrum.engine.calendar import Calendar
from lustrum.engine.households.controls import HouseholdControls
from lustrum.engine.households.headship import ALL
from lustrum.engine.states import Array
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.forms import COUNT, DATE, Form
from lustrum.resources.reading.files.labels import is_total
from lustrum.resources.reading.files.tables import place, read_table, row_of, without_repeats
from lustrum.resources.reading.inputs.areas import AREA
from lustrum.resources.reading.inputs.controls import (
    EVERYWHERE,
    Grouping,
    column_of_groups,
    in_words,
    with_known_groups,
)
from lustrum.resources.reading.inputs.households import TYPE
from lustrum.resources.store.cubes import to_array

_LARGEST_MEAN_SIZE = 15
_ROUNDING = 0.002


def _form(by: str) -> Form:
    optional = {"region": AREA, by: AREA, "type": TYPE}
    return Form({"year": DATE, "households": COUNT}, optional, value="households", others="refused")


def read_household_controls(files: Files, grouping: Grouping, calendar: Calendar, findings: Findings) -> pd.DataFrame:
    """The controls of the projected years. The column `region` has their groups."""
    name, rows = file_names(files), read_table(files, _form(grouping.name), findings, day=calendar.day)
    column = column_of_groups(rows, grouping, name, "[households]")
    rows = without_repeats(rows, ["year", column, "type"], findings)
    rows = rows.assign(type=rows["type"].astype("str") if "type" in rows else ALL, grouping=grouping.name)
    if column in rows and not rows[column].astype("str").map(is_total).all():
        given = rows.assign(region=rows[column].astype("str"))
        rows, strangers = with_known_groups(given, grouping, name, findings), given[~given["region"].map(is_total)]
        if len(strangers := strangers[~strangers.index.isin(rows.index)]) and not findings.problems:
            label = strangers["region"].iloc[0]
            findings.warn("unknown_group", place=row_of(strangers), label=label, grouping=in_words(grouping))
    else:
        findings.note("controls_of_all_areas", file=name, grouping=in_words(grouping))
        rows = rows.assign(region=EVERYWHERE, grouping=EVERYWHERE)
    used = rows["year"].isin(calendar.future_years) & (rows["type"] != "collective")
    if not used.any():
        raise InputError(f"{name}: has no private households for a projected year: {listed(calendar.future_years)}.")
    if unused := sorted(set(rows["year"]) - set(calendar.future_years)):
        findings.note("household_controls_unused_years", file=name, years=unused)
    if free := [] if EVERYWHERE in set(rows["region"]) else sorted(set(grouping.groups) - set(rows["region"][used])):
        findings.warn("no_household_controls", file=name, labels=free)
    return rows[used]


def check_household_controls(
    rows: pd.DataFrame, grouping: Grouping, types: Sequence[str], persons: Array, findings: Findings
) -> None:
    """Against the project's types of household, and each area's `persons` at the last snapshot."""
    if (foreign := ~rows["type"].isin([ALL, *types])).any():
        raise InputError(
            f"{place(rows[foreign])}: the project's households have no type '{rows['type'][foreign].iloc[0]}'. "
            f"Theirs are {listed(types, 9)}: map it with 'values'."
        )
    inhabitants = dict(zip(grouping.groups, np.bincount(grouping.positions, persons), strict=False))
    for (region, year), own in rows.groupby(["region", "year"]):
        stated, parts = own["households"][own["type"] == ALL], own["households"][own["type"] != ALL]
        total, complete = (stated if len(stated) else parts).sum(), len(parts) == len(types)
        today, what = inhabitants.get(str(region), persons.sum()), f"{place(own)}: {region} in {year}"
        if total > today or ((complete or len(stated)) and total < today / _LARGEST_MEAN_SIZE):
            raise InputError(
                f"{what} has {total:,.0f} households, against {today:,.0f} inhabitants in the last snapshot. Give "
                "households, not thousands or persons, for the same areas."
            )
        gap = parts.sum() - total
        if (abs(gap) if complete else gap) > _ROUNDING * total + len(parts):
            findings.problems.append(f"{what} has types that sum to {parts.sum():,.0f}, and a total of {total:,.0f}.")


def controls_of(
    rows: pd.DataFrame, grouping: Grouping, years: Sequence[int], types: Sequence[str]
) -> HouseholdControls:
    # Areas in no group share a last one, which has no name and no control.
    groups = [*grouping.groups, ""][: grouping.positions.max() + 1]
    axes, total = {"year": years, "region": groups}, rows["type"] == ALL
    return HouseholdControls(
        grouping.positions,
        to_array(rows[total], axes, "households", np.nan),
        to_array(rows[~total], {**axes, "type": types}, "households", np.nan),
    )
