"""Bounds on each area's population, in all and by band of ages, and on sums of areas.

With h the years ahead over five, the log of an error has the scale s, and a bound lies a multiple of s away:

    s² = CHANCE × A^1.5 × k / persons × h^1.2 + A² / k × (FLOOR² + (DRIFT × drift)² + (SPREAD × median drift)²) × h^1.7

A is how hard the band's ages are to project, and k = 1 + TOGETHER × the band's share of all persons. Backtests set the
multiples; with none, the defaults do.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array, csr_array

from lustrum.engine.ages import GROUP, AgeGrid
from lustrum.engine.states import Array, Integers, ratio

LEVELS = (80, 95)
DEFAULT_MULTIPLES = np.array([1.28, 2.25])
"""A normal curve's at 80%, and a heavier tail's at 95%."""
CHANCE, FLOOR, DRIFT, SPREAD = 0.72, 0.013, 0.25, 0.5
TOGETHER = 0.85
"""In a wide band, families move together by chance, while errors in the age pattern cancel."""
HARDNESS = {0: 1.9, 10: 1.0, 17: 1.0, 22: 2.5, 30: 1.9, 40: 1.15, 70: 0.65, 88: 1.0}
UNBORN = 1.95
"""A by age, and for those not born at the jump-off."""
UNKNOWN_DRIFT = 0.06
"""Where there is one snapshot, and nothing is known of local migration."""
ALIKE = 0.15
"""The correlation between the errors, other than by chance, of the areas in one group."""
REGIONAL, FERTILITY, HOUSEHOLD_SIZE = 0.012, 0.03, 0.008
"""Scales of the error in a region's total in five years, in its births one year ahead, and in household size."""
_NOISE = 1e-7
"""What rounding leaves of errors that cancel."""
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


def size_error(years: int) -> float:
    """The scale of the error in the size of households: an area's own, and as much again that all areas share."""
    return float(HOUSEHOLD_SIZE * (years / GROUP) ** 0.85)


@dataclass(frozen=True)
class Forecast:
    """A projected count in one year, and the variances of the log of its error. Arrays are by area."""

    counts: Array
    by_chance: Array
    by_cause: Array
    unborn: float = 0.0
    """The scale of the error that fertility brings to a region's own count."""

    @classmethod
    def of(cls, by_age: Array, grid: AgeGrid, ages: slice, drift: Array, years: int) -> "Forecast":
        """For some of the `ages` of a projected (area, age) population."""
        within = np.zeros(len(grid))
        within[ages] = 1
        return cls._of_part(by_age * within, by_age.sum(), grid, drift, years)

    @classmethod
    def _of_part(cls, by_age: Array, everyone: float, grid: AgeGrid, drift: Array, years: int) -> "Forecast":
        lowest, h = np.array(grid.ages), years / GROUP
        middles, unborn = lowest + grid.step / 2, np.clip((years - lowest) / grid.step, 0, 1)
        hardness = np.interp(middles, list(HARDNESS), list(HARDNESS.values())) * (1 - unborn) + UNBORN * unborn
        counts = by_age.sum(1)
        hard = (by_age @ hardness + 1) / (counts + 1)
        width = 1 + TOGETHER * ratio(counts.sum(), everyone)
        causes = FLOOR**2 + (DRIFT * drift) ** 2 + (SPREAD * np.median(drift)) ** 2
        births = FERTILITY * unborn * np.sqrt(np.maximum(years - middles, 0))
        by_chance, by_cause = CHANCE * hard**1.5 * width / (counts + 1) * h**1.2, hard**2 / width * causes * h**1.7
        return cls(counts, by_chance, by_cause, float(ratio(by_age.sum(0) @ births, counts.sum())))

    @classmethod
    def of_rates(cls, persons: Array, rates: Array, grid: AgeGrid, drift: Array, years: int) -> "Forecast":
        """For the sum of `rates` × `persons`, both (area, sex, age). The rates are taken as sure.

        It is as hard to project as a band of Kish's effective size, so a rate of 1 gives that band's own errors.
        """
        weighted = rates * persons
        scale = ratio(weighted.sum((1, 2)), (rates * weighted).sum((1, 2)))
        effective = cls._of_part(weighted.sum(1) * scale[:, None], persons.sum(), grid, drift, years)
        return replace(effective, counts=weighted.sum((1, 2)))

    def of_households(self, households: Array, years: int) -> "Forecast":
        """From the forecast of all persons."""
        return Forecast(households, self.by_chance, self.by_cause + size_error(years) ** 2)

    def standard_errors(self, true: Array) -> Array:
        """In units of s, for the areas where someone lives."""
        errors: Array = np.abs(np.log((true + 1) / (self.counts + 1))) / np.sqrt(self.by_chance + self.by_cause)
        return errors[true > 0]

    def bounds(self, members: csr_array, regions: Integers, multiple: Array, held: Array, regional: Array) -> Array:
        """(low or high, group, level), for the sums of these (group, area) `members`, which may be parts of areas.

        Errors in sharing a region out cancel within it: those by chance too, as far as its total is `held` by controls.
        `regional` is the scale of the error in that total. Both are by region.
        """
        (groups, areas), parts = coo_array(members).coords, coo_array(members).data
        pieces, piece = np.unique(groups.astype(np.int64) * len(held) + regions[areas], return_inverse=True)
        group, region = np.divmod(pieces, len(held))

        def summed(values: Array, weights: Array = parts) -> Array:
            return np.asarray(np.bincount(piece, values[areas] * weights), dtype=float)

        counts, share = summed(self.counts), summed(ratio(self.counts, np.bincount(regions, self.counts)[regions]))
        # Chance strikes each person anew, so half an area has half its variance. A cause strikes all of it alike.
        apart = summed(self.counts**2 * self.by_chance) + summed(self.counts**2 * (1 - ALIKE) * self.by_cause, parts**2)
        apart *= 1 - share * held[region]
        alike = ALIKE * summed(self.counts * np.sqrt(self.by_cause)) ** 2 * (1 - share)
        totals = members @ self.counts
        local = ratio(np.sqrt(np.bincount(group, np.maximum(apart + alike, 0))), totals)
        common = ratio(np.bincount(group, counts * regional[region]), totals)
        width = np.hypot(local[:, None] * multiple, common[:, None] * DEFAULT_MULTIPLES)
        width[width < _NOISE] = 0
        return np.asarray(totals[:, None] * np.exp(np.stack([-width, width])))


def multiples(found: Mapping[int, tuple[int, Array]], steps: int) -> Array:
    """(period ahead, level), from the number of standard errors and their percentiles, by period ahead.

    Where there are none, the nearest hold.
    """
    known, latest = {}, DEFAULT_MULTIPLES
    for ahead, (count, percentiles) in sorted(found.items()):
        known[ahead] = latest = (count * percentiles + _DOUBT * latest) / (count + _DOUBT)
    known = known or {1: latest}
    levels = zip(*known.values(), strict=True)
    return np.column_stack([np.interp(range(1, steps + 1), list(known), level) for level in levels])


def regional_error(years: int, held_for: Array, unborn: float, of_controls: float | None) -> Array:
    """By region, the scale of the error in its own count, after it was held to controls for some of the years.

    `of_controls` is the scale of their error when they end, or None if they are as wrong as no controls are.
    """
    free = np.hypot(REGIONAL * years / GROUP, unborn)
    if of_controls is None:
        return np.full(len(held_for), free)
    return np.asarray(of_controls * (held_for > 0) + free * (1 - held_for / years))
