"""The calibrated population, and what follows from it: households, components and measures."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np
import pyarrow as pa

from lustrum.assets import settings
from lustrum.assets.machinery.stage import By, Need, Tables, must, should, stage
from lustrum.assets.machinery.work import Work
from lustrum.assets.stages import assumptions, checks, inputs, loading
from lustrum.assets.stages.outlooks import control_axes, project_scenario, scenario_controls
from lustrum.assets.stages.smoothing import smoothed_probabilities
from lustrum.assets.stages.transitions import transition_counts
from lustrum.engine.results import measures
from lustrum.engine.states import DEATH, STEP, Array, ratio, shares
from lustrum.engine.step.calibration import regional_totals
from lustrum.engine.step.projection import Change, observed_change
from lustrum.resources.project.scenarios import BASE
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import to_array, to_arrays, to_table

OBSERVED = (inputs.areas, inputs.snapshots)
_CHANGES = [field.name for field in fields(Change)]


def _by_component(changes: Sequence[Change]) -> dict[str, Array]:
    return {name: np.stack([getattr(change, name) for change in changes]) for name in _CHANGES}


def controls_are_met(work: Work) -> list[str]:
    """Each region's sex-age groups equal their controls, unless they are empty or the scenario keeps an effect."""
    if work.setting(settings.KEEPS_AN_EFFECT):
        return []
    (names, regions), projected = loading.regions(work), loading.populations(work)
    totals = np.stack(
        [regional_totals(projected[year], regions, len(names)) for year in work.setting(settings.FUTURE_YEARS)]
    )
    missed = (np.abs(totals - scenario_controls(work)) > 1e-6 * (totals + 1)) & (totals > 0)
    return [names[region] for region in np.flatnonzero(missed.any((0, 2, 3)))]


def controls_have_people_to_scale(work: Work) -> list[str]:
    """No control falls on a group in which no one is projected. Such a group is left empty."""
    axes = control_axes(work)
    (names, regions), projected = loading.regions(work), loading.populations(work)
    totals = np.stack(
        [regional_totals(projected[year], regions, len(names)) for year in work.setting(settings.FUTURE_YEARS)]
    )
    cells = np.argwhere((scenario_controls(work) > 0) & (totals == 0))
    return [" ".join(str(labels[at]) for labels, at in zip(axes.values(), cell, strict=True)) for cell in cells]


