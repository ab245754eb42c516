"""The stages that read published births, deaths and moves."""

import numpy as np
import pyarrow as pa

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import Work
from lustrum.assets.machinery.stage import Tables, stage
from lustrum.assets.stages.inputs import sources
from lustrum.resources.errors import listed
from lustrum.resources.outputs.words import in_runs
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
def observed_births(work: Work) -> Tables:
    """Published births. A row a year, area and band of mothers' ages."""
    files = work.setting(settings.EVENT_BIRTHS)
    return {
        schema.OBSERVED_BIRTHS: read_births(files, loading.geography(work), loading.headcounts(work), work.findings)
    }


@stage(
    "events",
    [schema.OBSERVED_DEATHS],
    when=settings.EVENT_DEATHS,
    needs=_PLACES,
    uses=[settings.EVENT_DEATHS],
    reads_input=True,
)
def observed_deaths(work: Work) -> Tables:
    """Published deaths. A row a year, area, sex and age band."""
    files = work.setting(settings.EVENT_DEATHS)
    return {
        schema.OBSERVED_DEATHS: read_deaths(files, loading.geography(work), loading.headcounts(work), work.findings)
    }


@stage(
    "events",
    [schema.OBSERVED_ARRIVALS],
    when=settings.EVENT_ARRIVALS,
    needs=_PLACES,
    uses=[settings.EVENT_ARRIVALS],
    reads_input=True,
)
def observed_arrivals(work: Work) -> Tables:
    """Published arrivals. A row a year, area, sex, age band and kind."""
    files = work.setting(settings.EVENT_ARRIVALS)
    return {
        schema.OBSERVED_ARRIVALS: read_migrants(files, loading.geography(work), loading.headcounts(work), work.findings)
    }


@stage(
    "events",
    [schema.OBSERVED_DEPARTURES],
    when=settings.EVENT_DEPARTURES,
    needs=_PLACES,
    uses=[settings.EVENT_DEPARTURES],
    reads_input=True,
)
def observed_departures(work: Work) -> Tables:
    """Published departures. A row a year, area, sex, age band and kind."""
    files = work.setting(settings.EVENT_DEPARTURES)
    return {
        schema.OBSERVED_DEPARTURES: read_migrants(
            files, loading.geography(work), loading.headcounts(work), work.findings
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
def observed_moves(work: Work) -> Tables:
    """Published moves between areas. A row a year, origin, destination, sex and age band."""
    if work.setting(settings.METHOD) == "ucl":
        work.findings.notes.append(
            "[events] moves: improve the counts, but `projected_moves` cannot apply to method 'ucl', whose arrivals "
            "do not add up to its departures."
        )
    return {
        schema.OBSERVED_MOVES: read_moves(work.setting(settings.EVENT_MOVES), loading.geography(work), work.findings)
    }


_TABLES = (observed_births, observed_deaths, observed_arrivals, observed_departures, observed_moves)


def _report_years(work: Work, name: str, years: set[int]) -> None:
    calendar = work.setting(settings.CALENDAR)
    periods = [range(first, first + calendar.step) for first in calendar.periods]
    if late := sorted(year for year in years if year >= calendar.snapshots[-1]):
        work.findings.warnings.append(
            f"[events] {name}: those of {in_runs(late)} came after the last snapshot, and are not used."
        )
    if partly := [period[0] for period in periods if 0 < len(years.intersection(period)) < len(period)]:
        work.findings.notes.append(
            f"[events] {name}: cover only part of the period {listed(partly)}, which is estimated from the "
            "nearest years."
        )


def _levels(work: Work, year: int) -> list[pa.Table]:
    nearest = min(map(int, work.keys(schema.SNAPSHOTS)), key=lambda other: abs(other - year))
    cohorts, tables = loading.snapshot(work, nearest)[0].sum(-1), []
    grid = work.setting(settings.GRID)
    expected = (cohorts * -np.log(loading.schedules(work, year, 1, year + 1).survival(grid))).sum((1, 2)) / grid.step
    for kind, persons in levels_of(loading.events(work, range(year, year + 1))).items():
        axes = {"year": [year], "kind": [kind], "area": loading.geography(work).codes}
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
def event_levels(work: Work) -> Tables:
    """Each area's level of mortality and of moving, which stands in for the years that have no events."""
    years: set[int] = set()
    for name, table in loading.EVENT_TABLES.items():
        if work.has(table):
            own = set(work.table(table, columns=["year"])["year"].unique().to_pylist())
            _report_years(work, name, own)
            years |= own
    last = work.setting(settings.CALENDAR).snapshots[-1]
    tables = [table for year in sorted(years) if year < last for table in _levels(work, year)]
    return {schema.EVENT_LEVELS: pa.concat_tables(tables)} if tables else {}


EVENTS = (*_TABLES, event_levels)
"""What `loading.evidence` needs."""
