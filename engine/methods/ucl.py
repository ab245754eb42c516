"""`ucl`, UCLouvain's method: future probabilities, fertility and arrivals from the smoothed past.

Sanderson, Dal, Eggerickx and Poulain (UCLouvain), Perspectives de population au niveau des communes
wallonnes : rapport méthodologique.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from lustrum.engine.methods import trends
from lustrum.engine.methods.method import UCL_RULES, Rules
from lustrum.engine.methods.trends import Trend, TrendLimits
from lustrum.engine.rates.transitions import Smoothed, Transitions, infancy
from lustrum.engine.states import DEATH, STAYS, Array, period_weights, ratio


@dataclass(frozen=True)
class Ucl:
    counts: Sequence[Transitions]
    smoothed: Sequence[Smoothed]
    limits: TrendLimits
    elasticity: float = 0.0

    rules: ClassVar[Rules] = UCL_RULES

    @property
    def jump_off(self) -> Array:
        return self.counts[-1].finish

    def probabilities(self, steps: int, frozen: bool = False) -> Trend:
        series = np.stack([period.probabilities for period in self.smoothed])
        trend = trends.constant(series, steps) if frozen else self._with_trends(series, steps)
        deaths = sum(period.flows[..., DEATH].sum((0, 3)) for period in self.counts)
        national_deaths = ratio(deaths, sum(period.start.sum((0, 3)) for period in self.counts))
        trend.models[np.isnan(trend.values[0])] = trends.NATIONAL
        for future in trend.values:
            future[:] = normalise(future, national_deaths)
        return trend

    def fertility(self, steps: int, frozen: bool = False) -> Trend:
        series = np.stack([period.fertility for period in self.smoothed])
        trend = trends.constant(series, steps) if frozen else trends.fertility_rule(series, steps)
        return Trend(trend.values * infancy(self.counts).births_a_child[:, None, None], trend.models)

    def arrivals(self) -> Array:
        """The weighted mean of the observed numbers."""
        return np.tensordot(period_weights(len(self.counts)), [p.arrivals for p in self.counts], 1)

    def glide(self, steps: int) -> Array:
        """The published method has none."""
        return np.ones((2, steps))

    def _with_trends(self, series: Array, steps: int) -> Trend:
        """The general rule, and the two rules that deaths have of their own."""
        private = self.counts[0].scheme.private
        national = np.stack([ratio(p.flows.sum(0), p.start.sum(0)[..., None], np.nan) for p in self.counts])
        denominators = np.stack([np.asarray(period.denominators) for period in self.smoothed])
        may_fall = np.ones(series.shape[-2:], dtype=bool)
        may_fall[~private, DEATH] = False
        reliable = trends.is_reliable(national, denominators, self.limits)
        trend = trends.general_rule(series, reliable, steps, may_fall)

        deaths = trends.common_slope(series[..., DEATH][..., :-1, private], steps, shared_axes=(1, 2))
        trend.values[..., DEATH][..., :-1, private] = deaths.values
        trend.models[..., DEATH][..., :-1, private] = deaths.models
        return trend


def normalise(probabilities: Array, national_deaths: Array) -> Array:
    """Keep each state's death probability, and scale the others so that the row sums to 1 (table 16).

    An undefined state takes `national_deaths` (sex, age). Survivors with nowhere to go keep their situation.
    """
    deaths = probabilities[..., DEATH]
    deaths = np.where(np.isnan(deaths), national_deaths[..., None], deaths)
    rows = np.nan_to_num(probabilities)
    rows[..., DEATH] = 0
    totals = rows.sum(-1)
    rows *= ratio(1 - deaths, totals)[..., None]
    rows[..., STAYS] += np.where(totals > 0, 0, 1 - deaths)[..., None] * np.eye(rows.shape[-2])
    rows[..., DEATH] = deaths
    return rows
