"""The rules of Sanderson et al. for carrying a series of rates into the future.

Series have time on their first axis, at t = 1, 2, ..., and are weighted in proportion to t.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from lustrum.engine.states import Array, Integers, Mask, period_weights, ratio

MODELS = ("constant", "rising", "falling", "common_slope", "national", "shrunk")
CONSTANT, RISING, FALLING, COMMON_SLOPE, NATIONAL, SHRUNK = range(len(MODELS))
_EPSILON = 1e-9


@dataclass(frozen=True)
class TrendLimits:
    """Below these, a rate is too uncertain to be given a trend."""

    trend_min_rate: float = 0.005
    trend_min_persons: float = 30.0


@dataclass(frozen=True)
class Trend:
    values: Array
    """(future period, ...). Where there is one for several periods, it holds in them all."""
    models: Integers
    """(...): positions in MODELS."""
    mortality: Array | None = None
    """(future period): factors on the force of mortality, which `values` do not hold."""


def constant(series: Array, steps: int) -> Trend:
    """The weighted mean of the defined values; NaN where there is none."""
    weights = period_weights(len(series))
    total = np.tensordot(weights, np.nan_to_num(series), 1)
    mean = ratio(total, np.tensordot(weights, ~np.isnan(series), 1), np.nan)
    return Trend(np.repeat(mean[None], steps, axis=0), np.full(mean.shape, CONSTANT, dtype=np.int8))


def asymptote(series: Array) -> Array:
    """A = mean(θ) + 2θ₃ − θ₁ − θ₂, on the last three periods."""
    limit: Array = series.mean(0) + 2 * series[-1] - series[-3] - series[-2]
    return limit


def general_rule(series: Array, reliable: Mask, steps: int, may_fall: ArrayLike = True) -> Trend:
    """A logistic curve toward the asymptote where the series is reliable and not erratic; else constant."""
    trend = constant(series, steps)
    if len(series) < 3:
        return trend
    first, middle, last = series[-3:]
    steady = reliable & (np.abs(middle - (first + last) / 2) <= np.abs(last - first) + _EPSILON)
    limit = asymptote(series)
    _bend(trend, series, steady & (last > first + _EPSILON), 0.0, np.minimum(1, limit), RISING)
    falls = steady & (last < first - _EPSILON) & np.asarray(may_fall, dtype=bool)
    _bend(trend, series, falls, np.maximum(0, limit), 1.0, FALLING)
    return trend


def is_reliable(national_rates: Array, denominators: Array, limits: TrendLimits) -> Mask:
    """Line 1 of the general rule, on plain means over the periods. An undefined rate is not reliable."""
    common = national_rates.mean(0) >= limits.trend_min_rate
    reliable: Mask = common & (denominators.mean(0) >= limits.trend_min_persons - _EPSILON)
    return reliable


def common_slope(series: Array, steps: int, shared_axes: tuple[int, ...]) -> Trend:
    """Logistic(0, 1) curves that share the plain mean of their own slopes over `shared_axes` of a period."""
    trend = constant(series, steps)
    if len(series) < 3:
        return trend
    fitted, level, slope = _logit_line(series, np.array(0.0), np.array(1.0))
    slope = ratio((slope * fitted).sum(shared_axes, keepdims=True), fitted.sum(shared_axes, keepdims=True))
    curves = expit(level + np.multiply.outer(_future(len(series), steps), slope))
    trend.models[fitted] = COMMON_SLOPE
    return Trend(np.where(fitted, curves, trend.values), trend.models)


def fertility_rule(series: Array, steps: int) -> Trend:
    """Falling toward max(0, A) if A ≤ 0 or every φ is above A; otherwise rising toward A."""
    trend = constant(series, steps)
    if len(series) < 3:
        return trend
    limit, highest = asymptote(series), series.max(0)
    ceiling = np.where(highest >= 1 - _EPSILON, 2 * highest, 1.0)
    falls = (limit <= 0) | (series.min(0) > limit)
    _bend(trend, series, falls, np.maximum(0, limit), ceiling, FALLING)
    _bend(trend, series, ~falls, 0.0, limit, RISING)
    return trend


def _bend(trend: Trend, series: Array, chosen: Mask, low: ArrayLike, high: ArrayLike, model: int) -> None:
    """Put Logistic(low, high) into `trend` for the chosen series that it fits in the model's direction."""
    floor, ceiling = (np.broadcast_to(bound, chosen.shape)[chosen].astype(float) for bound in (low, high))
    fitted, level, slope = _logit_line(series[:, chosen], floor, ceiling)
    fitted &= slope > _EPSILON if model == RISING else slope < -_EPSILON
    times = _future(len(series), len(trend.values))
    curves = floor + (ceiling - floor) * expit(level + np.outer(times, slope))
    trend.values[:, chosen] = np.where(fitted, curves, trend.values[:, chosen])
    trend.models[chosen] = np.where(fitted, model, trend.models[chosen])


def _logit_line(series: Array, low: Array, high: Array) -> tuple[Mask, Array, Array]:
    """Weighted least squares of ln((θ − low)/(high − θ)) on centred time: where it fits, level and slope."""
    fitted = np.asarray(((series - low > _EPSILON) & (high - series > _EPSILON)).all(0))
    logits = np.log(np.where(fitted, ratio(series - low, high - series, 1.0), 1.0))
    weights = period_weights(len(series))
    times = np.arange(1, len(series) + 1) - _centre(len(series))
    slope = np.tensordot(weights * times, logits, 1) / (weights @ times**2)
    return fitted, np.tensordot(weights, logits, 1), slope


def _centre(periods: int) -> float:
    return float(period_weights(periods) @ np.arange(1, periods + 1))


def _future(periods: int, steps: int) -> Array:
    return np.arange(periods + 1.0, periods + steps + 1) - _centre(periods)
