"""The ages along an array, and with them the length of a step: a cohort moves up one place in each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from lustrum.engine.states import Array, Integers

GROUP = 5
"""The width of a five-year group."""
LOWEST_OPEN_AGE, HIGHEST_OPEN_AGE = 85, 100
OLDEST = 115
"""Schedules by single age end here."""
OPEN = 999
"""The last age of an open group."""


@dataclass(frozen=True)
class AgeGrid:
    """Five-year groups to 85+, or single ages to an open age from 85 to 100."""

    step: int
    open_age: int

    @classmethod
    def of(cls, array: Array) -> "AgeGrid":
        """The grid of an (area, sex, age, ...) array, which its number of ages tells."""
        count = array.shape[2]
        return FIVE_YEARLY if count == len(FIVE_YEARLY) else cls(1, count - 1)

    def __len__(self) -> int:
        return self.open_age // self.step + 1

    @cached_property
    def ages(self) -> tuple[int, ...]:
        return tuple(range(0, self.open_age + 1, self.step))

    @property
    def last_ages(self) -> tuple[int, ...]:
        return (*(age - 1 for age in self.ages[1:]), OPEN)

    @property
    def fertile(self) -> slice:
        """The women among whom a step's children are shared, by their age at its end."""
        return self.span(15 if self.step == 1 else 20, 49)

    @property
    def mothers_ages(self) -> tuple[int, ...]:
        return self.ages[self.fertile]

    def place(self, age: ArrayLike) -> Integers:
        return np.asarray(np.minimum(age, self.open_age) // self.step)

    def span(self, low: int, high: int) -> slice:
        return slice(int(self.place(low)), int(self.place(high)) + 1)

    def fits(self, low: int, high: int) -> bool:
        """Whether these ages are a whole number of places."""
        return low in self.ages and high in self.last_ages

    def summed(self, values: Array, own: "AgeGrid | None" = None, axis: int = 2) -> Array:
        """Values on a finer grid, by default single ages, summed onto this one."""
        width = own.step if own else 1
        return np.add.reduceat(values, np.array(self.ages) // width, axis=axis)


FIVE_YEARLY = AgeGrid(GROUP, LOWEST_OPEN_AGE)
GROUPS = FIVE_YEARLY.ages


def in_groups(population: Array) -> Array:
    """An (area, sex, age, ...) array in five-year groups, whatever its own grid."""
    own = AgeGrid.of(population)
    return population if own == FIVE_YEARLY else FIVE_YEARLY.summed(population)


def age_label(low: int, high: int) -> str:
    return f"{low}+" if high == OPEN else str(low) if low == high else f"{low}-{high}"
