"""One step of the projection."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from lustrum.engine.ages import AgeGrid
from lustrum.engine.households.placing import BALANCING_PASSES, balanced, with_parents
from lustrum.engine.methods.trends import Trend
from lustrum.engine.rates.accounts import Infancy
from lustrum.engine.rates.events import IN
from lustrum.engine.rates.exits import outcomes_of
from lustrum.engine.rates.transitions import Transitions, infancy
from lustrum.engine.rates.vital_rates import Vital
from lustrum.engine.states import (
    ABROAD,
    DEATH,
    EMIGRATION,
    FEMALE,
    INTERNAL,
    LEAVES,
    MALE,
    MOVE,
    STAYS,
    Array,
    Scheme,
    cohort_pull,
    cohorts_of,
    grow_older,
    ratio,
    total,
)
from lustrum.engine.step.calibration import Calibration
from lustrum.engine.step.components import (
    Components,
    calibrated_deaths,
    with_infants,
    without_returns,
    without_strangers,
)


class Method(Protocol):
    """A way to carry the observed periods forward."""

    @property
    def elasticity(self) -> float | Array | None: ...
    def probabilities(self, steps: int, frozen: bool = False) -> Trend: ...
    def fertility(self, steps: int, frozen: bool = False) -> Trend: ...
    def arrivals(self) -> Array: ...


@dataclass(frozen=True)
class Model:
    """What holds in every projected period."""

    scheme: Scheme
    jump_off: Array
    arrivals: Array
    boy_share: float
    infancy: Infancy
    balance_couples: bool = True
    elasticity: float | Array | None = None
    """None for the report's step. Otherwise arrivals follow their cohort's size to this power, moves
    between areas sum to zero, and couples are balanced after calibration."""

    @cached_property
    def pull(self) -> Array:
        return cohort_pull(self.jump_off, 0.0 if self.elasticity is None else self.elasticity)

    @cached_property
    def immigrants(self) -> Array:
        """(sex, age)"""
        return total(self.arrivals[..., ABROAD, :], 0, 3)


def _one() -> Array:
    return np.ones(1)


@dataclass(frozen=True)
class Outlook:
    """What is assumed of one projected period. Its factors are (area, sex, age), or broadcast to that."""

    probabilities: Array
    fertility: Array
    """Births a woman."""
    calibration: Calibration
    mortality: Array = field(default_factory=_one)
    departures: Array = field(default_factory=_one)
    """See `exits.scale_exits` for this and `mortality`."""
    attraction: Array = field(default_factory=_one)
    """On an area's share of the moves between areas."""
    immigration: Array = field(default_factory=_one)
    added_migration: Array | None = None
    """Further immigrants, or emigrants if negative, for each person at the start."""
    arrival_factors: Array | None = None
    """Applied last, to all arrivals."""
    period: int = 0
    """Its place among the projected periods."""


@dataclass(frozen=True)
class Projected:
    population: Array
    change: Components
    factors: Array
    """(region, sex, age): the calibration that was applied."""
    calibration: Calibration
    vital: Vital
    """In agreement with the calibrated population."""
    assumed: Vital
    """As the rates have them."""
    immigrants: Array
    """By area, without the children born in the step."""


def model_of(counts: Sequence[Transitions], arrivals: Array, elasticity: float | Array | None, couples: bool) -> Model:
    """The share of boys is national, and pooled over the periods' ends."""
    newborn = np.sum([period.newborn.sum((0, 2)) for period in counts], axis=0)
    boys = float(ratio(newborn[MALE], newborn.sum(), 0.5))
    return Model(counts[-1].scheme, counts[-1].finish, arrivals, boys, infancy(counts), couples, elasticity)


