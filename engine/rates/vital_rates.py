"""Fertility, mortality and migration in a demographer's units, for any groups of areas."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from lustrum.engine.ages import AgeGrid
from lustrum.engine.rates.life_tables import life_expectancy
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import DEATH, FEMALE, Array, Integers, ratio

RATES = ("fertility_rate", "life_expectancy_men", "life_expectancy_women", "net_migration")
FERTILITY, LIVES, MIGRATION = 0, slice(1, 3), 3


@dataclass(frozen=True)
class Vital:
    """One step's events by area, and those who were exposed to them."""

    cohorts: Array
    """(area, sex, age at the start)"""
    deaths: Array
    """Like `cohorts`."""
    women: Array
    """(area, mother's age at the end)"""
    births: Array
    """Like `women`."""
    infant_deaths: Array
    net_migration: Array

    @classmethod
    def observed(cls, counts: Transitions, motherhood: Array) -> "Vital":
        births, infants = counts.newborn.sum((1, 2)), np.zeros(len(counts.flows))
        net = -np.diff(counts.moves.sum(1), axis=0)[0]
        if account := counts.account:
            births, infants, net = account.births, account.infant_deaths, -np.diff(account.moves.sum(1), axis=0)[0]
        children = counts.children(motherhood).sum(-1)
        children *= ratio(births, children.sum(1))[:, None]
        deaths = counts.flows[..., DEATH].sum(-1)
        return cls(counts.start.sum(-1), deaths, counts.women.sum(-1), children, infants, net)

    def beside(self, special: Array) -> "Vital":
        """These events, with the women of the (area, sex, age) special populations in fertility's denominator."""
        return replace(self, women=self.women + special[:, FEMALE, AgeGrid.of(self.cohorts).fertile])

    def rates(self, members: csr_array) -> Array:
        """(rate, group), in the order of `RATES`. NaN where a group has no mothers, or no one old has died."""

        def summed(values: Array) -> Array:
            return np.asarray(members @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])

        step, births, women = AgeGrid.of(self.cohorts).step, summed(self.births), summed(self.women)
        fertility = np.where(women.any(1), ratio(births, women).sum(1), np.nan)
        dying = ratio(summed(self.deaths), summed(self.cohorts), ratio(self.deaths.sum(0), self.cohorts.sum(0), 1.0))
        outliving_infancy = 1 - ratio(summed(self.infant_deaths), births.sum(1))
        lives = life_expectancy(1 - np.minimum(dying, 1), step) * outliving_infancy[:, None]
        return np.vstack([fertility, lives.T, summed(self.net_migration) / step])


def membership(groups: Integers, areas: Integers, shape: tuple[int, int]) -> csr_array:
    """(group, area): 1 for each of these pairs."""
    return csr_array((np.ones(len(areas)), (groups, areas)), shape)