@stage(
    "projection",
    [schema.POPULATION, schema.CALIBRATION_FACTORS, schema.CHANGES],
    needs=[
        *OBSERVED,
        transition_counts,
        inputs.controls,
        Need(inputs.household_tables, settings.HOUSING_PLAN),
        assumptions.auto_settings,
        assumptions.arrivals,
        *(
            Need(rates, pick=lambda s: [BASE, s.key])
            for rates in (assumptions.projected_probabilities, assumptions.fertility)
        ),
    ],
    uses=[
        settings.FUTURE_YEARS,
        settings.FUTURE_PERIODS,
        settings.KEEPS_AN_EFFECT,
        settings.OWN_CONTROLS,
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
    """The observed population and its calibrated projection. A row a year, area, sex, age group and situation."""
    steps, layout, observed = project_scenario(work), loading.layout(work), loading.observed(work)
    persons = np.stack([*observed.values(), *(result.population for result in steps)])
    changes = _by_component([result.change for result in steps])
    return {
        schema.POPULATION: to_table(
            {"year": [*observed, *work.setting(settings.FUTURE_YEARS)], **layout.population}, persons=persons
        ),
        schema.CALIBRATION_FACTORS: to_table(control_axes(work), factor=np.stack([result.factors for result in steps])),
        schema.CHANGES: to_table(
            {"period": work.setting(settings.FUTURE_PERIODS), "area": layout.areas}, None, **changes
        ),
    }


@stage(
    "results",
    [schema.HOUSEHOLDS, schema.SITUATIONS],
    needs=[*OBSERVED, population, inputs.household_tables],
    by=By.SCENARIO,
    checks=[must(checks.no_cell_is_negative_or_missing), should(checks.household_size_is_plausible)],
)
def households(work: Work) -> Tables:
    """Private households, where situations are counted or `[households]` gives shares. A row a year, area and type."""
    if not (model := loading.household_model(work)):
        return {}
    if not model.shares and work.has(schema.HOUSEHOLD_SHARES):
        work.findings.warnings.append("[households] is not used, since the snapshots have situations of their own.")
    populations = loading.populations(work)
    axes = {"year": list(populations), "area": loading.geography(work).codes}
    counted = np.stack([model.households(persons, year) for year, persons in populations.items()])
    placed = np.stack([model.situations(persons, year).sum((1, 2)) for year, persons in populations.items()])
    return {
        schema.HOUSEHOLDS: to_table({**axes, "type": model.scheme.types}, households=counted),
        schema.SITUATIONS: to_table({**axes, "situation": model.scheme.situations}, persons=placed),
    }


@stage(
    "results",
    [schema.COMPONENTS],
    needs=[*OBSERVED, transition_counts, population],
    by=By.SCENARIO,
    checks=[must(checks.components_balance)],
)
def components(work: Work) -> Tables:
    """Births, deaths, arrivals, departures and calibration, observed and projected. A row a period and area."""
    counts, populations = loading.counts(work), loading.populations(work)
    codes = loading.geography(work).codes
    periods = list(populations)[:-1]
    totals = np.stack([persons.sum((1, 2, 3)) for persons in populations.values()])
    past = _by_component([observed_change(period) for period in counts])
    future = to_arrays(work.table(schema.CHANGES), {"period": periods[len(counts) :], "area": codes}, _CHANGES)
    changes = {name: np.concatenate([past[name], later]) for name, later in zip(_CHANGES, future, strict=True)}
    inferred = any(period.inferred for period in counts)
    axes = {"period": periods, "area": codes}
    return {schema.COMPONENTS: to_table(axes, None, start=totals[:-1], finish=totals[1:], inferred=inferred, **changes)}


def _death_probabilities(work: Work, periods: list[int]) -> list[Array]:
    """For each period, (area, sex, age, situation); none where deaths are not observed."""
    counts, layout = loading.counts(work), loading.layout(work)
    if any(period.inferred or not period.flows[..., DEATH].any() for period in counts):
        return []
    axes = {"period": periods[len(counts) :], **layout.flows, "destination": [layout.scheme.destinations[DEATH]]}
    future = to_array(work.table(schema.PROJECTED_PROBABILITIES), axes, "probability")
    return [*(period.probabilities[..., DEATH] for period in loading.smoothed(work)), *future[..., 0]]


@stage(
    "results",
    [schema.AREA_MEASURES],
    needs=[
        *OBSERVED,
        transition_counts,
        smoothed_probabilities,
        assumptions.projected_probabilities,
        population,
        inputs.household_tables,
    ],
    by=By.SCENARIO,
)
def area_measures(work: Work) -> Tables:
    """Mean age, dependency, household size, fertility and life expectancy. A row a year, area and measure."""
    populations, latest, model = (loading.populations(work), loading.counts(work)[-1], loading.household_model(work))
    motherhood = shares(ratio(latest.children().sum((0, 2)), latest.women.sum((0, 2))))
    found = {year: measures.age_measures(persons, motherhood) for year, persons in populations.items()}
    if model:
        for year, persons in populations.items():
            placed, counted = model.situations(persons, year), model.households(persons, year)
            found[year] |= measures.household_measures(placed, counted, model.scheme)
    for period, deaths in zip(populations, _death_probabilities(work, list(populations)[:-1]), strict=False):
        found[period + STEP] |= measures.mortality_measures(populations[period], deaths)
    tables = []
    for year, named in found.items():
        values = np.stack(list(named.values()), axis=-1)[None]
        axes = {"year": [year], "area": loading.geography(work).codes, "measure": list(named)}
        tables.append(to_table(axes, ~np.isnan(values), value=values))
    return {schema.AREA_MEASURES: pa.concat_tables(tables)}
