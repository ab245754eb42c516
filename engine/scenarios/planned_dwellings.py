"""Filling planned dwellings: with the residents of their type (Laurini 1975), and by steering migration."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lustrum.engine.ages import AgeGrid, in_groups
from lustrum.engine.households.placing import brought_to, placed, response
from lustrum.engine.states import Array, Integers, shares
from lustrum.engine.step.advance import Model, Outlook, Projected
from lustrum.engine.step.run import Step
from lustrum.engine.step.transfers import Origins, situations_in, transferred

_TOLERANCE = 0.01
_PASSES, _PLACING_PASSES = 40, 4
_PUSH = (-11.0, 500.0)

Households = Callable[[Array], Array]
"""From a population to each area's households."""


@dataclass(frozen=True)
class Building:
    """What a plan has for one period, by area."""

    target: Array
    """The households that fit the stock; NaN where migration is left alone."""
    occupied: Array
    """The period's dwellings that have a type, less the vacant ones."""
    residents: Array
    """(area, sex, age): of those dwellings, at the period's end."""


@dataclass(frozen=True)
class Filled:
    step: Projected
    added: Array
    """The households of all typed dwellings so far, beyond those that the model finds among their residents."""
    gained: Array
    """(area, sex, age): the persons whom the plan brought in this period."""


def residents_after(residents: Array, years: Integers, grid: AgeGrid) -> Array:
    """From (dwelling, sex, single age) on moving in, to the grid's ages so many years on. Births go on as they were."""
    ages = np.maximum(np.arange(residents.shape[-1]) - years[:, None, None], 0)
    return grid.summed(np.take_along_axis(residents, ages, -1))


def project_to_fit(
    model: Model,
    outlooks: Sequence[Outlook],
    plan: Sequence[Building],
    households: Callable[[int, Array], Array],
    advance: Step,
    origins: Origins | None,
    standing: float,
) -> list[Filled]:
    """Project until `households(step, population)` fit the plan. With no `origins`, newcomers are from outside."""
    filled: list[Filled] = []
    for step, (outlook, building) in enumerate(zip(outlooks, plan, strict=True)):
        start, count = filled[-1].step.population if filled else model.jump_off, partial(households, step)
        settling, free = _in_situations(building, model), advance(start, model, outlook)
        added = building.occupied - count(free.population + settling) + count(free.population)
        added += filled[-1].added * standing if filled else 0

        run = partial(_settled, advance, start, model, settling, origins)
        unsteered = run(outlook)
        result = _steer(run, outlook, unsteered, building.target - added, count)
        if origins:
            result = _drawn_from(origins, model, result, unsteered, building.target)
        filled.append(Filled(result, added, (result.population - free.population).sum(-1)))
    return filled


def _in_situations(building: Building, model: Model) -> Array:
    """As the country's private households, but of the sizes that make one household a dwelling."""
    scheme, usual = model.scheme, situations_in(model.jump_off.sum(0, keepdims=True))
    cells, built = building.residents[..., None] * shares(usual * scheme.private), building.occupied > 0
    for _ in range(_PLACING_PASSES if scheme.types and built.any() else 0):
        made = cells[built].sum((1, 2)) @ scheme.households_a_person
        wanted = brought_to(made, response(in_groups(cells[built]), scheme), building.occupied[built])
        cells[built] = placed(cells[built], scheme, wanted)
    return np.asarray(cells)


def _settled(
    advance: Step, start: Array, model: Model, settling: Array, origins: Origins | None, outlook: Outlook
) -> Projected:
    result, gains = advance(start, model, outlook), settling.sum(-1)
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
    before, after = unsteered.change, result.change
    births = np.minimum(before.births, after.births + after.arrivals)
    arrivals = after.arrivals + after.births - births
    change = replace(after, births=births, arrivals=arrivals, immigrants=np.minimum(before.immigrants, arrivals))
    losses = origins.losses(gains, result.population, free)
    return transferred(replace(result, change=change), model, 0 * gains, losses)


def _steer(
    run: Callable[[Outlook], Projected], outlook: Outlook, result: Projected, target: Array, households: Households
) -> Projected:
    """The secant method, for all areas at once. A push p scales arrivals by 1 + p; below −1, departures by −p."""

    def attempt(push: Array) -> Projected:
        push = np.broadcast_to(push[:, None, None], result.population.shape[:3])
        arrivals = np.maximum(1 + push, 0) * (1 if outlook.arrival_factors is None else outlook.arrival_factors)
        return run(replace(outlook, departures=outlook.departures * np.maximum(-push, 1), arrival_factors=arrivals))

    push, excess = np.zeros(len(target)), np.nan_to_num(households(result.population) - target)
    slope = np.maximum(result.change.arrivals / 2, 1e-6)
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
