"""Claims about the projection's tables. Each returns the areas, or regions, that break it."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from lustrum.assets.machinery.work import Step
from lustrum.assets.stages import loading
from lustrum.engine.states import Array, ratio
from lustrum.resources.store.cubes import to_array

_AMOUNTS = ("persons", "probability", "rate", "households")
_SIZEABLE = 300
"""Below this many persons, chance alone gives large jumps and odd ratios."""


def _areas(step: Step, broken: ArrayLike) -> list[str]:
    """From a mask whose last axis is the area."""
    codes = loading.geography(step).codes
    return [codes[area] for area in np.flatnonzero(np.reshape(broken, (-1, len(codes))).any(0))]


def _by_year(step: Step, table: str, value: str, **axes: tuple[str, ...]) -> Array:
    rows = step.table(table)
    years = sorted(rows["year"].unique().to_pylist())
    return to_array(rows, {**axes, "year": years, "area": loading.geography(step).codes}, value)


def no_cell_is_negative_or_missing(step: Step) -> list[str]:
    """Every figure is a finite number, and none is below zero."""
    broken: set[str] = set()
    for table in step.made.values():
        for name in set(_AMOUNTS) & set(table.column_names):
            values = table[name].to_numpy()
            if (wrong := ~(np.isfinite(values) & (values >= 0))).any():
                key = "area" if "area" in table.column_names else table.column_names[0]
                broken |= set(map(str, pc.filter(table[key], pa.array(wrong)).to_pylist()))
    return sorted(broken)


def probabilities_sum_to_one(step: Step) -> list[str]:
    """Each state's probabilities sum to 1."""
    layout = loading.layout(step)
    axes = {"period": step.future_periods, **layout.cohorts, "origin": layout.scheme.situations}
    totals = to_array(step.table("projected_probabilities"), axes, "probability")
    return _areas(step, ~np.isclose(totals, 1, 0, 1e-9).all((2, 3, 4)))


def components_balance(step: Step) -> list[str]:
    """Start + births − deaths + arrivals − departures + calibration = finish."""
    rows = step.frame("components")
    finish = (
        rows["start"] + rows["births"] - rows["deaths"] + rows["arrivals"] - rows["departures"] + rows["calibration"]
    )
    return sorted(set(rows["area"][~np.isclose(finish, rows["finish"], 1e-7, 1e-5)]))


def calibration_is_mild(step: Step) -> list[str]:
    """Calibration changes an area by under 5% in a period, and a region's sex-age group by under a third."""
    factors, codes = step.frame("calibration_factors"), loading.geography(step).codes
    large = factors[~factors["factor"].between(0.75, 4 / 3)].drop_duplicates("region")
    changes = to_array(step.table("_changes"), {"period": step.future_periods, "area": codes}, "calibration")
    share = ratio(np.abs(changes), _by_year(step, "population", "persons")[-len(changes) :])
    groups = [f"{r.region} ({r.sex} {r.age} in {r.year}: ×{r.factor:.2f})" for r in large.itertuples()]
    return groups + _areas(step, share > 0.05)


def growth_is_plausible(step: Step) -> list[str]:
    """No area gains a third, or loses a quarter, of its population in five years."""
    totals = _by_year(step, "population", "persons")
    growth = ratio(totals[1:], totals[:-1], np.inf)
    return _areas(step, (np.maximum(totals[1:], totals[:-1]) > _SIZEABLE) & ((growth > 4 / 3) | (growth < 0.75)))


def sex_ratio_is_plausible(step: Step) -> list[str]:
    """Each area has between 75 and 133 men for 100 women."""
    men, women = _by_year(step, "population", "persons", sex=("M", "F"))
    return _areas(step, (men + women > _SIZEABLE) & ((men < 0.75 * women) | (women < 0.75 * men)))


def household_size_is_plausible(step: Step) -> list[str]:
    """Each area has between 1.3 and 6 inhabitants for each private household."""
    if not step.has("households"):
        return []
    persons, households = _by_year(step, "population", "persons"), _by_year(step, "households", "households")
    return _areas(step, (persons > _SIZEABLE) & ((persons < 1.3 * households) | (persons > 6 * households)))
