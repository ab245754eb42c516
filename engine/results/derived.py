"""Derived figures, such as pupils, workers and care places: rates times the population, held to any counts.

    model = Σ rate × persons, over the sexes and ages
    value = model × the area's ratio of count to model

Rates and ratios run straight between the years that they are known in, and are level outside them.
"""

from collections.abc import Sequence

import numpy as np

from lustrum.engine.ages import AgeGrid
from lustrum.engine.states import Array, ratio

_NO_ONE = 1e-6


def through_years(known: Array, years: Sequence[int], wanted: Sequence[int]) -> Array:
    """From (year, ...) to (wanted year, ...). A cell has its own years, which are those where it is not NaN."""
    cells = known.reshape(len(years), -1)
    found = np.full((len(wanted), cells.shape[1]), np.nan)
    patterns, pattern = np.unique(np.isfinite(cells), axis=1, return_inverse=True)
    for at, given in enumerate(patterns.T):
        if given.any():
            weights = [np.interp(wanted, np.array(years)[given], one) for one in np.eye(given.sum())]
            alike = pattern.ravel() == at
            found[:, alike] = np.transpose(weights) @ cells[given][:, alike]
    return found.reshape(len(wanted), *known.shape[1:])


def on_grid(rates: Array, grid: AgeGrid, lived: Array) -> Array:
    """From (..., sex, single age) to the grid's ages.

    A five-year group is taken to be evenly filled. The open group thins out as the (sex, age) years `lived` do.
    """
    weights = np.where(np.arange(lived.shape[-1]) < grid.open_age, 1, lived)
    return ratio(grid.summed(rates * weights, axis=-1), grid.summed(weights, axis=-1))


def ratios_to_model(model: Array, counts: Array, years: Sequence[int]) -> Array:
    """Both are (year, area, ...), and `counts` is NaN where there is none. The ratio is 1 for an area with none."""
    known = np.where(model > _NO_ONE, ratio(counts, model), np.nan)
    return np.nan_to_num(through_years(known, years, years), nan=1.0)


def held_to_counts(model: Array, counts: Array, years: Sequence[int]) -> Array:
    """`model` is (year, area, category). `counts` is too, or has one total of all the categories.

    Where the model has no one, as for a school in an empty area, no ratio can meet a count. It is added instead.
    """
    counted = model if counts.shape == model.shape else model.sum(-1, keepdims=True)
    unexplained = np.where(np.isnan(counts) | (counted <= _NO_ONE), counts, 0)
    added = np.nan_to_num(through_years(unexplained, years, years)) * counts.shape[-1] / model.shape[-1]
    return np.asarray(model * ratios_to_model(counted, counts, years) + added)
