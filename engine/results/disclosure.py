"""Hiding small counts so that a total does not give them away."""

import numpy as np

from lustrum.engine.states import Integers, Mask


def cells_to_hide(counts: Integers, below: int) -> Mask:
    """Along the last axis, whose total is published: every count from 1 to under `below`, and enough others.

    The next smallest are added until two or more cells are hidden and they sum to `below` or more. Where
    the whole row is too small for that, all of it is hidden, zeros too.
    """
    small = (counts > 0) & (counts < below)
    order = np.argsort(np.where(counts > 0, counts, np.iinfo(np.int64).max), axis=-1, kind="stable")
    rising = np.take_along_axis(counts, order, -1)
    needed = (np.cumsum(rising, -1) - rising < below) | (np.arange(counts.shape[-1]) < 2)
    hidden = np.zeros(counts.shape, dtype=bool)
    np.put_along_axis(hidden, order, needed, -1)
    return np.asarray(small | (hidden & small.any(-1, keepdims=True)))
