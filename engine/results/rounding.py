"""Whole numbers that still add up."""

import numpy as np
from numpy.typing import ArrayLike

from lustrum.engine.states import Array, Integers, Mask

_NOISE = 1e-9
_SUMMED_NOISE = 1e-5
_ABOUT_HALF = 0.4987
"""Not a half itself, which sums of given figures often end in: there, noise would decide."""


def round_to_total(values: Array, totals: ArrayLike | None = None) -> Integers:
    """Round along the last axis by largest remainders, to `totals` or else to each row's rounded sum.

    A total must be within 1 of its row's sum. Then every value goes to a neighbouring whole number.
    """
    floors = np.floor(values + _NOISE)
    wanted = np.rint(values.sum(-1)) if totals is None else np.asarray(totals)
    rank = np.argsort(np.argsort(floors - values, axis=-1, kind="stable"), axis=-1, kind="stable")
    return np.asarray(floors + (rank < (wanted - floors.sum(-1))[..., None]), dtype=np.int64)


def round_by_region(cells: Array, regions: Integers) -> Integers:
    """Round (area, cell) so that cells add up to their area's total, and areas to their region's."""
    return round_to_total(cells, round_areas(cells.sum(1), regions, regions))


def rounding_groups(totals: Array, regions: Integers, controlled: Integers) -> Integers:
    """Each area's group for rounding: its `controlled` group if that has a whole total, and otherwise its region."""
    is_held = _is_whole(_sums(totals, controlled))[controlled]
    labels = np.where(is_held, -1 - controlled, regions)
    return np.unique(labels, return_inverse=True)[1]


def round_areas(totals: Array, regions: Integers, groups: Integers) -> Integers:
    """Round each group's total to the nearest, share that among its regions, and theirs among their areas."""
    parts = np.unique(groups * (regions.max() + 1) + regions, return_inverse=True)[1]
    group_of_part = np.zeros(parts.max() + 1, dtype=np.int64)
    group_of_part[parts] = groups
    by_part = _share(_sums(totals, parts), group_of_part, np.rint(_sums(totals, groups)))
    return _share(totals, parts, by_part)


def round_along(values: Array, totals: Integers) -> Integers:
    """Round (row, cell) to each row's total, by rounding the running sum. A total must be within 1 of its row's sum.

    Every run of neighbouring cells goes to a neighbouring whole number, so one with a whole sum keeps it:
    single ages still add up to the band that they were split from.
    """
    floors, fractions = _parts(values)
    running = np.cumsum(fractions, -1)
    gap = totals - floors.sum(-1) - running[:, -1]
    # Any offset between these two ends on the total.
    low, high = np.maximum(gap, 0), np.minimum(gap + 1, 1)
    offset = low + _ABOUT_HALF * (high - low)
    raised = np.floor(running + offset[:, None]).astype(np.int64)
    return np.asarray(floors + np.diff(raised, prepend=0))


def round_both_ways(cells: Array, totals: Integers, groups: Integers) -> Integers:
    """Controlled rounding of (area, sex, age): cells add up to their area's total, and to their group's by sex and age.

    A group's sum over any band of ages is kept if it is whole, as one that meets a control is. `totals` are
    those of `round_areas` for the same groups.

    Age by age, a group rounds up as many of its areas as its sum needs: those that have lost most so far, in all
    and in that sex. So no area's error builds up over a band, and small areas' few old people are not all rounded away.
    """
    floors, fractions = _parts(cells)
    by_group = np.zeros((groups.max() + 1, *cells.shape[1:]))
    np.add.at(by_group, groups, fractions)
    to_raise = totals - floors.sum((1, 2))
    wanted = _round_ages(by_group, np.bincount(groups, to_raise).astype(np.int64))

    owed, owed_by_sex = to_raise - fractions.sum((1, 2)), np.zeros(cells.shape[:2])
    raised = np.zeros(cells.shape, dtype=bool)
    for age, sex in np.ndindex(cells.shape[2], cells.shape[1]):
        parts = fractions[:, sex, age]
        claims = np.where(parts > 0, owed + owed_by_sex[:, sex] + 2 * parts, -np.inf)
        raised[:, sex, age] = _highest(claims, groups, wanted[:, sex, age])
        lost = parts - raised[:, sex, age]
        owed += lost
        owed_by_sex[:, sex] += lost
    whole, exact = (floors + raised).reshape(len(cells), -1), cells.reshape(len(cells), -1)
    return _settled(whole, exact, totals, groups).reshape(cells.shape)


