"""What the snapshots hold, and whether that can be right."""

from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from lustrum.assets.loaders import loading
from lustrum.assets.loaders.building import built_between
from lustrum.assets.machinery.context import StageContext
from lustrum.assets.machinery.stage import Need, Tables, stage
from lustrum.assets.stages.inputs import sources
from lustrum.assets.stages.inputs.building import past_building
from lustrum.engine.ages import age_label
from lustrum.engine.states import SEXES, Array
from lustrum.resources.reading.inputs.ages import spans_in
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import to_array

_OLD = 75
_SIZEABLE = 500
_MOST_RESIDENTS = 4
"""Of a new dwelling. Growth that an area's building explains is no sign of a fault."""


def _described(rows: pd.DataFrame) -> dict[str, object]:
    spans = spans_in(rows)
    labels = [age_label(*span) for span in spans]
    men, women = (rows["persons"][rows["sex"] == sex].sum() for sex in SEXES)
    return {
        "areas": rows["area"][rows["persons"] > 0].nunique(),
        "ages": ", ".join(labels if len(labels) < 6 else [*labels[:3], "...", labels[-1]]),
        "men": men,
        "women": women,
        "persons": men + women,
        "sex_modelled": rows["sex_modelled"].any(),
    }


def _warn_of_sexes(context: StageContext, year: int, rows: pd.DataFrame) -> None:
    """Women outlive men nearly everywhere."""
    old = rows[rows["age"] >= min(_OLD, rows["age"].max())]
    men, women = (old["persons"][old["sex"] == sex].sum() for sex in SEXES)
    if men - women > max(0.1 * women, 3 * np.sqrt(men + women)):
        context.findings.warn("sexes_swapped", year=year, men_count=men, women_count=women)


def _warn_of_changes(context: StageContext, cells: dict[int, Array]) -> None:
    codes = np.array(loading.geography(context).codes)
    for first, last in combinations(cells, 2):
        if cells[first].sum() > _SIZEABLE and np.array_equal(cells[first], cells[last]):
            context.findings.warn("same_snapshots", first_year=first, last_year=last)
    for first, last in pairwise(cells):
        before, after = cells[first].sum((1, 2)), cells[last].sum((1, 2))
        most = 1.4 * 1.02 ** (last - first)
        if max(before.sum(), after.sum()) > max(most * min(before.sum(), after.sum()), _SIZEABLE):
            context.findings.warn(
                "total_jumps", first_count=before.sum(), first_year=first, last_count=after.sum(), last_year=last
            )
            continue
        small, large = np.minimum(before, after), np.maximum(before, after)
        housed = _MOST_RESIDENTS * built_between(context, first, last)
        if (jumps := (small > _SIZEABLE) & (large > 1.25 * most * small + housed * (after > before))).any():
            context.findings.warn("area_jumps", areas=codes[jumps], first_year=first, last_year=last)


@stage(
    "inputs",
    [schema.SNAPSHOT_TOTALS],
    when=sources.has_snapshots,
    needs=[sources.areas, sources.snapshots, Need(past_building, optional=True)],
    reads_input=True,
)
def snapshot_totals(context: StageContext) -> Tables:
    """What was read of each snapshot, with warnings of the implausible. A row a year."""
    described, cells = [], {}
    axes = {"area": loading.geography(context).codes, "sex": SEXES, "old": [0, 1]}
    for year in map(int, context.keys(schema.SNAPSHOTS)):
        rows = context.table(schema.SNAPSHOTS, year).to_pandas()
        if len(rows):
            described.append({"year": year, **_described(rows)})
            cells[year] = to_array(rows.assign(old=(rows["age"] >= _OLD).astype(int)), axes, "persons")
            if not rows["sex_modelled"].any():
                _warn_of_sexes(context, year, rows)
    _warn_of_changes(context, cells)
    return {schema.SNAPSHOT_TOTALS: pd.DataFrame(described, columns=[c.name for c in schema.SNAPSHOT_TOTALS.columns])}
