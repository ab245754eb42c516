"""Households by size, from counts of them. The largest size is open, and counts as its lower bound."""

from dataclasses import dataclass

import numpy as np

from lustrum.engine.households.trends import Path, fit_path
from lustrum.engine.states import Array, ratio, shares

_PASSES = 30


@dataclass(frozen=True)
class Sizes:
    """The counted sizes, which shift as the model's own mean size and share of persons alone have since the count."""

    counted: Path
    """Shares by size."""
    modelled: Path
    """The logs of the model's two figures at the counts."""

    @classmethod
    def fit(cls, years: Array, counts: Array, figures: Array) -> "Sizes":
        """From (year, area, size) counts, NaN where there is none, and the (year, area, 2) `size_figures`."""
        missing = ~(counts.sum(-1, keepdims=True) > 0)
        weights = np.nan_to_num(counts).sum(-1).max(0)[:, None]
        series = (np.where(missing, np.nan, values) for values in (shares(counts), figures))
        return cls(*(fit_path(years, values, weights, trend=False) for values in series))

    def at(self, year: float, figures: Array, alone: bool) -> Array:
        """(area, size) shares. If the model has those who live `alone`, size 1 follows them."""
        counted, (larger, lonelier) = self.counted.at(year), np.exp(figures - self.modelled.at(year)).T
        sizes = np.arange(1.0, counted.shape[1] + 1)
        mean = counted @ sizes * larger
        if not alone:
            return _with_mean(counted, sizes, mean)
        single = np.minimum(counted[:, :1] * lonelier[:, None], 1)
        others = _with_mean(counted[:, 1:] + 1e-12, sizes[1:], ratio(mean - single[:, 0], 1 - single[:, 0], 2.0))
        return np.hstack([single, (1 - single) * others])


def size_figures(persons: Array, households: Array, alone: Array) -> Array:
    """(area, 2): the logs of the mean size, and of the share of households that are of one person."""
    return np.log(np.maximum(ratio(np.column_stack([persons, alone]), households[:, None], 1.0), 1e-9))


def _with_mean(parts: Array, sizes: Array, mean: Array) -> Array:
    """The nearest shares with this mean: multiplied by exp(θ × size), with θ found by Newton's method."""
    parts = shares(parts)
    for _ in range(_PASSES):
        now = parts @ sizes
        step = np.clip(ratio(mean - now, parts @ sizes**2 - now**2 + 1e-9), -0.3, 0.3)
        parts = shares(parts * np.exp(step[:, None] * sizes))
    return parts
