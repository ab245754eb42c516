"""New homes within a step. They share the population out, and add to it only those who come from outside."""

from dataclasses import dataclass

import numpy as np

from lustrum.engine.states import Array, cohort_pull, ratio, shares, situations_in

_MOST_TAKEN = 0.5
"""Of one sex and age in one step. If the new homes ask for more, they stay partly empty."""


@dataclass(frozen=True)
class NewHomes:
    """The homes that are built in one period, and those built before it that the area's own rates do not describe."""

    residents: Array
    """(area, sex, age at the end): those who move in. Where dwellings are lost, they are negative."""
    leaving: Array
    """Like `residents`: those who moved into earlier new homes, and now make way for others like them."""
    from_outside: Array
    """(sex, age): those of them who add to the project's total."""
    growth: Array
    """(area): its homes at the start, over those at the jump-off."""
    established: Array
    """(area): the share of its people at the start who live in homes that its own rates describe."""

    def appeal(self, start: Array, elasticity: float | Array) -> Array:
        """(area, sex, age) factors that leave each area the arrivals of its established homes."""
        then = cohort_pull(start / self.growth[:, None, None, None], elasticity)
        return np.asarray((self.established * self.growth)[:, None, None] * then / cohort_pull(start, elasticity))

    def moves(self, survivors: Array, emigrants: Array, population: Array) -> Array:
        """What to add to the `population` after its ordinary moves, by situation. The newborn are left to `births`.

        `survivors` and `emigrants` are (area, sex, age at the end).
        """
        persons, young = population.sum(-1), (1 - self.established)[:, None, None]
        # Younger homes have the country's rate of net migration, in place of the area's own.
        usual = shares(survivors, axis=0) * (persons - survivors).sum(0)
        gains = _balanced(young * (usual + emigrants), 0.0, persons, 1 - young)
        gains += _balanced(self.residents - self.leaving, self.from_outside, persons + gains, 1.0)
        gains[:, :, 0] = 0
        return np.asarray(gains[..., None] * situations_in(population))

    def staying(self, population: Array) -> Array:
        """Those of the population after its ordinary moves who bear children where they are."""
        return np.asarray(np.maximum(population - self.leaving[..., None] * situations_in(population), 0))

    def births(self, births: Array, in_all: float, births_a_child: Array) -> Array:
        """The (area, mother's age, situation) births, once the children of the new homes are born there.

        `births` are of those who stay, and `in_all` is the number that there would be with no new homes.
        """
        born, wanted = births.sum((1, 2)), self.residents[:, :, 0].sum(1) * births_a_child
        gains = _balanced(wanted, self.from_outside[:, 0].sum() + in_all - born.sum(), born, 1.0)
        usual = shares(births.sum(0).ravel()).reshape(births.shape[1:])
        kept = 1 - ratio(np.maximum(-gains, 0), born)
        return np.asarray(births * kept[:, None, None] + np.maximum(gains, 0)[:, None, None] * usual)


def _balanced(gains: Array, from_outside: Array | float, persons: Array, giving: Array | float) -> Array:
    """Each area's gains, less its part of what they all gain. Areas give in proportion to `persons` × `giving`."""
    gains = np.maximum(gains, -_MOST_TAKEN * persons)
    givers = (persons + np.minimum(gains, 0)) * giving
    taken = gains.sum(0) - from_outside
    possible = np.where(givers.sum(0) > 0, np.minimum(taken, _MOST_TAKEN * givers.sum(0)), 0)
    unmet = (taken - possible) * shares(np.where(taken > 0, np.maximum(gains, 0), np.maximum(-gains, 0)), axis=0)
    return np.asarray(gains - unmet - possible * shares(givers, axis=0))
