"""Households, and the dwellings that they need."""

import numpy as np

from lustrum.assets import settings
from lustrum.assets.machinery.stage import By, Tables, must, should, stage
from lustrum.assets.machinery.work import Work
from lustrum.assets.stages import checks, inputs, loading
from lustrum.assets.stages.household_inputs import household_model, household_tables
from lustrum.assets.stages.outlooks import stock_of
from lustrum.assets.stages.projection import OBSERVED, population
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import to_array, to_table


def household_size_is_plausible(work: Work) -> list[str]:
    """Each area has between 1.3 and 6 inhabitants for each private household."""
    if not work.has(schema.HOUSEHOLDS):
        return []
    axes = {"year": list(loading.populations(work)), "area": loading.geography(work).codes}
    persons, households = checks.by_sex(work).sum(0), to_array(work.table(schema.HOUSEHOLDS), axes, "households")
    return checks.areas_in(
        work, (persons > checks.SIZEABLE) & ((persons < 1.3 * households) | (persons > 6 * households))
    )


@stage(
    "results",
    [schema.HOUSEHOLDS, schema.SITUATIONS],
    needs=[*OBSERVED, population, household_tables],
    uses=[settings.GRID],
    by=By.SCENARIO,
    checks=[must(checks.no_cell_is_negative_or_missing), should(household_size_is_plausible)],
)
def households(work: Work) -> Tables:
    """Private households, where situations are counted or `[households]` gives shares. A row a year, area and type."""
    if not (model := household_model(work)):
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
    [schema.DWELLING_NEEDS],
    needs=[inputs.areas, households],
    uses=[settings.CALENDAR, settings.DWELLINGS, settings.HOUSING_PLAN],
    by=By.SCENARIO,
)
def dwelling_needs(work: Work) -> Tables:
    """The dwellings that projected households need, given vacancy and demolition. A row a period and area."""
    if not work.has(schema.HOUSEHOLDS):
        return {}
    codes = loading.geography(work).codes
    calendar = work.setting(settings.CALENDAR)
    years = [calendar.snapshots[-1], *calendar.future_years]
    counted = to_array(work.table(schema.HOUSEHOLDS), {"year": years, "area": codes}, "households")
    dwellings, to_build = stock_of(work).needed(counted)
    axes = {"period": calendar.future_periods, "area": codes}
    return {schema.DWELLING_NEEDS: to_table(axes, households=counted[1:], dwellings=dwellings, to_build=to_build)}
