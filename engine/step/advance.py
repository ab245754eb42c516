"""One step of the projection, after Sanderson et al. docs/method.md gives the reasons for each part.

In the formulas, P(i, s, a, m) is the population of area i, sex s, age a and situation m.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lustrum.engine import states
from lustrum.engine.ages import AgeGrid
from lustrum.engine.households.placing import balanced, with_parents
from lustrum.engine.methods.method import Method, Rules
from lustrum.engine.rates import transitions
from lustrum.engine.rates.accounts import Infancy
from lustrum.engine.rates.events import IN, OUT
from lustrum.engine.rates.exits import outcomes_of
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.rates.vital_rates import Vital, tell_of_mortality
from lustrum.engine.states import ABROAD, DEATH, FEMALE, INTERNAL, MALE, STAYS, Array, Mask, Scheme, ratio, total
from lustrum.engine.step.calibration import Calibration
from lustrum.engine.step.components import Components, calibrated_deaths, infant_moves, pooled
from lustrum.engine.step.new_homes import NewHomes


@dataclass(frozen=True)
class Model:
    """What holds in every projected period."""

    scheme: Scheme
    jump_off: Array
    arrivals: Array
    elasticity: float | Array
    rules: Rules
    boy_share: float
    infancy: Infancy
    balance_couples: bool
    knows_mortality: bool
    """Whether enough deaths lie behind the rates for them to give a life expectancy."""

    @classmethod
    def of(
        cls, counts: Sequence[Transitions], method: Method, couples: bool = True, arrivals: Array | None = None
    ) -> "Model":
        """The model that starts where `counts` end. Give the method's `arrivals` if they are known already."""
        newborn = np.sum([period.newborn.sum((0, 2)) for period in counts], axis=0)
        boys = float(ratio(newborn[MALE], newborn.sum(), 0.5))
        arrivals = method.arrivals() if arrivals is None else arrivals
        scheme, infancy = counts[-1].scheme, transitions.infancy(counts)
        known = tell_of_mortality(counts)
        return cls(scheme, method.jump_off, arrivals, method.elasticity, method.rules, boys, infancy, couples, known)

    @cached_property
    def pull(self) -> Array:
        return states.cohort_pull(self.jump_off, self.elasticity)

    @cached_property
    def immigrants(self) -> Array:
        """(sex, age)"""
        return total(self.arrivals[..., ABROAD, :], 0, 3)


def _one() -> Array:
    return np.ones(1)


@dataclass(frozen=True)
class StepInputs:
    """The rates and controls of one projected period. Its factors are (area, sex, age), or broadcast to that."""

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
    new_homes: NewHomes | None = None
    immigration_glide: float = 1.0
    """The method's own factor on the model's immigrants. Unlike `immigration`, it leaves any added migrants alone."""
    period: int = 0
    """Its place among the projected periods."""


@dataclass(frozen=True)
class Projected:
    """The outcome of one step."""

    population: Array
    components: Components
    factors: Array
    """(region, sex, age): the calibration that was applied."""
    calibration: Calibration
    vital: Vital
    """The step's events, in agreement with the calibrated population."""
    assumed: Vital
    """The same before calibration."""
    immigrants: Array
    """By area, before calibration."""


def advance(start: Array, model: Model, inputs: StepInputs) -> Projected:
    """Project a population by one step."""
    calibration, grid = inputs.calibration, AgeGrid.of(start)

    # 1. Survive, move and grow older: P'(a + 1, m') = Σ P(a, m) p(a, m → m') + arrivals(a, m').
    outcomes, arrivals = _outcomes_and_arrivals(start, model, inputs)
    population = states.grow_older(outcomes[..., STAYS] + total(arrivals, 3))
    moves = np.stack([total(arrivals, 1, 2, 4).T, total(outcomes[..., states.LEAVES], 1, 2).T])
    standing = population
    if inputs.new_homes:
        # Fill the new homes (Laurini 1975): P' ← P' + H × dwellings, less each area's share of those residents.
        survivors = states.grow_older(total(start, -1) - outcomes[..., DEATH])
        gains = inputs.new_homes.moves(survivors, states.grow_older(outcomes[..., states.EMIGRATION]), standing)
        population = np.maximum(standing + gains, 0)
        moves[:, INTERNAL] += np.maximum([gains, -gains], 0).sum((2, 3, 4))
    uncalibrated = population.sum(-1)

    # 2. Calibrate the mothers first, so that children are born to the women whom the controls allow.
    mothers = calibration.mothers(grid)
    factors = _calibrate(population, calibration, mothers)

    # 3. Bear children: B(m) = Σ women(a, m) φ(a, m).
    women = population[:, FEMALE, grid.fertile] @ model.scheme.family_pool
    births = women * inputs.fertility
    infancy, young_immigrants = _levered_infancy(births.sum((1, 2)), model, inputs)
    if inputs.new_homes:
        # The children of the new homes are among their residents, so only those who stay put bear any here.
        bearing = inputs.new_homes.staying(standing) * factors[calibration.regions, ..., None]
        bearing = bearing[:, FEMALE, grid.fertile] @ model.scheme.family_pool * inputs.fertility
        everyone = (standing * factors[calibration.regions, ..., None])[:, FEMALE, grid.fertile]
        everyone = everyone @ model.scheme.family_pool * inputs.fertility
        births = inputs.new_homes.births(bearing, everyone.sum(), infancy.births_a_child)
    children = births.sum(1) / infancy.births_a_child[:, None]
    population[:, MALE, 0] = children * model.boy_share
    population[:, FEMALE, 0] = children * (1 - model.boy_share)

    # 4. Calibrate everyone else, and balance couples: men and women in each kind of couple go to their mean.
    if model.balance_couples and not model.rules.completes_families:
        population = balanced(population, model.scheme, passes=1)
    factors = factors * _calibrate(population, calibration, ~mothers)
    if model.rules.completes_families:
        population = with_parents(population, model.scheme)
        population = balanced(population, model.scheme) if model.balance_couples else population

    # 5. Count the events: finish = start + births − deaths + arrivals − departures + calibration.
    cohorts, deaths = states.cohorts_of(start), outcomes[..., DEATH].copy()
    assumed, _ = _events(cohorts, deaths, women.sum(-1), births.sum(-1), moves, infancy, model.rules)

    # 6. What calibration did to the newborn counts as births, and what it did to the very old as deaths.
    finish = population.sum(-1)
    deaths = calibrated_deaths(deaths, (finish - uncalibrated) * calibration.oldest(grid)[calibration.regions])
    births = assumed.births * ratio(finish[:, :, 0].sum(1), children.sum(1))[:, None]
    vital, components = _events(cohorts, deaths, finish[:, FEMALE, grid.fertile], births, moves, infancy, model.rules)
    rest = (finish - uncalibrated)[..., 1:].sum((1, 2)) + (deaths - assumed.deaths).sum((1, 2))
    components = replace(components, calibration=rest)
    vital = replace(vital, net_migration=components.net_migration)
    return Projected(population, components, factors, calibration, vital, assumed, moves[IN, ABROAD] + young_immigrants)


