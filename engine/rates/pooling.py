"""Single years, pooled. One year's counts at one age are too few to learn from, even with donors."""

from collections.abc import Sequence

import numpy as np

from lustrum.engine.rates.inference import inferred_anew
from lustrum.engine.rates.life_tables import Schedules
from lustrum.engine.rates.shrinkage import Donors, mortality_levels, shrink_fertility, shrink_moves
from lustrum.engine.rates.transitions import Smoothed, Transitions
from lustrum.engine.states import LEAVES, Array, cohort_pull, ratio, shares, total

PROFILE_YEARS, FERTILITY_YEARS = 3.0, 2.0
"""Half-lives: of an area's age profiles, and of its fertility."""
LEVEL_YEARS = {1.0: 0.5, 10.0: 0.5}
"""The level of migration has a passing part and a lasting one: their half-lives, and their shares."""
ELASTICITY = 0.6
"""Arrivals are carried from one size of a cohort to another by this power of their ratio."""


def fading(years: int, half_life: float) -> Array:
    """Weights of the last `years`, oldest first, that sum to 1."""
    return shares(0.5 ** (np.arange(years)[::-1] / half_life))


def worth(weights: Array) -> float:
    """How many equally weighted periods would tell as much."""
    return float(1 / (weights**2).sum())


def pool(counts: Sequence[Transitions], weights: Array, schedules: Schedules | None = None) -> Transitions:
    """The weighted sum. Given `schedules`, moves that no event tells of are inferred again from the pooled change."""

    def pooled(name: str) -> Array:
        return np.asarray(sum(weight * getattr(period, name) for weight, period in zip(weights, counts, strict=True)))

    flows, arrivals, newborn, mothers, unlinked = map(pooled, ("flows", "arrivals", "newborn", "mothers", "unlinked"))
    inferred = all(period.inferred for period in counts)
    together = Transitions(counts[0].scheme, flows, arrivals, newborn, mothers, unlinked, inferred)
    by_schedule = inferred and not any(period.account and period.account.real_moves for period in counts)
    return inferred_anew(together, schedules) if schedules and by_schedule and len(counts) > 1 else together


def level_weights(years: int) -> Array:
    return np.asarray(np.sum([share * fading(years, half_life) for half_life, share in LEVEL_YEARS.items()], axis=0))


def elasticities(elasticity: float, arrivals: Array, departures: Array) -> Array:
    """The elasticity of arrivals to their cohort's size, by (area, sex, age). It is lower where there is a net gain."""
    return elasticity * np.minimum(ratio(departures, arrivals, 1.0), 1)


def shrink_years(counts: Sequence[Transitions], donors: Donors, schedules: Schedules) -> Smoothed:
    """The rates as they stand after the last of these years, with arrivals into cohorts of that year's size."""
    weights = fading(len(counts), PROFILE_YEARS)
    years = worth(weights)
    lasting = pool(counts, weights * years, schedules)
    probabilities, arrivals = shrink_moves(lasting, donors, schedules, mortality_levels(counts, donors, schedules))
    departures = np.einsum("isao,isaod->isa", lasting.start, probabilities[..., LEAVES])
    power = elasticities(ELASTICITY, total(arrivals, 3, 4), departures)
    growth = cohort_pull(counts[-1].start, power) / cohort_pull(lasting.start / years, power)
    return Smoothed(probabilities, _fertility(counts, donors, schedules), arrivals / years * growth[..., None, None])


def _fertility(counts: Sequence[Transitions], donors: Donors, schedules: Schedules) -> Array:
    weights = fading(len(counts), FERTILITY_YEARS)
    weights *= worth(weights)
    motherhood = schedules.motherhood(counts[0].grid)
    children = np.tensordot(weights, [period.children(motherhood) for period in counts], 1)
    women = np.tensordot(weights, [period.women for period in counts], 1)
    newborn = weights @ [period.newborn.sum((1, 2)) for period in counts]
    return shrink_fertility(children, women, newborn, donors, counts[0].grid)
