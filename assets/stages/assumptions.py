"""What is assumed of the future: probabilities, fertility and arrivals."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from lustrum.assets import settings
from lustrum.assets.machinery.scope import Setting
from lustrum.assets.machinery.stage import By, Tables, must, stage
from lustrum.assets.machinery.work import Work
from lustrum.assets.stages import inputs, loading
from lustrum.assets.stages.checks import no_cell_is_negative_or_missing, probabilities_sum_to_one
from lustrum.assets.stages.smoothing import generalized_distances, smoothed_probabilities
from lustrum.assets.stages.transitions import transition_counts
from lustrum.engine.methods.auto import Auto, Choice
from lustrum.engine.methods.trends import MODELS
from lustrum.engine.methods.tuning import choose, try_candidates
from lustrum.engine.methods.ucl import Ucl
from lustrum.engine.rates.exits import scale_exits
from lustrum.engine.rates.shrinkage import find_lenders
from lustrum.engine.states import FERTILE, Array
from lustrum.engine.step.projection import Method
from lustrum.resources.project.scenarios import Levers
from lustrum.resources.reading.inputs.levers import lever_factors
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import spell_out, to_table

HISTORY = (inputs.areas, inputs.snapshots, transition_counts, generalized_distances)
_TRENDS = (settings.FUTURE_PERIODS, settings.TREND_LIMITS, settings.FROZEN_TRENDS)
_SOUND = must(no_cell_is_negative_or_missing)


@stage(
    "assumptions",
    [schema.AUTO_SETTINGS],
    when=lambda s: s.project.projects and s.project.method == "auto",
    needs=[*HISTORY, inputs.rates],
)
def auto_settings(work: Work) -> Tables:
    """The settings of `auto`, moved from their defaults by backtests in the project's own history. A row each."""
    counts = loading.counts(work) if loading.can_backtest(work) else loading.counts(work)[:1]
    _, regions = loading.regions(work)
    schedules = [loading.schedules(work, int(period)) for period in work.keys(schema.TRANSITION_COUNTS)]
    chosen = asdict(choose(try_candidates(counts, schedules, loading.space(work), regions), len(counts)))
    rows = {"setting": list(chosen), "value": list(chosen.values()), "default_value": list(asdict(Choice()).values())}
    return {schema.AUTO_SETTINGS: pd.DataFrame(rows).assign(jump_offs=len(counts) - 1)}


_METHOD = (*HISTORY, smoothed_probabilities, auto_settings)


def auto_choice(work: Work) -> Choice | None:
    """None under `ucl`."""
    if not work.has(schema.AUTO_SETTINGS):
        return None
    rows = work.frame(schema.AUTO_SETTINGS)
    return Choice(**dict(zip(rows["setting"], rows["value"], strict=True)))


def _method(work: Work) -> Method:
    counts, smoothed = loading.counts(work), loading.smoothed(work)
    if choice := auto_choice(work):
        lenders = work.remember(lambda: find_lenders(loading.space(work), counts[-1].start), schema.TRANSITION_COUNTS)
        return Auto(counts, smoothed, lenders, choice)
    return Ucl(counts, smoothed, work.setting(settings.TREND_LIMITS))


def factors(work: Work, levers: Setting[Levers], name: str) -> Array:
    """(period, area, 1, age): what the partition's scenario multiplies by."""
    return lever_factors(
        work.setting(levers),
        loading.geography(work),
        work.setting(settings.FUTURE_PERIODS),
        f"[scenarios.{work.partition}] {name}",
    )


@stage("assumptions", [schema.PROJECTED_ARRIVALS], needs=_METHOD, uses=[settings.TREND_LIMITS], checks=[_SOUND])
def arrivals(work: Work) -> Tables:
    """Arrivals in a future period, from other areas and abroad. A row an area, sex, age, source and situation."""
    numbers = _method(work).arrivals()
    return {schema.PROJECTED_ARRIVALS: to_table(loading.layout(work).arrivals, numbers != 0, persons=numbers)}


@stage(
    "assumptions",
    [schema.PROJECTED_PROBABILITIES],
    needs=_METHOD,
    uses=[*_TRENDS, settings.MORTALITY, settings.DEPARTURES],
    by=By.SCENARIO,
    checks=[must(probabilities_sum_to_one), _SOUND],
)
def projected_probabilities(work: Work) -> Tables:
    """Future transition probabilities. A row a period, state and destination."""
    frozen = work.setting(settings.FROZEN_TRENDS)
    trend = _method(work).probabilities(len(work.setting(settings.FUTURE_PERIODS)), frozen)
    for future, *levers in zip(
        trend.values,
        factors(work, settings.MORTALITY, "mortality"),
        factors(work, settings.DEPARTURES, "departures"),
        strict=True,
    ):
        future[:] = scale_exits(future, *levers)
    axes = {"period": work.setting(settings.FUTURE_PERIODS), **loading.layout(work).flows}
    table = to_table(axes, trend.values != 0, probability=trend.values, model=trend.models)
    return {schema.PROJECTED_PROBABILITIES: spell_out(table, "model", MODELS)}


@stage(
    "assumptions",
    [schema.PROJECTED_FERTILITY],
    needs=_METHOD,
    uses=[*_TRENDS, settings.FERTILITY],
    by=By.SCENARIO,
    checks=[_SOUND],
)
def fertility(work: Work) -> Tables:
    """Future children aged 0-4 a woman. A row a period, area, mother's age and situation."""
    frozen = work.setting(settings.FROZEN_TRENDS)
    trend = _method(work).fertility(len(work.setting(settings.FUTURE_PERIODS)), frozen)
    rates = trend.values * factors(work, settings.FERTILITY, "fertility")[:, :, 0, FERTILE, np.newaxis]
    table = to_table(
        {"period": work.setting(settings.FUTURE_PERIODS), **loading.layout(work).fertility},
        rate=rates,
        model=trend.models,
    )
    return {schema.PROJECTED_FERTILITY: spell_out(table, "model", MODELS)}
