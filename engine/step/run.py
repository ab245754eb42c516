"""A run of steps, and its calibration in the years that have no control."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from lustrum.engine.ages import GROUP, AgeGrid
from lustrum.engine.states import Array, Mask, ratio
from lustrum.engine.step.advance import Model, Projected, StepInputs, advance

Step = Callable[[Array, Model, StepInputs], Projected]
_MOST_CARRIED = 0.02
"""After the last control, calibration changes a region's total by at most this much a year."""


def project(model: Model, periods: Sequence[StepInputs], advance: Step = advance) -> list[Projected]:
    return list(stepwise(model, periods, advance))


def stepwise(model: Model, periods: Sequence[StepInputs], advance: Step = advance) -> Iterator[Projected]:
    """On the way to a region's next control, its adjustment moves evenly. After its last, the adjustment goes on."""
    periods = list(periods)
    controlled = np.array([~np.isnan(inputs.calibration.controls).all((1, 2)) for inputs in periods])
    last: Projected | None = None
    for step in range(len(periods)):
        start = last.population if last else model.jump_off
        if periods[step].calibration.factors is None:
            follows_one = controlled[step - 1] if step else True
            if (leaving := follows_one & ~controlled[step] & controlled[step:].any(0)).any():
                periods[step:] = _approach(start, model, periods[step:], controlled[step:], leaving, advance)
            if last and (past := np.asarray(controlled[:step].any(0) & ~controlled[step:].any(0))).any():
                periods[step] = _carried_on(periods[step], last, controlled, past)
        last = advance(start, model, periods[step])
        yield last


def _approach(
    start: Array, model: Model, periods: list[StepInputs], controlled: Mask, regions: Mask, advance: Step
) -> list[StepInputs]:
    """Controls for the steps before each region's next: its free path, times a ratio that grows evenly."""
    targets = np.where(regions, controlled.argmax(0), -1)
    free = []
    for step, inputs in enumerate(periods[: targets.max() + 1]):
        controls = np.where((targets >= step)[:, None, None], np.nan, inputs.calibration.controls)
        start = advance(
            start, model, replace(inputs, calibration=replace(inputs.calibration, controls=controls))
        ).population
        free.append(inputs.calibration.totals(start))

    periods = list(periods)
    for target in np.unique(targets[regions]):
        goal, chosen = periods[target].calibration, targets == target
        needed = ratio(goal.by_block(goal.controls), goal.by_block(free[target]), 1.0)
        for step in range(target):
            # A control of no one is met in its own year alone.
            controls = free[step] * np.where(needed > 0, needed, 1) ** ((step + 1) / (target + 1))
            own = periods[step].calibration.adopting(replace(goal, controls=controls), chosen)
            periods[step] = replace(periods[step], calibration=own)
    return periods


def _carried_on(inputs: StepInputs, last: Projected, controlled: Mask, regions: Mask) -> StepInputs:
    """The last step's factors again. They fade if the controls ran for under five years, and may be a mere shift."""
    years = AgeGrid.of(last.population).step
    spans = years * (len(controlled) - controlled[::-1].argmax(0))
    factors, totals = np.where(last.factors > 0, last.factors, 1), last.calibration.totals(last.population)
    effect = np.abs(np.log(ratio(totals.sum((1, 2)), (totals / factors).sum((1, 2)), 1.0)))
    kept = np.minimum(np.minimum(spans / GROUP, 1), ratio(_MOST_CARRIED * years, effect, 1.0))
    carried = replace(last.calibration, controls=np.full(factors.shape, np.nan), factors=factors ** kept[:, None, None])
    return replace(inputs, calibration=inputs.calibration.adopting(carried, regions))