def _round_ages(sums: Array, totals: Integers) -> Integers:
    """(group, sex, age). Bands of both sexes together are kept closest, unless the whole sums are those of each sex."""
    apart = sums.reshape(len(sums), -1)
    is_held_by_sex = _whole_runs(apart[:, None]) > _whole_runs(sums)
    by_sex = round_along(apart, totals).reshape(sums.shape)
    return np.where(is_held_by_sex[:, None, None], by_sex, _between_sexes(sums, round_along(sums.sum(1), totals)))


def _between_sexes(sums: Array, by_age: Integers) -> Integers:
    """Share each age's total. An odd person goes to the sex that has lost most so far."""
    whole, fractions = _parts(sums)
    spare, owed = by_age - whole.sum(1), np.zeros(sums.shape[:2])
    for age in range(sums.shape[2]):
        owed += fractions[..., age]
        claims = np.where(fractions[..., age] > 0, owed, -np.inf)
        raised = np.argsort(np.argsort(-claims)) < spare[:, age, None]
        whole[..., age] += raised
        owed -= raised
    return whole


def _whole_runs(values: Array) -> Integers:
    """How often a run of (group, sex, age), summed over the sexes, comes to a whole number through its fractions."""
    ends = _is_whole(np.cumsum(values.sum(1), -1)) & ~_is_whole(values).all(1)
    return np.asarray(ends.sum(-1))


def _settled(whole: Integers, exact: Array, totals: Integers, groups: Integers) -> Integers:
    """Each area that is over its total gives a person to one of its group that is short, within one cell.

    Where it can, that cell was rounded up in the first and down in the second.
    """
    areas = np.argsort(groups, kind="stable")
    over = (whole.sum(1) - totals)[areas]
    givers, takers = np.repeat(areas, np.maximum(over, 0)), np.repeat(areas, np.maximum(-over, 0))
    for giver, taker in zip(givers, takers, strict=True):
        excess, lack = whole[giver] - exact[giver], exact[taker] - whole[taker]
        fitness = excess + lack + 10 * (excess > _NOISE) + 10 * (lack > _NOISE)
        cell = np.argmax(np.where(whole[giver] > 0, fitness, -np.inf))
        whole[giver, cell] -= 1
        whole[taker, cell] += 1
    return whole


def _share(values: Array, groups: Integers, totals: Array | Integers) -> Integers:
    """Largest remainders within each group."""
    floors, fractions = _parts(values)
    return floors + _highest(fractions, groups, totals - np.bincount(groups, floors))


def _highest(scores: Array, groups: Integers, counts: Array | Integers) -> Mask:
    """In each group, that many of the highest scores."""
    order = np.lexsort((-scores, groups))
    ordered = groups[order]
    rank = np.arange(len(order)) - np.searchsorted(ordered, ordered)
    chosen = np.zeros(len(order), dtype=bool)
    chosen[order] = rank < counts[ordered]
    return chosen


def _sums(values: Array, groups: Integers) -> Array:
    return np.asarray(np.bincount(groups, values), dtype=float)


def _parts(values: Array) -> tuple[Integers, Array]:
    floors = np.floor(values + _NOISE)
    fractions = values - floors
    return floors.astype(np.int64), np.where(fractions > _NOISE, fractions, 0)


def _is_whole(sums: Array) -> Mask:
    return np.asarray(np.abs(sums - np.rint(sums)) < _SUMMED_NOISE)
