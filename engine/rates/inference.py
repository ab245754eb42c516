"""Transition counts inferred from two census tables, so that both are reproduced exactly."""

from dataclasses import replace

import numpy as np

from lustrum.engine.rates.life_tables import Schedules
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import AGES, FEMALE, FERTILE, INTERNAL, MOVE, STAYS, Array, Scheme, grow_older, ratio, shares

_RETIRED = AGES.index(60)
"""From this cohort on, a country's net migration is small beside its deaths."""


def infer_transitions(start: Array, finish: Array, scheme: Scheme, schedules: Schedules) -> Transitions:
    """Deaths from survival ratios, net migration n as the residual, and gross flows around it.

    With g = survivors × mobility, arrivals are g·k and departures g/k, where k solves g·k − g/k = n.
    What the country as a whole gains or loses in a cohort comes from or goes abroad.
    """
    before, after = start.sum(-1), finish.sum(-1)
    survivors = before * _survival(before, after, schedules)
    present = _by_cohort(finish, survivors)
    net = present.sum(-1) - survivors
    gross = survivors * schedules.mobility
    departures = np.minimum((np.hypot(net, 2 * gross) - net) / 2, survivors)
    arrivals = np.maximum(departures + net, 0)

    internal = np.minimum(arrivals.sum(0), departures.sum(0))
    moves = departures * ratio(internal, departures.sum(0))
    settled = arrivals * ratio(internal, arrivals.sum(0))
    exits = np.stack([before - survivors, moves, departures - moves], axis=-1)
    entries = np.stack([settled, arrivals - settled], axis=-1)

    origins, destinations = shares(start), shares(present)
    stayers = (survivors - departures)[..., None, None] * least_change(origins, destinations)
    newborn = finish[:, :, 0]
    mothers, unlinked = _tie_to_women(finish, scheme, schedules.motherhood)
    return Transitions(
        scheme,
        np.concatenate([stayers, origins[..., None] * exits[..., None, :]], axis=-1),
        entries[..., None] * destinations[..., None, :],
        newborn,
        mothers,
        unlinked,
        inferred=True,
    )


def least_change(origins: Array, destinations: Array) -> Array:
    """The table with these margins (on the last axis) that keeps as many as it can on its diagonal."""
    kept = np.minimum(origins, destinations)
    changed = (origins - kept)[..., None] * shares(destinations - kept)[..., None, :]
    return changed + kept[..., None] * np.eye(origins.shape[-1])


def without_moves(counts: Transitions, internal: Array) -> Transitions:
    """Turn (area, sex, age) moves into stays: those between places that are now one area."""
    flows, arrivals = counts.flows.copy(), counts.arrivals.copy()
    leaving, arriving = flows[..., MOVE], arrivals[..., INTERNAL, :]
    internal = np.minimum(internal, np.minimum(leaving.sum(-1), arriving.sum(-1)))[..., None]
    flows[..., STAYS] += internal[..., None] * least_change(shares(leaving), shares(arriving))
    leaving *= 1 - ratio(internal, leaving.sum(-1, keepdims=True))
    arriving *= 1 - ratio(internal, arriving.sum(-1, keepdims=True))
    return replace(counts, flows=flows, arrivals=arrivals)


def _survival(before: Array, after: Array, schedules: Schedules) -> Array:
    """The life table's ratios. With no life table, old cohorts' own national ratios set the level."""
    standard = schedules.survival
    if schedules.mortality_is_national:
        return standard
    expected = grow_older(before * standard).sum(0)
    correction = ratio(after.sum(0), expected, 1.0)
    observed = np.clip(standard * np.column_stack([correction[:, 1:], correction[:, -1]]), 0.01, 0.995)
    old = slice(_RETIRED, _RETIRED + 4)
    level = np.log(observed[:, old]).sum(1) / np.log(standard[:, old]).sum(1)
    return np.column_stack([standard[:, :_RETIRED] ** level[:, None], observed[:, _RETIRED:]])


def _by_cohort(finish: Array, survivors: Array) -> Array:
    """The later census indexed by age at the earlier one. 85+ is split as its two cohorts' survivors are."""
    from_80 = ratio(survivors[:, :, -2], survivors[:, :, -2:].sum(-1), 1.0)[..., None, None]
    oldest = finish[:, :, -1:]
    return np.concatenate([finish[:, :, 1:-1], oldest * from_80, oldest * (1 - from_80)], axis=2)


def _tie_to_women(finish: Array, scheme: Scheme, motherhood: Array) -> tuple[Array, Array]:
    women = finish[:, FEMALE, FERTILE] @ scheme.family_pool
    children = finish[:, :, 0].sum(1) @ scheme.family_pool
    claims = women * motherhood[:, None]
    return shares(claims, axis=1) * children[:, None], np.where(claims.sum(1) > 0, 0.0, children)
