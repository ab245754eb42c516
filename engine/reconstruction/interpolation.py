"""The years between two dates, following each birth cohort. Age is the last axis."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from lustrum.engine.ages import GROUP, GROUPS
from lustrum.engine.states import Array, Integers, ratio, shares


def split_groups(groups: Array, bounds: Integers, lived: Array) -> Array:
    """Single ages from groups with these lower bounds. Totals are kept, and nothing is negative.

    Closed groups are read off a monotone curve through the cumulated population. The open group is spread
    as the life table's years lived, `lived` (sex, single age).
    """
    cumulated = np.concatenate([np.zeros_like(groups[..., :1]), groups[..., :-1].cumsum(-1)], axis=-1)
    curve = PchipInterpolator(bounds, cumulated, axis=-1)(np.arange(bounds[-1] + 1))
    oldest = groups[..., -1:] * shares(lived[:, bounds[-1] :] + 1e-300)
    return np.concatenate([np.maximum(np.diff(curve), 0), oldest], axis=-1)


def follow_cohorts(start: Array, finish: Array, lived: Array, gap: int, elapsed: int) -> Array:
    """Single ages `elapsed` years into a gap: each cohort's survivors, plus its share of the gap's migration.

    A cohort born in the gap is its size at the end, less what young children gained in the years after.
    """
    part, left = elapsed / gap, gap - elapsed

    def survivors(years: int) -> Array:
        older = np.zeros_like(start)
        older[..., years:] = start[..., :-years] * ratio(lived[:, years:], lived[:, :-years])
        return older

    population = survivors(elapsed)
    population[..., elapsed:-left] += part * (finish - survivors(gap))[..., gap:]
    children = finish[..., gap : gap + GROUP].sum((-2, -1)), start[..., :GROUP].sum((-2, -1))
    growth = (children[0] + 20) / (children[1] + 20)
    population[..., :elapsed] = finish[..., left:gap] / growth[..., None, None] ** (1 - part)
    return np.maximum(population, 0)


def yearly_groups(populations: Array, lived: Array) -> Array:
    """(year, area, sex, age group) for every year, from the same at five-year steps.

    Each area's total runs in a straight line from one step to the next.
    """
    bounds = np.array(GROUPS)
    years, start = [populations[0]], split_groups(populations[0], bounds, lived)
    for groups in populations[1:]:
        finish = split_groups(groups, bounds, lived)
        first, last = start.sum((1, 2)), finish.sum((1, 2))
        for elapsed in range(1, GROUP):
            between = np.add.reduceat(follow_cohorts(start, finish, lived, GROUP, elapsed), bounds, axis=-1)
            total = first + (last - first) * elapsed / GROUP
            years.append(between * ratio(total, between.sum((1, 2)))[:, None, None])
        years.append(groups)
        start = finish
    return np.stack(years)


def moved_in(yearly: Array, newcomers: Array) -> Array:
    """`yearly_groups` spreads a period's gain evenly. Put those who are known to come in a given year in that year."""
    by_period = newcomers.reshape(-1, GROUP, *newcomers.shape[1:]).cumsum(1)
    evenly = by_period[:, -1:] * np.arange(1, GROUP + 1).reshape(-1, 1, 1, 1) / GROUP
    moved = yearly[1:] + (by_period - evenly).reshape(newcomers.shape)
    # Their ages are those of the period's end, so a cell may go below zero. The area's total is kept all the same.
    kept = np.maximum(moved, 0)
    totals = ratio(np.maximum(moved.sum((2, 3)), 0), kept.sum((2, 3)))
    return np.concatenate([yearly[:1], kept * totals[..., None, None]])
