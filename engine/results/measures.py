"""Summary measures of each area's population. NaN marks one that has no denominator."""

import numpy as np

from lustrum.engine.rates.life_tables import life_expectancy
from lustrum.engine.states import AGES, FEMALE, FERTILE, MALE, STEP, Array, Scheme, ratio, shares

_MIDPOINTS = np.array([*(age + STEP / 2 for age in AGES[:-1]), 89.5])
_ADULT, _RETIRED = AGES.index(20), AGES.index(65)


def age_measures(population: Array, motherhood: Array) -> dict[str, Array]:
    """Children a woman is children aged 0-4 over women weighted by `motherhood`, the national age pattern."""
    by_age = population.sum((1, 3))
    young, working, old = (part.sum(1) for part in np.split(by_age, [_ADULT, _RETIRED], axis=1))
    women = population[:, FEMALE, FERTILE].sum(-1) @ motherhood
    return {
        "mean_age": ratio(by_age @ _MIDPOINTS, by_age.sum(1), np.nan),
        "young_dependency_ratio": ratio(young, working, np.nan),
        "old_dependency_ratio": ratio(old, working, np.nan),
        "dependency_ratio": ratio(young + old, working, np.nan),
        "children_per_woman": ratio(by_age[:, 0], women, np.nan),
    }


def household_measures(situations: Array, households: Array, scheme: Scheme) -> dict[str, Array]:
    persons = situations.sum((1, 2))
    return {
        "household_size": ratio(persons[:, scheme.private].sum(1), households.sum(1), np.nan),
        "collective_population": persons[:, ~scheme.private].sum(1),
    }


def mortality_measures(start: Array, deaths: Array) -> dict[str, Array]:
    """Life expectancy at a period's death probabilities, weighted by the situations at its start."""
    weights = shares(start + 1e-9 * shares(start.sum(0)))
    years = life_expectancy(1 - (weights * np.nan_to_num(deaths)).sum(-1))
    return {"life_expectancy_men": years[:, MALE], "life_expectancy_women": years[:, FEMALE]}
