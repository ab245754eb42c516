"""Single ages from bands of any width."""

from collections.abc import Sequence

import numpy as np

from lustrum.engine.ages import OPEN
from lustrum.engine.states import Array, Integers, shares

Span = tuple[int, int]
"""A band's first and last age."""


def common_bounds(spans: Sequence[Span]) -> Integers:
    """The lower bounds of the finest bands into which all of these fit."""
    low, high = np.array(spans).T
    starts = np.union1d([0, *low], high[high != OPEN] + 1)
    return np.array([age for age in starts if not ((low < age) & (age <= high)).any()])


def split_bands(persons: Array, spans: Sequence[Span], lived: Array) -> Array:
    """(..., sex, single age) from (..., sex, band). Each band keeps its total, and nothing is negative.

    Closed bands are read off a monotone cubic through the cumulated population. An open band is spread as
    the life table's years lived, `lived` (sex, single age). Bands may overlap, as when areas differ in detail.
    """
    oldest = lived.shape[-1] - 1
    lived = lived + 1e-200
    shape = np.broadcast_to(lived, (*persons.shape[:-1], oldest + 1))
    if any(low < high < oldest for low, high in spans):
        shape = _smooth_shape(persons, spans, lived) + 1e-9 * lived
    singles = np.zeros(shape.shape)
    for band, (low, high) in enumerate(spans):
        ages = slice(min(low, oldest), high + 1)
        within = 1.0 if low == high else shares(lived[:, ages] if high == OPEN else shape[..., ages])
        singles[..., ages] += persons[..., band, None] * within
    return singles


def _smooth_shape(persons: Array, spans: Sequence[Span], lived: Array) -> Array:
    """Single ages off a monotone cubic, drawn against the life table's years so that a wide old band falls off."""
    # Here, since it takes half a second, and a run with nothing to do loads this module too.
    from scipy.interpolate import PchipInterpolator

    bounds = common_bounds(spans)
    bounds = bounds[bounds < lived.shape[-1]]
    member = np.searchsorted(bounds, [low for low, _ in spans], "right") - 1
    bands = persons @ (member[:, None] == np.arange(len(bounds)))
    cumulated = np.cumulative_sum(bands, axis=-1, include_initial=True)
    shape = np.empty((*persons.shape[:-1], lived.shape[-1]))
    for sex, years in enumerate(lived):
        time = np.cumulative_sum(years + 1e-6, include_initial=True)
        curve = PchipInterpolator(time[[*bounds, -1]], cumulated[..., sex, :], axis=-1)
        shape[..., sex, :] = np.diff(curve(time))
    return np.maximum(shape, 0)
