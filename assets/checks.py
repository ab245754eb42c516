"""Claims about the projection's tables. Each returns the areas, or regions, that break it."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import StageContext
from lustrum.engine.ages import GROUP
from lustrum.engine.states import Array, Mask, ratio
from lustrum.resources.errors import Notice
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import Cube, to_array

_AMOUNTS = ("persons", "probability", "rate", "households")
_BUILDING = (schema.PAST_BUILDING, schema.PROJECTED_BUILDING)
SIZEABLE = 300
"""Below this many persons, chance alone gives large jumps and odd ratios."""


def areas_in(context: StageContext, broken: ArrayLike) -> list[str]:
    """The codes of the areas for which a mask is true anywhere. Its last axis is the area."""
    codes = loading.geography(context).codes
    return [codes[area] for area in np.flatnonzero(np.reshape(broken, (-1, len(codes))).any(0))]


def by_sex(context: StageContext) -> Array:
    """The scenario's persons, as (sex, year, area)."""
    return np.stack([persons.sum((2, 3)).T for persons in loading.populations(context).values()], axis=1)


def _is_sound(values: Array, kept: Mask | None) -> bool:
    where = True if kept is None else kept
    return bool(values.min(where=where, initial=0) >= 0 and values.max(where=where, initial=0) < np.inf)


def no_cell_is_negative_or_missing(context: StageContext) -> list[str]:
    """Every figure is a finite number, and none is below zero."""
    broken: set[str] = set()
    for content in context.made.values():
        if isinstance(content, Cube) and all(
            _is_sound(content.values[name], content.keep) for name in set(_AMOUNTS) & set(content.values)
        ):
            continue
        table = content.whole() if isinstance(content, Cube) else content
        for name in set(_AMOUNTS) & set(table.column_names):
            values = table[name].to_numpy()
            if (wrong := ~(np.isfinite(values) & (values >= 0))).any():
                key = "area" if "area" in table.column_names else table.column_names[0]
                broken |= set(map(str, pc.filter(table[key], pa.array(wrong)).to_pylist()))
    return sorted(broken)


def probabilities_sum_to_one(context: StageContext) -> list[str]:
    """Each state's probabilities sum to 1."""
    layout = loading.layout(context)
    axes = {**layout.cohorts, "origin": layout.scheme.situations}
    if context.has(schema.BASE_PROBABILITIES):
        totals = to_array(context.table(schema.BASE_PROBABILITIES), axes, "probability")[None]
    else:
        periods = {"period": context.setting(settings.CALENDAR).future_periods}
        totals = to_array(context.table(schema.PROJECTED_PROBABILITIES), periods | axes, "probability")
    return areas_in(context, ~np.isclose(totals, 1, 0, 1e-9).all((2, 3, 4)))


def components_balance(context: StageContext) -> list[str]:
    """Start + births − deaths + arrivals − departures + calibration = finish."""
    rows = context.frame(schema.COMPONENTS)
    finish = (
        rows["start"] + rows["births"] - rows["deaths"] + rows["arrivals"] - rows["departures"] + rows["calibration"]
    )
    return sorted(set(rows["area"][~np.isclose(finish, rows["finish"], 1e-7, 1e-5)]))


def calibration_is_mild(context: StageContext) -> list[str | Notice]:
    """Calibration changes an area by under 5% in a period, and a region's sex-age group by under a third."""
    factors, codes = context.frame(schema.CALIBRATION_FACTORS), loading.geography(context).codes
    large = factors[~factors["factor"].between(0.75, 4 / 3)]
    # The newborn come last, since their factor may only make up for their mothers'.
    order = np.lexsort([-np.abs(np.log(large["factor"] + 1e-9)), large["age"] == 0])
    large = large.iloc[order].drop_duplicates("region")
    axes = {"period": context.setting(settings.CALENDAR).future_periods, "area": codes}
    changes = to_array(context.table(schema.CHANGES), axes, "calibration")
    share = ratio(np.abs(changes), by_sex(context).sum(0)[-len(changes) :])
    groups = [
        Notice("large_factor", group=row.region, sex=row.sex, age=row.age, year=row.year, figure=row.factor)
        for row in large.itertuples()
    ]
    return [*groups, *areas_in(context, share > 0.05)]


def growth_is_plausible(context: StageContext) -> list[str]:
    """No area gains a third, or loses a quarter, of its population in five years."""
    totals = by_sex(context).sum(0)
    steps = min(GROUP // context.setting(settings.GRID).step, len(totals) - 1)
    before, after = totals[:-steps], totals[steps:]
    growth = ratio(after, before, 1.0)
    # New homes may well bring more.
    builds = [context.table(table, columns=["area"]) for table in _BUILDING if context.has(table)]
    building = np.isin(
        loading.geography(context).codes, [area for rows in builds for area in rows["area"].unique().to_pylist()]
    )
    return areas_in(
        context, (np.maximum(before, after) > SIZEABLE) & (((growth > 4 / 3) & ~building) | (growth < 0.75))
    )


def sex_ratio_is_plausible(context: StageContext) -> list[str]:
    """Each area has between 75 and 133 men for 100 women."""
    men, women = by_sex(context)
    return areas_in(context, (men + women > SIZEABLE) & ((men < 0.75 * women) | (women < 0.75 * men)))
