"""Single years, pooled. One year's counts at one age are too few to learn from, even with lenders."""

from collections.abc import Sequence

import numpy as np

from lustrum.engine.rates.exits import with_exits
from lustrum.engine.rates.inference import inferred_anew
from lustrum.engine.rates.life_tables import Schedules
from lustrum.engine.rates.shrinkage import Lenders, shrink_fertility, shrink_moves
from lustrum.engine.rates.transitions import Smoothed, Transitions
from lustrum.engine.states import DEATH, LEAVES, Array, cohort_pull, shares

PROFILE_YEARS, FERTILITY_YEARS = 8.0, 2.0
"""Half-lives: of an area's age profiles, and of its fertility."""
LEVEL_YEARS = {1.0: 0.4, 5.0: 0.6}
"""The level of migration has a passing part and a lasting one: their half-lives, and their shares."""
ELASTICITY = 0.5
"""Arrivals are carried from one size of a cohort to another by this power of their ratio."""


def fading(years: int, half_life: float) -> Array:
    """Weights of the last `years`, oldest first, that sum to 1."""
    return shares(0.5 ** (np.arange(years)[::-1] / half_life))


def worth(weights: Array) -> float:
    """How many equally weighted periods would tell as much."""
    return float(1 / (weights**2).sum())


def pool(counts: Sequence[Transitions], weights: Array, schedules: Schedules | None = None) -> Transitions:
    """The weighted sum. Given `schedules`, moves that no event tells of are inferred again from the pooled change."""

    def total(name: str) -> Array:
        return np.asarray(sum(weight * getattr(period, name) for weight, period in zip(weights, counts, strict=True)))

    arrays = [total(name) for name in ("flows", "arrivals", "newborn", "mothers", "unlinked")]
    flows, arrivals, newborn, mothers, unlinked = arrays
    inferred = all(period.inferred for period in counts)
    pooled = Transitions(counts[0].scheme, flows, arrivals, newborn, mothers, unlinked, inferred)
    by_schedule = inferred and not any(period.account and period.account.real_moves for period in counts)
    return inferred_anew(pooled, schedules) if schedules and by_schedule and len(counts) > 1 else pooled


def recent_moves(counts: Sequence[Transitions], schedules: Schedules) -> tuple[Transitions, float]:
    """The mean year, by sex and age, that sets the level of migration; and the years that it is worth."""
    weights = np.sum([share * fading(len(counts), years) for years, share in LEVEL_YEARS.items()], axis=0)
    return pool([period.without_situations() for period in counts], weights, schedules), worth(weights)


def shrink_years(counts: Sequence[Transitions], lenders: Lenders, schedules: Schedules) -> Smoothed:
    """The rates as they stand after the last of these years, with arrivals into cohorts of that year's size."""
    weights = fading(len(counts), PROFILE_YEARS)
    years = worth(weights)
    lasting = pool(counts, weights * years, schedules)
    probabilities, arrivals = shrink_moves(lasting, lenders, schedules)
    recent, _ = recent_moves(counts, schedules)

    def arrivals_into(population: Array) -> Array:
        growth = cohort_pull(population, ELASTICITY) / cohort_pull(lasting.start / years, ELASTICITY)
        return arrivals / years * growth[..., None, None]

    leaves = probabilities[..., LEAVES]
    leaving = np.einsum("isao,isaod->isad", shares(lasting.start), leaves) * recent.start
    leaves = leaves * _level(recent.flows[..., LEAVES], leaving)
    exits = np.concatenate([probabilities[..., DEATH, None], leaves], axis=-1)
    latest = arrivals_into(counts[-1].start) * _level(recent.arrivals, arrivals_into(recent.start))
    return Smoothed(with_exits(probabilities, exits), _fertility(counts, lenders, schedules), latest)


def _level(wanted: Array, given: Array) -> Array:
    """By area, the factor from one total to the other."""
    top, bottom = (values.reshape(len(values), -1).sum(1) + 1e-9 for values in (wanted, given))
    return np.asarray(top / bottom)[:, None, None, None, None]


def _fertility(counts: Sequence[Transitions], lenders: Lenders, schedules: Schedules) -> Array:
    weights = fading(len(counts), FERTILITY_YEARS)
    weights *= worth(weights)
    motherhood = schedules.motherhood(counts[0].grid)
    children = np.tensordot(weights, [period.children(motherhood) for period in counts], 1)
    women = np.tensordot(weights, [period.women for period in counts], 1)
    newborn = weights @ [period.newborn.sum((1, 2)) for period in counts]
    return shrink_fertility(children, women, newborn, lenders, counts[0].grid)
