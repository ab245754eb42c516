"""`auto`: future probabilities, fertility and arrivals from shrunk rates.

No area gets a trend of its own, since a few noisy points make none. Areas keep a mean of their past,
and the country as a whole gets the one trend that is safe to carry on: falling mortality.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lustrum.engine.methods.trends import SHRUNK, Trend
from lustrum.engine.rates.exits import with_exits
from lustrum.engine.rates.shrinkage import Lenders
from lustrum.engine.rates.transitions import Smoothed, Transitions
from lustrum.engine.states import ABROAD, DEATH, LEAVES, Array, period_weights, ratio
from lustrum.engine.step.projection import cohort_pull

LEVEL_PERSONS = 1500.0
"""An area observed for this many person-periods has its level of migration half from its lenders."""
MORTALITY_PACE = -0.05
"""The usual change in log mortality a period. It counts as one more observed change."""
FASTEST_PACE = -0.15
DAMPING = 0.85


@dataclass(frozen=True)
class Choice:
    """The three settings that backtests may move."""

    elasticity: float = 0.5
    """0 keeps arrivals as numbers, as the report does; 1 keeps them as rates, as Hamilton-Perry does."""
    trust: float = 0.8
    """The share of its gap in migration from its lenders that a large area keeps."""
    recency: float = 1.0
    """Period t weighs t to this power."""


@dataclass(frozen=True)
class Auto:
    counts: Sequence[Transitions]
    smoothed: Sequence[Smoothed]
    lenders: Lenders
    choice: Choice

    @property
    def elasticity(self) -> float:
        return self.choice.elasticity

    def probabilities(self, steps: int, frozen: bool = False) -> Trend:
        rows = self._mean([period.probabilities for period in self.smoothed])
        leaving = [period.flows[..., LEAVES].sum((3, 4)) for period in self.counts]
        leaves = rows[..., LEAVES] * self._level(leaving)[:, None, None, None, None]
        levels = np.log(self._relative_mortality())
        pace = (levels[-1] - levels[0] + MORTALITY_PACE) / len(levels)
        pace = 0.0 if frozen else float(np.clip(pace, FASTEST_PACE, 0))
        latest = rows[..., DEATH, None] / (self._weights @ np.exp(levels))
        futures = [
            with_exits(rows, np.concatenate([latest * np.exp(pace * elapsed), leaves], axis=-1))
            for elapsed in np.cumsum(DAMPING ** np.arange(steps))
        ]
        return Trend(np.stack(futures), np.full(rows.shape, SHRUNK, dtype=np.int8))

    def fertility(self, steps: int, frozen: bool = False) -> Trend:
        """Areas keep their mean differences, around the latest national level."""
        rates, latest = self._mean([period.fertility for period in self.smoothed]), self.counts[-1]
        rates *= ratio(latest.newborn.sum(), (rates * latest.women).sum(), 1.0)
        return Trend(np.repeat(rates[None], steps, axis=0), np.full(rates.shape, SHRUNK, dtype=np.int8))

    def arrivals(self) -> Array:
        """Arrivals into cohorts of the jump-off's size. The country's total from abroad is its past mean."""
        today = cohort_pull(self.counts[-1].finish, self.elasticity)
        arrivals = self._mean(
            [
                rates.arrivals * (today / cohort_pull(counts.start, self.elasticity))[..., None, None]
                for counts, rates in zip(self.counts, self.smoothed, strict=True)
            ]
        )
        arrivals *= self._level([p.arrivals.sum((3, 4)) for p in self.counts])[:, None, None, None, None]
        immigrants = self._mean([period.arrivals[..., ABROAD, :].sum((0, 3)) for period in self.counts])
        arrivals[..., ABROAD, :] *= ratio(immigrants, arrivals[..., ABROAD, :].sum((0, 3)))[..., None]
        return arrivals

    @cached_property
    def _weights(self) -> Array:
        return period_weights(len(self.counts), self.choice.recency)

    def _mean(self, periods: Sequence[Array]) -> Array:
        return np.asarray(sum(weight * values for weight, values in zip(self._weights, periods, strict=True)))

    def _level(self, moves: Sequence[Array]) -> Array:
        """By area, the factor that draws its total of these moves toward what its lenders' rates give."""
        events, cohorts = self._mean(moves), self._mean([period.start.sum(-1) for period in self.counts])
        borrowed = cohorts * self.lenders.rate(events, cohorts, ratio(events.sum(0), cohorts.sum(0)))
        seen = cohorts.sum((1, 2)) / (self._weights**2).sum()
        own = self.choice.trust * seen / (seen + LEVEL_PERSONS)
        level: Array = own + (1 - own) * ratio(borrowed.sum((1, 2)), events.sum((1, 2)), 1.0)
        return level

    def _relative_mortality(self) -> Array:
        """Each period's national mortality, standardised on the latest population, over the latest period's."""
        standard = self.counts[-1].start
        deaths = np.array([(period.probabilities[..., DEATH] * standard).sum() for period in self.smoothed])
        return ratio(deaths, deaths[-1], 1.0)
