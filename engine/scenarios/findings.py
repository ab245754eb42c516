"""What a scenario may notice about itself. These are data: they are put into words elsewhere."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lustrum.engine.states import Array, Mask
from lustrum.engine.step.components import Components

_NOTICEABLE = (0.005, 0.05, 0.05)
"""A change in the fertility rate, and in the two life expectancies."""
_DRAIN = 0.02
_FEW_MIGRANTS = 2e-4
"""A year, as a share of the population."""


@dataclass(frozen=True)
class IdleLever:
    """A lever multiplies a flow, and census tables or a low assumption have left next to none."""

    lever: str
    moves_a_year: float


@dataclass(frozen=True)
class OverriddenAssumption:
    """Controls apply after assumptions, and have undone this one. It gives the period in which they did most."""

    rate: int
    scope: int
    period: int
    assumed: float
    calibrated: float


@dataclass(frozen=True)
class UnmatchedArrivals:
    """The lever `arrivals` has added so many persons by the horizon, whom no other place has lost."""

    persons: float


@dataclass(frozen=True)
class UnfilledStock:
    """Migration could not bring the households of these areas to their planned stock."""

    areas: Mask


@dataclass(frozen=True)
class DrainedAreas:
    """These areas lose over 2% of their people to other areas' plans."""

    areas: Mask


Finding = IdleLever | OverriddenAssumption | UnmatchedArrivals | UnfilledStock | DrainedAreas


def drained_areas(unplanned: Array, planned: Array, may_lose: Mask) -> Iterator[Finding]:
    """From the (year, area) totals without and with a plan. `may_lose` are the areas whose own plan empties them."""
    if (drained := (planned < (1 - _DRAIN) * unplanned - 1).any(0) & ~may_lose).any():
        yield DrainedAreas(drained)


def idle_levers(
    levers: Mapping[str, Array], periods: Sequence[Components], persons: float, step: int
) -> Iterator[Finding]:
    for lever, flow in (("immigration", "immigrants"), ("emigration", "emigrants")):
        yearly = float(np.mean([getattr(period, flow).sum() for period in periods])) / step
        if lever in levers and yearly < _FEW_MIGRANTS * persons * min(1, levers[lever].min()):
            yield IdleLever(lever, yearly)


def overridden_assumptions(
    targets: Array, assumed: Array, calibrated: Array, effects: Array, persons: Array
) -> Iterator[Finding]:
    """The first four are (period, rate, scope), and `persons` is by scope. `effects` are what the controls did."""
    for rate, scope in np.argwhere(~np.isnan(targets).all(0)).tolist():
        before, after, effect = (own[:, rate, scope] for own in (assumed, calibrated, np.abs(effects)))
        at = int(effect.argmax())
        if effect[at] > (*_NOTICEABLE, _FEW_MIGRANTS * persons[scope])[rate]:
            yield OverriddenAssumption(rate, scope, at, float(before[at]), float(after[at]))
