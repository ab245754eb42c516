"""The dwellings that the projected households need."""

import numpy as np

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.loaders.changes import schedule_of
from lustrum.assets.machinery.context import Work
from lustrum.assets.machinery.stage import By, Need, Tables, stage
from lustrum.assets.stages.companions.reconstruction import building_tables
from lustrum.assets.stages.inputs import sources
from lustrum.assets.stages.inputs.household_inputs import (
    dwelling_tables,
    stock_of,
)
from lustrum.assets.stages.projection.households import households, years_ahead
from lustrum.engine.states import Array
from lustrum.resources.errors import Findings
from lustrum.resources.reading.companions.building_types import sizes_of_types
from lustrum.resources.reading.inputs.stock import suited_sizes
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import to_array, to_table


def _families(work: Work) -> Array:
    """(year, area, size) households: by the project's own `sizes`, or as projected. One column if neither is known."""
    if given := work.setting(settings.SIZES_OF_TYPES):
        types = work.table(schema.HOUSEHOLDS)["type"].unique().to_pylist()
        counted = to_array(work.table(schema.HOUSEHOLDS), {**years_ahead(work), "type": types}, "households")
        return np.asarray(counted @ sizes_of_types(types, given))
    if not work.has(schema.HOUSEHOLDS_BY_SIZE):
        return to_array(work.table(schema.HOUSEHOLDS), years_ahead(work), "households")[..., None]
    rows = work.table(schema.HOUSEHOLDS_BY_SIZE)
    return to_array(rows, {**years_ahead(work), "size": sorted(rows["size"].unique().to_pylist())}, "households")


def _planned(work: Work) -> Array | None:
    if not (plan := work.optional(settings.HOUSING_PLAN)):
        return None
    periods, sizes = work.setting(settings.CALENDAR).future_periods, work.setting(settings.DWELLINGS).sizes
    schedule = schedule_of(work, work.partition, plan, Findings())
    return schedule.by_size(periods, loading.geography(work).codes, suited_sizes(sizes))


@stage(
    "results",
    [schema.DWELLING_NEEDS, schema.DWELLING_ACCOUNT],
    needs=[sources.areas, households, dwelling_tables, Need(building_tables, settings.HOUSING_PLAN)],
    uses=[settings.CALENDAR, settings.DWELLINGS, settings.HOUSING_PLAN, settings.SIZES_OF_TYPES],
    by=By.SCENARIO,
)
def dwelling_needs(work: Work) -> Tables:
    """The stock set against the households, with vacancy, second homes and demolition. A row a period and area."""
    if not work.has(schema.HOUSEHOLDS):
        if work.has(schema.DWELLING_STOCK):
            work.findings.warnings.append("[dwellings] stock is not used, since the project has no households.")
        return {}
    stock, families, axes = stock_of(work), _families(work), years_ahead(work)
    account, sizes = stock.account(families, _planned(work)), range(1, families.shape[2] + 1)
    if len(sizes) == 1 and stock.dwellings is not None and stock.dwellings.shape[1] > 1:
        work.findings.warnings.append(
            "[dwellings] stock: its sizes are summed, since the households have none. Give counts by size."
        )
    sums = {"households": families[1:].sum(2), "dwellings": account.needed[1:].sum(2), "to_build": account.to_build}
    lines = to_table({**axes, "size": sizes}, None, **vars(account))
    return {
        schema.DWELLING_NEEDS: to_table({"period": axes["year"][:-1], "area": axes["area"]}, None, **sums),
        schema.DWELLING_ACCOUNT: lines if len(sizes) > 1 else lines.drop("size"),
    }
