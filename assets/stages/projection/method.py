"""The method, as it has learnt from the project's history, and the arrivals that it expects."""

from dataclasses import asdict

import pandas as pd

from lustrum.assets import settings
from lustrum.assets.checks import no_cell_is_negative_or_missing
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import Work
from lustrum.assets.machinery.scope import Setting
from lustrum.assets.machinery.stage import Need, Tables, must, stage
from lustrum.assets.stages.counting.transitions import transition_counts
from lustrum.assets.stages.inputs import sources
from lustrum.assets.stages.inputs.events import EVENTS
from lustrum.assets.stages.inputs.special import WITHOUT_SPECIAL
from lustrum.assets.stages.smoothing.smoothing import generalized_distances, smoothed_probabilities
from lustrum.engine.accuracy.tuning import choose, try_candidates
from lustrum.engine.methods.auto import Choice, auto_method, shrink
from lustrum.engine.methods.ucl import Ucl
from lustrum.engine.rates.gaussian import smooth_period
from lustrum.engine.rates.shrinkage import find_lenders
from lustrum.engine.states import Array
from lustrum.engine.step.advance import Method
from lustrum.resources.project.scenarios import Levers
from lustrum.resources.reading.inputs.levers import lever_factors
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import to_table

HISTORY = (
    sources.areas,
    sources.snapshots,
    sources.rates,
    *EVENTS,
    WITHOUT_SPECIAL,
    transition_counts,
    generalized_distances,
)
LEARNING = (settings.GRID, settings.KERNEL, settings.TREND_LIMITS)


def bridged_dates(work: Work) -> list[int]:
    """The numbers of periods after which there is no snapshot."""
    snapshots = work.keys(schema.SNAPSHOTS)
    return [n for n, period in enumerate(work.keys(schema.TRANSITION_COUNTS)) if period not in snapshots]


def jump_offs(work: Work) -> int:
    """How many snapshots have a period before them, and another snapshot after."""
    return len(set(work.keys(schema.TRANSITION_COUNTS)[1:]) & set(work.keys(schema.SNAPSHOTS)))


def can_backtest(work: Work) -> bool:
    """Backtests are calibrated on true regional totals, which leave no error to score if each region is one area."""
    return jump_offs(work) > 0 and len(loading.regions(work)[0]) < len(loading.geography(work).codes)


@stage(
    "assumptions",
    [schema.AUTO_SETTINGS],
    when=lambda s: s.project.projects and s.project.method == "auto",
    needs=HISTORY,
    uses=[settings.GRID],
)
def auto_settings(work: Work) -> Tables:
    """The settings of `auto`, moved from their defaults by backtests in the project's own history. A row each."""
    grid, periods = work.setting(settings.GRID), work.keys(schema.TRANSITION_COUNTS)
    trials = []
    if can_backtest(work) and grid.step > 1:
        counts, (_, regions) = list(loading.history(work).values()), loading.regions(work)
        schedules = [loading.schedules(work, int(period)) for period in periods]
        trials = try_candidates(counts, schedules, loading.space(work), regions, bridged_dates(work))
    chosen, default = asdict(choose(trials, len(periods))), asdict(Choice())
    rows = {"setting": list(chosen), "value": list(chosen.values()), "default_value": list(default.values())}
    return {schema.AUTO_SETTINGS: pd.DataFrame(rows).assign(jump_offs=jump_offs(work) if trials else 0)}


_SMOOTHED = Need(smoothed_probabilities, pick=lambda s: s.calendar.periods[-1 if s.calendar.step == 1 else 0 :])
METHOD = (*HISTORY, _SMOOTHED, auto_settings)


def auto_choice(work: Work) -> Choice | None:
    """None under `ucl`."""
    if not work.has(schema.AUTO_SETTINGS):
        return None
    rows = work.frame(schema.AUTO_SETTINGS)
    return Choice(**dict(zip(rows["setting"], rows["value"], strict=True)))


def method_of(work: Work) -> Method:
    history, smoothed = loading.history(work), list(loading.smoothed(work).values())
    counts, space = list(history.values()), loading.space(work)
    if not (choice := auto_choice(work)):
        smoothed = smoothed or [smooth_period(counts[0], space, work.setting(settings.KERNEL))]
        return Ucl(counts, smoothed, work.setting(settings.TREND_LIMITS))
    schedules = loading.schedules(work, max(history))

    def learn() -> Method:
        lenders = find_lenders(space, counts[-1].start)
        return auto_method(counts, smoothed or [shrink(counts, lenders, schedules)], lenders, choice, schedules)

    return work.remember(learn, schema.SMOOTHED_PROBABILITIES)


def factors(work: Work, levers: Setting[Levers], name: str) -> Array:
    """(period, area or 1, 1, age): what the partition's scenario multiplies by."""
    return lever_factors(
        work.setting(levers),
        loading.geography(work),
        work.setting(settings.CALENDAR),
        f"[scenarios.{work.partition}] {name}",
    )


@stage(
    "assumptions",
    [schema.PROJECTED_ARRIVALS, schema.ELASTICITIES],
    needs=METHOD,
    uses=LEARNING,
    checks=[must(no_cell_is_negative_or_missing)],
)
def arrivals(work: Work) -> Tables:
    """Arrivals in a future period, from other areas and abroad. A row an area, sex, age, source and situation."""
    method, layout = method_of(work), loading.layout(work)
    numbers = method.arrivals()
    tables = {schema.PROJECTED_ARRIVALS: to_table(layout.arrivals, numbers != 0, persons=numbers)}
    if method.elasticity is not None:
        tables[schema.ELASTICITIES] = to_table(layout.cohorts, elasticity=method.elasticity)
    return tables
