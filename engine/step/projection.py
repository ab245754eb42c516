"""One step of the projection."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from lustrum.engine.ages import AgeGrid
from lustrum.engine.methods.trends import Trend
from lustrum.engine.rates.exits import outcomes_of
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import (
    ABROAD,
    DEATH,
    FEMALE,
    INTERNAL,
    LEAVES,
    MALE,
    MOVE,
    STAYS,
    Array,
    Scheme,
    cohort_pull,
    grow_older,
    ratio,
)
from lustrum.engine.step.calibration import Calibration, balance_couples

_BALANCING_PASSES = 6


class Method(Protocol):
    """A way to carry the observed periods forward."""

    @property
    def elasticity(self) -> float | None: ...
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
    balance_couples: bool = True
    elasticity: float | None = None
    """None for the report's step. Otherwise arrivals follow their cohort's size to this power, moves
    between areas sum to zero, and couples are balanced after calibration."""


@dataclass(frozen=True)
class Outlook:
    """What is assumed of one projected period."""

    probabilities: Array
    fertility: Array
    calibration: Calibration
    arrival_factors: Array | None = None
    """(area, sex, age), applied last."""
    mortality: Array = field(default_factory=lambda: np.ones(1))
    departures: Array = field(default_factory=lambda: np.ones(1))
    """Like `mortality`, (area, sex, age) factors on the probabilities: see `exits.scale_exits`."""


@dataclass(frozen=True)
class Change:
    """A period's components, by area."""

    births: Array
    deaths: Array
    arrivals: Array
    departures: Array
    calibration: Array


@dataclass(frozen=True)
class Projected:
    population: Array
    change: Change
    factors: Array
    """(region, sex, age): the calibration that was applied."""
    calibration: Calibration


def model_of(counts: Sequence[Transitions], arrivals: Array, elasticity: float | None, couples: bool) -> Model:
    """The share of boys is national, and pooled over the periods' ends."""
    newborn = np.sum([period.newborn.sum((0, 2)) for period in counts], axis=0)
    boys = float(ratio(newborn[MALE], newborn.sum(), 0.5))
    return Model(counts[-1].scheme, counts[-1].finish, arrivals, boys, couples, elasticity)


def advance(start: Array, model: Model, outlook: Outlook) -> Projected:
    """Survive, move and age; calibrate the mothers; add their children; balance couples; calibrate the rest."""
    outcomes = outcomes_of(start, outlook.probabilities, outlook.mortality, outlook.departures)
    arrivals = _arrivals(start, outcomes[..., MOVE], model)
    if outlook.arrival_factors is not None:
        arrivals = arrivals * outlook.arrival_factors[..., None]
    population = grow_older(outcomes[..., STAYS] + arrivals)
    uncalibrated = population.sum((1, 2, 3))

    calibration, grid = outlook.calibration, AgeGrid.of(start)
    mothers = calibration.mothers(grid)
    first = calibration.factors_for(population, mothers)
    population *= first[calibration.regions, ..., None]
    women = population[:, FEMALE, grid.fertile] @ model.scheme.family_pool
    children = (women * outlook.fertility).sum(1)
    population[:, MALE, 0] = children * model.boy_share
    population[:, FEMALE, 0] = children * (1 - model.boy_share)

    if model.elasticity is None:
        population = _balanced(population, model, passes=1)
    second = calibration.factors_for(population, ~mothers)
    population *= second[calibration.regions, ..., None]
    calibrated = population.sum((1, 2, 3)) - uncalibrated - children.sum(1)
    if model.elasticity is not None:
        population = _balanced(population, model, _BALANCING_PASSES)

    deaths, departures = outcomes[..., DEATH].sum((1, 2)), outcomes[..., LEAVES].sum((1, 2, 3))
    change = Change(children.sum(1), deaths, arrivals.sum((1, 2, 3)), departures, calibrated)
    return Projected(population, change, first * second, calibration)


def observed_change(counts: Transitions) -> Change:
    return Change(
        counts.newborn.sum((1, 2)),
        counts.flows[..., DEATH].sum((1, 2, 3)),
        counts.arrivals.sum((1, 2, 3, 4)),
        counts.flows[..., LEAVES].sum((1, 2, 3, 4)),
        np.zeros(len(counts.flows)),
    )


def _arrivals(start: Array, movers: Array, model: Model) -> Array:
    if model.elasticity is None:
        return np.asarray(model.arrivals.sum(3))
    growth = cohort_pull(start, model.elasticity) / cohort_pull(model.jump_off, model.elasticity)
    drawn = model.arrivals * growth[..., None, None]
    internal, abroad = drawn[..., INTERNAL, :], drawn[..., ABROAD, :]
    internal *= ratio(movers.sum(0), internal.sum((0, 3)))[..., None]
    abroad *= ratio(model.arrivals[..., ABROAD, :].sum((0, 3)), abroad.sum((0, 3)))[..., None]
    return np.asarray(drawn.sum(3))


def _balanced(population: Array, model: Model, passes: int) -> Array:
    """Cells that cannot give enough leave a gap, which each further pass narrows."""
    if model.balance_couples and model.scheme.couple:
        for _ in range(passes):
            population = balance_couples(population, model.scheme.situations.index(model.scheme.couple))
    return population
