"""The points of `[assumptions]`, from the project file and from its table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lustrum.engine.rates.vital_rates import RATES
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.assumption_keys import Assumptions, outside_human_range
from lustrum.resources.reading.files.forms import NUMBER, YEAR, Form, Label
from lustrum.resources.reading.files.labels import is_total, one_of
from lustrum.resources.reading.files.tables import place, read_table, without_repeats

WHOLE = ""
"""In place of a region's name."""
_MOST_MIGRANTS = 0.1
"""A year, as a share of the population."""
_MEASURE = Label(one_of(dict.fromkeys(RATES, ""), "a measure"))
_PATHS = Form({"year": YEAR, "measure": _MEASURE, "value": NUMBER}, {"region": Label(gaps=True)}, value="value")
_COLUMNS = ["measure", "region", "year", "value", "where"]


def read_points(
    section: Assumptions, where: str, sizes: "pd.Series[float]", first: int, findings: Findings
) -> pd.DataFrame:
    """A row for each point from the `first` projected year on. `sizes` has each region's population."""
    keys = {name: name.removesuffix("_men").removesuffix("_women") for name in RATES}
    points = [
        (name, WHOLE, year, value, f"{where} {keys[name]}")
        for name, own in section.written.items()
        for year, value in own.items()
    ]
    rows = pd.DataFrame(points, columns=_COLUMNS)
    if section.path:
        table = _from_table(section, list(sizes.index), findings)
        if twice := set(table["measure"][table["region"] == WHOLE]) & set(section.written):
            raise InputError(f"{where}: {listed(sorted(twice))} stands both here and in its 'path'. Give it once.")
        rows = pd.concat([rows, table], ignore_index=True) if len(rows) else table
    if rows.empty:
        raise InputError(f"{where}: assumes nothing. Give fertility_rate, life_expectancy, net_migration or 'path'.")

    for measure, region, year, value, source in rows.itertuples(index=False, name=None):
        people = sizes[region] if region else sizes.sum()
        if fault := outside_human_range(measure, year, value):
            findings.problems.append(f"{source}: {fault}")
        elif measure == "net_migration" and abs(value) > _MOST_MIGRANTS * people:
            findings.problems.append(
                f"{source}: {value:,.0f} in {year} is over a tenth of the {people:,.0f} people there. Give "
                "persons a year."
            )
    for measure, own in rows.groupby("measure"):
        if own["region"].nunique() > len(sizes):
            findings.problems.append(
                f"{where}: {measure!s} has a path for every region, which leaves none to meet the whole project's. "
                "Leave out the one or the other."
            )
    return _still_to_come(rows, where, first, findings)


def _from_table(section: Assumptions, regions: Sequence[str], findings: Findings) -> pd.DataFrame:
    rows = read_table(section.path, _PATHS, findings)
    given = rows["region"].astype("str").fillna(WHOLE) if "region" in rows else pd.Series(WHOLE, rows.index)
    rows = rows.assign(region=given.map(lambda name: WHOLE if name not in regions and is_total(name) else name))
    if len(unknown := rows[~rows["region"].isin([WHOLE, *regions])]):
        raise InputError(
            f"{place(unknown)}: '{unknown['region'].iloc[0]}' is no region. Choose from {listed(regions)}."
        )
    rows = without_repeats(rows, ["measure", "region", "year"], findings)
    where = [f"{file}, row {row}" for file, row in rows[["file", "row"]].to_numpy()]
    return rows.assign(where=where, measure=rows["measure"].astype("str"))[_COLUMNS]


def _still_to_come(rows: pd.DataFrame, where: str, first: int, findings: Findings) -> pd.DataFrame:
    """The points from the `first` projected year on. A path that has ended stays at its last level."""
    past, ends = rows["year"] < first, rows.groupby(["measure", "region"])["year"].transform("max")
    if (past & (ends >= first)).any():
        findings.note("paths_start_observed", file=where, year=first)
    if len(ended := rows["measure"][ends < first].unique()):
        findings.warn("paths_end", file=where, settings=ended, year=first)
    last = rows["year"] == ends
    return rows[last | ~past].assign(year=lambda kept: np.maximum(kept["year"], first))


def overridden(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """A later table's paths of a measure take the place of all the earlier one's paths of it."""
    points = pd.concat(tables, keys=range(len(tables)), names=["table", "row"]).reset_index()
    return points[points["table"] == points.groupby("measure")["table"].transform("max")]
