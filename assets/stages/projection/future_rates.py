"""Each scenario's probabilities and fertility: the method's, steered to its assumptions, and then levered."""

import numpy as np

from lustrum.assets import settings
from lustrum.assets.checks import no_cell_is_negative_or_missing, probabilities_sum_to_one
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import StageContext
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
def projected_probabilities(context: StageContext) -> Tables:
    """Future transition probabilities. A row a period, state and destination."""
    frozen = context.setting(settings.FROZEN_TRENDS)
    periods = context.setting(settings.CALENDAR).future_periods
    trend = method_of(context).probabilities(len(periods), frozen)
    leaving = factors(context, settings.DEPARTURES, "departures")
    levers = [
        factors(context, settings.MORTALITY, "mortality"),
        leaving * factors(context, settings.MOBILITY, "mobility"),
        leaving * factors(context, settings.EMIGRATION, "emigration"),
    ]
    levels = loading.adjustments(context, context.partition).mortality
    return loading.layout(context).future_tables(trend, periods, levels, levers)


@stage(
    "assumptions",
    [schema.PROJECTED_FERTILITY],
    needs=[*METHOD, assumed_paths],
    uses=[*_TRENDS, settings.FERTILITY],
    by=By.SCENARIO,
    checks=[_SOUND],
)
def fertility(context: StageContext) -> Tables:
    """Future births a woman in one step. A row a period, area, mother's age and situation."""
    frozen = context.setting(settings.FROZEN_TRENDS)
    periods, layout = context.setting(settings.CALENDAR).future_periods, loading.layout(context)
    trend = method_of(context).fertility(len(periods), frozen)
    rates = trend.values * factors(context, settings.FERTILITY, "fertility")[:, :, 0, layout.grid.fertile, np.newaxis]
    rates *= loading.adjustments(context, context.partition).fertility[..., None, None]
    table = to_table({"period": periods, **layout.fertility}, rate=rates, model=trend.models)
    return {schema.PROJECTED_FERTILITY: spell_out(table, "model", MODELS)}
