"""Summary measures of areas and of their groups."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.loaders.groups import groups_of
from lustrum.assets.machinery.context import StageContext, cached
from lustrum.assets.machinery.scope import Scope
from lustrum.assets.machinery.stage import By, Need, Tables, stage
from lustrum.assets.stages.counting.transitions import transition_counts
from lustrum.assets.stages.inputs.events import EVENTS
from lustrum.assets.stages.projection.households import households
from lustrum.assets.stages.projection.population import OBSERVED, population
from lustrum.assets.stages.smoothing.smoothing import smoothed_probabilities
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.rates.vital_rates import LIVES, RATES, observed_rates
from lustrum.engine.results import measures
from lustrum.engine.states import DEATH, NO_SITUATIONS, Array, ratio, scheme_of, shares
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import to_array, to_table


def _motherhood(counts: Transitions) -> Array:
    return shares(ratio(counts.children().sum((0, 2)), counts.women.sum((0, 2))))


def _may_observe_deaths(scope: Scope) -> bool:
    return bool(scope.project.register_ or scope.project.transitions or scope.project.events)


def _life_expectancies(context: StageContext) -> dict[int, Array]:
    """By period, (sex, area); none where deaths are not observed."""
    counts, grid = loading.counts(context), context.setting(settings.GRID)
    if not any(period.observes_deaths for period in counts.values()):
        return {}
    found = {}
    for period in loading.smoothed_periods(context):
        dying = loading.cached_smoothed_in(context, period).probabilities[..., DEATH]
        found[period] = measures.past_lives(counts[period], dying, loading.schedules(context, period).motherhood(grid))
    future = context.setting(settings.CALENDAR).future_periods
    axes = {"period": future, "measure": RATES[LIVES], "area": loading.geography(context).codes}
    return found | dict(zip(future, to_array(context.table(schema.AREA_LIVES), axes, "value", np.nan), strict=True))


def _household_measures(context: StageContext, summed: Callable[[Array], Array] = np.asarray) -> list[dict[str, Array]]:
    """For each year. Where situations are unknown, all but the special populations count as in private households."""
    populations = loading.populations(context)
    if not context.has(schema.HOUSEHOLDS):
        return [{} for _ in populations]
    axes, scheme = {"area": loading.geography(context).codes, "year": list(populations)}, NO_SITUATIONS
    if context.has(schema.SITUATIONS):
        situations = context.table(schema.SITUATIONS)
        scheme = scheme_of(situations["situation"].unique().to_pylist()) or scheme
        persons = to_array(situations, {**axes, "situation": scheme.situations}, "persons")
    else:
        persons = np.stack([cells.sum((1, 2)) for cells in populations.values()], axis=1)
        persons -= loading.special(context, list(populations)).sum((2, 3)).T[..., None]
    persons, counted = summed(persons), summed(to_array(context.table(schema.HOUSEHOLDS), axes, "households"))
    return [measures.household_measures(persons[:, at], counted[:, at], scheme) for at in range(len(populations))]


@stage(
    "results",
    [schema.AREA_MEASURES],
    needs=[
        *OBSERVED,
        *EVENTS,
        transition_counts,
        Need(smoothed_probabilities, _may_observe_deaths),
        population,
        households,
    ],
    uses=[settings.GRID, settings.CALENDAR],
    by=By.SCENARIO,
)
def area_measures(context: StageContext) -> Tables:
    """Mean age, dependency, household size, fertility and life expectancy. A row a year, area and measure."""
    populations = loading.populations(context)
    latest = list(loading.history(context).values())[-1]
    found = {year: measures.age_measures(persons, _motherhood(latest)) for year, persons in populations.items()}
    for year, own in zip(populations, _household_measures(context), strict=True):
        found[year] |= own
    for period, lives in _life_expectancies(context).items():
        found[period + latest.grid.step] |= dict(zip(RATES[LIVES], lives, strict=True))
    tables = []
    for year, named in found.items():
        values = np.stack(list(named.values()), axis=-1)[None]
        axes = {"year": [year], "area": loading.geography(context).codes, "measure": list(named)}
        tables.append(to_table(axes, ~np.isnan(values), value=values))
    return {schema.AREA_MEASURES: pa.concat_tables(tables)}


@cached(schema.TRANSITION_COUNTS)
def _observed_rates(context: StageContext) -> pd.DataFrame:
    groups, counts, grid = groups_of(context), loading.counts(context), context.setting(settings.GRID)
    rates = [
        observed_rates(own, loading.schedules(context, year).motherhood(grid), groups.members)
        for year, own in counts.items()
    ]
    return groups.rates_table(list(counts), rates)


@stage(
    "results",
    [schema.GROUP_MEASURES],
    needs=[*OBSERVED, *EVENTS, transition_counts, population, households],
    uses=[settings.GRID, settings.PUBLISH],
    by=By.SCENARIO,
)
def group_measures(context: StageContext) -> Tables:
    """The fertility rate, life expectancy, net migration and summary measures. A row a year, group and measure."""
    groups, populations = groups_of(context), loading.populations(context)
    motherhood = _motherhood(list(loading.history(context).values())[-1])
    of_homes = _household_measures(context, groups.summed)
    of_ages = [measures.age_measures(groups.summed(persons), motherhood) for persons in populations.values()]
    parts = [groups.table(list(populations), [ages | homes for ages, homes in zip(of_ages, of_homes, strict=True)])]
    parts += [_observed_rates(context)] if loading.counts(context) else []
    return {schema.GROUP_MEASURES: pd.concat([*parts, context.frame(schema.GROUP_RATES).drop(columns="scenario")])}
