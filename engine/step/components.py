"""A period's components of change, projected or observed."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from lustrum.engine.rates.accounts import Infancy, closed
from lustrum.engine.rates.events import IN, OUT, Events
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import ABROAD, DEATH, INTERNAL, Array, grow_older, ratio


@dataclass(frozen=True)
class Components:
    """By area."""

    births: Array
    deaths: Array
    arrivals: Array
    departures: Array
    calibration: Array
    immigrants: Array
    """Those of the arrivals who come from outside the project."""
    emigrants: Array

    @classmethod
    def of(cls, births: Array, deaths: Array, moves: Array, calibration: Array) -> "Components":
        """`moves` is (direction, route, area)."""
        arrivals, departures = moves.sum(1)
        return cls(births, deaths, arrivals, departures, calibration, moves[IN, ABROAD], moves[OUT, ABROAD])

    @property
    def net_migration(self) -> Array:
        """The change that births and deaths do not explain."""
        return self.arrivals - self.departures + self.calibration


COMPONENT_NAMES = [field.name for field in fields(Components)]


def by_component(periods: Sequence[Components], areas: int) -> dict[str, Array]:
    """Each component as a (period, area) array."""
    return {
        name: np.array([getattr(period, name) for period in periods]).reshape(-1, areas) for name in COMPONENT_NAMES
    }


def observed_components(counts: Transitions) -> Components:
    if account := counts.account:
        return Components.of(account.births, account.deaths, account.moves, account.rest)
    deaths = counts.flows[..., DEATH].sum((1, 2, 3))
    return Components.of(counts.newborn.sum((1, 2)), deaths, counts.moves, np.zeros(len(deaths)))


def infant_moves(born: Array, infancy: Infancy) -> Array:
    """(direction, route, area): the moves of the children born in a step. Only their net is known.

    net = children at the step's end − births + infant deaths
    """
    net = born / infancy.births_a_child - born + born * infancy.dying
    moves = np.zeros((2, 2, len(born)))
    moves[:, INTERNAL] = np.maximum([net, -net], 0)
    return closed(moves, Events())


def pooled(moves: Array) -> Array:
    """(direction, route, area) moves, of which those between areas sum to zero.

    Arrivals that no area has lost came from outside, and movers that no area has gained went there.
    An area with most of the pool's movers gets some of its own back. Those have not moved.
    """
    moves = closed(moves, Events())
    internal = moves[:, INTERNAL]
    returned = np.clip(internal.sum(0) - internal[OUT].sum(), 0, internal.min(0))
    return np.stack([internal - returned, moves[:, ABROAD]], axis=1)


def calibrated_deaths(deaths: Array, added: Array) -> Array:
    """(area, sex, age at the start) deaths, less those whom calibration `added`, by age at the end, to the living."""
    if not added.any():
        return deaths
    before = grow_older(deaths)
    kept = ratio(np.maximum(before - added, 0), before, 1.0)
    return np.asarray(deaths * np.concatenate([kept[..., 1:], kept[..., -1:]], axis=-1))
