"""National schedules by single year of age, and the five-year ratios that follow from them."""

from dataclasses import dataclass

import numpy as np

from lustrum.engine.states import AGES, FERTILE, STEP, Array, Integers, ratio, shares

OLDEST = 115
_AGEING = 0.1
"""Yearly rise in the log of the force of mortality, used past the end of a life table."""


@dataclass(frozen=True)
class Schedules:
    """What is known of a country's rates, apart from its snapshots."""

    mortality: Array
    """(sex, single age): probability of dying within the year."""
    fertility: Array
    """(single age): births a woman."""
    mobility: Array
    """(age group): share of survivors who change area within five years."""
    mortality_is_national: bool = False
    """False for a stand-in schedule, whose level must come from the data."""

    def same_as(self, other: "Schedules") -> bool:
        return np.array_equal(self.mortality, other.mortality) and np.array_equal(self.fertility, other.fertility)

    @property
    def survival(self) -> Array:
        """(sex, age group): L(x+5) / L(x), and T(90) / T(85) in the open group."""
        lived = years_lived(self.mortality)
        groups = np.add.reduceat(lived, np.arange(0, OLDEST, STEP), axis=1)
        closed = ratio(groups[:, 1 : len(AGES)], groups[:, : len(AGES) - 1])
        top = ratio(groups[:, len(AGES) :].sum(1), groups[:, len(AGES) - 1 :].sum(1))
        return np.column_stack([closed, top])

    @property
    def motherhood(self) -> Array:
        """(mother's age group): how children aged 0-4 divide by their mother's age. Sums to 1."""
        recent_births = np.convolve(self.fertility, [0.5, 1, 1, 1, 1, 0.5])[:OLDEST]
        return shares(np.add.reduceat(recent_births, np.arange(0, OLDEST, STEP))[FERTILE])


def survivors(mortality: Array) -> Array:
    """l(x) for a radix of 1, from yearly probabilities of dying."""
    return np.cumulative_prod(1 - mortality[..., :-1], axis=-1, dtype=np.float64, include_initial=True)


def years_lived(mortality: Array) -> Array:
    """L(x) = (l(x) + l(x+1)) / 2"""
    return survivors(mortality) * (1 - mortality / 2)


def single_year_mortality(ages: Integers, qx: Array) -> Array:
    """Yearly probabilities of dying from a complete or abridged life table.

    The force of mortality is constant within each row. The last row, whose width is unknown and whose
    qx is often 1, gives way to a Gompertz extension of the row before it.
    """
    widths = np.diff(ages)
    force = np.repeat(-np.log1p(-np.minimum(qx[:-1], 0.999)) / widths, widths)[:OLDEST]
    beyond = np.arange(OLDEST - len(force)) + (widths[-1] + 1) / 2
    return np.asarray(-np.expm1(-np.concatenate([force, force[-1] * np.exp(_AGEING * beyond)])))


def life_expectancy(survival: Array) -> Array:
    """Σ L(x), from five-year survival ratios on the last axis and L(0) = 5.

    Children who are born and die between two snapshots are never seen, so this is a little too high.
    """
    lived = STEP * np.cumprod(survival[..., :-1], axis=-1)
    open_group = ratio(lived[..., -1], 1 - survival[..., -1], np.nan)
    total: Array = STEP + lived[..., :-1].sum(-1) + open_group
    return total
