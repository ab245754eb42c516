"""The stages that read the project's files."""

import numpy as np
import pandas as pd

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import Work
from lustrum.assets.machinery.scope import Scope
from lustrum.assets.machinery.stage import By, Need, Tables, stage
from lustrum.engine.calendar import NEW_YEAR
from lustrum.resources.errors import Findings
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.tables import TableCache
from lustrum.resources.reading.inputs.areas import areas_from_codes, read_areas, with_groups
from lustrum.resources.reading.inputs.bands import read_bands
from lustrum.resources.reading.inputs.boundaries import locate_areas
from lustrum.resources.reading.inputs.census import CensusFiles, read_census
from lustrum.resources.reading.inputs.controls import Grouping, check_empty_groups, check_scale, read_controls
from lustrum.resources.reading.inputs.exported import exported_areas, exported_snapshot
from lustrum.resources.reading.inputs.geography import read_changes
from lustrum.resources.reading.inputs.indicators import read_indicators
from lustrum.resources.reading.inputs.rates import read_fertility, read_life_tables, read_mobility
from lustrum.resources.reading.register.copies import Vault, register_areas, register_snapshot
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import to_array


def has_areas(scope: Scope) -> bool:
    areas = scope.project.areas
    return bool(areas and (areas.path or scope.calendar.snapshots))


def has_snapshots(scope: Scope) -> bool:
    return scope.project.has_snapshots


def _codes_in(work: Work, snapshot: settings.Unlisted) -> dict[str, float]:
    """With their persons, where a code may be a total."""
    if snapshot.kind == "register":
        return dict.fromkeys(register_areas(snapshot.files, work.findings), 0)
    if snapshot.kind == "transitions":
        return dict.fromkeys(exported_areas(snapshot.files, work.workshop.shared(TableCache)), 0)
    census, day = work.workshop.shared(CensusFiles), work.optional(settings.WRITTEN_DAY)
    rows = census.rows(snapshot.files, snapshot.year, day, Findings(), keep=True)
    return {str(code): size for code, size in rows.groupby("area", observed=True)["persons"].sum().items()}


@stage(
    "inputs",
    [schema.CALENDAR, schema.BANDS],
    when=lambda s: s.calendar.snapshots,
    uses=[settings.CALENDAR, settings.REMARKS, settings.BANDS],
    reads_input=True,
)
def calendar(work: Work) -> Tables:
    """The project's dates, and its age bands. A row a year."""
    dates = work.setting(settings.CALENDAR)
    work.findings.absorb(work.setting(settings.REMARKS))
    status = dict.fromkeys(dates.past_years, "interpolated") | dict.fromkeys(dates.future_years, "projected")
    status |= {year: "observed" if year in (dates.used or dates.snapshots) else "unused" for year in dates.snapshots}
    years = pd.DataFrame(sorted(status.items()), columns=["year", "status"])
    bands = read_bands(work.setting(settings.BANDS), dates.grid)
    return {
        schema.CALENDAR: years.assign(date=years["year"].astype("str") + f"-{dates.day.iso}"),
        schema.BANDS: pd.DataFrame([(name, *span) for name, span in bands.items()], columns=["band", "age", "age_to"]),
    }


@stage(
    "inputs",
    [schema.AREAS, schema.AREA_GROUPS, schema.AREA_CHANGES],
    when=has_areas,
    uses=[settings.AREA_LIST, settings.CONTROLS_BY, settings.UNLISTED, settings.WRITTEN_DAY],
    reads_input=True,
)
def areas(work: Work) -> Tables:
    """The areas of the results, their groupings, and the mergers and splits that lead to them. A row an area."""
    section = work.setting(settings.AREA_LIST)
    by = work.setting(settings.CONTROLS_BY)
    groupings = [*section.groups, *([by] if by != "all" else [])]
    if unlisted := work.optional(settings.UNLISTED):
        rows = areas_from_codes(_codes_in(work, unlisted), section.changes, file_names(unlisted.files), work.findings)
    else:
        rows = read_areas(section.path, groupings, work.findings)
    listing, groups = with_groups(rows, groupings, work.findings)
    changes = read_changes(section.changes, listing, work.findings)
    return {schema.AREAS: listing, schema.AREA_GROUPS: groups, schema.AREA_CHANGES: changes}


@stage(
    "inputs",
    [schema.CENTRES],
    when=has_areas,
    needs=[areas],
    uses=[settings.AREA_FILES, settings.BOUNDARIES, settings.CRS, settings.PROJECTS],
    reads_input=True,
)
def boundaries(work: Work) -> Tables:
    """Each area's centre, and its outline if the project has boundaries. A row an area."""
    files, outlines = work.setting(settings.AREA_FILES), work.optional(settings.BOUNDARIES)
    located = locate_areas(
        files,
        outlines,
        work.optional(settings.CRS),
        loading.geography(work),
        work.setting(settings.PROJECTS),
        work.findings,
    )
    return {schema.CENTRES: located}


