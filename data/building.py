"""The demo's building: where and when homes go up, and which households take each type."""

import numpy as np

from lustrum.data.country import Country
from lustrum.engine.states import Array, Integers, shares

TYPES = ("apartment", "detached", "terraced")
YEARS = range(2005, 2025)
"""Those from the last snapshot on are the plan."""
_PERSONS_A_HOME = 2.2
_INFILL = 0.003
"""What an area builds in a year between its houses, as a share of them."""


def invent_building(country: Country, persons: int) -> Integers:
    """(year, area, type): a little everywhere, and in about half of the areas an estate that takes some ten years.

    Estates are larger, for their area's size, in the country. Towns build more apartments.
    """
    random, areas = np.random.default_rng([country.seed, 1]), len(country)
    homes = country.sizes * persons / _PERSONS_A_HOME
    size = (random.random(areas) < 0.5) * random.gamma(2, 0.09, areas) * np.exp(-0.3 * country.urban)
    middle = random.uniform(YEARS[0] - 3, YEARS[-1] + 3, areas)
    pace = np.exp(-(((np.array(YEARS)[:, None] - middle) / 3) ** 2) / 2) / (3 * np.sqrt(2 * np.pi))
    leaning = np.exp(np.outer(country.urban, [0.6, -0.4, 0]))
    estates = pace[..., None] * size[:, None] * shares(leaning * random.gamma(1, 1, leaning.shape))
    return np.asarray(random.poisson(homes[:, None] * (_INFILL * shares(leaning) + estates)))


def demand(age: Integers, adults: Integers, children: Integers) -> Array:
    """(type, household): how keen each household is on a new home, by the age of its head and by its members."""
    apartment = np.interp(age, [20, 30, 45, 65, 85], [1, 1, 0.25, 0.3, 0.1]) * np.where(children > 0, 0.08, 1)
    detached = np.interp(age, [25, 35, 45, 60], [0.1, 1, 0.8, 0.05]) * np.where(children > 0, 1, 0.08) * adults**2
    terraced = np.interp(age, [22, 28, 35, 50], [0.3, 1, 0.7, 0.05]) * np.where(children > 1, 0.3, 1) * adults**2
    return np.stack([apartment, detached, terraced]) * (adults > 0)
