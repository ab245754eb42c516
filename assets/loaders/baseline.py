"""A scenario's assumptions, gathered from their tables and put through the projection."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.loaders.changes import led_by_housing
from lustrum.assets.machinery.context import StageContext
from lustrum.assets.machinery.stage import Tables
from lustrum.assets.stages.inputs import sources
from lustrum.assets.stages.inputs.special import special_rows
from lustrum.assets.stages.projection.method import factors
from lustrum.engine.scenarios.special import added_back, controls_without, step_beside
from lustrum.engine.states import Array
from lustrum.engine.step.advance import Model, Outlook, Projected, advance, model_of
from lustrum.engine.step.calibration import Calibration
from lustrum.engine.step.run import Step, project, stepwise
from lustrum.resources.errors import Findings, blaming
from lustrum.resources.project.scenarios import BASE
from lustrum.resources.reading.inputs.controls import Grouping, calibrations
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import to_array

CONTROLLED = (settings.CALENDAR, settings.GRID, settings.OWN_CONTROLS, settings.CONTROLS_BY)
"""What `scenario_controls` uses."""


def scenario_controls(context: StageContext) -> tuple[Grouping, list[Calibration]]:
    """The groups that are controlled, and what each projected year holds them to."""
    own, calendar = context.optional(settings.OWN_CONTROLS), context.setting(settings.CALENDAR)

    def load() -> tuple[Grouping, list[Calibration]]:
        rows = pd.DataFrame(columns=[column.name for column in schema.CONTROLS.columns])
        if own:
            rows = sources.controls_in(context, own, Findings())
        elif own is None and context.has(schema.CONTROLS):
            rows = context.frame(schema.CONTROLS)
        grouping = sources.grouping(context, rows["grouping"].iloc[0] if len(rows) else "region")
        return grouping, calibrations(rows, grouping, calendar.future_years, calendar.grid)

    return context.remember(load, schema.AREAS, given=context.partition)


def project_model(context: StageContext) -> Model:
    layout, elasticity = loading.layout(context), None
    arrivals = to_array(context.table(schema.PROJECTED_ARRIVALS), layout.arrivals, "persons")
    if context.has(schema.ELASTICITIES):
        elasticity = to_array(context.table(schema.ELASTICITIES), layout.cohorts, "elasticity")
    counts, couples = list(loading.history(context).values()), context.setting(settings.BALANCE_COUPLES)
    return model_of(counts, arrivals, elasticity, couples)


def ordinary_controls(context: StageContext, special: pd.DataFrame) -> list[Calibration]:
    """The scenario's controls, less these rows of special populations."""
    _, held = scenario_controls(context)
    if special.empty:
        return held
    axes = {"year": context.setting(settings.CALENDAR).future_years, **loading.layout(context).cohorts}
    with blaming("Special populations"):
        return [controls_without(*pair) for pair in zip(held, to_array(special, axes, "persons"), strict=True)]


def _special_by_year(context: StageContext, rows: pd.DataFrame) -> dict[int, Array]:
    """By situation, from the last snapshot on."""
    if rows.empty:
        return {}
    calendar, layout = context.setting(settings.CALENDAR), loading.layout(context)
    jump_off, years = calendar.snapshots[-1], calendar.future_years
    held = loading.special_in(context, jump_off, loading.counted(context, jump_off)[0])
    later = zip(years, to_array(rows, {"year": years, **layout.cohorts}, "persons"), strict=True)
    return {jump_off: held} | {year: added_back(persons, held, layout.scheme) for year, persons in later}


def step_of(context: StageContext, special: pd.DataFrame, model: Model) -> Step:
    """The projection's step, beside these rows of special populations."""
    if special.empty:
        return advance
    by_year = [cells.sum(-1) for cells in _special_by_year(context, special).values()]
    return step_beside(by_year, loading.origins(context, model.jump_off))


def project_scenario(context: StageContext) -> tuple[Iterable[Projected], Tables]:
    """A scenario that keeps its effect borrows the calibration factors of the same run without its changes."""
    model, usual = project_model(context), special_rows(context, BASE, None, Findings())
    own = special_rows(context, context.partition, context.optional(settings.SPECIAL_CHANGES), Findings())
    held = ordinary_controls(context, usual if context.setting(settings.KEEPS_AN_EFFECT) else own)
    if context.setting(settings.KEEPS_AN_EFFECT) and any(np.isfinite(year.controls).any() for year in held):
        unchanged = stepwise(model, _outlooks(context, BASE, held), step_of(context, usual, model))
        held = [replace(step.calibration, factors=step.factors) for step in unchanged]
    outlooks, step = _outlooks(context, context.partition, held), step_of(context, own, model)
    if context.setting(settings.ARRIVALS):
        outlooks = _with_invented_arrivals(context, model, outlooks)
    special = _special_by_year(context, own)
    steps: Iterable[Projected]
    if context.optional(settings.HOUSING_PLAN):
        steps, tables = led_by_housing(context, model, outlooks, step, special)
    else:
        steps, tables = stepwise(model, outlooks, step), {}
    if not special:
        return steps, tables
    years = zip(steps, context.setting(settings.CALENDAR).future_years, strict=True)
    steps = (replace(result, population=result.population + special[year]) for result, year in years)
    return steps, {**tables, schema.SPECIAL_POPULATIONS: own}


def _with_invented_arrivals(context: StageContext, model: Model, outlooks: list[Outlook]) -> list[Outlook]:
    arriving = factors(context, settings.ARRIVALS, "arrivals")
    levered = [replace(outlook, arrival_factors=own) for outlook, own in zip(outlooks, arriving, strict=True)]
    before, after = (project(model, each)[-1].population.sum() for each in (outlooks, levered))
    context.findings.warnings.append(
        f"[scenarios.{context.partition}] arrivals: changes arrivals with no departure to match, and with them the total "
        f"of {context.setting(settings.CALENDAR).future_years[-1]} by {round(after - before):+,}. To move people "
        "between areas use 'attraction' or 'mobility'; for moves abroad, 'immigration' or 'emigration'."
    )
    return levered


def _outlooks(context: StageContext, scenario: str, held: list[Calibration]) -> list[Outlook]:
    axes = {"period": context.setting(settings.CALENDAR).future_periods, **loading.layout(context).fertility}
    fertility = to_array(context.table(schema.PROJECTED_FERTILITY, scenario), axes, "rate")
    calendar, adjustments = context.setting(settings.CALENDAR), loading.adjustments(context, scenario)
    mobility = loading.schedules(context, calendar.snapshots[-1]).moving(calendar.grid)
    attraction = immigration = np.ones((len(held), 1))
    if scenario != BASE:
        attraction = factors(context, settings.ATTRACTION, "attraction") * factors(
            context, settings.MOBILITY, "mobility"
        )
        immigration = factors(context, settings.IMMIGRATION, "immigration")
    outlooks = []
    for step, (rows, mortality, departures) in enumerate(loading.future(context, scenario)):
        outlook = Outlook(rows, fertility[step], held[step], mortality, departures, attraction[step], immigration[step])
        outlooks.append(adjustments[step].on_migration(replace(outlook, period=step), mobility))
    return outlooks
