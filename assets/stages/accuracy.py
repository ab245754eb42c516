"""How wrong the projection has been, and how wrong it may be."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from lustrum.assets import settings
from lustrum.assets.machinery.stage import By, Tables, stage
from lustrum.assets.machinery.work import Work
from lustrum.assets.stages import inputs, loading
from lustrum.assets.stages.assumptions import HISTORY
from lustrum.assets.stages.outlooks import scenario_controls
from lustrum.assets.stages.projection import OBSERVED, population
from lustrum.assets.stages.smoothing import smoothed_probabilities
from lustrum.engine.accuracy import intervals as model
from lustrum.engine.accuracy.backtest import METHODS, Hindcast, History, hindcasts, household_scores, population_scores
from lustrum.engine.accuracy.baselines import BASELINES
from lustrum.engine.states import Array
from lustrum.resources.reading.inputs.households import count_arrays
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import spell_out, to_table

_SOURCES = ("backtest", "extended", "default")


def _score_rows(work: Work, hindcast: Hindcast, observed: dict[int, Array]) -> list[dict[str, object]]:
    years = list(observed)
    jump_off, projected = (
        years[hindcast.periods],
        dict(zip(years[hindcast.periods + 1 :], hindcast.projected, strict=True)),
    )
    found = [
        (year, "population", *scored)
        for year, persons in projected.items()
        for scored in population_scores(persons, observed[year], observed[jump_off])
    ]
    known = loading.household_model(work, {year: observed[year] for year in years if year <= jump_off})
    if known and (known.shares or hindcast.method not in BASELINES):
        if known.shares:
            counts = count_arrays(work.frame(schema.HOUSEHOLD_COUNTS), loading.geography(work).codes, known.scheme)
        else:
            counts = {year: known.households(observed[year], year) for year in projected}
        totals = {year: counted.sum(1) for year, counted in counts.items()}
        scores = household_scores(known, {jump_off: observed[jump_off]} | projected, totals)
        found += [(year, "households", "all", "all", scored) for year, scored in scores]
    return [
        {"method": hindcast.method, "jump_off": jump_off, "year": year, "horizon": year - jump_off}
        | {"measure": measure, "breakdown": breakdown, "band": band, **asdict(scores)}
        | ({"age_sex_error": None} if measure == "households" else {})
        for year, measure, breakdown, band, scores in found
    ]


@stage(
    "accuracy",
    [schema.BACKTEST_SCORES, schema.BACKTEST_ERRORS],
    needs=[*HISTORY, smoothed_probabilities, inputs.rates, inputs.household_tables],
    uses=[settings.METHOD, settings.KERNEL, settings.TREND_LIMITS, settings.BALANCE_COUPLES],
)
def backtest(work: Work) -> Tables:
    """Errors of five methods from each snapshot to each later one. A row a method, jump-off, year and band."""
    observed, own = loading.observed(work), work.setting(settings.METHOD)
    years, totals = list(observed), [persons.sum((1, 2, 3)) for persons in observed.values()]
    if not loading.can_backtest(work):
        return {}
    schedules = [loading.schedules(work, period) for period in years[:-1]]
    history = History(
        loading.counts(work),
        schedules,
        loading.space(work),
        loading.regions(work)[1],
        work.setting(settings.KERNEL),
        work.setting(settings.TREND_LIMITS),
        work.setting(settings.BALANCE_COUPLES),
        {own: loading.smoothed(work)},
    )

    rows, errors = [], []
    known = hindcasts(history, lambda n: [loading.schedules(work, period, before=years[n]) for period in years[:n]])
    for done, hindcast in enumerate(known, start=1):
        work.progress(done / len(METHODS) / (len(years) - 2))
        rows += _score_rows(work, hindcast, observed)
        if hindcast.method != own:
            continue
        for ahead, persons in enumerate(hindcast.projected, start=1):
            earlier, jump_off, *later = totals[hindcast.periods - 1 :]
            values = model.standard_errors(earlier, jump_off, ahead, persons.sum((1, 2, 3)), later[ahead - 1])
            errors.append(pd.DataFrame({"ahead": ahead, "value": values}))
    return {schema.BACKTEST_SCORES: pd.DataFrame(rows), schema.BACKTEST_ERRORS: pd.concat(errors)}


@stage(
    "accuracy",
    [schema.INTERVALS],
    needs=[*OBSERVED, population, backtest, inputs.controls],
    uses=[settings.FUTURE_YEARS, settings.OWN_CONTROLS],
    by=By.SCENARIO,
)
def intervals(work: Work) -> Tables:
    """80% and 95% bounds on each area's total. A row a projected year, area and level."""
    steps, errors = len(work.setting(settings.FUTURE_YEARS)), {}
    if work.has(schema.BACKTEST_ERRORS):
        rows = work.frame(schema.BACKTEST_ERRORS)
        errors = {ahead: rows["value"][rows["ahead"] == ahead].to_numpy() for ahead in rows["ahead"].unique()}
    totals = np.stack([persons.sum((1, 2, 3)) for persons in loading.populations(work).values()])
    controlled = np.asarray(np.isfinite(scenario_controls(work)).any((2, 3)))[:, loading.regions(work)[1]]
    earlier, jump_off = totals[-steps - 2], totals[-steps - 1]
    low, high = model.bounds(earlier, jump_off, totals[-steps:], model.multiples(errors, steps), controlled)
    source = np.array([0 if ahead in errors else 1 if errors else 2 for ahead in range(1, steps + 1)])
    axes = {"year": work.setting(settings.FUTURE_YEARS), "area": loading.geography(work).codes, "level": model.LEVELS}
    return {
        schema.INTERVALS: spell_out(
            to_table(axes, low=low, high=high, source=source[:, None, None]), "source", _SOURCES
        )
    }
