"""Protecting small counts: by hiding them so that a total does not give them away, or by random rounding."""

import numpy as np

from lustrum.engine.states import Array, Integers, Mask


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


def rounded_at_random(counts: Array, base: int, runs: Integers, parts: Integers, random: np.random.Generator) -> Array:
    """Each count goes to the multiple of `base` below or above it, with the chances that leave its mean as it was.

    This is systematic rounding: a run's cumulative sums S become base × ⌊S / base + u⌋, with one uniform u for the
    run. So the sum of each run, and of each of its `parts`, is out by less than `base`, however many counts it has.
    """
    order = np.lexsort((random.random(len(counts)), parts, runs))
    _, first, run = np.unique(runs[order], return_index=True, return_inverse=True)
    sums = np.concatenate([[0], np.cumsum(counts[order])])
    shift = base * random.random(len(first))[run] - sums[first][run]
    rounded = np.empty(len(counts))
    rounded[order] = base * ((sums[1:] + shift) // base - (sums[:-1] + shift) // base)
    return rounded
