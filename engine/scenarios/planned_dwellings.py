"""Filling planned dwellings: with the residents of their type (Laurini 1975), and by steering migration."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lustrum.engine.ages import AgeGrid, in_groups
from lustrum.engine.households.placing import brought_to, placed, response
from lustrum.engine.households.stock import Stock
from lustrum.engine.scenarios.findings import EveryAreaPlanned, Finding, UnfilledStock
from lustrum.engine.scenarios.households import Households
from lustrum.engine.states import Array, Integers, shares
from lustrum.engine.step.advance import Model, Projected, StepInputs
from lustrum.engine.step.run import Step, project
from lustrum.engine.step.transfers import Origins, situations_in, transferred

_TOLERANCE = 0.01
_PASSES, _PLACING_PASSES = 40, 4
_PUSH = (-11.0, 500.0)

Counter = Callable[[Array], Array]
"""From a population to each area's households."""


@dataclass(frozen=True)
class HousingPlan:
    """A scenario's planned dwellings."""

    dwellings: Array
    """(period, area), NaN where nothing is planned."""
    typed: Array
    """(period, area): those of them that have a type."""
    residents: Array
    """(period, area, sex, age): of the typed dwellings, at the period's end."""
    additional: bool = True
    """Whether they come on top of what the area would need anyway. Otherwise they are all that is built."""
    from_areas: bool = True
    """Whether the newcomers leave other areas, and not the world outside."""
    vacancy: float | None = None
    demolition: float | None = None


@dataclass(frozen=True)
class Filled:
    """What a plan brought."""

    households: Array
    """(period, area): those of all typed dwellings so far, beyond what the model finds among their residents."""
    persons: Array
    """(period, area, sex, age): those whom it brought in each period."""
    findings: list[Finding]


def residents_after(residents: Array, years: Integers, grid: AgeGrid) -> Array:
    """From (dwelling, sex, single age) on moving in, to the grid's ages so many years on. Births go on as they were."""
    ages = np.maximum(np.arange(residents.shape[-1]) - years[:, None, None], 0)
    return grid.summed(np.take_along_axis(residents, ages, -1))


def follow_plan(
    plan: HousingPlan,
    households: Households,
    stock: Stock,
    origins: Origins,
    model: Model,
    periods: Sequence[StepInputs],
    advance: Step,
    special: Sequence[Array],
) -> tuple[list[Projected], Filled]:
    """Project until each planned area's households fit its stock. `special` is by situation, from the jump-off on."""
    stock, years = stock.with_rates(plan.vacancy, plan.demolition), households.years
    beside = special if special and not households.model.shares else [0.0] * len(years)
    unplanned = project(model, periods, advance)
    populations = [model.jump_off, *(step.population for step in unplanned)]
    held = households.model_for({year: populations[at] + beside[at] for at, year in enumerate(years)})

    def count(at: int, population: Array) -> Array:
        return np.asarray(held.households(population + beside[at], years[at]).sum(1))

    needed = np.stack([count(at, persons) for at, persons in enumerate(populations)])
    targets, occupied = (
        stock.household_targets(plan.dwellings, needed, plan.additional),
        plan.typed * (1 - stock.vacancy),
    )
    sources, added, gained = origins if plan.from_areas else None, np.zeros(targets.shape), []
    steps: list[Projected] = []
    for at, target in enumerate(targets):
        start, at_the_end = steps[-1].population if steps else model.jump_off, partial(count, at + 1)
        inputs = replace(periods[at], calibration=unplanned[at].calibration)
        settling, free = _in_situations(plan.residents[at], occupied[at], model), advance(start, model, inputs)
        added[at] = occupied[at] - at_the_end(free.population + settling) + at_the_end(free.population)
        added[at] += added[at - 1] * stock.standing if at else 0

        run = partial(_settled, advance, start, model, settling, sources)
        unsteered = run(inputs)
        result = _steer(run, inputs, unsteered, target - added[at], at_the_end)
        steps.append(_drawn_from(sources, model, result, unsteered, target) if sources else result)
        gained.append((steps[-1].population - free.population).sum(-1))

    reached = np.stack([count(at, step.population) for at, step in enumerate(steps, start=1)]) + added
    unmet = np.asarray((np.abs(reached - targets) > 1).any(0))
    findings: list[Finding] = [UnfilledStock(unmet)] if unmet.any() else []
    findings += [EveryAreaPlanned()] if sources and np.isfinite(targets).all(1).any() else []
    return steps, Filled(added, np.stack(gained), findings)


def _in_situations(residents: Array, occupied: Array, model: Model) -> Array:
    """Place residents as the country's private households are, but in sizes that make one household a dwelling."""
    scheme, usual = model.scheme, situations_in(model.jump_off.sum(0, keepdims=True))
    cells, built = residents[..., None] * shares(usual * scheme.private), occupied > 0
    for _ in range(_PLACING_PASSES if scheme.types and built.any() else 0):
        made = cells[built].sum((1, 2)) @ scheme.households_a_person
        wanted = brought_to(made, response(in_groups(cells[built]), scheme), occupied[built])
        cells[built] = placed(cells[built], scheme, wanted)
    return np.asarray(cells)


def _settled(
    advance: Step, start: Array, model: Model, settling: Array, origins: Origins | None, inputs: StepInputs
) -> Projected:
    result, gains = advance(start, model, inputs), settling.sum(-1)
    if not gains.any():
        return result
    losses = origins.losses(gains, result.population) if origins else 0 * gains
    return transferred(result, model, gains, losses, settling)


def _drawn_from(origins: Origins, model: Model, result: Projected, unsteered: Projected, target: Array) -> Projected:
    """What steering added to the country is taken from the areas that have no plan."""
    extra, free = (result.population - unsteered.population).sum(-1), np.isnan(target)
    if not extra.any() or not free.any():
        return result
    gains = shares(np.abs(extra) * ~free[:, None, None], axis=0) * extra.sum(0)
    # The newcomers' children are taken from those areas too, so they count as arrivals and not as births.
    before, after = unsteered.components, result.components
    births = np.minimum(before.births, after.births + after.arrivals)
    arrivals = after.arrivals + after.births - births
    change = replace(after, births=births, arrivals=arrivals, immigrants=np.minimum(before.immigrants, arrivals))
    losses = origins.losses(gains, result.population, free)
    return transferred(replace(result, components=change), model, 0 * gains, losses)


def _steer(
    run: Callable[[StepInputs], Projected], inputs: StepInputs, result: Projected, target: Array, households: Counter
) -> Projected:
    """The secant method, for all areas at once. A push p scales arrivals by 1 + p; below −1, departures by −p."""

    def attempt(push: Array) -> Projected:
        push = np.broadcast_to(push[:, None, None], result.population.shape[:3])
        arrivals = np.maximum(1 + push, 0) * (1 if inputs.arrival_factors is None else inputs.arrival_factors)
        return run(replace(inputs, departures=inputs.departures * np.maximum(-push, 1), arrival_factors=arrivals))

    push, excess = np.zeros(len(target)), np.nan_to_num(households(result.population) - target)
    slope = np.maximum(result.components.arrivals / 2, 1e-6)
    for _ in range(_PASSES):
        if np.abs(excess).max() < _TOLERANCE:
            break
        moved = np.clip(push - excess / slope, *_PUSH) - push
        push, before = push + moved, excess
        result = attempt(push)
        excess = np.nan_to_num(households(result.population) - target)
        seen = (excess - before) / np.where(np.abs(moved) > 1e-9, moved, np.inf)
        slope = np.where(seen > 0, np.clip(seen, slope / 2, slope * 2), slope)
    return result
