"""`auto`: future probabilities, fertility and arrivals from shrunk rates.

No area gets a trend of its own, since a few noisy points make none. Areas keep what should last of their past
(see `lasting`), and the country as a whole gets the one trend that is safe to carry on: falling mortality.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from lustrum.engine.ages import GROUP
from lustrum.engine.methods.lasting import Past
from lustrum.engine.methods.method import AUTO_RULES, Rules
from lustrum.engine.methods.trends import SHRUNK, Trend
from lustrum.engine.rates import pooling
from lustrum.engine.rates.accounts import around_net
from lustrum.engine.rates.exits import outcomes_of, with_exits
from lustrum.engine.rates.life_tables import Schedules
from lustrum.engine.rates.shrinkage import Donors, shrink_period
from lustrum.engine.rates.transitions import Smoothed, Transitions, infancy
from lustrum.engine.states import (
    ABROAD,
    DEATH,
    EMIGRATION,
    FEMALE,
    INTERNAL,
    LEAVES,
    MOVE,
    STAYS,
    Array,
    cohort_pull,
    grow_older,
    ratio,
    shares,
    total,
)

MORTALITY_PACE = -0.05
"""The usual change in log mortality in five years. It counts as one more observed change."""
FASTEST_PACE = -0.15
DAMPING = 0.85
"""Of the pace, every five years."""
MORTALITY_YEARS = 8.0
"""The half-life of a single year's weight in the pace."""
LONG_RUN = 20
"""Years."""
GLIDE_YEARS = 5
"""Moves abroad take this long to go from their last observed level to their lasting one."""
_STEEPEST_GLIDE = 3.0
"""The largest factor on a lasting flow. One that is next to nothing has no pattern by age that is worth scaling."""
_FEWEST = 0.1
"""An area keeps at least this share of its past arrivals."""


@dataclass(frozen=True)
class Choice:
    """The settings that a project's results record. Backtests may move `trust`."""

    elasticity: float = pooling.ELASTICITY
    """For arrivals who replace leavers: 0 keeps them as numbers, as `ucl` does, and 1 as rates."""
    trust: float = 0.65
    """The share of its gap in growth from its donors that a large area of usual steadiness keeps."""
    recency: float = 0.75
    """Each five-year period weighs this much more than the one before."""


