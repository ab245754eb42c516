"""Households from persons: directly where situations are known, else through shares fitted to counts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lustrum.engine.ages import in_groups
from lustrum.engine.states import Array, Scheme, ratio, shares

TREND_YEARS = 10.0
"""A trend in the counts is carried on for this many years in all, fading as it goes."""
_OWN_TREND, _TREND_HOUSEHOLDS = 0.5, 200.0
"""An area keeps up to half of its gap from the national trend: a quarter, for a type with this many households."""
_PASSES = 40
_WIDEST_TILT = 3.0


@dataclass(frozen=True)
class Shares:
    """How each sex-age cell divides over situations, tilted to meet each area's counts of households."""

    scheme: Scheme
    base: Array
    """(area, sex, five-year group, situation)"""
    years: Array
    tilts: Array
    """(count's year, area, situation): logs of the factors on the shares."""
    scales: Array
    """(count's year, area, type): logs of the factors on households a person, for what tilting leaves."""
    counted: Array
    """(area, type): the fewest households that any count found, which says how far to trust a trend."""

    def situations(self, population: Array, year: float) -> Array:
        counted = self.counted @ (self.scheme.households_a_person > 0).T
        return in_groups(population) * shares(self.base * np.exp(self._at(self.tilts, counted, year))[:, None, None])

    def scale(self, year: float) -> Array:
        return np.exp(self._at(self.scales, self.counted, year))

    def _at(self, series: Array, counted: Array, year: float) -> Array:
        """Held before the first count, a straight line between counts, a damped trend after the last."""
        if len(series) < 2 or year <= self.years[0]:
            return series[0] if len(series) else np.zeros(series.shape[1:])
        later = min(int(np.searchsorted(self.years, year)), len(series) - 1)
        slope = (series[later] - series[later - 1]) / (self.years[later] - self.years[later - 1])
        elapsed = year - self.years[later]
        if elapsed > 0:
            national = (shares(counted + 1e-9, axis=0) * slope).sum(0)
            slope = national + _OWN_TREND * counted / (counted + _TREND_HOUSEHOLDS) * (slope - national)
            elapsed = -TREND_YEARS * np.expm1(-elapsed / TREND_YEARS)
        value: Array = series[later] + slope * elapsed
        return value


@dataclass(frozen=True)
class HouseholdModel:
    scheme: Scheme
    shares: Shares | None = None

    def situations(self, population: Array, year: float) -> Array:
        return self.shares.situations(population, year) if self.shares else population

    def households(self, population: Array, year: float) -> Array:
        """(area, type): Σ persons × households a person."""
        households = self.situations(population, year).sum((1, 2)) @ self.scheme.households_a_person
        scaled: Array = households * self.shares.scale(year) if self.shares else households
        return scaled


def fit_shares(
    scheme: Scheme, base: Array, counts: Mapping[int, Array], populations: Mapping[int, Array]
) -> HouseholdModel:
    """Fit `base` shares to (area, type) `counts`, against the population interpolated to each count's year.

    Counts of one column are of all types together. An area with NaN counts takes the mean fit of the others.
    """
    years = sorted(counts)
    weights = shares(populations[max(populations)].sum((1, 2, 3)))
    tilts = np.zeros((len(years), len(base), len(scheme.situations)))
    scales = np.zeros((len(years), len(base), len(scheme.types)))
    for index, year in enumerate(years):
        counted = ~np.isnan(counts[year]).any(1)
        fitted = _fit(
            scheme, base[counted], in_groups(population_at(populations, year))[counted], counts[year][counted]
        )
        for stored, values in zip((tilts, scales), fitted, strict=True):
            stored[index] = shares(weights[counted]) @ values
            stored[index, counted] = values
    fewest = np.full(scales.shape[1:], np.inf if years else 0.0)
    for year in years:
        fewest = np.minimum(fewest, np.nan_to_num(counts[year]))
    return HouseholdModel(scheme, Shares(scheme, base, np.array(years, dtype=float), tilts, scales, fewest))


def population_at(populations: Mapping[int, Array], year: int) -> Array:
    """On the straight line through the two nearest dates, or the nearest two if `year` is outside them all."""
    years = sorted(populations)
    if len(years) == 1:
        return populations[years[0]]
    later = int(np.clip(np.searchsorted(years, year), 1, len(years) - 1))
    part = (year - years[later - 1]) / (years[later] - years[later - 1])
    return np.maximum((1 - part) * populations[years[later - 1]] + part * populations[years[later]], 0)


def _fit(scheme: Scheme, base: Array, population: Array, counts: Array) -> tuple[Array, Array]:
    """Iterative proportional fitting, which keeps each sex-age cell's total.

    `other` persons share households in unknown numbers, so their count moves the scale and not the shares.
    Counts are of private households, so the collective population keeps its number.
    """
    per_person, cells = scheme.households_a_person, base.reshape(len(base), -1, base.shape[-1])
    persons, tilt = population.reshape(len(base), -1), np.zeros((len(base), base.shape[-1]))

    def by_situation() -> Array:
        factors = np.exp(tilt)
        per_share = ratio(persons, (cells @ factors[..., None])[..., 0])
        totals: Array = (per_share[:, None] @ cells)[:, 0] * factors
        return totals

    if counts.shape[1] > 1:
        wanted = np.where(scheme.private, counts @ ratio(1.0, per_person).T, by_situation())
        held = np.array([m.household_type not in (None, "other") for m in scheme.members]) | ~scheme.private
        for _ in range(_PASSES):
            step = np.log(np.maximum(ratio(wanted, by_situation(), 1.0), 1e-3))
            tilt = np.clip(tilt + step * held, -_WIDEST_TILT, _WIDEST_TILT)
    modelled = by_situation() @ per_person
    if counts.shape[1] == 1:
        modelled = np.broadcast_to(modelled.sum(1, keepdims=True), modelled.shape)
    return tilt, np.log(np.maximum(ratio(counts, modelled, 1.0), 1e-3))
