"""Households from persons: directly where situations are known, else through shares that are fitted to counts."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from lustrum.engine.ages import in_groups
from lustrum.engine.households.controls import HouseholdControls
from lustrum.engine.households.placing import brought_to, placed, response, with_parents
from lustrum.engine.households.sizes import Sizes, size_figures
from lustrum.engine.households.trends import Path, fit_path
from lustrum.engine.states import Array, Scheme, ratio

_FEWEST = 1e-3
"""The least that a count may be of what the shares expect, so that it has a logarithm."""
_SHARING = (0.1, 1.0)
"""The bounds on the households that one `other` person makes."""


@dataclass(frozen=True)
class Counts:
    """Private households, with NaN for whatever was not counted."""

    years: Array
    totals: Array
    """(year, area)"""
    types: Array
    """(year, area, type)"""
    sizes: Array
    """(year, area, size)"""


@dataclass(frozen=True)
class Shares:
    """How each sex-age cell divides over situations, and how far the counts lie from the households that this gives."""

    base: Array
    """(area, sex, five-year group, situation)"""
    mix: Path | None = None
    """log(counted / expected) for each type."""
    level: Path | None = None
    """The same for all types together."""
    weights: Array | float = 1.0
    """(type): counted / expected in the whole country, by which the types are summed for `level`."""


@dataclass(frozen=True)
class HouseholdModel:
    scheme: Scheme
    shares: Shares | None = None
    couples: bool = True
    sizes: Sizes | None = None
    factors: Mapping[int, Array] = field(default_factory=dict)
    """(area, type) by year: what the controls call for."""
    added: Mapping[int, Array] = field(default_factory=dict)
    """(area) by year: the households of planned dwellings, beyond those that their residents would make elsewhere."""

    def cells(self, population: Array) -> Array:
        """Persons as (area, sex, five-year group, situation), before they are fitted to counts and controls."""
        if not self.shares:
            return in_groups(population)
        return with_parents(in_groups(population) * self.shares.base, self.scheme)

    def households(self, population: Array, year: int) -> Array:
        """(area, type): Σ persons × households a person, corrected by the counts and the controls."""
        cells = self.cells(population)
        households: Array = cells.sum((1, 2)) @ self.scheme.households_a_person
        if self.shares and self.shares.mix and self.shares.level:
            total = (households * self.shares.weights * np.exp(self.shares.level.at(year))).sum(1)
            households = brought_to(households * np.exp(self.shares.mix.at(year)), response(cells, self.scheme), total)
        if year in self.added:
            total = np.maximum(households.sum(1) + self.added[year], 0)
            households = brought_to(households, response(cells, self.scheme), total)
        return households * self.factors.get(year, 1.0)

    def situations(self, population: Array, year: int) -> Array:
        """(area, sex, five-year group, situation): the persons who make those households."""
        cells = self.cells(population)
        if self.shares or year in self.factors or year in self.added:
            return placed(cells, self.scheme, self.households(population, year), self.couples)
        return cells

    def by_size(self, population: Array, year: int) -> Array | None:
        """(area, size), if the counts have sizes."""
        if not self.sizes:
            return None
        parts = self.sizes.at(year, self.size_figures(population, year), "alone" in self.scheme.types)
        return np.asarray(parts * self.households(population, year).sum(1, keepdims=True))

    def size_figures(self, population: Array, year: int) -> Array:
        households, persons = self.households(population, year), self.cells(population).sum((1, 2))
        alone = households @ (np.array(self.scheme.types) == "alone")
        return size_figures(persons @ self.scheme.private, households.sum(1), alone)

    def held_to(self, controls: HouseholdControls, jump_off: int, projected: Mapping[int, Array]) -> "HouseholdModel":
        """This model, with the factors that bring the households of these populations to the controls."""
        households = {year: self.households(persons, year) for year, persons in projected.items()}
        responses = np.stack([response(self.cells(persons), self.scheme) for persons in projected.values()])
        return replace(self, factors=controls.factors(jump_off, households, responses))


def fit_shares(
    model: HouseholdModel,
    base: Array,
    counts: Counts,
    populations: Mapping[int, Array],
    breaks: Collection[int] = (),
    trend: bool = True,
) -> HouseholdModel:
    """Fit `base` shares to the counts, against the population interpolated to each count's year."""
    model, years = replace(model, shares=Shares(base)), [int(year) for year in counts.years]
    if not years:
        return model
    expected = np.stack([model.households(population_at(populations, year), year) for year in years])
    typed = _by_type(model.scheme, counts, expected)
    sizes = np.nan_to_num(np.fmax.reduce(typed, 0))
    if np.isnan(typed).all():
        sharing = np.log(_sharing(model.scheme, counts.totals, expected)) + np.zeros_like(expected[:1])
        mix = fit_path(counts.years[-1:], sharing, sizes)
    else:
        mix = fit_path(counts.years, _log_ratio(typed, expected), sizes, breaks, trend)
    weights = ratio((expected[-1] * np.exp(mix.values[-1])).sum(0), expected[-1].sum(0), 1.0)
    levels = _log_ratio(counts.totals, expected @ weights)[..., None]
    level = fit_path(counts.years, levels, np.nan_to_num(np.fmax.reduce(counts.totals, 0))[:, None], breaks, trend)
    model = replace(model, shares=Shares(base, mix, level, weights))
    if counts.sizes.shape[-1] < 2:
        return model
    figures = np.stack([model.size_figures(population_at(populations, year), year) for year in years])
    return replace(model, sizes=Sizes.fit(counts.years, counts.sizes, figures))


def population_at(populations: Mapping[int, Array], year: int) -> Array:
    """The population in a year, interpolated or extrapolated on the line through the two nearest dates."""
    years = sorted(populations)
    if len(years) == 1:
        return populations[years[0]]
    later = int(np.clip(np.searchsorted(years, year), 1, len(years) - 1))
    part = (year - years[later - 1]) / (years[later] - years[later - 1])
    return np.maximum((1 - part) * populations[years[later - 1]] + part * populations[years[later]], 0)


def _log_ratio(counted: Array, expected: Array) -> Array:
    return np.log(np.maximum(ratio(counted, expected, np.nan), _FEWEST))


def _by_type(scheme: Scheme, counts: Counts, expected: Array) -> Array:
    """Where types were never counted, sizes still say how many live alone."""
    if not np.isnan(counts.types).all() or not counts.sizes.size or "alone" not in scheme.types:
        return counts.types
    alone, single = np.array(scheme.types) == "alone", counts.sizes[..., :1]
    others = expected * _sharing(scheme, counts.totals, expected) * ~alone
    return np.where(alone, single, others * ratio(counts.totals[..., None] - single, others.sum(-1, keepdims=True)))


def _sharing(scheme: Scheme, totals: Array, expected: Array) -> Array:
    """(type): 1, but for `other` persons, who make the households that the country's total leaves over."""
    other, counted = np.array(scheme.types) == "other", ~np.isnan(totals)
    country = expected[counted].sum(0)
    return np.where(other, np.clip(ratio(totals[counted].sum() - country @ ~other, country @ other, 1.0), *_SHARING), 1)
