"""The stages that read published births, deaths and moves."""

import numpy as np
import pyarrow as pa

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import StageContext
from lustrum.assets.machinery.stage import Tables, stage
from lustrum.assets.stages.inputs import sources
from lustrum.resources.reading.inputs.events import read_births, read_deaths, read_migrants, read_moves
from lustrum.resources.reading.inputs.tallies import levels_of
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import to_table

_PLACES = (sources.areas, sources.snapshots)


@stage(
    "events",
    [schema.OBSERVED_BIRTHS],
    when=settings.EVENT_BIRTHS,
    needs=_PLACES,
    uses=[settings.EVENT_BIRTHS],
    reads_input=True,
)
def observed_births(context: StageContext) -> Tables:
    """Published births. A row a year, area and band of mothers' ages."""
    files = context.setting(settings.EVENT_BIRTHS)
    return {
        schema.OBSERVED_BIRTHS: read_births(
            files, loading.geography(context), loading.headcounts(context), context.findings
        )
    }


@stage(
    "events",
    [schema.OBSERVED_DEATHS],
    when=settings.EVENT_DEATHS,
    needs=_PLACES,
    uses=[settings.EVENT_DEATHS],
    reads_input=True,
)
def observed_deaths(context: StageContext) -> Tables:
    """Published deaths. A row a year, area, sex and age band."""
    files = context.setting(settings.EVENT_DEATHS)
    return {
        schema.OBSERVED_DEATHS: read_deaths(
            files, loading.geography(context), loading.headcounts(context), context.findings
        )
    }


@stage(
    "events",
    [schema.OBSERVED_ARRIVALS],
    when=settings.EVENT_ARRIVALS,
    needs=_PLACES,
    uses=[settings.EVENT_ARRIVALS],
    reads_input=True,
)
def observed_arrivals(context: StageContext) -> Tables:
    """Published arrivals. A row a year, area, sex, age band and kind."""
    files = context.setting(settings.EVENT_ARRIVALS)
    return {
        schema.OBSERVED_ARRIVALS: read_migrants(
            files, loading.geography(context), loading.headcounts(context), context.findings
        )
    }


@stage(
    "events",
    [schema.OBSERVED_DEPARTURES],
    when=settings.EVENT_DEPARTURES,
    needs=_PLACES,
    uses=[settings.EVENT_DEPARTURES],
    reads_input=True,
)
def observed_departures(context: StageContext) -> Tables:
    """Published departures. A row a year, area, sex, age band and kind."""
    files = context.setting(settings.EVENT_DEPARTURES)
    return {
        schema.OBSERVED_DEPARTURES: read_migrants(
            files, loading.geography(context), loading.headcounts(context), context.findings
        )
    }


@stage(
    "events",
    [schema.OBSERVED_MOVES],
    when=settings.EVENT_MOVES,
    needs=[sources.areas],
    uses=[settings.EVENT_MOVES, settings.METHOD],
    reads_input=True,
)
def observed_moves(context: StageContext) -> Tables:
    """Published moves between areas. A row a year, origin, destination, sex and age band."""
    if context.setting(settings.METHOD) == "ucl":
        context.findings.note("ucl_projects_no_moves")
    return {
        schema.OBSERVED_MOVES: read_moves(
            context.setting(settings.EVENT_MOVES), loading.geography(context), context.findings
        )
    }


_TABLES = (observed_births, observed_deaths, observed_arrivals, observed_departures, observed_moves)


def _report_years(context: StageContext, name: str, years: set[int]) -> None:
    calendar = context.setting(settings.CALENDAR)
    periods = [range(first, first + calendar.step) for first in calendar.periods]
    if late := sorted(year for year in years if year >= calendar.snapshots[-1]):
        context.findings.warn("late_events", setting=name, years=late)
    if partly := [period[0] for period in periods if 0 < len(years.intersection(period)) < len(period)]:
        context.findings.note("partial_events", setting=name, years=partly)


def _levels(context: StageContext, year: int) -> list[pa.Table]:
    nearest = min(map(int, context.keys(schema.SNAPSHOTS)), key=lambda other: abs(other - year))
    cohorts, tables = loading.snapshot(context, nearest).sum(-1), []
    grid = context.setting(settings.GRID)
    expected = (cohorts * -np.log(loading.schedules(context, year, 1, year + 1).survival(grid))).sum((1, 2)) / grid.step
    for kind, persons in levels_of(loading.events(context, range(year, year + 1))).items():
        axes = {"year": [year], "kind": [kind], "area": loading.geography(context).codes}
        exposure = expected if kind == "deaths" else cohorts.sum((1, 2))
        tables.append(to_table(axes, ~np.isnan(persons), persons=persons, exposure=exposure))
    return tables


@stage(
    "events",
    [schema.EVENT_LEVELS],
    when=lambda s: s.project.events,
    needs=[*_PLACES, sources.rates, *_TABLES],
    uses=[settings.CALENDAR, settings.GRID],
    reads_input=True,
)
def event_levels(context: StageContext) -> Tables:
    """Each area's level of mortality and of moving, which stands in for the years that have no events."""
    years: set[int] = set()
    for name, table in loading.EVENT_TABLES.items():
        if context.has(table):
            own = set(context.table(table, columns=["year"])["year"].unique().to_pylist())
            _report_years(context, name, own)
            years |= own
    last = context.setting(settings.CALENDAR).snapshots[-1]
    tables = [table for year in sorted(years) if year < last for table in _levels(context, year)]
    return {schema.EVENT_LEVELS: pa.concat_tables(tables)} if tables else {}


EVENTS = (*_TABLES, event_levels)
"""What `loading.evidence` needs."""
