"""The dwellings that households need, and the households that planned dwellings bring."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lustrum.engine.ages import GROUP
from lustrum.engine.states import Array
from lustrum.engine.step.projection import Model, Outlook, Projected, advance

_TOLERANCE = 0.01
_PASSES = 40
_PUSH = (-11.0, 500.0)


@dataclass(frozen=True)
class Stock:
    vacancy: float
    demolition: float
    """The share of dwellings lost each year."""
    step: int = GROUP

    @property
    def standing(self) -> float:
        return float((1 - self.demolition) ** self.step)

    def needed(self, households: Array) -> tuple[Array, Array]:
        """From (year, area) households: the dwellings needed at each period's end, and those to build in it."""
        dwellings = households / (1 - self.vacancy)
        return dwellings[1:], dwellings[1:] - dwellings[:-1] * self.standing

    def household_targets(self, planned: Array, households: Array, additional: bool) -> Array:
        """(period, area) households that fit the stock; NaN where migration is left alone.

        `planned` is (period, area), NaN where there is no plan. `households` is (year, area), from the
        jump-off on, without the plan. Additional dwellings come on top of what those households need, for
        good. Otherwise the plan is all that is built, from its first period to its last.
        """
        listed = ~np.isnan(planned)
        begun = np.logical_or.accumulate(listed)
        steered = begun if additional else begun & np.logical_or.accumulate(listed[::-1])[::-1]
        targets, occupied = np.full(planned.shape, np.nan), np.zeros(planned.shape[1])
        for step, built in enumerate(np.nan_to_num(planned)):
            if not additional:
                occupied = np.where(begun[step - 1] if step else False, occupied, households[step])
            occupied = occupied * self.standing + built * (1 - self.vacancy)
            targets[step] = np.maximum(occupied + (households[step + 1] if additional else 0), 0)
        return np.where(steered, targets, np.nan)


def project_to_fit(
    model: Model, outlooks: Sequence[Outlook], targets: Array, households: Callable[[int, Array], Array]
) -> list[Projected]:
    """Project, steering migration until `households(step, population)` meets each period's targets."""
    steps: list[Projected] = []
    for step, outlook in enumerate(outlooks):
        start = steps[-1].population if steps else model.jump_off
        steps.append(_steer(start, model, outlook, targets[step], partial(households, step)))
    return steps


def _steer(
    start: Array, model: Model, outlook: Outlook, target: Array, households: Callable[[Array], Array]
) -> Projected:
    """The secant method, for all areas at once. A push p scales arrivals by 1 + p; below −1, departures by −p."""

    def attempt(push: Array) -> tuple[Projected, Array]:
        push = np.broadcast_to(push[:, None, None], start.shape[:3])
        arrivals = np.maximum(1 + push, 0) * (1 if outlook.arrival_factors is None else outlook.arrival_factors)
        departures = outlook.departures * np.maximum(-push, 1)
        result = advance(start, model, replace(outlook, departures=departures, arrival_factors=arrivals))
        return result, np.nan_to_num(households(result.population) - target)

    push = np.zeros(len(target))
    result, excess = attempt(push)
    slope = np.maximum(result.change.arrivals / 2, 1e-6)
    for _ in range(_PASSES):
        if np.abs(excess).max() < _TOLERANCE:
            break
        moved = np.clip(push - excess / slope, *_PUSH) - push
        push, before = push + moved, excess
        result, excess = attempt(push)
        seen = (excess - before) / np.where(np.abs(moved) > 1e-9, moved, np.inf)
        slope = np.where(seen > 0, np.clip(seen, slope / 2, slope * 2), slope)
    return result
