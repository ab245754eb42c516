"""Making transition counts add up again, once disclosure control has rounded them or removed the small ones."""

from dataclasses import replace

import numpy as np

from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import DEATH, INTERNAL, LEAVES, MOVE, STAYS, Array, Mask, ratio, shares

_PASSES = 20
_MOST_LOST = 1 / 3
"""Of an area's people. Removing small counts may take more than this from both dates, but not from one alone."""


def beyond_protection(counts: Transitions, finish: Array, blur: Array) -> Mask:
    """The areas whose counts miss `finish` by more than protection can explain.

    No count of an area is out by as much as its `blur`. So a cell is out by less than that for each count behind it.
    """
    own = counts.finish
    # The open age gathers two cohorts, and each has a count for every origin and every destination.
    in_a_cell = 3 * counts.flows.shape[-1] * blur
    in_an_area = in_a_cell + _MOST_LOST * np.maximum(own.sum((1, 2, 3)), finish.sum((1, 2, 3)))
    gaps = finish - own
    return np.asarray((np.abs(gaps).max((1, 2, 3)) > in_a_cell) | (np.abs(gaps.sum((1, 2, 3))) > in_an_area))


def ending_at(counts: Transitions, finish: Array) -> Transitions:
    """Counts that end at `finish`, with the same start and the same deaths.

    Iterative proportional fitting (Deming and Stephan 1940) scales each destination to the finish, and each origin to
    the start. What a cell then has too many have left, and what it lacks have arrived.
    """
    wanted = _by_age_at_the_start(finish, counts.present)
    flows, arrivals = counts.flows.copy(), counts.arrivals.copy()
    stays, leaves = flows[..., STAYS], flows[..., LEAVES]
    alive = counts.start - flows[..., DEATH]

    def factors() -> Array:
        return ratio(wanted, stays.sum(3) + arrivals.sum(3), 1.0)[:, :, :, None]

    def scale_destinations(by: Array) -> None:
        stays[...] *= by
        arrivals[...] *= by

    for _ in range(_PASSES):
        scale_destinations(factors())
        by_origin = ratio(alive, stays.sum(-1) + leaves.sum(-1))[..., None]
        stays *= by_origin
        leaves *= by_origin
    scale_destinations(np.minimum(factors(), 1))
    flows[..., MOVE] += np.maximum(alive - stays.sum(-1) - leaves.sum(-1), 0)
    arrivals[..., INTERNAL, :] += np.maximum(wanted - stays.sum(3) - arrivals.sum(3), 0)
    return with_all_children(replace(counts, flows=flows, arrivals=arrivals, newborn=finish[:, :, 0]))


def with_all_children(counts: Transitions) -> Transitions:
    """Each area's children by mother, scaled to its newborn. Where it lists none, they are tied to no mother."""
    listed, born = counts.mothers.sum((1, 2)) + counts.unlinked.sum(1), counts.newborn.sum(1)
    factors = ratio(born.sum(1), listed)[:, None]
    unlinked = np.where(listed[:, None] > 0, counts.unlinked * factors, born)
    return replace(counts, mothers=counts.mothers * factors[..., None], unlinked=unlinked)


def _by_age_at_the_start(finish: Array, present: Array) -> Array:
    """The inverse of `grow_older`. The open age is shared between its two cohorts as those `present` are."""
    oldest = finish[:, :, -1:] * shares(present[:, :, -2:] + 1e-12, axis=2)
    return np.concatenate([finish[:, :, 1:-1], oldest], axis=2)
