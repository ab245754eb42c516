"""Changing how many die or leave, while each row of probabilities still sums to 1."""

import numpy as np

from lustrum.engine.states import DEATH, LEAVES, STAYS, Array, ratio


def with_exits(probabilities: Array, exits: Array) -> Array:
    """Rows with these three exit probabilities, and their stayers scaled to make up 1."""
    exits, remaining = _within_one(exits)
    stays = probabilities[..., STAYS]
    stays = ratio(stays, stays.sum(-1, keepdims=True), np.eye(stays.shape[-1]))
    return np.concatenate([stays * remaining, exits], axis=-1)


def scale_exits(probabilities: Array, mortality: Array, departures: Array) -> Array:
    """Apply (area, sex, age) factors to the force of mortality; and, with a first axis if the two routes differ, to
    survivors' chance of leaving.
    """
    if np.all(mortality == 1) and np.all(departures == 1):
        return probabilities
    return with_exits(probabilities, _scaled(probabilities, mortality, departures))


def outcomes_of(start: Array, probabilities: Array, mortality: Array, departures: Array) -> Array:
    """(area, sex, age, destination): a population put through `scale_exits`, without making those rows."""
    if np.all(mortality == 1) and np.all(departures == 1):
        return np.asarray(np.einsum("isao,isaod->isad", start, probabilities))
    exits, remaining = _within_one(_scaled(probabilities, mortality, departures))
    stayers = start * remaining[..., 0]
    if start.shape[-1] > 1:
        stays = probabilities[..., STAYS]
        total = np.einsum("isaod->isao", stays)
        stayers = np.einsum("isao,isaod->isad", ratio(stayers, total), stays) + stayers * (total <= 0)
    return np.concatenate([stayers, np.einsum("isao,isaod->isad", start, exits)], axis=-1)


def scaled_deaths(deaths: Array, mortality: Array) -> Array:
    return np.asarray(1 - np.maximum(1 - deaths, 0) ** mortality[..., None])


def _scaled(probabilities: Array, mortality: Array, departures: Array) -> Array:
    before = np.maximum(1 - probabilities[..., DEATH], 0)
    after = before ** mortality[..., None]
    by_route = np.moveaxis(np.broadcast_to(departures, (2, *probabilities.shape[:3])), 0, -1)
    leaving = probabilities[..., LEAVES] * (ratio(after, before)[..., None] * by_route[..., None, :])
    return np.concatenate([1 - after[..., None], leaving], axis=-1)


def _within_one(exits: Array) -> tuple[Array, Array]:
    """The exits, and the room that they leave. If there is none, departures give way to deaths."""
    deaths = np.minimum(exits[..., :1], 1)
    leaving = exits[..., 1:2] + exits[..., 2:]
    leaves = exits[..., 1:] * np.minimum(1, ratio(1 - deaths, leaving, 1.0))
    return np.concatenate([deaths, leaves], axis=-1), np.maximum(1 - deaths - leaving, 0)
