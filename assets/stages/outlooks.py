"""A scenario's assumptions, gathered from their tables and put through the projection."""

from dataclasses import replace

import numpy as np

from lustrum.assets import settings
from lustrum.assets.machinery.work import Work
from lustrum.assets.stages import loading
from lustrum.assets.stages.assumptions import auto_choice, factors
from lustrum.engine.states import AGES, SEXES, Array
from lustrum.engine.step.calibration import Calibration
from lustrum.engine.step.dwellings import Stock, project_to_fit
from lustrum.engine.step.projection import Model, Outlook, Projected, model_of, project
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.scenarios import BASE, HousingPlan
from lustrum.resources.reading.inputs.controls import read_controls
from lustrum.resources.reading.inputs.levers import planned_dwellings
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import Axes, to_array


def control_axes(work: Work) -> Axes:
    return {"year": work.setting(settings.FUTURE_YEARS), "region": loading.regions(work)[0], "sex": SEXES, "age": AGES}


def scenario_controls(work: Work) -> Array:
    """(year, region, sex, age), NaN where there is no control."""
    own, axes = work.optional(settings.OWN_CONTROLS), control_axes(work)
    if own:
        return to_array(
            read_controls(own, loading.regions(work)[0], work.setting(settings.FUTURE_YEARS), Findings()),
            axes,
            "persons",
            np.nan,
        )
    if own is None and work.has(schema.CONTROLS):
        return to_array(work.table(schema.CONTROLS), axes, "persons", np.nan)
    return np.full([len(labels) for labels in axes.values()], np.nan)


def project_scenario(work: Work) -> list[Projected]:
    """A scenario that keeps its effect borrows the calibration factors of the same run without its changes."""
    plan, choice = work.optional(settings.HOUSING_PLAN), auto_choice(work)
    arrivals = to_array(work.table(schema.PROJECTED_ARRIVALS), loading.layout(work).arrivals, "persons")
    model = model_of(
        loading.counts(work), arrivals, choice.elasticity if choice else None, work.setting(settings.BALANCE_COUPLES)
    )
    calibrations = [Calibration(loading.regions(work)[1], controls) for controls in scenario_controls(work)]
    if work.setting(settings.KEEPS_AN_EFFECT):
        unchanged = project(model, _outlooks(work, BASE, calibrations))
        calibrations = [replace(c, factors=result.factors) for c, result in zip(calibrations, unchanged, strict=True)]
    outlooks = _outlooks(work, work.partition, calibrations)
    outlooks = [
        replace(o, arrival_factors=f)
        for o, f in zip(outlooks, factors(work, settings.ARRIVALS, "arrivals"), strict=True)
    ]
    return _led_by_housing(work, plan, model, outlooks) if plan else project(model, outlooks)


def stock_of(work: Work) -> Stock:
    """The project's vacancy and demolition rates, unless the scenario has its own."""
    plan, usual = work.optional(settings.HOUSING_PLAN) or HousingPlan(), work.setting(settings.DWELLINGS)
    return Stock(
        usual.vacancy if plan.vacancy is None else plan.vacancy,
        usual.demolition if plan.demolition is None else plan.demolition,
    )


def _outlooks(work: Work, scenario: str, calibrations: list[Calibration]) -> list[Outlook]:
    layout, periods = loading.layout(work), {"period": work.setting(settings.FUTURE_PERIODS)}
    probabilities = to_array(
        work.table(schema.PROJECTED_PROBABILITIES, scenario), {**periods, **layout.flows}, "probability"
    )
    fertility = to_array(work.table(schema.PROJECTED_FERTILITY, scenario), {**periods, **layout.fertility}, "rate")
    return [Outlook(*period) for period in zip(probabilities, fertility, calibrations, strict=True)]


def _led_by_housing(work: Work, plan: HousingPlan, model: Model, outlooks: list[Outlook]) -> list[Projected]:
    where, geography = f"[scenarios.{work.partition}] housing", loading.geography(work)
    if not (known := loading.household_model(work)):
        raise InputError(f"{where}: needs households. Add a [households] section, or situations to the snapshots.")
    years = [work.setting(settings.FUTURE_PERIODS)[0], *work.setting(settings.FUTURE_YEARS)]

    def households(index: int, population: Array) -> Array:
        return np.asarray(known.households(population, years[index + 1]).sum(1))

    def counted(steps: list[Projected]) -> Array:
        populations = [model.jump_off, *(result.population for result in steps)]
        return np.stack([households(index - 1, population) for index, population in enumerate(populations)])

    planned = planned_dwellings(plan, geography, work.setting(settings.FUTURE_PERIODS), where, Findings())
    targets = stock_of(work).household_targets(planned, counted(project(model, outlooks)), plan.mode == "additional")
    steps = project_to_fit(model, outlooks, targets, households)
    if (unmet := (np.abs(counted(steps)[1:] - targets) > 1).any(0)).any():
        areas = listed(np.array(geography.codes)[unmet])
        work.findings.warnings.append(
            f"{where}: migration could not bring the households of area {areas} to the stock."
        )
    return steps