def advance(start: Array, model: Model, outlook: Outlook) -> Projected:
    """Survive, move and age; calibrate the mothers; add their children; balance couples; calibrate the rest."""
    outcomes = outcomes_of(start, outlook.probabilities, outlook.mortality, outlook.departures)
    arrivals = _arrivals(start, outcomes[..., MOVE], model, outlook)
    if outlook.added_migration is not None:
        _add_migrants(start * outlook.added_migration[..., None], outcomes, arrivals)
    if outlook.arrival_factors is not None:
        arrivals *= outlook.arrival_factors[..., None, None]
    population = grow_older(outcomes[..., STAYS] + total(arrivals, 3))
    uncalibrated = population.sum(-1)

    calibration, grid = outlook.calibration, AgeGrid.of(start)
    mothers = calibration.mothers(grid)
    first = calibration.factors_for(population, mothers)
    population *= first[calibration.regions, ..., None]
    women = population[:, FEMALE, grid.fertile] @ model.scheme.family_pool
    births = women * outlook.fertility
    children = births.sum(1) / model.infancy.births_a_child[:, None]
    population[:, MALE, 0] = children * model.boy_share
    population[:, FEMALE, 0] = children * (1 - model.boy_share)

    if model.elasticity is None:
        population = _balanced(population, model, passes=1)
    second = calibration.factors_for(population, ~mothers)
    population *= second[calibration.regions, ..., None]
    if model.elasticity is not None:
        population = _balanced(with_parents(population, model.scheme), model, BALANCING_PASSES)

    moves = np.stack([total(arrivals, 1, 2, 4).T, total(outcomes[..., LEAVES], 1, 2).T])
    assumed, _ = _events(cohorts_of(start), outcomes[..., DEATH].copy(), women.sum(-1), births.sum(-1), moves, model)
    finish = population.sum(-1)
    deaths = calibrated_deaths(assumed.deaths, (finish - uncalibrated) * calibration.oldest(grid)[calibration.regions])
    births = assumed.births * ratio(finish[:, :, 0].sum(1), children.sum(1))[:, None]
    vital, change = _events(assumed.cohorts, deaths, finish[:, FEMALE, grid.fertile], births, moves, model)
    added = (finish - uncalibrated)[..., 1:].sum((1, 2)) + (deaths - assumed.deaths).sum((1, 2))
    change = replace(change, calibration=added)
    return Projected(population, change, first * second, calibration, vital, assumed, moves[IN, ABROAD])


def _events(
    cohorts: Array, deaths: Array, women: Array, births: Array, moves: Array, model: Model
) -> tuple[Vital, Components]:
    """With those of the children born in the step."""
    born = births.sum(1)
    infants = born * model.infancy.dying
    moves = with_infants(moves, born / model.infancy.births_a_child - born + infants)
    if model.elasticity is not None:
        moves = without_returns(without_strangers(moves))
    change = Components.of(born, deaths.sum((1, 2)) + infants, moves, np.zeros(len(born)))
    return Vital(cohorts, deaths, women, births, infants, change.arrivals - change.departures), change


def _arrivals(start: Array, movers: Array, model: Model, outlook: Outlook) -> Array:
    drawn = model.arrivals.copy()
    internal, abroad = drawn[..., INTERNAL, :], drawn[..., ABROAD, :]
    if model.elasticity is not None:
        drawn *= (cohort_pull(start, model.elasticity) / model.pull)[..., None, None]
        # If no area attracts anyone, movers must still live somewhere.
        internal *= np.maximum(outlook.attraction, 1e-12)[..., None]
        internal *= ratio(movers.sum(0), total(internal, 0, 3))[..., None]
        abroad *= ratio(model.immigrants, total(abroad, 0, 3))[..., None]
    abroad *= outlook.immigration[..., None]
    return drawn


def _add_migrants(net: Array, outcomes: Array, arrivals: Array) -> None:
    arrivals[..., ABROAD, :] += np.maximum(net, 0)
    leaving = np.clip(-net, 0, outcomes[..., STAYS])
    outcomes[..., STAYS] -= leaving
    outcomes[..., EMIGRATION] += leaving.sum(-1)


def _balanced(population: Array, model: Model, passes: int) -> Array:
    return balanced(population, model.scheme, passes) if model.balance_couples else population
