"""`auto`'s smoothing: each area's age profiles, drawn toward those of areas like it.

The Gaussian rule leaves common events unsmoothed. Here every rate is a mean of the area's own and its
donors', and the area's own weighs n / (n + K) when n persons were at risk. An area keeps its total
number of moves: only their spread over ages, sexes and situations is borrowed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.sparse import csr_array

from lustrum.engine.ages import AgeGrid
from lustrum.engine.rates.distances import Space, weighted
from lustrum.engine.rates.drifting import filtered
from lustrum.engine.rates.exits import with_exits
from lustrum.engine.rates.life_tables import Schedules
from lustrum.engine.rates.transitions import Smoothed, Transitions
from lustrum.engine.states import DEATH, LEAVES, Array, Integers, ratio, shares, total

DONORS, NEIGHBOURS = 40, 10
SIZE_WEIGHT = 0.5
"""Weight of the log of population beside the generalized distance: a village learns from villages."""
SITUATION_PERSONS = 60.0
"""K for where the persons of one situation go."""
EVENTS = 100.0
"""K, in expected deaths, for an area's level of mortality."""
SITUATION_DEATHS = 5.0
"""K, in expected deaths, for how a situation's mortality differs from its cohort's."""
_MOST = 0.98
_REWEIGHINGS = 3
_NEARBY_AGES = 2.0
"""The standard deviation of the window over single ages. It is about five ages wide."""


@dataclass(frozen=True)
class Borrowing:
    """The constants that depend on the step. A pair of K is for a window of single ages, and then for one place."""

    cohort: tuple[float | None, float]
    """K for a cohort of both sexes."""
    sex: tuple[float | None, float]
    """K for how one sex differs from its cohort."""
    outlier: float
    """Borrowing halves at this squared standardised gap, so a campus or a barracks keeps its own profile."""
    births: float
    """K, in expected births, for an area's level of fertility."""


BORROWING = {
    5: Borrowing(cohort=(None, 2000), sex=(None, 3000), outlier=10, births=100),
    1: Borrowing(cohort=(4000, 8000), sex=(30_000, 30_000), outlier=40, births=200),
}


@dataclass(frozen=True)
class Donors:
    """For each area, the areas that it borrows from and their weights: both (area, donor)."""

    areas: Integers
    weights: Array
    space: Space
    sizes: Array

    @cached_property
    def neighbours(self) -> "Donors":
        """The few nearest areas, whatever their size."""
        return _weighed(*self.space.nearest(NEIGHBOURS), self.space, self.sizes)

    def pool(self, counts: Array) -> Array:
        """Σ weight × counts over each area's donors."""
        size, width = self.areas.shape
        matrix = csr_array((self.weights.ravel(), self.areas.ravel(), width * np.arange(size + 1)), (size, size))
        return np.asarray(matrix @ counts.reshape(size, -1)).reshape(counts.shape)

    def rate(self, events: Array, at_risk: Array, national: Array, persons: float = 5.0) -> Array:
        """The donors' rate. Where they too have few at risk, it is the national one."""
        return (self.pool(events) + persons * national) / (self.pool(at_risk) + persons)

    def mean(self, rates: Array) -> Array:
        """The mean of the donors' rates per person, with areas on the first axis. 0 for an area that has none."""
        sizes = self.sizes.reshape(-1, *[1] * (rates.ndim - 1))
        return ratio(self.pool(rates * sizes), self.pool(sizes))


def find_donors(space: Space, population: Array) -> Donors:
    """The areas that are nearest, and most alike in size."""
    sizes = population.reshape(len(space), -1).sum(1) + 1
    return _weighed(*space.nearest(DONORS, weighted(np.log(sizes)[:, None], SIZE_WEIGHT)), space, sizes)


def _weighed(areas: Integers, squared: Array, space: Space, sizes: Array) -> Donors:
    """These donors, weighted by a Gaussian kernel as wide as the furthest of them.

    A donor's say grows with the root of its size, so that one city does not speak for a whole region.
    """
    closeness = np.exp(-2 * ratio(squared, squared.max(1, keepdims=True, initial=0)))
    return Donors(areas, closeness * np.sqrt(sizes[:, None] / sizes[areas]), space, sizes)


