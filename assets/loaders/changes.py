"""A scenario's planned dwellings, put through the projection."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import StageContext
from lustrum.assets.machinery.stage import Tables
from lustrum.assets.stages.inputs.household_inputs import controlled, household_model, stock_of
from lustrum.engine.scenarios.planned_dwellings import Building, Filled, project_to_fit
from lustrum.engine.states import Array
from lustrum.engine.step.advance import Model, Outlook, Projected
from lustrum.engine.step.run import Step, project
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.scenarios import HousingPlan
from lustrum.resources.reading.inputs.housing_plans import Schedule, read_plan, resident_profiles
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import to_table
from lustrum.resources.store.stage_folders import as_frame


def _profiles(context: StageContext) -> dict[str, Array]:
    own = (schema.DWELLING_RESIDENTS, schema.GIVEN_RESIDENTS)
    return resident_profiles(*(context.frame(table) for table in own if context.has(table)))


def schedule_of(context: StageContext, scenario: str, plan: HousingPlan, findings: Findings) -> Schedule:
    where, calendar = f"[scenarios.{scenario}] housing", context.setting(settings.CALENDAR)
    schedule = read_plan(plan, _profiles(context), loading.geography(context), calendar, where, findings)
    usual, own = resident_profiles(), _profiles(context)
    if invented := sorted(
        {name for name in schedule.rows["type"] if np.array_equal(usual.get(name, []), own.get(name, [0]))}
    ):
        findings.notes.append(
            f"{where}: the residents of a new {listed(invented)} are Lustrum's own, and invented. Give yours in "
            "[dwellings] residents, or [reconstruction] new_blocks."
        )
    return schedule


def led_by_housing(
    context: StageContext, model: Model, outlooks: list[Outlook], advance: Step, special: Mapping[int, Array]
) -> tuple[list[Projected], Tables]:
    """`special` has the special populations by situation, in the years that have any."""
    plan, calendar = context.setting(settings.HOUSING_PLAN), context.setting(settings.CALENDAR)
    where, codes = f"[scenarios.{context.partition}] housing", loading.geography(context).codes
    if not (known := household_model(context)):
        raise InputError(f"{where}: needs households. Add a [households] section, or situations to the snapshots.")
    years, stock = [calendar.snapshots[-1], *calendar.future_years], stock_of(context)
    beside = {} if known.shares else special

    def dated(steps: Sequence[Projected]) -> dict[int, Array]:
        populations = zip(years, [model.jump_off, *(result.population for result in steps)], strict=True)
        return {year: persons + beside.get(year, 0) for year, persons in populations}

    unplanned = project(model, outlooks, advance)
    held = controlled(context, known, dated(unplanned))

    def counted(steps: Sequence[Projected]) -> Array:
        return np.stack([held.households(persons, year).sum(1) for year, persons in dated(steps).items()])

    def households(step: int, population: Array) -> Array:
        return np.asarray(held.households(population + beside.get(years[step + 1], 0), years[step + 1]).sum(1))

    schedule, profiles = schedule_of(context, context.partition, plan, Findings()), _profiles(context)
    planned = schedule.dwellings(calendar.future_periods, codes)
    targets = stock.household_targets(planned, counted(unplanned), plan.mode == "additional")
    typed = (schedule.typed(period, profiles, codes, calendar) for period in calendar.future_periods)
    buildings = [Building(t, n * (1 - stock.vacancy), people) for t, (n, people) in zip(targets, typed, strict=True)]
    outlooks = [replace(o, calibration=step.calibration) for o, step in zip(outlooks, unplanned, strict=True)]
    origins = loading.origins(context, model.jump_off) if schedule.from_areas else None
    filled = project_to_fit(model, outlooks, buildings, households, advance, origins, stock.standing)

    steps, added = [each.step for each in filled], np.stack([each.added for each in filled])
    if (unmet := (np.abs(counted(steps)[1:] + added - targets) > 1).any(0)).any():
        areas = np.array(codes)[unmet]
        context.findings.warn(
            f"{where}: migration could not bring the households of area {listed(areas)} to the stock.", about=areas
        )
    if origins and np.isfinite(targets).all(1).any():
        context.findings.warnings.append(f"{where}: every area has a plan, so newcomers are from outside the project.")
    tables = {schema.ADDED_HOUSEHOLDS: as_frame(to_table({"year": years[1:], "area": codes}, added != 0, value=added))}
    return steps, tables | {schema.NEWCOMERS: _newcomers(context, schedule, filled)}


def _newcomers(context: StageContext, schedule: Schedule, filled: Sequence[Filled]) -> pd.DataFrame:
    """What each area gained in a period, shared over the years of its dwellings."""
    built = schedule.rows[schedule.rows["dwellings"] > 0].astype({"area": "str"})
    built["part"] = built["dwellings"] / built.groupby(["period", "area"])["dwellings"].transform("sum")
    dated = built.dropna(subset="year")[["period", "year", "area", "part"]].astype({"year": int})
    axes = {"period": context.setting(settings.CALENDAR).future_periods, **loading.layout(context).cohorts}
    chosen = np.isin(axes["area"], dated["area"])[:, None, None]
    rows = as_frame(to_table(axes, chosen, value=np.stack([each.gained for each in filled]))).merge(dated)
    return rows.assign(value=rows["value"] * rows["part"])
