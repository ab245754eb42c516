"""What a stable population says of its regions: Dionne's three mechanisms, and his derived matrices.

The paper only names the matrices. docs/stable.md defines each. The column is the region that is given.
"""

from collections.abc import Sequence

import numpy as np

from lustrum.engine.ages import FIVE_YEARLY, GROUP
from lustrum.engine.rates.life_tables import Schedules
from lustrum.engine.rates.pooling import pool
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.stable.multiregional import Multiregional
from lustrum.engine.states import DEATH, FEMALE, Array, Integers, ratio, shares


def regional_measures(model: Multiregional, persons: Array) -> dict[str, Array]:
    """Today's share plus the three effects is the stable share."""
    lifetime, stable = model.years_lived.sum(0), model.stable.sum(0)
    births, youngest = model.birth_shares()
    approximate_births, approximate_youngest = model.birth_shares(exact=False)
    today = shares(persons.sum(0))
    cohort, reproduced = shares(lifetime @ shares((model.fertility * persons).sum(0))), shares(lifetime @ births)
    birth_rate = (model.fertility * model.stable).sum(0) / stable
    return {
        "share_today": today,
        "share": stable,
        "cohort_effect": cohort - today,
        "reproduction_effect": reproduced - cohort,
        "growth_effect": stable - reproduced,
        "life_expectancy": lifetime.sum(0),
        "birth_share": births,
        "birth_share_v": approximate_births,
        "youngest_share": youngest,
        "youngest_share_v": approximate_youngest,
        "birth_rate": birth_rate,
        "net_exit_rate": birth_rate - np.log(model.growth_ratio) / GROUP,
    }


def derived_matrices(model: Multiregional) -> dict[str, Array]:
    flows = (model.survivorship * model.stable[:-1, None]).sum(0)
    maternity = model.fertility[:, :, None] * model.years_lived
    births, _ = model.birth_shares()
    mothers_born = model.growth_ratio ** -np.arange(len(maternity), dtype=float)
    mother = shares((np.tensordot(mothers_born, maternity, 1) * births).T, axis=0)
    child = shares(maternity.sum(0), axis=0)
    lifetime = model.years_lived.sum(0) * births
    stationary = model.years_lived @ births
    return {
        "net_reproduction": maternity.sum(0),
        "emigration": shares(flows, axis=0),
        "attraction": shares(flows.T, axis=0),
        "mother_birthplace": mother,
        "grandmother_birthplace": mother @ mother,
        "child_birthplace": child,
        "grandchild_birthplace": child @ child,
        "lifetime_moves": lifetime / lifetime.sum(),
        "passage": shares((model.survivorship * stationary[:-1, None]).sum(0), axis=0),
        "net_exchange": flows - flows.T,
    }


def yearly_events(
    periods: Sequence[Transitions], moves: Array, regions: Integers, schedules: Schedules
) -> tuple[Array, Array, Array, Array]:
    """Women's persons, births, deaths and movers in one year, from the counts of some periods.

    `moves` is (age, destination, origin) by region, over all of them. A cohort spends half of a step at each of
    two ages. Moves abroad and from it are left out, since the model is closed. Where a region has no one of an
    age, or no death in the open group, it takes the country's rates.
    """

    counts, grid = pool(periods, np.ones(len(periods))), periods[0].grid

    def in_groups(values: Array) -> Array:
        return FIVE_YEARLY.summed(values, grid, axis=0)

    def by_region(values: Array) -> Array:
        return np.asarray(values.T @ np.eye(moves.shape[1])[regions])

    def by_age_group(cohorts: Array) -> Array:
        halves = cohorts / 2 + np.concatenate([cohorts[:1], cohorts[:-1]]) / 2
        halves[-1] += cohorts[-1] / 2
        return in_groups(halves)

    def rate(events: Array, exposure: Array, usable: Array) -> Array:
        national = ratio(events.sum(1, keepdims=True), exposure.sum(1, keepdims=True))
        return np.where(usable > 0, ratio(events, exposure), national)

    died = by_region(counts.flows[:, FEMALE, ..., DEATH].sum(-1))
    exposure = by_age_group(grid.step * (by_region(counts.start[:, FEMALE].sum(-1)) - died / 2))
    deaths = by_age_group(died)
    mortality = rate(deaths, exposure, np.vstack([exposure[:-1], deaths[-1]]))

    women = by_region(counts.women.sum(-1))
    girls = by_region(counts.children(schedules.motherhood(grid)).sum(-1))
    girls *= ratio(counts.newborn[:, FEMALE].sum(), girls.sum())
    borne = np.zeros((len(grid) + 1, exposure.shape[1]))
    borne[grid.fertile] = rate(girls, women, women)
    persons = np.maximum(by_region(periods[-1].finish[:, FEMALE].sum(-1)), 1e-9)
    births = in_groups((borne[:-1] + borne[1:]) / 2 / grid.step * persons)
    persons = in_groups(persons)
    moving = ratio(by_age_group(moves), exposure[:, None])
    return persons, births, mortality * persons, moving * persons[:, None]
