"""The calibrated population, and what follows from it: households, components and measures."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np
import pyarrow as pa

from lustrum.assets import settings
from lustrum.assets.machinery.stage import By, Need, Tables, must, should, stage
from lustrum.assets.machinery.work import Work
from lustrum.assets.stages import assumptions, checks, inputs, loading
from lustrum.assets.stages.household_inputs import household_model, household_tables
from lustrum.assets.stages.outlooks import CONTROLLED, project_scenario, scenario_controls
from lustrum.assets.stages.smoothing import smoothed_probabilities
from lustrum.assets.stages.transitions import transition_counts
from lustrum.engine.rates.exits import scaled_deaths
from lustrum.engine.results import measures
from lustrum.engine.states import DEATH, SEXES, Array, ratio, shares
from lustrum.engine.step.projection import Change, observed_change
from lustrum.resources.project.scenarios import BASE
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import Axes, to_arrays, to_table

OBSERVED = (inputs.areas, inputs.snapshots, inputs.rates)
_CHANGES = [field.name for field in fields(Change)]


def _by_component(changes: Sequence[Change], areas: int) -> dict[str, Array]:
    return {name: np.array([getattr(change, name) for change in changes]).reshape(-1, areas) for name in _CHANGES}


def _control_axes(work: Work) -> Axes:
    calendar, (grouping, _) = work.setting(settings.CALENDAR), scenario_controls(work)
    return {"year": calendar.future_years, "region": grouping.groups, "sex": SEXES, "age": calendar.grid.ages}


def _against_controls(work: Work) -> tuple[Array, Array]:
    """(year, region, sex, age): what is projected in each group's block, and its control."""
    projected, (_, held) = loading.populations(work), scenario_controls(work)
    years = zip(work.setting(settings.CALENDAR).future_years, held, strict=True)
    totals = np.stack([own.by_block(own.totals(projected[year])) for year, own in years])
    return totals, np.stack([own.by_block(own.controls) for own in held])


def controls_are_met(work: Work) -> list[str]:
    """Each controlled group equals its control, unless it is empty or the scenario keeps an effect."""
    if work.setting(settings.KEEPS_AN_EFFECT):
        return []
    totals, controls = _against_controls(work)
    missed = (np.abs(totals - controls) > 1e-6 * (totals + 1)) & (totals > 0)
    return [_control_axes(work)["region"][region] for region in np.flatnonzero(missed.any((0, 2, 3)))]


def controls_have_people_to_scale(work: Work) -> list[str]:
    """No control falls on a group in which no one is projected. Such a group is left empty."""
    axes, (totals, controls) = _control_axes(work), _against_controls(work)
    cells = np.argwhere((controls > 0) & (totals == 0))
    return [" ".join(str(labels[at]) for labels, at in zip(axes.values(), cell, strict=True)) for cell in cells]


