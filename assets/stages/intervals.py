"""How wrong the projection may be."""

import numpy as np

from lustrum.assets import settings
from lustrum.assets.machinery.stage import By, Tables, stage
from lustrum.assets.machinery.work import Work
from lustrum.assets.stages import inputs, loading
from lustrum.assets.stages.accuracy import backtest
from lustrum.assets.stages.outlooks import CONTROLLED, scenario_controls
from lustrum.assets.stages.projection import OBSERVED, population
from lustrum.engine.accuracy import intervals as model
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import spell_out, to_table

_SOURCES = ("backtest", "extended", "default")


@stage(
    "accuracy",
    [schema.INTERVALS],
    needs=[*OBSERVED, population, backtest, inputs.controls],
    uses=CONTROLLED,
    by=By.SCENARIO,
)
def intervals(work: Work) -> Tables:
    """80% and 95% bounds on each area's total. A row a projected year, area and level."""
    calendar, errors = work.setting(settings.CALENDAR), {}
    if work.has(schema.BACKTEST_ERRORS):
        rows = work.frame(schema.BACKTEST_ERRORS)
        errors = {ahead: rows["value"][rows["ahead"] == ahead].to_numpy() for ahead in rows["ahead"].unique()}
    totals = {year: persons.sum((1, 2, 3)) for year, persons in loading.populations(work).items()}
    future = np.stack([totals.pop(year) for year in calendar.future_years])
    grouping, held = scenario_controls(work)
    # The years on the way to a control are held by it too.
    given = np.array([np.isfinite(year.controls).any((1, 2)) for year in held])
    controlled = np.logical_or.accumulate(given[::-1])[::-1][:, grouping.positions]
    multiples = model.multiples(errors, len(future))
    low, high = model.bounds(
        model.past_drift(totals), totals[max(totals)], future, multiples, controlled, calendar.step
    )
    ahead = np.arange(1, len(future) + 1)
    source = np.where(ahead <= max(errors, default=0), 0, 1 if errors else 2)
    axes = {"year": calendar.future_years, "area": loading.geography(work).codes, "level": model.LEVELS}
    table = to_table(axes, low=low, high=high, source=source[:, None, None])
    return {schema.INTERVALS: spell_out(table, "source", _SOURCES)}
