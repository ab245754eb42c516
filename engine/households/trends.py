"""Carrying a series of counts on, without taking a change of source for a trend.

A series is (count's year, area, kind), in logs, with NaN where an area was not counted. A step is the change from one
of an area's counts to its next. A change of source moves the level once, so it shows as one odd step.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from lustrum.engine.states import Array, Mask, ratio

TREND_YEARS = 10.0
"""A trend is carried on for this many years in all, fading as it goes."""
_MEMORY = 1.5
"""A step's weight falls by e for each so many usual steps of its age: it about halves with each later count."""
_OWN_TREND, _TREND_HOUSEHOLDS = 0.5, 200.0
"""An area keeps up to half of its gap from the common trend: a quarter, with this many households."""
_ODD = 9.0
"""A step this many median deviations from what is usual has no weight."""
_NOISE = 5e-4
"""The least median deviation, a year."""
_ENOUGH_STEPS = 3
"""With fewer, an area's own steps cannot say which of them is odd, and the other areas must."""


@dataclass(frozen=True)
class Path:
    """A series through time: level before the first count, linear between counts, a damped trend after the last."""

    years: Array
    values: Array
    """With no gaps."""
    slope: Array
    odd: Mask
    """(area, kind): where a step was taken for a change of source."""

    def at(self, year: float) -> Array:
        if year >= self.years[-1]:
            return np.asarray(self.values[-1] + self.slope * _faded(year - self.years[-1]))
        weights = [np.interp(year, self.years, one) for one in np.eye(len(self.years))]
        return np.tensordot(weights, self.values, 1)


def fit_path(years: Array, series: Array, sizes: Array, breaks: Collection[int] = (), trend: bool = True) -> Path:
    """Fit a path to a series, weighted by (area, kind) `sizes`. `breaks` are the first years of new sources."""
    counted = ~np.isnan(series)
    before, after = _nearest(counted), len(years) - 1 - _nearest(counted[::-1])[::-1]
    slope, odd = np.zeros(series.shape[1:]), np.zeros(series.shape[1:], dtype=bool)
    if trend and len(years) > 1:
        slope, odd = _slope(years, series, before, sizes, breaks)

    first, last = np.where(before < 0, after, before), np.where(after == len(years), before, after)
    first, last = (np.clip(index, 0, len(years) - 1) for index in (first, last))
    low, high = (np.take_along_axis(series, index, 0) for index in (first, last))
    elapsed = years[:, None, None] - years[first]
    values = low + (high - low) * ratio(elapsed, years[last] - years[first])
    values += np.where(after == len(years), slope * _faded(elapsed), 0)

    known = counted.any(0)
    others = ratio((np.nan_to_num(values) * sizes * known).sum(1), (sizes * known).sum(0))
    return Path(years, np.where(known, values, others[:, None]), slope, odd)


def _faded(elapsed: Array | float) -> Array:
    return np.asarray(-TREND_YEARS * np.expm1(-np.maximum(elapsed, 0) / TREND_YEARS))


def _nearest(counted: Mask) -> Array:
    """The position of the latest count up to each year; −1 before the first."""
    return np.maximum.accumulate(np.where(counted, np.arange(len(counted))[:, None, None], -1))


def _slope(years: Array, series: Array, before: Array, sizes: Array, breaks: Collection[int]) -> tuple[Array, Mask]:
    """The median area's trend, plus a part of each area's gap from it; and where a step was set aside."""
    earlier, ends = np.maximum(before[:-1], 0), years[1:, None, None]
    lengths = ends - years[earlier]
    steps = (series[1:] - np.take_along_axis(series, earlier, 0)) / lengths
    sources = np.searchsorted(sorted(breaks), years, "right")
    usable = ~np.isnan(steps) & (sources[1:, None, None] == sources[earlier])
    steps = np.where(usable, steps, 0)

    # Chance moves small counts more, so deviations are compared as those of a large one.
    precision = np.sqrt(sizes / (sizes + 10 * _TREND_HOUSEHOLDS))
    enough = usable.sum(0) >= _ENOUGH_STEPS
    deviations = (steps - _median(steps, 1.0 * usable)) * precision * np.sqrt(lengths)
    kinds = series.shape[-1]
    spread = _median(np.abs(deviations).reshape(-1, kinds), 1.0 * (usable & enough).reshape(-1, kinds))
    kept = usable & ~(enough & (np.abs(deviations) > _limit(spread)))
    weights = kept * lengths * np.exp((ends - years[-1]) / (_MEMORY * np.median(np.diff(years))))
    own, measured = ratio((weights * steps).sum(0), weights.sum(0)), kept.any(0)

    common = _median(own, measured * precision)
    gaps = (own - common) * measured
    distances = np.abs(gaps) * precision
    usual = np.maximum(1 - (distances / _limit(_median(distances, 1.0 * measured))) ** 2, 0) ** 2
    trust = _OWN_TREND * sizes / (sizes + _TREND_HOUSEHOLDS) * np.where(enough, 1, usual)
    return common + trust * gaps, (usable & ~kept).any(0) | (~enough & (usual == 0))


def _limit(spread: Array) -> Array:
    return _ODD * np.maximum(spread, _NOISE)


def _median(values: Array, weights: Array) -> Array:
    """Weighted, along the first axis; 0 where nothing has weight."""
    order = np.argsort(values, 0)
    ordered, reached = np.take_along_axis(values, order, 0), np.take_along_axis(weights, order, 0).cumsum(0)
    half = reached[-1] / 2
    middles = [np.take_along_axis(ordered, (reached > half * side).argmax(0)[None], 0)[0] for side in (0.9999, 1.0001)]
    return np.where(half > 0, np.mean(middles, 0), 0)
