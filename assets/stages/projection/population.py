"""The calibrated population, and its components of change."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np
import pyarrow as pa

from lustrum.assets import checks, settings
from lustrum.assets.loaders import loading
from lustrum.assets.loaders.baseline import CONTROLLED, project_scenario, scenario_controls
from lustrum.assets.loaders.groups import groups_of, vital_rates
from lustrum.assets.machinery.context import StageContext
from lustrum.assets.machinery.stage import By, Need, Tables, must, should, stage
from lustrum.assets.stages.companions.reconstruction import building_tables
from lustrum.assets.stages.counting.transitions import transition_counts
from lustrum.assets.stages.inputs import sources
from lustrum.assets.stages.inputs.events import EVENTS
from lustrum.assets.stages.inputs.household_inputs import dwelling_tables, household_tables
from lustrum.assets.stages.inputs.special import WITHOUT_SPECIAL
from lustrum.assets.stages.projection import future_rates, method
from lustrum.assets.stages.projection.assumptions import assumed_paths
from lustrum.assets.stages.results.components import (
    ALL_OBSERVED,
    observed_kinds,
    rates_by_scope,
    report_idle_levers,
    report_overridden_paths,
    report_rest,
)
from lustrum.assets.stages.smoothing.smoothing import generalized_distances
from lustrum.engine.states import SEXES, Array
from lustrum.engine.step.components import Components, observed_components
from lustrum.resources.project.scenarios import BASE
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import Axes, Cube, to_arrays, to_table

OBSERVED = (sources.areas, sources.snapshots, sources.rates)
_CHANGES = [field.name for field in fields(Components)]


def _by_component(changes: Sequence[Components], areas: int) -> dict[str, Array]:
    return {name: np.array([getattr(change, name) for change in changes]).reshape(-1, areas) for name in _CHANGES}


def _control_axes(context: StageContext) -> Axes:
    calendar, (grouping, _) = context.setting(settings.CALENDAR), scenario_controls(context)
    return {"year": calendar.future_years, "region": grouping.groups, "sex": SEXES, "age": calendar.grid.ages}


def _against_controls(context: StageContext) -> tuple[Array, Array]:
    """(year, region, sex, age): what is projected in each group's block, and its control."""
    projected, (_, held) = loading.populations(context), scenario_controls(context)
    years = zip(context.setting(settings.CALENDAR).future_years, held, strict=True)
    totals = np.stack([own.by_block(own.totals(projected[year])) for year, own in years])
    return totals, np.stack([own.by_block(own.controls) for own in held])


def controls_are_met(context: StageContext) -> list[str]:
    """Each controlled group equals its control, unless it is empty or the scenario keeps an effect."""
    if context.setting(settings.KEEPS_AN_EFFECT):
        return []
    totals, controls = _against_controls(context)
    missed = (np.abs(totals - controls) > 1e-6 * (totals + 1)) & (totals > 0)
    return [_control_axes(context)["region"][region] for region in np.flatnonzero(missed.any((0, 2, 3)))]


def controls_have_people_to_scale(context: StageContext) -> list[str]:
    """No control falls on a group in which no one is projected. Such a group is left empty."""
    axes, (totals, controls) = _control_axes(context), _against_controls(context)
    cells = np.argwhere((controls > 0) & (totals == 0))
    return [" ".join(str(labels[at]) for labels, at in zip(axes.values(), cell, strict=True)) for cell in cells]


