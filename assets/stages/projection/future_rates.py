"""Each scenario's probabilities and fertility: the method's, steered to its assumptions, and then levered."""

import numpy as np

from lustrum.assets import settings
from lustrum.assets.checks import no_cell_is_negative_or_missing, probabilities_sum_to_one
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import Work
from lustrum.assets.machinery.stage import By, Tables, must, stage
from lustrum.assets.stages.projection.assumptions import assumed_paths
from lustrum.assets.stages.projection.method import LEARNING, METHOD, factors, method_of
from lustrum.engine.methods.trends import MODELS
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import spell_out, to_table

_TRENDS = (*LEARNING, settings.CALENDAR, settings.FROZEN_TRENDS)
_SOUND = must(no_cell_is_negative_or_missing)


@stage(
    "assumptions",
    [schema.PROJECTED_PROBABILITIES, schema.BASE_PROBABILITIES, schema.MORTALITY_LEVELS, schema.EXIT_FACTORS],
    needs=[*METHOD, assumed_paths],
    uses=[*_TRENDS, settings.MORTALITY, settings.DEPARTURES, settings.MOBILITY, settings.EMIGRATION],
    by=By.SCENARIO,
    checks=[must(probabilities_sum_to_one), _SOUND],
)
def projected_probabilities(work: Work) -> Tables:
    """Future transition probabilities. A row a period, state and destination."""
    frozen = work.setting(settings.FROZEN_TRENDS)
    periods = work.setting(settings.CALENDAR).future_periods
    trend = method_of(work).probabilities(len(periods), frozen)
    leaving = factors(work, settings.DEPARTURES, "departures")
    levers = [
        factors(work, settings.MORTALITY, "mortality"),
        leaving * factors(work, settings.MOBILITY, "mobility"),
        leaving * factors(work, settings.EMIGRATION, "emigration"),
    ]
    levels = loading.adjustments(work, work.partition).mortality
    return loading.layout(work).future_tables(trend, periods, levels, levers)


@stage(
    "assumptions",
    [schema.PROJECTED_FERTILITY],
    needs=[*METHOD, assumed_paths],
    uses=[*_TRENDS, settings.FERTILITY],
    by=By.SCENARIO,
    checks=[_SOUND],
)
def fertility(work: Work) -> Tables:
    """Future births a woman in one step. A row a period, area, mother's age and situation."""
    frozen = work.setting(settings.FROZEN_TRENDS)
    periods, layout = work.setting(settings.CALENDAR).future_periods, loading.layout(work)
    trend = method_of(work).fertility(len(periods), frozen)
    rates = trend.values * factors(work, settings.FERTILITY, "fertility")[:, :, 0, layout.grid.fertile, np.newaxis]
    rates *= loading.adjustments(work, work.partition).fertility[..., None, None]
    table = to_table({"period": periods, **layout.fertility}, rate=rates, model=trend.models)
    return {schema.PROJECTED_FERTILITY: spell_out(table, "model", MODELS)}
