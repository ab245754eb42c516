"""`auto`: future probabilities, fertility and arrivals from shrunk rates.

No area gets a trend of its own, since a few noisy points make none. Areas keep a mean of their past,
and the country as a whole gets the one trend that is safe to carry on: falling mortality.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from lustrum.engine.ages import GROUP, AgeGrid
from lustrum.engine.methods.trends import SHRUNK, Trend
from lustrum.engine.rates import pooling
from lustrum.engine.rates.exits import with_exits
from lustrum.engine.rates.life_tables import Schedules
from lustrum.engine.rates.shrinkage import Lenders, shrink_period
from lustrum.engine.rates.transitions import Smoothed, Transitions, infancy
from lustrum.engine.states import ABROAD, DEATH, EMIGRATION, LEAVES, Array, cohort_pull, period_weights, ratio

MORTALITY_PACE = -0.05
"""The usual change in log mortality in five years. It counts as one more observed change."""
FASTEST_PACE = -0.15
DAMPING = 0.85
"""Of the pace, every five years."""
LONG_RUN = 20
"""Years."""


@dataclass(frozen=True)
class Choice:
    """The three settings that backtests may move."""

    elasticity: float = 0.5
    """0 keeps arrivals as numbers, as the report does; 1 keeps them as rates, as Hamilton-Perry does."""
    trust: float = 0.8
    """The share of its gap in migration from its lenders that a large area keeps."""
    recency: float = 1.0
    """Five-year period t weighs t to this power."""


@dataclass(frozen=True)
class Auto:
    """From five-year periods, each shrunk on its own."""

    counts: Sequence[Transitions]
    smoothed: Sequence[Smoothed]
    """Of the last periods of `counts`."""
    lenders: Lenders
    choice: Choice

    level_persons: ClassVar[float] = 1500.0
    """An area observed for this many person-periods has its level of migration half from its lenders."""
    doubted_births: ClassVar[float] = 0.0
    """The country's fertility moves halfway to that of a last period with this many births."""

    @property
    def elasticity(self) -> float:
        return self.choice.elasticity

    def probabilities(self, steps: int, frozen: bool = False) -> Trend:
        rows = self._mean([period.probabilities for period in self.smoothed])
        leaves = rows[..., LEAVES] * self._level(self._moves[0].flows[..., LEAVES])
        latest, pace = self._mortality(rows[..., DEATH])
        years = self.counts[0].grid.step / GROUP
        pace = 0.0 if frozen else float(np.clip(pace, FASTEST_PACE, 0))
        elapsed = np.cumsum(years * DAMPING ** (years * np.arange(steps)))
        return self._future(rows, leaves, latest * np.exp(pace * elapsed))

    def fertility(self, steps: int, frozen: bool = False) -> Trend:
        """Areas keep their mean differences, around the latest national level."""
        rates, latest = self._mean([period.fertility for period in self.smoothed]), self.counts[-1]
        rates *= ratio(
            latest.newborn.sum() + self.doubted_births, (rates * latest.women).sum() + self.doubted_births, 1.0
        )
        rates *= infancy(self.counts).births_a_child[:, None, None]
        return Trend(np.repeat(rates[None], steps, axis=0), np.full(rates.shape, SHRUNK, dtype=np.int8))

    def arrivals(self) -> Array:
        """Arrivals into cohorts of the jump-off's size. Those from abroad have the ages of their past mean."""
        today, moves = cohort_pull(self.counts[-1].finish, self.elasticity), self._moves[0].arrivals
        arrivals = self._mean(
            [
                rates.arrivals * (today / cohort_pull(counts.start, self.elasticity))[..., None, None]
                for counts, rates in zip(self.counts[-len(self.smoothed) :], self.smoothed, strict=True)
            ]
        )
        arrivals *= self._level(moves)
        immigrants = moves[..., ABROAD, :].sum((0, 3)) * self._prudence()
        arrivals[..., ABROAD, :] *= ratio(immigrants, arrivals[..., ABROAD, :].sum((0, 3)))[..., None]
        return arrivals

    def _prudence(self) -> float:
        """The factor on immigration that gives the recent net migration or the long-run one: whichever is nearer 0.

        So neither a boom that has just come nor one that has passed goes on for ever.
        """
        step, mean = self.counts[0].grid.step, self._moves[0]
        past = self.counts[-LONG_RUN // step :]
        nets = [period.arrivals[..., ABROAD, :].sum() - period.flows[..., EMIGRATION].sum() for period in past]
        net = np.median([0, np.mean(nets), np.mean(nets[-GROUP // step :])])
        emigrants = (self.probabilities(1).values[0, ..., EMIGRATION] * past[-1].finish).sum()
        factor = ratio(net + emigrants, mean.arrivals[..., ABROAD, :].sum(), 1.0)
        return float(np.clip(factor, 0, 2))

    @cached_property
    def _weights(self) -> Array:
        return period_weights(len(self.smoothed), self.choice.recency)

    def _mean(self, periods: Sequence[Array]) -> Array:
        return np.asarray(sum(weight * values for weight, values in zip(self._weights, periods, strict=True)))

    @cached_property
    def _moves(self) -> tuple[Transitions, float]:
        """The mean period that sets the level of migration, and how many periods it is worth."""
        counts = [period.without_situations() for period in self.counts]
        return pooling.pool(counts, self._weights), pooling.worth(self._weights)

    def _level(self, moves: Array) -> Array:
        """By area, the factor that draws its total of these moves toward what its lenders' rates give."""
        mean, periods = self._moves
        events, cohorts = moves.sum((3, 4)), mean.start.sum(-1)
        borrowed = cohorts * self.lenders.rate(events, cohorts, ratio(events.sum(0), cohorts.sum(0)))
        seen = cohorts.sum((1, 2)) * periods
        own = self.choice.trust * seen / (seen + self.level_persons)
        level: Array = own + (1 - own) * ratio(borrowed.sum((1, 2)), events.sum((1, 2)), 1.0)
        return level[:, None, None, None, None]

    def _mortality(self, deaths: Array) -> tuple[float, float]:
        """The country's latest mortality over that of `deaths`, and the change in its log in five years."""
        standard = self.counts[-1].start
        levels = np.array([(period.probabilities[..., DEATH] * standard).sum() for period in self.smoothed])
        levels = ratio(levels, levels[-1], 1.0)
        return 1 / float(self._weights @ levels), float(MORTALITY_PACE - np.log(levels[0])) / len(levels)

    def _future(self, rows: Array, leaves: Array, mortality: Array) -> Trend:
        exits = (np.concatenate([rows[..., DEATH, None] * factor, leaves], axis=-1) for factor in mortality)
        return Trend(np.stack([with_exits(rows, each) for each in exits]), np.full(rows.shape, SHRUNK, dtype=np.int8))


@dataclass(frozen=True)
class YearlyAuto(Auto):
    """From single years, pooled before they are shrunk. `smoothed` holds only the rates after the last."""

    schedules: Schedules

    level_persons: ClassVar[float] = 30_000.0
    doubted_births: ClassVar[float] = 1000.0

    @cached_property
    def _moves(self) -> tuple[Transitions, float]:
        return pooling.recent_moves(self.counts, self.schedules)

    def _mortality(self, deaths: Array) -> tuple[float, float]:
        """A weighted line through the log of each year's deaths over those expected. The usual pace is its prior."""
        levels = np.log([(p.flows[..., DEATH].sum() + 1) / ((deaths * p.start).sum() + 1) for p in self.counts])
        weights = pooling.fading(len(levels), pooling.PROFILE_YEARS)
        times = np.arange(len(levels)) / GROUP
        times -= weights @ times
        evidence = weights * pooling.worth(weights) * times
        pace = (evidence @ levels + MORTALITY_PACE) / (evidence @ times + 1)
        return float(np.exp(weights @ levels + pace * times[-1])), float(pace)

    def _future(self, rows: Array, leaves: Array, mortality: Array) -> Trend:
        """One set of rows, and a factor for each year: dense rows for every year would not fit a register."""
        rows = with_exits(rows, np.concatenate([rows[..., DEATH, None], leaves], axis=-1))
        return Trend(rows[None], np.full(rows.shape, SHRUNK, dtype=np.int8), mortality)


def default_choice(grid: AgeGrid) -> Choice:
    return Choice(pooling.ELASTICITY, 0.85) if grid.step == 1 else Choice()


def shrink(counts: Sequence[Transitions], lenders: Lenders, schedules: Schedules) -> Smoothed:
    """The rates of the last of these periods."""
    if counts[-1].grid.step == 1:
        return pooling.shrink_years(counts, lenders, schedules)
    return shrink_period(counts[-1], lenders, schedules)


def auto_method(
    counts: Sequence[Transitions], smoothed: Sequence[Smoothed], lenders: Lenders, choice: Choice, schedules: Schedules
) -> Auto:
    if counts[-1].grid.step == 1:
        return YearlyAuto(counts, smoothed[-1:], lenders, choice, schedules)
    return Auto(counts, smoothed, lenders, choice)
