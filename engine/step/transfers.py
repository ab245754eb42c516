"""Moves that a plan brings about, on top of those that the rates give: into new dwellings, a campus or a prison."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from lustrum.engine.rates.distances import Space
from lustrum.engine.states import Array, ratio, shares, situations_in
from lustrum.engine.step.advance import Model, Projected
from lustrum.engine.step.components import Components, pooled

_NEAREST = 50
_STAYS_NEAR = 0.1
"""The share of the loss to new dwellings that stays in the areas which their residents leave."""
_MOST_TAKEN = 0.5
"""Of one sex and age in one area. Any further newcomers are from outside the project."""


@dataclass(frozen=True)
class Origins:
    weights: csr_array
    """(destination, origin)"""

    @classmethod
    def of(cls, moves: csr_array, space: Space, sizes: Array) -> "Origins":
        """By the (origin, destination) `moves` that were seen. An area that none reached draws by size / distance²."""
        if len(space) < 2:
            return cls(csr_array(moves.shape))
        near, squared = (replace(space, scores=0 * space.scores) if space.places.any() else space).nearest(_NEAREST)
        pull = sizes[near] / (squared + squared[:, 0].mean() / 4 + 1e-12) * (moves.sum(0) == 0)[:, None]
        pairs = np.repeat(np.arange(len(near)), near.shape[1]), near.ravel()
        return cls(csr_array(moves.T + csr_array((pull.ravel(), pairs), moves.shape)))

    def losses(self, gains: Array, population: Array) -> Array:
        """(area, sex, age): what the other areas lose for these `gains`. An area with no origin draws on all alike."""
        persons, flat = population.sum(-1), gains.reshape(len(gains), -1)
        reach = self.weights.sum(1)
        lost = (self.weights.T @ ratio(flat, reach[:, None])).reshape(gains.shape)
        lost += shares(persons * np.reshape(~flat.any(1), (-1, 1, 1)), axis=0) * gains[reach == 0].sum(0)
        return np.asarray(np.minimum(lost, _MOST_TAKEN * persons))

    def thinly(self, gains: Array, population: Array) -> Array:
        """The losses for new dwellings. The homes that movers leave are filled again, so little of the loss stays near.

        The rest falls on every other area, in proportion to its people of that sex and age.
        """
        persons, near = population.sum(-1), np.reshape(self.weights.sum(1) > 0, (-1, 1, 1)) * _STAYS_NEAR * gains
        each = ratio(gains - near, persons.sum(0) - persons)
        lost = self.losses(near, population) + persons * (each.sum(0) - each)
        return np.asarray(np.minimum(lost, _MOST_TAKEN * persons))


def transferred(
    result: Projected, model: Model, gains: Array, losses: Array, settling: Array | None = None
) -> Projected:
    """The step, with (area, sex, age) `gains` and `losses` among its moves, and held to its controls again.

    The losses leave the population. Of the gains, only `settling`, which is by situation, joins it.
    """
    population = np.maximum(result.population - losses[..., None] * situations_in(result.population), 0)
    population += 0 if settling is None else settling
    own = result.calibration
    binding = own.controls if own.factors is None else np.where(np.isnan(own.factors), own.controls, np.nan)
    factors = replace(own, controls=binding, factors=None).factors_for(population, np.ones(binding.shape, dtype=bool))
    calibrated = population * factors[own.regions, ..., None]

    change, nets = result.components, np.stack([gains.sum((1, 2)), -losses.sum((1, 2))])
    abroad = np.stack([change.immigrants, change.emigrants])
    internal = np.stack([change.arrivals, change.departures]) - abroad + np.maximum([nets, -nets], 0).sum(1)
    moves = np.stack([internal, abroad], axis=1)
    moves = pooled(moves) if model.rules.pools_movers else moves
    added = change.calibration + (calibrated - population).sum((1, 2, 3))
    change = Components.of(change.births, change.deaths, moves, added)
    vital = replace(result.vital, net_migration=change.net_migration)
    assumed = replace(result.assumed, net_migration=result.assumed.net_migration + nets.sum(0))
    factors = result.factors * factors
    return replace(result, population=calibrated, components=change, factors=factors, vital=vital, assumed=assumed)