@stage(
    "projection",
    [
        schema.POPULATION,
        schema.CALIBRATION_FACTORS,
        schema.CHANGES,
        schema.GROUP_RATES,
        schema.SPECIAL_POPULATIONS,
        schema.ADDED_HOUSEHOLDS,
        schema.NEWCOMERS,
    ],
    needs=[
        *OBSERVED,
        *EVENTS,
        transition_counts,
        sources.controls,
        WITHOUT_SPECIAL,
        *(Need(given, settings.HOUSING_PLAN) for given in (household_tables, dwelling_tables, building_tables)),
        Need(generalized_distances, lambda s: s.scenario.housing or s.scenario.special or s.project.special),
        method.auto_settings,
        method.arrivals,
        *(
            Need(rates, pick=lambda s: [BASE, s.key])
            for rates in (assumed_paths, future_rates.projected_probabilities, future_rates.fertility)
        ),
    ],
    uses=[
        *CONTROLLED,
        settings.KEEPS_AN_EFFECT,
        settings.ARRIVALS,
        settings.IMMIGRATION,
        settings.EMIGRATION,
        settings.MOBILITY,
        settings.ATTRACTION,
        settings.PUBLISH,
        settings.HOUSING_PLAN,
        settings.SPECIAL_CHANGES,
        settings.DWELLINGS,
        settings.BALANCE_COUPLES,
    ],
    by=By.SCENARIO,
    checks=[
        must(checks.no_cell_is_negative_or_missing),
        must(controls_are_met),
        should(controls_have_people_to_scale),
        should(checks.calibration_is_mild),
        should(checks.growth_is_plausible),
        should(checks.sex_ratio_is_plausible),
    ],
)
def population(context: StageContext) -> Tables:
    """The past population and its calibrated projection. A row a year, area, sex, age and situation."""
    (steps, planned), layout, past = (
        project_scenario(context),
        loading.layout(context),
        loading.past(context, whole=True),
    )
    calendar, (grouping, _) = context.setting(settings.CALENDAR), scenario_controls(context)
    years, groups = [*past, *calendar.future_years], groups_of(context)
    persons = np.empty((len(years), *map(len, layout.population.values())))
    factors, changes, rates, steered = [], [], [], []
    for at, step in enumerate(steps, start=len(past)):
        persons[at] = step.population
        factors.append(step.factors[: len(grouping.groups)])
        changes.append(step.change)
        rates.append(vital_rates(groups, step.vital))
        if context.files(schema.ASSUMED_PATHS, context.partition):
            steered.append(rates_by_scope(context, step))
    np.stack(list(past.values()), out=persons[: len(past)])
    components, sizes = _by_component(changes, len(layout.areas)), past[calendar.snapshots[-1]].sum((1, 2, 3))
    report_idle_levers(context, components, sizes)
    if steered:
        report_overridden_paths(context, steered, sizes)

    split = np.zeros((len(years), 1, 1, len(layout.grid), 1), dtype=bool)
    for year in past.keys() & calendar.snapshots:
        split[years.index(year), 0, 0, :, 0] = loading.snapshot(context, year)[1]
    bridged = np.isin(years, list(past.keys() - calendar.snapshots)).reshape(-1, 1, 1, 1, 1)
    context.handed_on[schema.POPULATION] = dict(zip(years, persons, strict=True))
    return {
        **planned,
        schema.GROUP_RATES: groups.table(calendar.future_periods, rates),
        schema.POPULATION: Cube(
            {"year": years, **layout.population}, persons=persons, split=split, interpolated=bridged
        ),
        schema.CALIBRATION_FACTORS: to_table({"grouping": [grouping.name], **_control_axes(context)}, factor=[factors]),
        schema.CHANGES: to_table({"period": calendar.future_periods, "area": layout.areas}, None, **components),
    }


@stage(
    "results",
    [schema.COMPONENTS],
    needs=[*OBSERVED, transition_counts, population],
    uses=[settings.GRID],
    by=By.SCENARIO,
    checks=[must(checks.components_balance)],
)
def components(context: StageContext) -> Tables:
    """Births, deaths, arrivals, departures and calibration, observed and projected. A row a period and area."""
    counts, populations = loading.counts(context).values(), loading.populations(context)
    codes = loading.geography(context).codes
    periods = list(populations)[:-1]
    totals = np.stack([persons.sum((1, 2, 3)) for persons in populations.values()])
    past = _by_component([observed_components(period) for period in counts], len(codes))
    future = to_arrays(context.table(schema.CHANGES), {"period": periods[len(counts) :], "area": codes}, _CHANGES)
    changes = {name: np.concatenate([past[name], later]) for name, later in zip(_CHANGES, future, strict=True)}
    observed = [observed_kinds(period) for period in counts]
    inferred = [period.inferred & (own != ALL_OBSERVED) for period, own in zip(counts, observed, strict=True)]
    inferred += [np.any(inferred, axis=0) if counts else np.ones(len(codes), dtype=bool)] * len(future[0])
    if context.partition == BASE:
        report_rest(context, periods, past["calibration"], totals)
    axes = {"period": periods, "area": codes}
    table = to_table(axes, None, start=totals[:-1], finish=totals[1:], inferred=np.array(inferred), **changes)
    kinds = np.concatenate([*observed, np.full(future[0].size, "")])
    return {schema.COMPONENTS: table.append_column("observed", pa.array(kinds))}
