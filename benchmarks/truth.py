"""The demo's true transition probabilities, found by living the same five years many times over."""

import numpy as np
import pandas as pd

from lustrum.data.country import invent_country
from lustrum.data.lives import People, Period, first_people
from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.ages import GROUP, GROUPS
from lustrum.engine.rates.distances import generalized_space
from lustrum.engine.rates.gaussian import Kernel, smooth_period
from lustrum.engine.rates.indicator_axes import principal_axes
from lustrum.engine.rates.shrinkage import find_donors, shrink_period
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import DEATH, EMIGRATION, MOVE, REGISTER_SCHEME, Array, ratio

_YEAR = 2015
_SITUATIONS = len(REGISTER_SCHEME.situations)


def _flows(people: People, period: Period) -> Array:
    after, died, _ = period.live(people[np.arange(len(people))])
    found = pd.Index(after.person).get_indexer(pd.Index(people.person))
    outcome = np.where(after.area[found] == people.area, after.situations()[found], MOVE)
    outcome = np.where(found >= 0, outcome, np.where(np.isin(people.person, died), DEATH, EMIGRATION))
    flows = np.zeros((len(period.country), 2, len(GROUPS), _SITUATIONS, _SITUATIONS + 3))
    age = np.minimum((_YEAR - 1 - people.born) // GROUP, len(GROUPS) - 1)
    np.add.at(flows, (people.area, people.sex, age, people.situations(), outcome), 1)
    return flows


def smoothing_errors(persons: int, areas: int, lives: int = 40) -> dict[str, float]:
    """The mean absolute error of raw and smoothed probabilities, over the states that hold someone."""
    random = np.random.default_rng(0)
    country = invent_country(areas, random)
    people = first_people(country, persons, _YEAR, random)
    seen, *others = (_flows(people, Period(country, _YEAR, random, 10**9)) for _ in range(lives + 1))
    start = seen.sum(-1, keepdims=True)

    newborn, mothers = np.zeros((areas, 2, _SITUATIONS)), np.zeros((areas, 6, _SITUATIONS))
    counts = Transitions(
        REGISTER_SCHEME, seen, np.zeros((*seen.shape[:3], 2, _SITUATIONS)), newborn, mothers, mothers[:, 0]
    )
    scores = principal_axes(country.indicator_table(random).drop(columns="area").to_numpy()).scores
    space = generalized_space(country.centres, False, scores)
    estimates = {
        "raw": ratio(seen, start),
        "ucl": smooth_period(counts, space, Kernel()).probabilities,
        "auto": shrink_period(counts, find_donors(space, counts.start), DEFAULT_SCHEDULES).probabilities,
    }
    truth = ratio(np.mean(others, axis=0), start)
    return {name: float(np.abs(estimate - truth)[counts.start > 0].mean()) for name, estimate in estimates.items()}
