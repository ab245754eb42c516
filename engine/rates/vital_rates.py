"""Fertility, mortality and migration in a demographer's units, for any groups of areas."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, eye_array

from lustrum.engine.ages import OLDEST, AgeGrid
from lustrum.engine.rates.life_tables import life_expectancy
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import DEATH, FEMALE, Array, Integers, ratio, total

RATES = ("fertility_rate", "life_expectancy_men", "life_expectancy_women", "net_migration")
FERTILITY, LIVES, MIGRATION = 0, slice(1, 3), 3
FEWEST_DEATHS = 20
"""Fewer counted deaths of one sex give no life expectancy."""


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
    """The change that births and deaths do not explain, so it includes any calibration."""

    @classmethod
    def observed(cls, counts: Transitions, motherhood: Array) -> "Vital":
        births, infants = counts.newborn.sum((1, 2)), np.zeros(len(counts.flows))
        net = -np.diff(counts.moves.sum(1), axis=0)[0]
        if account := counts.account:
            births, infants = account.births, account.infant_deaths
            net = account.rest - np.diff(account.moves.sum(1), axis=0)[0]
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

    def stated(self, members: csr_array, fewest_deaths: int = 0) -> Array:
        """The `rates` that are fit to read. A life expectancy needs enough deaths, and must be a human age."""
        rates, deaths = self.rates(members), (members @ self.deaths.sum(-1)).T
        rates[LIVES] = np.where((deaths >= fewest_deaths) & (rates[LIVES] < OLDEST), rates[LIVES], np.nan)
        return rates

    def lives_of_areas(self) -> Array:
        """(sex, area)"""
        return self.stated(eye_array(len(self.cohorts), format="csr"))[LIVES]


def observed_rates(counts: Transitions, motherhood: Array, members: csr_array) -> Array:
    """(rate, group) in a past period."""
    return Vital.observed(counts, motherhood).stated(members, fewest_deaths(counts))


def fewest_deaths(counts: Transitions) -> int:
    """How many deaths a life expectancy of this period needs. Inferred ones follow a schedule, so any number do."""
    return FEWEST_DEATHS if counts.observes_deaths else 0


def tell_of_mortality(history: Sequence[Transitions]) -> bool:
    """False for a register that has a period with no deaths, or only a handful in all."""
    deaths = np.array([total(period.flows[..., DEATH], 0, 2, 3) for period in history])
    is_inferred = np.array([period.inferred for period in history])
    enough = is_inferred.any() or deaths.sum(0).min() >= FEWEST_DEATHS
    return bool(enough and (is_inferred | deaths.any(1)).all())


def membership(groups: Integers, areas: Integers, shape: tuple[int, int]) -> csr_array:
    """(group, area): 1 for each of these pairs."""
    return csr_array((np.ones(len(areas)), (groups, areas)), shape)
