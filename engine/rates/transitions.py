"""What happened in one period: the point where registers and census tables meet."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lustrum.engine.ages import AgeGrid
from lustrum.engine.rates.accounts import Account, Infancy, infancy_of
from lustrum.engine.rates.events import FLOWS
from lustrum.engine.states import (
    ABROAD,
    DEATH,
    FEMALE,
    LEAVES,
    NO_SITUATIONS,
    STAYS,
    Array,
    Integers,
    Scheme,
    grow_older,
    shares,
    total,
)


@dataclass(frozen=True)
class Transitions:
    """Counts of persons over one step, by age at its start (Sanderson et al., tables 4 and 5)."""

    scheme: Scheme
    flows: Array
    arrivals: Array
    newborn: Array
    """(area, sex, situation): born in the period, and present at its end."""
    mothers: Array
    """(area, mother's age, situation): the newborn who are tied to a woman of a mother's age."""
    unlinked: Array
    """(area, situation): the other newborn."""
    inferred: bool = False
    account: Account | None = None
    """Where the project has events."""

    @property
    def grid(self) -> AgeGrid:
        return AgeGrid.of(self.flows)

    @cached_property
    def start(self) -> Array:
        return total(self.flows, -1)

    @cached_property
    def moves(self) -> Array:
        """(direction, route, area)"""
        return np.stack([total(self.arrivals, 1, 2, 4).T, total(self.flows[..., LEAVES], 1, 2, 3).T])

    @property
    def observes_deaths(self) -> bool:
        """Whether its deaths come from a register or from published events, however few they are."""
        return bool(self.account.is_given("deaths").any()) if self.account else not self.inferred

    @property
    def observes_moves_abroad(self) -> bool:
        """Whether a register or published events counted those who came from abroad, and those who went there."""
        if not self.account:
            return not self.inferred
        return all(self.account.is_given(kinds[ABROAD]).any() for kinds in FLOWS)

    @property
    def present(self) -> Array:
        """Those at the end who were born before the start, by their age then."""
        return total(self.flows[..., STAYS], 3) + total(self.arrivals, 3)

    @property
    def finish(self) -> Array:
        population = grow_older(self.present)
        population[:, :, 0] = self.newborn
        return population

    @cached_property
    def women(self) -> Array:
        """The denominator of fertility: women of a mother's age at the end, pooled as their children are."""
        return self.finish[:, FEMALE, self.grid.fertile] @ self.scheme.family_pool

    def children(self, age_weights: Array | None = None) -> Array:
        """The numerator of fertility.

        Unlinked children are shared among the women of their area and situation, equally or by
        `age_weights`, and left out where there are none.
        """
        pool = self.scheme.family_pool
        claims = self.women if age_weights is None else self.women * age_weights[:, None]
        return self.mothers @ pool + shares(claims, axis=1) * (self.unlinked @ pool)[:, None]

    def of_areas(self, areas: Integers) -> "Transitions":
        """Their counts of persons alone, without an account of events."""
        flows, arrivals, newborn = self.flows[areas], self.arrivals[areas], self.newborn[areas]
        mothers, unlinked = self.mothers[areas], self.unlinked[areas]
        return Transitions(self.scheme, flows, arrivals, newborn, mothers, unlinked, self.inferred)

    def without_situations(self) -> "Transitions":
        """The same counts by sex and age alone."""
        return self if self.scheme == NO_SITUATIONS else self._summed

    @cached_property
    def _summed(self) -> "Transitions":
        flows = total(self.flows, 3)[:, :, :, None]
        return Transitions(
            NO_SITUATIONS,
            np.concatenate([total(flows[..., STAYS], -1)[..., None], flows[..., DEATH:]], axis=-1),
            total(self.arrivals, -1)[..., None],
            self.newborn.sum(-1, keepdims=True),
            self.mothers.sum(-1, keepdims=True),
            self.unlinked.sum(-1, keepdims=True),
            self.inferred,
            self.account,
        )


def infancy(counts: Sequence[Transitions]) -> Infancy:
    newborn = [period.newborn.sum((1, 2)) for period in counts]
    return infancy_of([period.account for period in counts], newborn, counts[0].grid.step)


@dataclass(frozen=True)
class Smoothed:
    """One period's rates once each area has borrowed from the others. NaN marks an undefined rate."""

    probabilities: Array
    fertility: Array
    arrivals: Array
    bandwidths: Array | None = None
    """The σ behind each probability. Only Gaussian smoothing has one."""
    denominators: Array | None = None
    """D(i, σ) behind each probability."""
