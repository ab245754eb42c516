"""Changing how many die or leave, while each row of probabilities still sums to 1."""

import numpy as np

from lustrum.engine.states import DEATH, EMIGRATION, MOVE, STAYS, Array, ratio, total


def with_exits(probabilities: Array, exits: Array) -> Array:
    """Rows with these three exit probabilities, and their stayers scaled to make up 1."""
    deaths, leaving = np.minimum(exits[..., :1], 1), exits[..., 1:2] + exits[..., 2:]
    # Where the exits come to more than 1, departures give way to deaths.
    departures = exits[..., 1:] * np.minimum(1, ratio(1 - deaths, leaving, 1.0))
    stays = probabilities[..., STAYS]
    stays = ratio(stays, total(stays, -1)[..., None], np.eye(stays.shape[-1]))
    return np.concatenate([stays * np.maximum(1 - deaths - leaving, 0), deaths, departures], axis=-1)


def scale_exits(probabilities: Array, mortality: Array, departures: Array) -> Array:
    """Rows of probabilities with the force of mortality, and survivors' chance of leaving, multiplied by factors.

    The factors are (area, sex, age). `departures` has a first axis if moves and emigration differ.
    """
    if np.all(mortality == 1) and np.all(departures == 1):
        return probabilities
    return with_exits(probabilities, np.stack(_scaled(probabilities, mortality, departures)[:-1], axis=-1))


def outcomes_of(start: Array, probabilities: Array, mortality: Array, departures: Array) -> Array:
    """(area, sex, age, destination): a population put through `scale_exits`, without making those rows."""
    if np.all(mortality == 1) and np.all(departures == 1):
        return np.asarray(np.einsum("isao,isaod->isad", start, probabilities))
    dying, *leaving, remaining = _scaled(probabilities, mortality, departures)
    outcomes = np.empty((*start.shape[:3], probabilities.shape[-1]))
    for destination, chance in zip((DEATH, MOVE, EMIGRATION), (dying, *leaving), strict=True):
        outcomes[..., destination] = np.einsum("isao,isao->isa", start, chance)
    stayers = start * remaining
    if start.shape[-1] > 1:
        stays = probabilities[..., STAYS]
        staying = total(stays, -1)
        stayers = (ratio(stayers, staying)[..., None, :] @ stays)[..., 0, :] + stayers * (staying <= 0)
    outcomes[..., STAYS] = stayers
    return outcomes


def _scaled(probabilities: Array, mortality: Array, departures: Array) -> list[Array]:
    """By state, the chances of dying, of moving, of going abroad, and of none of these."""
    before = np.maximum(1 - probabilities[..., DEATH], 0)
    after = before ** mortality[..., None]
    by_route = departures if departures.ndim == probabilities.ndim - 1 else (departures, departures)
    moving, emigrating = (
        probabilities[..., route] * own[..., None] for route, own in zip((MOVE, EMIGRATION), by_route, strict=True)
    )
    # If more would leave than survive, all survivors do.
    each = ratio(after, np.maximum(before, moving + emigrating))
    moving, emigrating = moving * each, emigrating * each
    return [1 - after, moving, emigrating, np.maximum(after - moving - emigrating, 0)]