def _calibrate(population: Array, calibration: Calibration, groups: Mask) -> Array:
    """Meet the controls of these groups, in place: P ← P × control / Σ P over the region. Returns the factors."""
    factors = calibration.factors_for(population, groups)
    population *= factors[calibration.regions, ..., None]
    return factors


def _outcomes_and_arrivals(start: Array, model: Model, inputs: StepInputs) -> tuple[Array, Array]:
    """Where those at the start end up, as (area, sex, age, destination); and who arrives."""
    arrivals, departures = model.arrivals.copy(), inputs.departures
    if inputs.new_homes:
        # An area's own rates of moving hold only for its established homes.
        established = inputs.new_homes.established[:, None, None]
        departures = departures * np.stack([established, np.ones_like(established)])
        arrivals *= inputs.new_homes.appeal(start, model.elasticity)[..., None, None] + 1e-12
    outcomes = outcomes_of(start, inputs.probabilities, inputs.mortality, departures)
    internal, abroad = arrivals[..., INTERNAL, :], arrivals[..., ABROAD, :]
    if model.rules.pools_movers:
        # An area's share of a cohort's movers and immigrants is in proportion to arrivals × (P / P₀)^elasticity.
        arrivals *= (states.cohort_pull(start, model.elasticity) / model.pull)[..., None, None]
        # If no area attracts anyone, movers must still live somewhere.
        internal *= np.maximum(inputs.attraction, 1e-12)[..., None]
        internal *= ratio(outcomes[..., states.MOVE].sum(0), total(internal, 0, 3))[..., None]
        abroad *= ratio(model.immigrants, total(abroad, 0, 3))[..., None]
    abroad *= inputs.immigration_glide * inputs.immigration[..., None]
    if inputs.added_migration is not None:
        net = start * inputs.added_migration[..., None]
        abroad += np.maximum(net, 0)
        leaving = np.clip(-net, 0, outcomes[..., STAYS])
        outcomes[..., STAYS] -= leaving
        outcomes[..., states.EMIGRATION] += leaving.sum(-1)
    if inputs.arrival_factors is not None:
        arrivals *= inputs.arrival_factors[..., None, None]
    return outcomes, arrivals


def _levered_infancy(born: Array, model: Model, inputs: StepInputs) -> tuple[Infancy, Array]:
    """The step's births a child, and by area the immigrants among the children who are born in it.

    Those children move too, so their moves take the factors of the youngest age.
    """

    def youngest(factors: Array) -> Array:
        return np.asarray(np.broadcast_to(factors, model.jump_off.shape[:3])[:, :, 0].mean(1))

    usual = infant_moves(born, model.infancy)
    moves = usual.copy()
    by_route = np.broadcast_to(inputs.departures, (2, *model.jump_off.shape[:3]))
    moves[OUT] *= [youngest(factors) for factors in by_route]
    moves[IN, ABROAD] *= youngest(inputs.immigration)
    if model.rules.pools_movers:
        appeal = moves[IN, INTERNAL] * np.maximum(youngest(inputs.attraction), 1e-12)
        moves[IN, INTERNAL] = states.shares(appeal) * moves[OUT, INTERNAL].sum()
    if inputs.arrival_factors is not None:
        moves[IN] *= youngest(inputs.arrival_factors)
    gained = (moves - usual).sum(1)
    change = ratio(gained[IN] - gained[OUT], born / model.infancy.births_a_child)
    births_a_child = model.infancy.births_a_child / np.maximum(1 + change, 1e-9)
    return replace(model.infancy, births_a_child=births_a_child), moves[IN, ABROAD]


def _events(
    cohorts: Array, deaths: Array, women: Array, births: Array, moves: Array, infancy: Infancy, rules: Rules
) -> tuple[Vital, Components]:
    """The step's events, with the deaths and moves of the children who are born in it."""
    born = births.sum(1)
    infants = born * infancy.dying
    moves = moves + infant_moves(born, infancy)
    moves = pooled(moves) if rules.pools_movers else moves
    components = Components.of(born, deaths.sum((1, 2)) + infants, moves, np.zeros(len(born)))
    return Vital(cohorts, deaths, women, births, infants, components.net_migration), components
