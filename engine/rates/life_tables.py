"""National schedules by single year of age, and the ratios for a step that follow from them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lustrum.engine.ages import FIVE_YEARLY, GROUP, AgeGrid
from lustrum.engine.ages import OLDEST as OLDEST
from lustrum.engine.rates.events import Events
from lustrum.engine.states import Array, Integers, ratio, shares

_AGEING = 0.1
"""Yearly rise in the log of the force of mortality, used past the end of a life table."""


@dataclass(frozen=True)
class Schedules:
    """What is known of a country's rates, apart from its snapshots."""

    mortality: Array
    """(sex, single age): probability of dying within the year."""
    fertility: Array
    """(single age): births a woman."""
    mobility: Mapping[int, Array]
    """For each step, by age at its start: the share of survivors who live in another area at its end."""
    mortality_is_national: bool = False
    """False for a stand-in schedule, whose level must come from the data."""
    events: Events | None = None
    """What the areas' own events say of the step that these schedules are for."""

    def same_as(self, other: "Schedules") -> bool:
        national = np.array_equal(self.mortality, other.mortality) and np.array_equal(self.fertility, other.fertility)
        return national and (self.events or Events()).same_as(other.events or Events())

    def survival(self, grid: AgeGrid = FIVE_YEARLY) -> Array:
        """(sex, age): L(x + step) / L(x), and T(x + step) / T(x) in the open group."""
        lived, count = self._by_step(years_lived(self.mortality), grid), len(grid)
        closed = ratio(lived[:, 1:count], lived[:, : count - 1])
        top = ratio(lived[:, count:].sum(1), lived[:, count - 1 :].sum(1))
        return np.column_stack([closed, top])

    def motherhood(self, grid: AgeGrid = FIVE_YEARLY) -> Array:
        """(mother's age): how a step's children divide by their mother's age at its end. Sums to 1."""
        recent_births = np.convolve(self.fertility, [0.5, *[1] * (grid.step - 1), 0.5])[:OLDEST]
        return shares(self._by_step(recent_births, grid)[grid.fertile])

    def moving(self, grid: AgeGrid) -> Array:
        return self.mobility[grid.step][: len(grid)]

    @staticmethod
    def _by_step(values: Array, grid: AgeGrid) -> Array:
        return np.add.reduceat(values, np.arange(0, OLDEST, grid.step), axis=-1)


def survivors(mortality: Array) -> Array:
    """l(x) for a radix of 1, from yearly probabilities of dying."""
    return np.cumulative_prod(1 - mortality[..., :-1], axis=-1, dtype=np.float64, include_initial=True)


def years_lived(mortality: Array) -> Array:
    """L(x) = (l(x) + l(x+1)) / 2"""
    return survivors(mortality) * (1 - mortality / 2)


def mobility_by_step(yearly: Array) -> dict[int, Array]:
    """From the share who move within a year, by single age. Over five years, a cohort runs each year's risk."""
    staying = np.lib.stride_tricks.sliding_window_view(np.pad(1 - yearly, (0, GROUP - 1), "edge"), GROUP).prod(-1)
    return {1: yearly, GROUP: 1 - staying.reshape(-1, GROUP).mean(-1)}


def single_year_mortality(ages: Integers, qx: Array) -> Array:
    """Yearly probabilities of dying from a complete or abridged life table.

    The force of mortality is constant within each row. The last row, whose width is unknown and whose
    qx is often 1, gives way to a Gompertz extension of the row before it.
    """
    widths = np.diff(ages)
    force = np.repeat(-np.log1p(-np.minimum(qx[:-1], 0.999)) / widths, widths)[:OLDEST]
    beyond = np.arange(OLDEST - len(force)) + (widths[-1] + 1) / 2
    return np.asarray(-np.expm1(-np.concatenate([force, force[-1] * np.exp(_AGEING * beyond)])))


def life_expectancy(survival: Array, step: int = GROUP) -> Array:
    """Σ L(x), from a step's survival ratios on the last axis and L(0) = step.

    Children who are born and die between two snapshots are never seen, so this is a little too high.
    """
    lived = step * np.cumprod(survival[..., :-1], axis=-1)
    open_group = ratio(lived[..., -1], 1 - survival[..., -1], np.nan)
    return np.asarray(step + lived[..., :-1].sum(-1) + open_group)
