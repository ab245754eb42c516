"""Summary measures of each area's population. NaN marks one that has no denominator."""

from dataclasses import replace

import numpy as np

from lustrum.engine.ages import AgeGrid
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.rates.vital_rates import Vital, fewest_deaths
from lustrum.engine.states import FEMALE, Array, Scheme, ratio, shares

_ADULT, _RETIRED = 20, 65
_YEARS_LEFT = ((85, 100), (4.5, 2.0))
"""How far the mean age of an open group lies above its lower bound."""


def age_measures(population: Array, motherhood: Array) -> dict[str, Array]:
    """Children a woman is a step's children over women weighted by `motherhood`, the national age pattern."""
    grid, by_age = AgeGrid.of(population), population.sum((1, 3))
    midpoints = np.array(grid.ages) + grid.step / 2
    midpoints[-1] = grid.open_age + np.interp(grid.open_age, *_YEARS_LEFT)
    young, working, old = (part.sum(1) for part in np.split(by_age, grid.place([_ADULT, _RETIRED]), axis=1))
    women = population[:, FEMALE, grid.fertile].sum(-1) @ motherhood
    return {
        "mean_age": ratio(by_age @ midpoints, by_age.sum(1), np.nan),
        "young_dependency_ratio": ratio(young, working, np.nan),
        "old_dependency_ratio": ratio(old, working, np.nan),
        "dependency_ratio": ratio(young + old, working, np.nan),
        "children_per_woman": ratio(by_age[:, 0], women, np.nan),
    }


def household_measures(persons: Array, households: Array, scheme: Scheme) -> dict[str, Array]:
    """From (area, situation) persons, and each area's households."""
    size = {"household_size": ratio(persons @ scheme.private, households, np.nan)}
    return size | {"collective_population": persons @ ~scheme.private} if scheme.collective else size


def past_lives(counts: Transitions, dying: Array, motherhood: Array) -> Array:
    """(sex, area): life expectancy in a past period, from the smoothed (area, sex, age, situation) chances of `dying`.

    An area has too few deaths for a life table of its own. Smoothed rates remember earlier years, so one factor for
    each sex brings them to the period's own deaths in the whole project.
    """
    vital, expected = Vital.observed(counts, motherhood), (counts.start * np.nan_to_num(dying)).sum(-1)
    died, born = vital.deaths.sum((0, 2)), vital.births.sum(1)
    deaths = expected * ratio(died, expected.sum((0, 2)))[:, None]
    smoothed = replace(vital, deaths=deaths, infant_deaths=vital.infant_deaths.sum() * shares(born))
    return np.where(died[:, None] >= fewest_deaths(counts), smoothed.lives_of_areas(), np.nan)
