"""A scenario's assumptions, gathered from their tables and put through the projection."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lustrum.assets import settings
from lustrum.assets.machinery.work import Work
from lustrum.assets.stages import inputs, loading
from lustrum.assets.stages.assumptions import factors
from lustrum.assets.stages.household_inputs import household_model
from lustrum.engine.states import Array
from lustrum.engine.step.calibration import Calibration
from lustrum.engine.step.dwellings import Stock, project_to_fit
from lustrum.engine.step.projection import Model, Outlook, Projected, model_of
from lustrum.engine.step.run import project
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.scenarios import BASE, HousingPlan
from lustrum.resources.reading.inputs.controls import Grouping, calibrations
from lustrum.resources.reading.inputs.levers import planned_dwellings
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import to_array

CONTROLLED = (settings.CALENDAR, settings.GRID, settings.OWN_CONTROLS, settings.CONTROLS_BY)
"""What `scenario_controls` uses."""


def scenario_controls(work: Work) -> tuple[Grouping, list[Calibration]]:
    """The groups that are controlled, and what each projected year holds them to."""
    own, calendar = work.optional(settings.OWN_CONTROLS), work.setting(settings.CALENDAR)

    def load() -> tuple[Grouping, list[Calibration]]:
        rows = pd.DataFrame(columns=[column.name for column in schema.CONTROLS.columns])
        if own:
            rows = inputs.controls_in(work, own, Findings())
        elif own is None and work.has(schema.CONTROLS):
            rows = work.frame(schema.CONTROLS)
        grouping = inputs.grouping(work, rows["grouping"].iloc[0] if len(rows) else "region")
        return grouping, calibrations(rows, grouping, calendar.future_years, calendar.grid)

    return work.remember(load, schema.AREAS, given=work.partition)


def project_model(work: Work) -> Model:
    layout, elasticity = loading.layout(work), None
    arrivals = to_array(work.table(schema.PROJECTED_ARRIVALS), layout.arrivals, "persons")
    if work.has(schema.ELASTICITIES):
        elasticity = to_array(work.table(schema.ELASTICITIES), layout.cohorts, "elasticity")
    counts, couples = list(loading.history(work).values()), work.setting(settings.BALANCE_COUPLES)
    return model_of(counts, arrivals, elasticity, couples)


def project_scenario(work: Work) -> list[Projected]:
    """A scenario that keeps its effect borrows the calibration factors of the same run without its changes."""
    plan, model, (_, held) = work.optional(settings.HOUSING_PLAN), project_model(work), scenario_controls(work)
    if work.setting(settings.KEEPS_AN_EFFECT) and any(np.isfinite(year.controls).any() for year in held):
        held = [replace(step.calibration, factors=step.factors) for step in project(model, _outlooks(work, BASE, held))]
    outlooks = _outlooks(work, work.partition, held)
    if work.setting(settings.ARRIVALS):
        outlooks = _with_invented_arrivals(work, model, outlooks)
    return _led_by_housing(work, plan, model, outlooks) if plan else project(model, outlooks)


def _with_invented_arrivals(work: Work, model: Model, outlooks: list[Outlook]) -> list[Outlook]:
    arriving = factors(work, settings.ARRIVALS, "arrivals")
    levered = [replace(outlook, arrival_factors=own) for outlook, own in zip(outlooks, arriving, strict=True)]
    before, after = (project(model, each)[-1].population.sum() for each in (outlooks, levered))
    work.findings.warnings.append(
        f"[scenarios.{work.partition}] arrivals: changes arrivals with no departure to match, and with them the total "
        f"of {work.setting(settings.CALENDAR).future_years[-1]} by {round(after - before):+,}. To move people "
        "between areas use 'attraction' or 'mobility'; for moves abroad, 'immigration' or 'emigration'."
    )
    return levered


def stock_of(work: Work) -> Stock:
    """The project's vacancy and demolition rates, unless the scenario has its own."""
    plan, usual = work.optional(settings.HOUSING_PLAN) or HousingPlan(), work.setting(settings.DWELLINGS)
    return Stock(
        usual.vacancy if plan.vacancy is None else plan.vacancy,
        usual.demolition if plan.demolition is None else plan.demolition,
        work.setting(settings.CALENDAR).step,
    )


def _outlooks(work: Work, scenario: str, held: list[Calibration]) -> list[Outlook]:
    axes = {"period": work.setting(settings.CALENDAR).future_periods, **loading.layout(work).fertility}
    fertility = to_array(work.table(schema.PROJECTED_FERTILITY, scenario), axes, "rate")
    calendar, adjustments = work.setting(settings.CALENDAR), loading.adjustments(work, scenario)
    mobility = loading.schedules(work, calendar.snapshots[-1]).moving(calendar.grid)
    attraction = immigration = np.ones((len(held), 1))
    if scenario != BASE:
        attraction = factors(work, settings.ATTRACTION, "attraction") * factors(work, settings.MOBILITY, "mobility")
        immigration = factors(work, settings.IMMIGRATION, "immigration")
    outlooks = []
    for step, (rows, mortality, departures) in enumerate(loading.future(work, scenario)):
        outlook = Outlook(rows, fertility[step], held[step], mortality, departures, attraction[step], immigration[step])
        outlooks.append(adjustments[step].on_migration(outlook, mobility))
    return outlooks


def _led_by_housing(work: Work, plan: HousingPlan, model: Model, outlooks: list[Outlook]) -> list[Projected]:
    where, geography = f"[scenarios.{work.partition}] housing", loading.geography(work)
    if not (known := household_model(work)):
        raise InputError(f"{where}: needs households. Add a [households] section, or situations to the snapshots.")
    calendar = work.setting(settings.CALENDAR)
    years = [calendar.snapshots[-1], *calendar.future_years]

    def households(index: int, population: Array) -> Array:
        return np.asarray(known.households(population, years[index + 1]).sum(1))

    def counted(steps: list[Projected]) -> Array:
        populations = [model.jump_off, *(result.population for result in steps)]
        return np.stack([households(index - 1, population) for index, population in enumerate(populations)])

    planned, unplanned = planned_dwellings(plan, geography, calendar, where, Findings()), project(model, outlooks)
    targets = stock_of(work).household_targets(planned, counted(unplanned), plan.mode == "additional")
    outlooks = [replace(o, calibration=step.calibration) for o, step in zip(outlooks, unplanned, strict=True)]
    steps = project_to_fit(model, outlooks, targets, households)
    if (unmet := (np.abs(counted(steps)[1:] - targets) > 1).any(0)).any():
        areas = listed(np.array(geography.codes)[unmet])
        work.findings.warnings.append(
            f"{where}: migration could not bring the households of area {areas} to the stock."
        )
    return steps
