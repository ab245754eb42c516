"""The stage that reads past and planned building."""

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.loaders.building import given_profiles
from lustrum.assets.machinery.context import StageContext
from lustrum.assets.machinery.stage import Need, Tables, stage
from lustrum.assets.stages.companions.reconstruction import building_tables
from lustrum.assets.stages.inputs import sources
from lustrum.assets.stages.inputs.household_inputs import dwelling_tables
from lustrum.resources.reading.inputs.building import read_built, read_planned
from lustrum.resources.reading.inputs.housing_plans import invented_profiles
from lustrum.resources.store import schema

_RESIDENTS = (dwelling_tables, building_tables)


@stage(
    "inputs",
    [schema.PAST_BUILDING, schema.PLANNED_BUILDING, schema.STANDING_DWELLINGS],
    when=settings.HAS_BUILDING,
    needs=[sources.areas, *(Need(given, optional=True) for given in _RESIDENTS)],
    uses=[settings.BUILDING, settings.CALENDAR],
    reads_input=True,
)
def past_building(context: StageContext) -> Tables:
    """The dwellings that were built, and those that the base projection plans. A row a year, area and type."""
    (built, planned), calendar = context.setting(settings.BUILDING), context.setting(settings.CALENDAR)
    rows, stock = read_built(built, loading.geography(context), calendar, context.findings)
    tables: Tables = {schema.PAST_BUILDING: rows}
    if stock is not None:
        tables[schema.STANDING_DWELLINGS] = stock
    if planned:
        types = dict.fromkeys([*sorted(set(rows["type"])), *given_profiles(context), *invented_profiles()])
        tables[schema.PLANNED_BUILDING] = read_planned(
            planned, types, loading.geography(context), calendar, context.findings
        )
    return tables


BUILDING = tuple(Need(given, settings.HAS_BUILDING, optional=True) for given in (past_building, *_RESIDENTS))
"""What the loaders of building need."""
