"""What is assumed of the future: probabilities, fertility and arrivals."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from lustrum.assets.machinery.stage import By, Tables, must, stage
from lustrum.assets.machinery.work import Step
from lustrum.assets.stages import inputs, loading
from lustrum.assets.stages.checks import no_cell_is_negative_or_missing, probabilities_sum_to_one
from lustrum.assets.stages.smoothing import generalized_distances, smoothed_probabilities
from lustrum.assets.stages.transitions import transition_counts
from lustrum.engine.methods.auto import Auto, Choice
from lustrum.engine.methods.trends import MODELS, TrendLimits
from lustrum.engine.methods.tuning import choose, try_candidates
from lustrum.engine.methods.ucl import Ucl
from lustrum.engine.rates.exits import scale_exits
from lustrum.engine.rates.shrinkage import find_lenders
from lustrum.engine.states import FERTILE, Array
from lustrum.engine.step.projection import Method
from lustrum.resources.reading.inputs.levers import lever_factors
from lustrum.resources.store.cubes import spell_out, to_table

HISTORY = (inputs.areas, inputs.snapshots, transition_counts, generalized_distances)
LIMITS = "model.trend_min_rate model.trend_min_persons"
_SOUND = must(no_cell_is_negative_or_missing)


@stage(
    "assumptions",
    "auto_settings",
    when=lambda project: project.projects and project.method == "auto",
    needs=[*HISTORY, inputs.rates],
)
def auto_settings(step: Step) -> Tables:
    """The settings of `auto`, moved from their defaults by backtests in the project's own history. A row each."""
    counts, (_, regions) = loading.counts(step)[: None if loading.can_backtest(step) else 1], loading.regions(step)
    schedules = [loading.schedules(step, int(period)) for period in step.keys("transition_counts")]
    chosen = asdict(choose(try_candidates(counts, schedules, loading.space(step), regions), len(counts)))
    rows = {"setting": list(chosen), "value": list(chosen.values()), "default_value": list(asdict(Choice()).values())}
    return {"auto_settings": pd.DataFrame(rows).assign(jump_offs=len(counts) - 1)}


_METHOD = (*HISTORY, smoothed_probabilities, auto_settings)


def auto_choice(step: Step) -> Choice | None:
    """None under `ucl`."""
    return (
        Choice(**dict(step.frame("auto_settings")[["setting", "value"]].to_numpy()))
        if step.has("auto_settings")
        else None
    )


def trend_limits(step: Step) -> TrendLimits:
    return TrendLimits(step.project.model.trend_min_rate, step.project.model.trend_min_persons)


def _method(step: Step) -> Method:
    counts, smoothed = loading.counts(step), loading.smoothed(step)
    if choice := auto_choice(step):
        lenders = step.remember(lambda: find_lenders(loading.space(step), counts[-1].start), "transition_counts")
        return Auto(counts, smoothed, lenders, choice)
    return Ucl(counts, smoothed, trend_limits(step))


def factors(step: Step, lever: str) -> Array:
    """(period, area, 1, age): what the step's scenario multiplies by."""
    levers = getattr(step.project.scenario(step.partition), lever)
    return lever_factors(levers, loading.geography(step), step.future_periods, f"[scenarios.{step.partition}] {lever}")


@stage("assumptions", "projected_arrivals", needs=_METHOD, uses=LIMITS, checks=[_SOUND])
def arrivals(step: Step) -> Tables:
    """Arrivals in a future period, from other areas and abroad. A row an area, sex, age, source and situation."""
    numbers = _method(step).arrivals()
    return {"projected_arrivals": to_table(loading.layout(step).arrivals, numbers != 0, persons=numbers)}


@stage(
    "assumptions",
    "projected_probabilities",
    needs=_METHOD,
    uses=f"horizon {LIMITS} scenario.trends scenario.mortality scenario.departures",
    by=By.SCENARIO,
    checks=[must(probabilities_sum_to_one), _SOUND],
)
def projected_probabilities(step: Step) -> Tables:
    """Future transition probabilities. A row a period, state and destination."""
    frozen = step.project.scenario(step.partition).trends == "frozen"
    trend = _method(step).probabilities(len(step.future_periods), frozen)
    for future, *levers in zip(trend.values, factors(step, "mortality"), factors(step, "departures"), strict=True):
        future[:] = scale_exits(future, *levers)
    axes = {"period": step.future_periods, **loading.layout(step).flows}
    table = to_table(axes, trend.values != 0, probability=trend.values, model=trend.models)
    return {"projected_probabilities": spell_out(table, "model", MODELS)}


@stage(
    "assumptions",
    "projected_fertility",
    needs=_METHOD,
    uses=f"horizon {LIMITS} scenario.trends scenario.fertility",
    by=By.SCENARIO,
    checks=[_SOUND],
)
def fertility(step: Step) -> Tables:
    """Future children aged 0-4 a woman. A row a period, area, mother's age and situation."""
    frozen = step.project.scenario(step.partition).trends == "frozen"
    trend = _method(step).fertility(len(step.future_periods), frozen)
    rates = trend.values * factors(step, "fertility")[:, :, 0, FERTILE, np.newaxis]
    table = to_table({"period": step.future_periods, **loading.layout(step).fertility}, rate=rates, model=trend.models)
    return {"projected_fertility": spell_out(table, "model", MODELS)}
