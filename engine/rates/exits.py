"""Changing how many die or leave, while each row of probabilities still sums to 1."""

import numpy as np

from lustrum.engine.states import DEATH, LEAVES, STAYS, Array, ratio


def with_exits(probabilities: Array, exits: Array) -> Array:
    """Rows with these three exit probabilities, and their stayers scaled to make up 1.

    If the exits leave no room, departures give way to deaths.
    """
    deaths = np.minimum(exits[..., :1], 1)
    leaves = exits[..., 1:] * np.minimum(1, ratio(1 - deaths, exits[..., 1:].sum(-1, keepdims=True), 1.0))
    stays = probabilities[..., STAYS]
    stays = ratio(stays, stays.sum(-1, keepdims=True), np.eye(stays.shape[-1]))
    remaining = np.maximum(1 - deaths - leaves.sum(-1, keepdims=True), 0)
    return np.concatenate([stays * remaining, deaths, leaves], axis=-1)


def scale_exits(probabilities: Array, mortality: Array, departures: Array) -> Array:
    """Apply (area, sex, age) factors: to the force of mortality, and to survivors' chance of leaving."""
    if np.all(mortality == 1) and np.all(departures == 1):
        return probabilities
    surviving = 1 - probabilities[..., DEATH]
    leaving = ratio(probabilities[..., LEAVES], surviving[..., None]) * departures[..., None, None]
    surviving = np.maximum(surviving, 0) ** mortality[..., None]
    exits = np.concatenate([1 - surviving[..., None], leaving * surviving[..., None]], axis=-1)
    return with_exits(probabilities, exits)