def shrink_period(counts: Transitions, donors: Donors, schedules: Schedules) -> Smoothed:
    probabilities, arrivals = shrink_moves(counts, donors, schedules, mortality_levels([counts], donors, schedules))
    children, newborn = counts.children(schedules.motherhood(counts.grid)), counts.newborn.sum((1, 2))
    return Smoothed(probabilities, shrink_fertility(children, counts.women, newborn, donors, counts.grid), arrivals)


def shrink_moves(counts: Transitions, donors: Donors, schedules: Schedules, levels: Array) -> tuple[Array, Array]:
    """The probabilities, with deaths at each area's `levels` of the national pattern; and the numbers of arrivals."""
    cohorts = counts.start.sum(-1)
    leaving, arriving = total(counts.flows[..., LEAVES], 3), total(counts.arrivals, -1)
    deaths = np.minimum(_national_mortality(counts, schedules) * levels[:, None, None], _MOST)
    departures = ratio(_moves(total(leaving, -1), cohorts, donors), cohorts + 1)
    exits = np.concatenate([deaths[..., None], departures[..., None] * _mix(leaving, donors)], axis=-1)
    arrivals = _moves(total(arriving, -1), cohorts, donors, keep_numbers=True)
    routes = _mix(counts.arrivals.reshape(*cohorts.shape, -1), donors).reshape(counts.arrivals.shape)
    return _by_situation(counts, exits, donors), arrivals[..., None, None] * routes


def _moves(events: Array, cohorts: Array, donors: Donors, keep_numbers: bool = False) -> Array:
    """(area, sex, age) moves for cohorts of size + 1, so that an empty cohort has a rate too.

    The area's total is kept: as a number if `keep_numbers`, else as what the rates give on its cohorts.
    """
    exposure, borrowing = cohorts + 1, BORROWING[AgeGrid.of(cohorts).step]
    own = events if keep_numbers else events * ratio(exposure, cohorts)
    expected = exposure * donors.rate(own, exposure, ratio(own.sum(0), exposure.sum(0)))
    expected = _at_own_level(expected, own, borrowing.outlier)
    both = expected.sum(1, keepdims=True)
    cohort = _shrunk(
        own.sum(1, keepdims=True), both, exposure.sum(1, keepdims=True), borrowing.cohort, borrowing.outlier
    )
    moves = _shrunk(own, cohort * ratio(expected, both, 0.5), exposure, borrowing.sex, borrowing.outlier)
    given = moves if keep_numbers else moves * cohorts / exposure
    return moves * ratio(events.sum((1, 2)), given.sum((1, 2)), 1.0)[:, None, None]


def _shrunk(
    observed: Array, expected: Array, at_risk: Array, persons: tuple[float | None, float], outlier: float
) -> Array:
    """Single ages first take what is trusted of the area's gap over the ages nearby, and then of each one's own."""

    def around(values: Array) -> Array:
        means = gaussian_filter1d(values, _NEARBY_AGES, mode="constant", truncate=3)
        return np.asarray(means * _NEARBY_AGES * np.sqrt(2 * np.pi))

    window, place = persons
    if window:
        nearby = around(expected)
        expected = expected * ratio(_toward(around(observed), nearby, around(at_risk), window, outlier), nearby, 1.0)
    return _toward(observed, expected, at_risk, place, outlier)


def _toward(observed: Array, expected: Array, at_risk: Array, persons: float, outlier: float) -> Array:
    borrowed = persons / (at_risk + persons)
    gap = borrowed * _squared_gap(observed, expected)
    return np.asarray(observed + borrowed / (1 + gap / outlier) * (expected - observed))


def _squared_gap(observed: Array, expected: Array) -> Array:
    """The squared gap between two counts, over its Poisson variance."""
    return np.asarray((observed - expected) ** 2 / (np.maximum(observed, expected) + 1))


