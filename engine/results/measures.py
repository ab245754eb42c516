"""Summary measures of each area's population. NaN marks one that has no denominator."""

import numpy as np

from lustrum.engine.ages import AgeGrid
from lustrum.engine.rates.life_tables import life_expectancy
from lustrum.engine.states import FEMALE, MALE, Array, Scheme, ratio, shares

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


def mortality_measures(start: Array, deaths: Array, dying_infants: float = 0.0) -> dict[str, Array]:
    """Life expectancy at a period's death probabilities, weighted by the situations at its start."""
    # An age that an area lacks has the country's situations; one that the country lacks, all alike.
    weights = shares(start + 1e-9 * shares(start.sum(0) + 1e-9))
    years = life_expectancy(1 - (weights * np.nan_to_num(deaths)).sum(-1), AgeGrid.of(start).step) * (1 - dying_infants)
    return {"life_expectancy_men": years[:, MALE], "life_expectancy_women": years[:, FEMALE]}