@dataclass(frozen=True)
class Auto:
    """From five-year periods, each shrunk on its own."""

    counts: Sequence[Transitions]
    smoothed: Sequence[Smoothed]
    """Of the last periods of `counts`."""
    donors: Donors
    choice: Choice
    jump_off: Array
    """Where building has been taken out of `counts`, this is not where they end."""

    rules: ClassVar[Rules] = AUTO_RULES
    doubted_births: ClassVar[float] = 0.0
    """The country's fertility moves halfway to that of a last period with this many births."""

    @cached_property
    def elasticity(self) -> Array:
        pairs = list(zip(self._starts, self.smoothed, strict=True))
        arrivals = self._mean([rates.arrivals.sum((3, 4)) for rates in self.smoothed])
        leavers = [np.einsum("isao,isaod->isa", start, rates.probabilities[..., LEAVES]) for start, rates in pairs]
        return pooling.elasticities(self.choice.elasticity, arrivals, self._mean(leavers))

    def probabilities(self, steps: int, frozen: bool = False) -> Trend:
        rows = self._mean([period.probabilities for period in self.smoothed])
        latest, pace = self._mortality(rows[..., DEATH])
        years = self.counts[0].grid.step / GROUP
        pace = 0.0 if frozen else float(np.clip(pace, FASTEST_PACE, 0))
        elapsed = np.cumsum(years * DAMPING ** (years * np.arange(steps)))
        return self._future(rows, latest * np.exp(pace * elapsed))

    def fertility(self, steps: int, frozen: bool = False) -> Trend:
        rates = self._children_a_woman * infancy(self.counts).births_a_child[:, None, None]
        return Trend(np.repeat(rates[None], steps, axis=0), np.full(rates.shape, SHRUNK, dtype=np.int8))

    def arrivals(self) -> Array:
        """Arrivals into cohorts of the jump-off's size: as many as give each area the growth that should last."""
        outcomes = self._first_outcomes()
        immigrants = self._lasting_immigrants(outcomes[..., EMIGRATION].sum())
        movers = outcomes[..., MOVE].sum(0)

        arrivals = _with_totals(self._past_arrivals(), movers, immigrants)
        factors = 1 + ratio(self._shortfall(outcomes, arrivals.sum(3)), arrivals.sum((1, 2, 3, 4)))
        return _with_totals(arrivals * np.maximum(factors, _FEWEST)[:, None, None, None, None], movers, immigrants)

    def glide(self, steps: int) -> Array:
        """Factors that take moves abroad in a straight line from their last observed level to their lasting one.

        factor = 1 + (observed / lasting − 1) × max(1 − years from the jump-off to the period's middle / 5, 0)
        """
        latest = self.counts[-1]
        if not latest.observes_moves_abroad:
            return np.ones((2, steps))
        # A rest that the events leave counts as migration, as it does in the lasting level.
        gross = (latest.account or latest).moves[:, ABROAD].sum(-1)
        observed = np.array(around_net(np.array(_net_from_abroad(latest)), np.sqrt(gross.prod())))
        emigrants = self._first_outcomes()[..., EMIGRATION].sum()
        lasting = [self._lasting_immigrants(emigrants).sum(), emigrants]
        left = np.maximum(1 - (np.arange(steps) + 0.5) * latest.grid.step / GLIDE_YEARS, 0)
        return np.asarray(1 + np.outer(np.minimum(ratio(observed, lasting, 1.0), _STEEPEST_GLIDE) - 1, left))

    def _first_outcomes(self) -> Array:
        """(area, sex, age, destination): where the first step takes those at the jump-off, before any glide."""
        first = self.probabilities(1)
        mortality = np.ones(1) if first.mortality is None else first.mortality
        return outcomes_of(self.jump_off, first.values[0], mortality, np.ones(1))

    def _past_arrivals(self) -> Array:
        """Their mean, as it would have been into cohorts of the jump-off's size."""
        today = cohort_pull(self.jump_off, self.elasticity)
        return self._mean(
            [
                rates.arrivals * (today / cohort_pull(start, self.elasticity))[..., None, None]
                for start, rates in zip(self._starts, self.smoothed, strict=True)
            ]
        )

    def _shortfall(self, outcomes: Array, arrivals: Array) -> Array:
        """By area, the persons that this first step lacks for the growth that should last. They sum to 0."""
        latest = self.counts[-1]
        sizes = self.jump_off.sum((1, 2, 3))
        women = grow_older(outcomes[..., STAYS] + arrivals)[:, FEMALE, latest.grid.fertile] @ latest.scheme.family_pool
        natural = (women * self._children_a_woman).sum((1, 2)) - outcomes[..., DEATH].sum((1, 2))
        moves = arrivals.sum((1, 2, 3)) - outcomes[..., LEAVES].sum((1, 2, 3))
        past = Past([period.without_situations() for period in self.counts], self._level_weights, self.donors)
        shortfall = sizes * past.growth(ratio(natural, sizes), self.choice.trust) - natural - moves
        return np.asarray(shortfall - shortfall.sum() * shares(sizes))

    @cached_property
    def _children_a_woman(self) -> Array:
        """Areas keep their mean differences, around the latest national level."""
        rates, latest = self._mean([period.fertility for period in self.smoothed]), self.counts[-1]
        expected = (rates * latest.women).sum()
        return rates * ratio(latest.newborn.sum() + self.doubted_births, expected + self.doubted_births, 1.0)

    def _lasting_immigrants(self, emigrants: float) -> Array:
        """(sex, age): as many as give the recent net migration or the long-run one, whichever is nearer 0.

        So neither a boom that has just come nor one that has passed goes on for ever.
        """
        step = self.counts[0].grid.step
        nets = [_net_from_abroad(period) for period in self.counts[-LONG_RUN // step :]]
        net = np.median([0, np.mean(nets), np.mean(nets[-GROUP // step :])])
        immigrants = self._mean_immigrants
        return np.asarray(immigrants * np.clip(ratio(net + emigrants, immigrants.sum(), 1.0), 0, 2))

    @cached_property
    def _weights(self) -> Array:
        """Of the smoothed periods. Age profiles go out of date twice as fast as levels do."""
        return shares(self._level_weights[-len(self.smoothed) :] ** 2)

    @property
    def _level_weights(self) -> Array:
        return shares(np.asarray((1 + self.choice.recency) ** np.arange(len(self.counts))))

    @property
    def _starts(self) -> list[Array]:
        return [period.start for period in self.counts[-len(self.smoothed) :]]

    def _mean(self, periods: Sequence[Array]) -> Array:
        return np.asarray(sum(weight * values for weight, values in zip(self._weights, periods, strict=True)))

    @cached_property
    def _mean_immigrants(self) -> Array:
        """(sex, age)"""
        return total(self._mean_period().arrivals[..., ABROAD, :], 0, 3)

    def _mean_period(self) -> Transitions:
        return pooling.pool([period.without_situations() for period in self.counts], self._level_weights)

    def _mortality(self, deaths: Array) -> tuple[float, float]:
        """The country's latest mortality over that of `deaths`, and the change in its log in five years."""
        standard = self.counts[-1].start
        levels = np.array([(period.probabilities[..., DEATH] * standard).sum() for period in self.smoothed])
        levels = ratio(levels, levels[-1], 1.0)
        return 1 / float(self._weights @ levels), float(MORTALITY_PACE - np.log(levels[0])) / len(levels)

    def _future(self, rows: Array, mortality: Array) -> Trend:
        exits = (np.concatenate([rows[..., DEATH, None] * factor, rows[..., LEAVES]], axis=-1) for factor in mortality)
        return Trend(np.stack([with_exits(rows, each) for each in exits]), np.full(rows.shape, SHRUNK, dtype=np.int8))


@dataclass(frozen=True)
class YearlyAuto(Auto):
    """From single years, pooled before they are shrunk. `smoothed` holds only the rates after the last."""

    schedules: Schedules

    doubted_births: ClassVar[float] = 1000.0

    @property
    def _level_weights(self) -> Array:
        return pooling.level_weights(len(self.counts))

    def _mean_period(self) -> Transitions:
        counts = [period.without_situations() for period in self.counts]
        return pooling.pool(counts, self._level_weights, self.schedules)

    def _mortality(self, deaths: Array) -> tuple[float, float]:
        """A weighted line through the log of each year's deaths over those expected. The usual pace is its prior."""
        levels = np.log([(p.flows[..., DEATH].sum() + 1) / ((deaths * p.start).sum() + 1) for p in self.counts])
        weights = pooling.fading(len(levels), MORTALITY_YEARS)
        times = np.arange(len(levels)) / GROUP
        times -= weights @ times
        evidence = weights * pooling.worth(weights) * times
        pace = (evidence @ levels + MORTALITY_PACE) / (evidence @ times + 1)
        return float(np.exp(weights @ levels + pace * times[-1])), float(pace)

    def _future(self, rows: Array, mortality: Array) -> Trend:
        """One set of rows, and a factor for each year: dense rows for every year would not fit a register."""
        return Trend(rows[None], np.full(rows.shape, SHRUNK, dtype=np.int8), mortality)


def _net_from_abroad(period: Transitions) -> float:
    return float(period.arrivals[..., ABROAD, :].sum() - period.flows[..., EMIGRATION].sum())


def _with_totals(arrivals: Array, movers: Array, immigrants: Array) -> Array:
    """Scaled to the country's numbers from other areas and from abroad, which are by (sex, age)."""
    totals = np.empty((*movers.shape, 2))
    totals[..., INTERNAL], totals[..., ABROAD] = movers, immigrants
    return arrivals * ratio(totals, arrivals.sum((0, 4)))[..., None]


def shrink(counts: Sequence[Transitions], donors: Donors, schedules: Schedules) -> Smoothed:
    """The rates of the last of these periods."""
    if counts[-1].grid.step == 1:
        return pooling.shrink_years(counts, donors, schedules)
    return shrink_period(counts[-1], donors, schedules)


def auto_method(
    counts: Sequence[Transitions],
    smoothed: Sequence[Smoothed],
    donors: Donors,
    choice: Choice,
    schedules: Schedules,
    jump_off: Array | None = None,
) -> Auto:
    jump_off = counts[-1].finish if jump_off is None else jump_off
    if counts[-1].grid.step == 1:
        return YearlyAuto(counts, smoothed[-1:], donors, choice, jump_off, schedules)
    return Auto(counts, smoothed, donors, choice, jump_off)
