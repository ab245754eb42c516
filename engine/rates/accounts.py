"""A period's account in events, as an office publishes it. Transitions count persons, and miss some of those."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lustrum.engine.rates.events import FLOWS, IN, KINDS, OUT, Events
from lustrum.engine.states import ABROAD, INTERNAL, Array, Mask, ratio, shares

_MEMORY_YEARS = 5.0
"""The half-life of what an area's births say of its youngest."""
_DOUBTED_CHILDREN = 100.0


@dataclass(frozen=True)
class Account:
    """Each area's births, deaths and moves in a period, which add up to the change between its two snapshots."""

    births: Array
    deaths: Array
    infant_deaths: Array
    """Those of the deaths that befell children born in the period."""
    moves: Array
    """(direction, source or destination, area)"""
    rest: Array
    """The change that no event explains."""
    given: Mask
    """(kind, area), in the order of `KINDS`."""
    real_moves: bool
    """Whether the number of moves comes from events, and not from a schedule."""

    def is_given(self, kind: str) -> Mask:
        return np.asarray(self.given[KINDS.index(kind)])


def around_net(net: Array, gross: Array) -> tuple[Array, Array]:
    """Arrivals g·k and departures g/k, for the k at which they differ by `net`."""
    departures = (np.hypot(net, 2 * gross) - net) / 2
    return np.maximum(departures + net, 0), np.maximum(departures, 0)


def settle_moves(needed: Array, moves: Array, events: Events, sizes: Array) -> tuple[Array, Array]:
    """The moves, and the rest, that make up each area's `needed` net migration. Given figures stand."""
    given = np.array([[events.given(kind, len(needed)) for kind in kinds] for kinds in FLOWS])
    fixed, free = moves * given, (moves + 1e-9) * ~given
    wanted = needed - (fixed[IN] - fixed[OUT]).sum(0)
    if given[:, ABROAD].all() and not given[:, INTERNAL].any():
        # Moves between areas cannot explain a gap in the country's own account.
        wanted -= wanted.sum() * shares(sizes)
    totals = np.stack(around_net(wanted, np.sqrt(free.sum(1).prod(0))))
    moves = fixed + totals[:, None] * shares(free, axis=1)
    return moves, needed - (moves[IN] - moves[OUT]).sum(0)


def closed(moves: Array, events: Events) -> Array:
    """(direction, route, area, ...) moves, of which the internal ones stay in the project and sum to zero."""
    within = [events.within.get(kinds[INTERNAL], np.ones(moves.shape[2])) for kinds in FLOWS]
    internal = moves[:, INTERNAL] * np.reshape(within, (2, -1) + (1,) * (moves.ndim - 3))
    totals = internal.sum(1, keepdims=True)
    internal *= ratio(totals.min(0), totals)
    return np.stack([internal, np.maximum(moves.sum(1) - internal, 0)], axis=1)


@dataclass(frozen=True)
class Infancy:
    """How a step's births compare with the youngest age of the next snapshot. It is known only from events."""

    births_a_child: Array
    """(area)"""
    dying: float = 0.0
    """The share of a step's births who die within it."""


def infancy_of(accounts: Sequence[Account | None], newborn: Sequence[Array], step: int) -> Infancy:
    """Births a child and infant mortality, from the periods whose births, or else deaths, were given."""
    for kind in ("births", "deaths"):
        if known := {t: own for t, own in enumerate(accounts) if own and own.is_given(kind).any()}:
            weights = 0.5 ** ((max(known) - np.array(list(known))) * step / _MEMORY_YEARS)
            births, children = weights @ [own.births for own in known.values()], weights @ [newborn[t] for t in known]
            died = weights @ [own.infant_deaths.sum() for own in known.values()]
            doubt = _DOUBTED_CHILDREN * ratio(births.sum() + 1, children.sum() + 1)
            return Infancy((births + doubt) / (children + _DOUBTED_CHILDREN), float(ratio(died, births.sum())))
    return Infancy(np.ones(len(newborn[-1])))
