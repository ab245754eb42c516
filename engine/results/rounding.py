"""Whole numbers that still add up."""

import numpy as np
from numpy.typing import ArrayLike

from lustrum.engine.states import Array, Integers


def round_to_total(values: Array, totals: ArrayLike | None = None) -> Integers:
    """Round along the last axis by largest remainders, to `totals` or else to each row's rounded sum.

    A total must be within 1 of its row's sum. Then every value goes to a neighbouring whole number.
    """
    floors = np.floor(values + 1e-9)
    wanted = np.rint(values.sum(-1)) if totals is None else np.asarray(totals)
    rank = np.argsort(np.argsort(floors - values, axis=-1, kind="stable"), axis=-1, kind="stable")
    rounded: Integers = (floors + (rank < (wanted - floors.sum(-1))[..., None])).astype(np.int64)
    return rounded


def round_by_region(cells: Array, regions: Integers) -> Integers:
    """Round (area, cell) so that cells add up to their area's total, and areas to their region's."""
    totals = np.zeros(len(cells), dtype=np.int64)
    for region in np.unique(regions):
        totals[regions == region] = round_to_total(cells[regions == region].sum(1))
    return round_to_total(cells, totals)