def _at_own_level(expected: Array, observed: Array, outlier: float) -> Array:
    """Scaled to each area's moves at its ordinary ages, so that a campus's are not expected of every other age."""
    ordinary = np.ones(expected.shape)
    for _ in range(_REWEIGHINGS):
        level = ratio((ordinary * observed).sum((1, 2)), (ordinary * expected).sum((1, 2)))
        expected = expected * level[:, None, None]
        ordinary = 1 / (1 + (_squared_gap(observed, expected) / outlier) ** 2)
    return expected


def _national_mortality(counts: Transitions, schedules: Schedules) -> Array:
    """The country's probability of dying in the period, by (sex, age). It is never 0."""
    standard = np.maximum(1 - schedules.survival(counts.grid), 1e-6)
    return np.asarray((total(counts.flows[..., DEATH], 0, 3) + 1) / (total(counts.start, 0, 3) + 1 / standard))


def mortality_levels(counts: Sequence[Transitions], donors: Donors, schedules: Schedules) -> Array:
    """Each area's standardised mortality ratio after these years, shrunk toward its donors'."""
    observed, expected = filtered(
        np.array([period.flows[..., DEATH].sum((1, 2, 3)) for period in counts]),
        np.array([np.einsum("isao,sa->i", period.start, _national_mortality(period, schedules)) for period in counts]),
    )
    return np.asarray((observed + EVENTS * donors.rate(observed, expected, np.array(1.0))) / (expected + EVENTS))


def _mix(counts: Array, donors: Donors) -> Array:
    """How each cell's counts divide over the last axis, drawn toward how its donors' do."""
    totals, country = total(counts, -1)[..., None], counts.sum(0)
    national = shares(country + 1e-9 * shares(country.sum((0, 1))))
    borrowed = donors.rate(counts, totals, national)
    return np.asarray((counts + SITUATION_PERSONS * borrowed) / (totals + SITUATION_PERSONS))


def _by_situation(counts: Transitions, exits: Array, donors: Donors) -> Array:
    """Each situation's row, with its exits scaled so that the cohort as a whole has `exits`."""
    if len(counts.scheme.members) == 1:
        return with_exits(counts.flows, np.minimum(exits[..., None, :], [_MOST, 1, 1]))
    start = counts.start[..., None]
    typical = exits.mean(0)[:, :, None] * np.ones((start.shape[3], 1))
    unchanged = with_exits(np.zeros(counts.flows.shape[1:]), typical)
    national = (counts.flows.sum(0) + unchanged) / (start.sum(0) + 1)
    rows = (counts.flows + SITUATION_PERSONS * donors.rate(counts.flows, start, national)) / (start + SITUATION_PERSONS)
    # Deaths are too rare for a local pattern by situation: each has the country's shrunk ratio to its cohort's.
    deaths = counts.flows[..., DEATH].sum(0)
    expected = shares(counts.start.sum(0)) * deaths.sum(-1, keepdims=True)
    rows[..., DEATH] = (deaths + SITUATION_DEATHS) / (expected + SITUATION_DEATHS)
    make_up = shares(start + 1e-9, axis=3)
    implied = (make_up * rows[..., DEATH:]).sum(3)
    relative = ratio(rows[..., DEATH:], implied[..., None, :], 1.0)
    return with_exits(rows, np.minimum(relative * exits[..., None, :], [_MOST, 1, 1]))


def shrink_fertility(children: Array, women: Array, newborn: Array, donors: Donors, grid: AgeGrid) -> Array:
    """The donors' pattern by age and situation, at a level drawn from the area's own toward theirs."""
    doubt = BORROWING[grid.step].births
    pattern = donors.rate(children, women, ratio(children.sum(0), women.sum(0)), SITUATION_PERSONS)
    level = (newborn + doubt) / ((pattern * women).sum((1, 2)) + doubt)
    return np.asarray(pattern * level[:, None, None])
