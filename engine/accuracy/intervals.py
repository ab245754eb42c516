"""Bounds on each area's total population.

The log of an area's error has the scale

    s = √(CHANCE / size + FLOOR² + (DRIFT × its last five years' growth beyond the median)²) × (years/5)^WIDENING

and a bound lies a multiple of s away. Backtests set the multiples; with none, the defaults do.
"""

from collections.abc import Mapping

import numpy as np

from lustrum.engine.ages import GROUP
from lustrum.engine.states import Array, Mask

LEVELS = (80, 95)
DEFAULT_MULTIPLES = np.array([1.28, 2.25])
"""A normal curve's at 80%, and a heavier tail's at 95%."""
CHANCE, FLOOR, DRIFT, WIDENING = 1.6, 0.012, 0.25, 0.8
UNKNOWN_DRIFT = 0.1
"""Where there is one snapshot, and nothing is known of local migration."""
REGIONAL = 0.012
"""Scale of the error in a region's own total, for each five years that have no control."""
_DOUBT = 50
"""The defaults count for as much as this many backtest errors."""


def past_drift(totals: Mapping[int, Array]) -> Array:
    """How far each area's log growth in five years was from the median, from its totals up to a jump-off."""
    last = max(totals)
    first = min(year for year in totals if year >= last - GROUP)
    if first == last:
        return np.full(len(totals[last]), UNKNOWN_DRIFT)
    growth = np.log((totals[last] + 1) / (totals[first] + 1)) * GROUP / (last - first)
    return np.asarray(np.minimum(np.abs(growth - np.median(growth)), 0.5))


def error_scale(drift: Array, jump_off: Array, years: int) -> Array:
    scale: Array = np.sqrt(CHANCE / (jump_off + 1) + FLOOR**2 + (DRIFT * drift) ** 2) * (years / GROUP) ** WIDENING
    return scale


def standard_errors(drift: Array, jump_off: Array, years: int, projected: Array, true: Array) -> Array:
    """A backtest's errors in units of s, for the areas where someone lives."""
    errors: Array = np.abs(np.log((true + 1) / (projected + 1))) / error_scale(drift, jump_off, years)
    return errors[true > 0]


def multiples(errors: Mapping[int, Array], steps: int) -> Array:
    """(period ahead, level), from standard errors by period ahead. Where there are none, the nearest hold."""
    found, latest = {}, DEFAULT_MULTIPLES
    for ahead in sorted(errors):
        count, observed = len(errors[ahead]), np.percentile(errors[ahead], LEVELS)
        found[ahead] = latest = (count * observed + _DOUBT * latest) / (count + _DOUBT)
    found = found or {1: latest}
    return np.column_stack(
        [np.interp(range(1, steps + 1), list(found), level) for level in zip(*found.values(), strict=True)]
    )


def bounds(
    drift: Array, jump_off: Array, projected: Array, multiple: Array, controlled: Mask, years: int = GROUP
) -> Array:
    """(low or high, period, area, level), from totals and whether each is under a control: (period, area).

    `years` is the length of a period.
    """
    scales = np.stack([error_scale(drift, jump_off, (ahead + 1) * years) for ahead in range(len(projected))])
    local = np.maximum.accumulate(scales[..., None] * multiple[:, None], axis=0)
    adrift = np.zeros(projected.shape)
    for step, held in enumerate(controlled):
        adrift[step] = np.where(held, 0, adrift[step - 1] + 1 if step else 1)
    width = np.hypot(local, REGIONAL * years / GROUP * adrift[..., None] * DEFAULT_MULTIPLES)
    return np.asarray(projected[..., None] * np.exp(np.stack([-width, width])))