VAULT = (settings.MAX_CONTRADICTIONS, settings.WRITTEN_DAY)
"""What `open_vault` uses."""


def open_vault(work: Work, files: dict[int, Files], exits: Files = ()) -> Vault:
    shop, share = work.workshop, work.setting(settings.MAX_CONTRADICTIONS)
    day, opened = work.optional(settings.WRITTEN_DAY) or NEW_YEAR, shop.memo.setdefault(Vault, {})
    return Vault(files, exits, share, day, loading.geography(work), shop.private_folder, shop.memory, opened)


@stage(
    "inputs",
    [schema.SNAPSHOTS, schema.SOURCE_AREAS],
    when=has_snapshots,
    needs=[areas],
    uses=[*VAULT, settings.SNAPSHOT_FILES, settings.ENDS_THE_EXPORT, settings.PROJECTS],
    by=By.YEAR,
    reads_input=True,
)
def snapshots(work: Work) -> Tables:
    """The population at one date, by area, sex, age and situation. Counts only, never persons."""
    files, geography, year = work.setting(settings.SNAPSHOT_FILES), loading.geography(work), work.year
    is_last = work.optional(settings.ENDS_THE_EXPORT)
    if work.optional(settings.MAX_CONTRADICTIONS) is not None:
        counted, sizes = register_snapshot(open_vault(work, {year: files}), year, work.findings)
    elif is_last is not None:
        counted, sizes = exported_snapshot(
            files, year, is_last, geography, work.workshop.shared(TableCache), work.findings
        )
    else:
        rows = work.workshop.shared(CensusFiles).rows(files, year, work.optional(settings.WRITTEN_DAY), work.findings)
        counted, sizes = read_census(rows, files, year, geography, work.setting(settings.PROJECTS), work.findings)
    return {schema.SNAPSHOTS: counted, schema.SOURCE_AREAS: sizes}


_WEIGHTS = Need(snapshots, lambda s: s.project.areas and s.project.areas.changes, lambda s: s.calendar.snapshots[:1])


@stage(
    "inputs",
    [schema.INDICATORS],
    when=settings.INDICATORS,
    needs=[areas, _WEIGHTS],
    uses=[settings.INDICATORS],
    reads_input=True,
)
def indicators(work: Work) -> Tables:
    """Socio-economic indicators; merged areas take population-weighted means. A row an area and indicator."""
    sizes = work.frame(schema.SOURCE_AREAS) if work.has(schema.SOURCE_AREAS) else None
    table = read_indicators(work.setting(settings.INDICATORS), loading.geography(work), sizes, work.findings)
    return {schema.INDICATORS: table.reset_index().melt("area", var_name="indicator", value_name="value")}


@stage(
    "inputs",
    [schema.LIFE_TABLES, schema.FERTILITY_RATES, schema.MOBILITY_RATES],
    when=has_snapshots,
    uses=[settings.RATES],
    reads_input=True,
)
def rates(work: Work) -> Tables:
    """National mortality, fertility and mobility by single age. Empty where the built-in schedules stand in."""
    given, tables = work.optional(settings.RATES), {}
    with work.findings.carrying_on():
        tables[schema.LIFE_TABLES] = read_life_tables(given.life_table if given else (), work.findings)
    if given and given.mobility:
        with work.findings.carrying_on():
            tables[schema.MOBILITY_RATES] = read_mobility(given.mobility, work.findings)
    tables[schema.FERTILITY_RATES] = read_fertility(given.fertility if given else (), work.findings)
    return tables


def grouping(work: Work, name: str) -> Grouping:
    return Grouping.of(name, work.frame(schema.AREA_GROUPS), loading.geography(work).codes)


def controls_in(work: Work, files: Files, findings: Findings) -> pd.DataFrame:
    dates, by = work.setting(settings.CALENDAR), grouping(work, work.setting(settings.CONTROLS_BY))
    return read_controls(files, by, dates.future_years, dates.grid, dates.day, findings)


@stage(
    "assumptions",
    [schema.CONTROLS],
    when=lambda s: s.project.projects and s.project.controls,
    needs=[areas, Need(snapshots, pick=lambda s: s.calendar.snapshots[-1:], optional=True)],
    uses=[settings.CONTROLS, settings.CONTROLS_BY, settings.CALENDAR],
    reads_input=True,
)
def controls(work: Work) -> Tables:
    """Official totals. A row a projected year, group of areas, sex and age band."""
    files = work.setting(settings.CONTROLS).path
    rows = controls_in(work, files, work.findings)
    if work.has(schema.SNAPSHOTS) and len(rows):
        by = grouping(work, rows["grouping"].iloc[0])
        sizes = to_array(work.table(schema.SNAPSHOTS), {"area": loading.geography(work).codes}, "persons")
        latest = pd.Series(np.bincount(by.positions, sizes)[: len(by.groups)], by.groups)
        check_scale(rows, latest, files, work.findings)
        check_empty_groups(rows, by, work.frame(schema.SNAPSHOTS), loading.geography(work).codes, files, work.findings)
    return {schema.CONTROLS: rows}
