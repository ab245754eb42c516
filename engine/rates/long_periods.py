"""Counts that were linked over several years, cut into the steps within them.

Two snapshots say who changed state, but not when. Each person is taken to change once: to die in a year as
likely as the life table has it, and to do anything else as likely as people of that age move.
"""

from dataclasses import dataclass

import numpy as np

from lustrum.engine.ages import AgeGrid
from lustrum.engine.rates.life_tables import OLDEST, Schedules, survivors
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import DEATH, STAYS, Array, Integers, shares


@dataclass(frozen=True)
class LongPeriod:
    counts: Transitions
    """By single age at the start. Its newborn are not used."""
    born: Array
    """(area, sex, year of the period, situation at its end)"""
    schedules: Schedules

    @property
    def years(self) -> int:
        return int(self.born.shape[2])

    def moved(self, elapsed: int) -> Array:
        """(age at the start): the share of the period's moves that are made in its first years."""
        return np.asarray(shares(self.schedules.mobility[1][self._ages_passed])[:, :elapsed].sum(-1))

    def population(self, elapsed: int, grid: AgeGrid) -> Array:
        children = self._aged(self.born[:, :, :elapsed][:, :, ::-1], 0, grid)
        return self._aged(self._present(elapsed), elapsed, grid) + children

    def within(self, first: int, grid: AgeGrid, children: Array | None = None) -> Transitions:
        """The step that starts `first` years in. `children` ties its newborn to mothers, after a place for none."""
        last, size = first + grid.step, self.born.shape[-1]
        during = self._done(last) - self._done(first)
        changes = self._aged(self.counts.flows * during[:, :, None], first, grid)
        own = np.arange(size)
        changes[..., own, own] = 0
        changes[..., own, own] = np.maximum(self.population(first, grid) - changes.sum(-1), 0)
        arrivals = self._aged(self.counts.arrivals * during[:, :, :1, None], first, grid)
        newborn = self.born[:, :, first:last].sum(2)
        if children is None:
            children = np.zeros((len(newborn), 1 + len(grid.mothers_ages), size))
            children[:, 0] = newborn.sum(1)
        return Transitions(self.counts.scheme, changes, arrivals, newborn, children[:, 1:], children[:, 0])

    @property
    def _ages_passed(self) -> Integers:
        """(age at the start, year)"""
        return np.minimum(np.add.outer(self.counts.grid.ages, np.arange(self.years)), OLDEST - 1)

    def _done(self, elapsed: int) -> Array:
        """(sex, age, destination): the share of each transition that has happened."""
        dying = (survivors(self.schedules.mortality) * self.schedules.mortality)[:, self._ages_passed]
        done = np.empty((*dying.shape[:2], self.counts.flows.shape[-1]))
        done[:] = self.moved(elapsed)[:, None]
        done[..., DEATH] = shares(dying + 1e-300)[..., :elapsed].sum(-1)
        return done

    def _present(self, elapsed: int) -> Array:
        """By age at the start, and situation now."""
        done = self._done(elapsed)
        waiting = np.einsum("isaod,sad->isao", self.counts.flows, 1 - done)
        come = self.counts.flows[..., STAYS].sum(3) + self.counts.arrivals.sum(3)
        return np.asarray(np.maximum(waiting + come * done[..., :1], 0))

    @staticmethod
    def _aged(values: Array, years: int, grid: AgeGrid) -> Array:
        """From single ages to the places that they have on the grid some years later."""
        aged = np.zeros((*values.shape[:2], len(grid), *values.shape[3:]))
        for age in range(values.shape[2]):
            aged[:, :, grid.place(age + years)] += values[:, :, age]
        return aged
