"""A scenario's assumptions, gathered from their tables and put through the projection."""

from dataclasses import replace

import numpy as np

from lustrum.assets.machinery.work import Step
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
from lustrum.resources.store.cubes import Axes, to_array


def control_axes(step: Step) -> Axes:
    return {"year": step.future_years, "region": loading.regions(step)[0], "sex": SEXES, "age": AGES}


def scenario_controls(step: Step) -> Array:
    """(year, region, sex, age), NaN where there is no control."""
    own, axes = step.project.scenario(step.partition).controls, control_axes(step)
    if own:
        return to_array(
            read_controls(own, loading.regions(step)[0], step.future_years, Findings()), axes, "persons", np.nan
        )
    if own is None and step.has("controls"):
        return to_array(step.table("controls"), axes, "persons", np.nan)
    return np.full([len(labels) for labels in axes.values()], np.nan)


def project_scenario(step: Step) -> list[Projected]:
    """A scenario that keeps its effect borrows the calibration factors of the same run without its changes."""
    scenario, choice = step.project.scenario(step.partition), auto_choice(step)
    arrivals = to_array(step.table("projected_arrivals"), loading.layout(step).arrivals, "persons")
    model = model_of(
        loading.counts(step), arrivals, choice.elasticity if choice else None, step.project.model.balance_couples
    )
    calibrations = [Calibration(loading.regions(step)[1], controls) for controls in scenario_controls(step)]
    if scenario.keeps_an_effect:
        unchanged = project(model, _outlooks(step, BASE, calibrations))
        calibrations = [replace(c, factors=result.factors) for c, result in zip(calibrations, unchanged, strict=True)]
    outlooks = _outlooks(step, step.partition, calibrations)
    outlooks = [replace(o, arrival_factors=f) for o, f in zip(outlooks, factors(step, "arrivals"), strict=True)]
    return _led_by_housing(step, scenario.housing, model, outlooks) if scenario.housing else project(model, outlooks)


def stock_of(step: Step) -> Stock:
    """The project's vacancy and demolition rates, unless the scenario has its own."""
    plan, usual = step.project.scenario(step.partition).housing or HousingPlan(), step.project.dwellings
    return Stock(
        usual.vacancy if plan.vacancy is None else plan.vacancy,
        usual.demolition if plan.demolition is None else plan.demolition,
    )


def _outlooks(step: Step, scenario: str, calibrations: list[Calibration]) -> list[Outlook]:
    layout, periods = loading.layout(step), {"period": step.future_periods}
    probabilities = to_array(
        step.table("projected_probabilities", scenario), {**periods, **layout.flows}, "probability"
    )
    fertility = to_array(step.table("projected_fertility", scenario), {**periods, **layout.fertility}, "rate")
    return [Outlook(*period) for period in zip(probabilities, fertility, calibrations, strict=True)]


def _led_by_housing(step: Step, plan: HousingPlan, model: Model, outlooks: list[Outlook]) -> list[Projected]:
    where, geography = f"[scenarios.{step.partition}] housing", loading.geography(step)
    if not (known := loading.household_model(step)):
        raise InputError(f"{where}: needs households. Add a [households] section, or situations to the snapshots.")
    years = [step.future_periods[0], *step.future_years]

    def households(index: int, population: Array) -> Array:
        return np.asarray(known.households(population, years[index + 1]).sum(1))

    def counted(steps: list[Projected]) -> Array:
        populations = [model.jump_off, *(result.population for result in steps)]
        return np.stack([households(index - 1, population) for index, population in enumerate(populations)])

    planned = planned_dwellings(plan, geography, step.future_periods, where, Findings())
    targets = stock_of(step).household_targets(planned, counted(project(model, outlooks)), plan.mode == "additional")
    steps = project_to_fit(model, outlooks, targets, households)
    if (unmet := (np.abs(counted(steps)[1:] - targets) > 1).any(0)).any():
        areas = listed(np.array(geography.codes)[unmet])
        step.findings.warnings.append(
            f"{where}: migration could not bring the households of area {areas} to the stock."
        )
    return steps