@stage(
    "projection",
    [schema.POPULATION, schema.CALIBRATION_FACTORS, schema.CHANGES],
    needs=[
        *OBSERVED,
        transition_counts,
        inputs.controls,
        Need(household_tables, settings.HOUSING_PLAN),
        assumptions.auto_settings,
        assumptions.arrivals,
        *(
            Need(rates, pick=lambda s: [BASE, s.key])
            for rates in (assumptions.projected_probabilities, assumptions.fertility)
        ),
    ],
    uses=[
        *CONTROLLED,
        settings.KEEPS_AN_EFFECT,
        settings.ARRIVALS,
        settings.HOUSING_PLAN,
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
def population(work: Work) -> Tables:
    """The past population and its calibrated projection. A row a year, area, sex, age and situation."""
    steps, layout, past = project_scenario(work), loading.layout(work), loading.past(work)
    calendar, (grouping, _) = work.setting(settings.CALENDAR), scenario_controls(work)
    years = [*past, *calendar.future_years]
    persons = np.stack([*past.values(), *(result.population for result in steps)])
    split = np.zeros((len(years), 1, 1, len(layout.grid), 1), dtype=bool)
    for year in past.keys() & calendar.snapshots:
        split[years.index(year), 0, 0, :, 0] = loading.snapshot(work, year)[1]
    bridged = np.isin(years, list(past.keys() - calendar.snapshots)).reshape(-1, 1, 1, 1, 1)
    factors = np.stack([result.factors[: len(grouping.groups)] for result in steps])
    changes = _by_component([result.change for result in steps], len(layout.areas))
    return {
        schema.POPULATION: to_table(
            {"year": years, **layout.population}, persons=persons, split=split, interpolated=bridged
        ),
        schema.CALIBRATION_FACTORS: to_table({"grouping": [grouping.name], **_control_axes(work)}, factor=factors),
        schema.CHANGES: to_table({"period": calendar.future_periods, "area": layout.areas}, None, **changes),
    }


@stage(
    "results",
    [schema.COMPONENTS],
    needs=[*OBSERVED, transition_counts, population],
    uses=[settings.GRID],
    by=By.SCENARIO,
    checks=[must(checks.components_balance)],
)
def components(work: Work) -> Tables:
    """Births, deaths, arrivals, departures and calibration, observed and projected. A row a period and area."""
    counts, populations = loading.counts(work).values(), loading.populations(work)
    codes = loading.geography(work).codes
    periods = list(populations)[:-1]
    totals = np.stack([persons.sum((1, 2, 3)) for persons in populations.values()])
    past = _by_component([observed_change(period) for period in counts], len(codes))
    future = to_arrays(work.table(schema.CHANGES), {"period": periods[len(counts) :], "area": codes}, _CHANGES)
    changes = {name: np.concatenate([past[name], later]) for name, later in zip(_CHANGES, future, strict=True)}
    inferred = not counts or any(period.inferred for period in counts)
    axes = {"period": periods, "area": codes}
    return {schema.COMPONENTS: to_table(axes, None, start=totals[:-1], finish=totals[1:], inferred=inferred, **changes)}


def _death_probabilities(work: Work) -> dict[int, Array]:
    """By period, (area, sex, age, situation); none where deaths are not observed."""
    counts = loading.counts(work).values()
    if not counts or any(period.inferred or not period.flows[..., DEATH].any() for period in counts):
        return {}
    found = {period: rates.probabilities[..., DEATH] for period, rates in loading.smoothed(work).items()}
    future = zip(work.setting(settings.CALENDAR).future_periods, loading.future(work, work.partition), strict=True)
    return found | {period: scaled_deaths(rows[..., DEATH], mortality) for period, (rows, mortality, _) in future}


@stage(
    "results",
    [schema.AREA_MEASURES],
    needs=[
        *OBSERVED,
        transition_counts,
        smoothed_probabilities,
        assumptions.projected_probabilities,
        population,
        household_tables,
    ],
    uses=[settings.GRID, settings.CALENDAR],
    by=By.SCENARIO,
)
def area_measures(work: Work) -> Tables:
    """Mean age, dependency, household size, fertility and life expectancy. A row a year, area and measure."""
    populations, model = loading.populations(work), household_model(work)
    latest = list(loading.history(work).values())[-1]
    motherhood = shares(ratio(latest.children().sum((0, 2)), latest.women.sum((0, 2))))
    found = {year: measures.age_measures(persons, motherhood) for year, persons in populations.items()}
    if model:
        for year, persons in populations.items():
            placed, counted = model.situations(persons, year), model.households(persons, year)
            found[year] |= measures.household_measures(placed, counted, model.scheme)
    for period, deaths in _death_probabilities(work).items():
        found[period + latest.grid.step] |= measures.mortality_measures(populations[period], deaths)
    tables = []
    for year, named in found.items():
        values = np.stack(list(named.values()), axis=-1)[None]
        axes = {"year": [year], "area": loading.geography(work).codes, "measure": list(named)}
        tables.append(to_table(axes, ~np.isnan(values), value=values))
    return {schema.AREA_MEASURES: pa.concat_tables(tables)}
