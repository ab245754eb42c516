"""A run of steps, and its calibration in the years that have no control."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from lustrum.engine.ages import GROUP, AgeGrid
from lustrum.engine.methods.trends import Trend
from lustrum.engine.states import Array, Mask, ratio
from lustrum.engine.step.advance import Model, Outlook, Projected, advance
from lustrum.engine.step.calibration import Calibration

Step = Callable[[Array, Model, Outlook], Projected]
_MOST_CARRIED = 0.02
"""After the last control, calibration changes a region's total by at most this much a year."""


def outlooks_of(probabilities: Trend, fertility: Trend, calibrations: Sequence[Calibration]) -> list[Outlook]:
    outlooks = []
    for step, calibration in enumerate(calibrations):
        rows, rates = (trend.values[min(step, len(trend.values) - 1)] for trend in (probabilities, fertility))
        mortality = np.ones(1) if probabilities.mortality is None else probabilities.mortality[step, None]
        outlooks.append(Outlook(rows, rates, calibration, mortality=mortality, period=step))
    return outlooks


def project(model: Model, outlooks: Sequence[Outlook], advance: Step = advance) -> list[Projected]:
    return list(stepwise(model, outlooks, advance))


def stepwise(model: Model, outlooks: Sequence[Outlook], advance: Step = advance) -> Iterator[Projected]:
    """On the way to a region's next control, its adjustment moves evenly. After its last, the adjustment goes on."""
    outlooks = list(outlooks)
    controlled = np.array([~np.isnan(outlook.calibration.controls).all((1, 2)) for outlook in outlooks])
    last: Projected | None = None
    for step in range(len(outlooks)):
        start = last.population if last else model.jump_off
        if outlooks[step].calibration.factors is None:
            follows_one = controlled[step - 1] if step else True
            if (leaving := follows_one & ~controlled[step] & controlled[step:].any(0)).any():
                outlooks[step:] = _approach(start, model, outlooks[step:], controlled[step:], leaving, advance)
            if last and (past := np.asarray(controlled[:step].any(0) & ~controlled[step:].any(0))).any():
                outlooks[step] = _carried_on(outlooks[step], last, controlled, past)
        last = advance(start, model, outlooks[step])
        yield last


def _approach(
    start: Array, model: Model, outlooks: list[Outlook], controlled: Mask, regions: Mask, advance: Step
) -> list[Outlook]:
    """Controls for the steps before each region's next: its free path, times a ratio that grows evenly."""
    targets = np.where(regions, controlled.argmax(0), -1)
    free = []
    for step, outlook in enumerate(outlooks[: targets.max() + 1]):
        controls = np.where((targets >= step)[:, None, None], np.nan, outlook.calibration.controls)
        start = advance(
            start, model, replace(outlook, calibration=replace(outlook.calibration, controls=controls))
        ).population
        free.append(outlook.calibration.totals(start))

    outlooks = list(outlooks)
    for target in np.unique(targets[regions]):
        goal, chosen = outlooks[target].calibration, targets == target
        needed = ratio(goal.by_block(goal.controls), goal.by_block(free[target]), 1.0)
        for step in range(target):
            # A control of no one is met in its own year alone.
            controls = free[step] * np.where(needed > 0, needed, 1) ** ((step + 1) / (target + 1))
            own = outlooks[step].calibration.adopting(replace(goal, controls=controls), chosen)
            outlooks[step] = replace(outlooks[step], calibration=own)
    return outlooks


def _carried_on(outlook: Outlook, last: Projected, controlled: Mask, regions: Mask) -> Outlook:
    """The last step's factors again. They fade if the controls ran for under five years, and may be a mere shift."""
    years = AgeGrid.of(last.population).step
    spans = years * (len(controlled) - controlled[::-1].argmax(0))
    factors, totals = np.where(last.factors > 0, last.factors, 1), last.calibration.totals(last.population)
    effect = np.abs(np.log(ratio(totals.sum((1, 2)), (totals / factors).sum((1, 2)), 1.0)))
    kept = np.minimum(np.minimum(spans / GROUP, 1), ratio(_MOST_CARRIED * years, effect, 1.0))
    carried = replace(last.calibration, controls=np.full(factors.shape, np.nan), factors=factors ** kept[:, None, None])
    return replace(outlook, calibration=outlook.calibration.adopting(carried, regions))
