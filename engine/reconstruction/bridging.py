"""Every year of a gap between two snapshots, by single age.

Following a cohort in a straight line would smear whatever happens at one age over all the ages that the
cohort passes: a campus would fill from 10 and empty at 30. So an area's lasting age profile S is found first,
and what is followed along cohorts is their size against it:

    N(a, t) = S(a) × [(1 − t/n) N(a − t, 0) / S(a − t) + t/n N(a + n − t, n) / S(a + n − t)]

S is the life table times the area's yearly rates of migration. Those solve Laurini's equation, that n years
of them give each cohort's change, with a penalty that keeps the solution from swinging.
"""

from collections.abc import Iterable
from functools import cache

import numpy as np
from scipy.special import expit

from lustrum.engine.ages import AgeGrid
from lustrum.engine.states import Array, shares

_SMOOTH, _SMOOTHER, _STEADY, _SMALL = 0.5, 20.0, 0.5, 0.02
"""Penalties on the rates: for changing from age to age, in large and in small areas; for leaving the area's mean
profile; and for their size."""
_SHARP, _CHANCE = 0.1, 9.0
"""A step from one age to the next is kept unsmoothed if both snapshots show it, beyond this size and beyond chance."""
_PADDING = 5.0
"""Persons added to every cell, so that each has a logarithm."""
_CELL_PERSONS = 150.0
"""An area whose cells hold this many is halfway between a small one and a large one."""


class Bridge:
    """Between two (area, sex, single age) arrays on one grid, `gap` years apart. `lived` is the life table's."""

    def __init__(self, start: Array, finish: Array, lived: Array, gap: int) -> None:
        self._grid, self._gap = AgeGrid.of(start), gap
        self._ends = start, finish
        top = self._grid.open_age
        lived = np.pad(lived + 1e-30, ((0, 0), (0, gap)), constant_values=1e-30)
        closed = start[..., :top], finish[..., :top], lived[:, :top]
        self._profile = lived * _migration_profile(*closed, gap, lived.shape[-1])
        first = _opened(start, self._profile[..., top:]) / self._profile
        # The open group at the end is made of the cohorts that reach it.
        reaching = (first[..., top - gap : -gap] + 1e-9) * self._profile[..., top:]
        self._first, self._last = first, _opened(finish, reaching) / self._profile

    def at(self, elapsed: int) -> Array:
        gap, left = self._gap, self._gap - elapsed
        if elapsed in (0, gap):
            return self._ends[elapsed > 0]
        sizes = np.zeros_like(self._first)
        sizes[..., :-left] = self._last[..., left:]
        sizes[..., elapsed:] += left / gap * (self._first[..., :-elapsed] - sizes[..., elapsed:])
        return self._grid.summed(sizes * self._profile)


def bridged(start: Array, finish: Array, lived: Array, gap: int, years: Iterable[int]) -> list[Array]:
    """(area, sex, single age, situation) at each of `years` into the gap. Situations move evenly at each age."""
    bridge = Bridge(start.sum(-1), finish.sum(-1), lived, gap)
    usual = 1e-9 * shares((start + finish).sum(0) + 1e-9)
    return [bridge.at(year)[..., None] * shares((gap - year) * start + year * finish + usual) for year in years]


def _opened(population: Array, spread: Array) -> Array:
    return np.concatenate([population[..., :-1], population[..., -1:] * shares(spread)], axis=-1)


def _migration_profile(start: Array, finish: Array, lived: Array, gap: int, ages: int) -> Array:
    """exp of the cumulated yearly rates: the country's, plus each area's own in as much detail as its size supports."""
    totals = start.sum(0) + _PADDING, finish.sum(0) + _PADDING
    national = _rates(*totals, (lived, lived), gap, 1.0, 0)
    size = (start + finish).mean((1, 2), keepdims=True) / 2
    own = _rates(start + _PADDING, finish + _PADDING, totals, gap, size / (size + _CELL_PERSONS), _STEADY)
    logs = np.cumulative_sum(national + own, axis=-1, include_initial=True)
    return np.asarray(np.exp(np.pad(logs, ((0, 0), (0, 0), (0, ages - logs.shape[-1])), mode="edge")))


def _rates(
    start: Array, finish: Array, standards: tuple[Array, Array], gap: int, detail: Array | float, steady: float
) -> Array:
    """Of a population against a standard at each end. `detail` runs from 0 for a small area to 1 for a large one."""
    before, after = np.log(start / standards[0]), np.log(finish / standards[1])
    steps = np.diff(before + after) / 2
    doubt = np.diff(after - before) ** 2 + _SHARP**2 + _CHANCE / np.minimum(start, finish)[..., 1:]
    sharp = steps * expit(4 * np.log(steps**2 / doubt + 1e-12))

    known = np.cumulative_sum(sharp, axis=-1, include_initial=True)
    changes = (after - known)[..., gap:] - (before - known)[..., :-gap]
    evidence, ages = np.concatenate([changes, steps - sharp], axis=-1), start.shape[-1]
    fine, coarse = evidence @ _solution(ages, gap, _SMOOTH, steady), evidence @ _solution(ages, gap, _SMOOTHER, 0)
    return np.asarray(sharp + coarse + (fine - coarse) * detail)


@cache
def _solution(ages: int, gap: int, smooth: float, steady: float) -> Array:
    """From the cohorts' changes and the steps of the mean profile to the yearly rates: penalised least squares."""
    rate = np.eye(ages - 1)
    sums = np.stack([rate[age : age + gap].sum(0) for age in range(ages - gap)])
    bends = np.diff(rate, axis=0)
    normal = sums.T @ sums + gap * (smooth * bends.T @ bends + (steady + _SMALL) * rate)
    return np.asarray(np.linalg.solve(normal, np.hstack([sums.T, gap * steady * rate])).T)
