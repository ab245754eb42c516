"""Who moves where: a past pattern of origins and destinations, fitted to projected departures and arrivals."""

import numpy as np
from scipy.sparse import coo_array, csr_array

from lustrum.engine.states import Array, Integers, ratio

_PASSES = 200
_CLOSE = 1e-9
_FAINT = 1e-3
"""The weight of a pair that was never seen, against a pair with one mover."""


def pattern_of(moves: csr_array, neighbours: Integers) -> csr_array:
    """(origin, destination) moves, with faint links between each area and its (area, rank) nearest."""
    areas = np.repeat(np.arange(len(neighbours)), neighbours.shape[1])
    near = csr_array((np.full(len(areas), _FAINT), (areas, neighbours.ravel())), moves.shape)
    return csr_array(moves + near + near.T)


def fit_margins(pattern: csr_array, departures: Array, arrivals: Array) -> coo_array:
    """Iterative proportional fitting, which keeps the pattern's odds ratios. The margins must have one sum."""
    pull, back = np.ones(len(arrivals)), csr_array(pattern.T)
    for _ in range(_PASSES):
        push = _factors(departures, pattern @ pull)
        reached = back @ push
        if np.abs(reached * pull - arrivals).max() <= _CLOSE * arrivals.max():
            break
        pull = _factors(arrivals, reached)
    else:
        push = _factors(departures, pattern @ pull)
    # Too many arrivals are cut, so that all that is left to place is positive.
    pull = np.minimum(pull, _factors(arrivals, back @ push))
    return _completed(csr_array(pattern * push[:, None] * pull), departures, arrivals)


def _factors(wanted: Array, reached: Array) -> Array:
    """Bounded, since they run away where the pattern has no room."""
    return ratio(wanted, np.where(reached > 0, np.maximum(reached, 1e-100), 0))


def _completed(moves: csr_array, departures: Array, arrivals: Array) -> coo_array:
    """A sparse pattern may have no room for these margins. The movers left over take the fewest new pairs."""
    leaving, coming = np.maximum(departures - moves.sum(1), 0), np.maximum(arrivals - moves.sum(0), 0)
    if leaving.sum() <= 100 * _CLOSE * departures.sum():
        return coo_array(moves)
    ends = np.unique(np.concatenate([[0], leaving.cumsum(), coming.cumsum()]))
    middles = (ends[1:] + ends[:-1]) / 2
    origins, destinations = (
        np.minimum(np.searchsorted(side.cumsum(), middles), len(side) - 1) for side in (leaving, coming)
    )
    whole = coo_array(moves + csr_array((np.diff(ends), (origins, destinations)), moves.shape))
    for area in np.flatnonzero(whole.diagonal()):
        whole = _without_stayers(whole, int(area))
    return whole


def _without_stayers(moves: coo_array, area: int) -> coo_array:
    """Moves from an area to itself change ends with moves between other areas, which keeps both margins."""
    own = (moves.row == area) & (moves.col == area)
    others = moves.data * ((moves.row != area) & (moves.col != area))
    swapped = others * min(1.0, float(ratio(moves.data[own].sum(), others.sum())))
    here = np.full(len(swapped), area)
    persons = np.concatenate([np.where(own, 0, moves.data - swapped), swapped, swapped])
    pairs = np.concatenate([moves.row, moves.row, here]), np.concatenate([moves.col, here, moves.col])
    summed = csr_array((persons, pairs), moves.shape)
    summed.eliminate_zeros()
    return coo_array(summed)
