"""The stages that read the project's files."""

import numpy as np
import pandas as pd

from lustrum.assets import settings
from lustrum.assets.machinery.scope import Scope
from lustrum.assets.machinery.stage import By, Need, Tables, stage
from lustrum.assets.machinery.work import Work
from lustrum.assets.stages import loading
from lustrum.resources.errors import listed
from lustrum.resources.project.scenarios import BASE
from lustrum.resources.project.sources import Files
from lustrum.resources.reading.inputs.areas import check_published, read_areas
from lustrum.resources.reading.inputs.boundaries import locate_areas
from lustrum.resources.reading.inputs.census import read_census
from lustrum.resources.reading.inputs.controls import check_scale, read_controls
from lustrum.resources.reading.inputs.exported import exported_snapshot
from lustrum.resources.reading.inputs.geography import Geography, read_changes
from lustrum.resources.reading.inputs.households import read_households
from lustrum.resources.reading.inputs.indicators import read_indicators
from lustrum.resources.reading.inputs.levers import lever_factors, planned_dwellings
from lustrum.resources.reading.inputs.rates import read_fertility, read_life_tables
from lustrum.resources.reading.register.vault import Vault, register_snapshot
from lustrum.resources.store import schema


def has_areas(scope: Scope) -> bool:
    return scope.project.areas is not None


def has_snapshots(scope: Scope) -> bool:
    return scope.project.has_snapshots


@stage(
    "inputs",
    [schema.AREAS, schema.AREA_GROUPS, schema.AREA_CHANGES],
    when=has_areas,
    uses=[settings.AREA_LIST],
    reads_input=True,
)
def areas(work: Work) -> Tables:
    """The areas of the results, their groupings, and the mergers and splits that lead to them. A row an area."""
    section = work.setting(settings.AREA_LIST)
    listing, groups = read_areas(section, work.findings)
    changes = read_changes(section.changes, listing, work.findings)
    return {schema.AREAS: listing, schema.AREA_GROUPS: groups, schema.AREA_CHANGES: changes}


@stage(
    "inputs",
    [schema.CENTRES],
    when=has_areas,
    needs=[areas],
    uses=[settings.AREA_FILES, settings.BOUNDARIES, settings.PROJECTS],
    reads_input=True,
)
def boundaries(work: Work) -> Tables:
    """Each area's centre, and its outline if the project has boundaries. A row an area."""
    files, outlines = work.setting(settings.AREA_FILES), work.optional(settings.BOUNDARIES)
    located = locate_areas(files, outlines, loading.geography(work), work.setting(settings.PROJECTS), work.findings)
    return {schema.CENTRES: located}


def open_vault(work: Work, files: dict[int, Files], exits: Files = ()) -> Vault:
    shop, share = work.workshop, work.setting(settings.MAX_CONTRADICTIONS)
    opened = shop.memo.setdefault(Vault, {})
    return Vault(files, exits, share, loading.geography(work), shop.private_folder, shop.memory, opened)


@stage(
    "inputs",
    [schema.SNAPSHOTS, schema.SOURCE_AREAS],
    when=has_snapshots,
    needs=[areas],
    uses=[settings.SNAPSHOT_FILES, settings.MAX_CONTRADICTIONS, settings.ENDS_THE_EXPORT, settings.PROJECTS],
    by=By.YEAR,
    reads_input=True,
)
def snapshots(work: Work) -> Tables:
    """The population on one 1 January, by area, sex, age and situation. Counts only, never persons."""
    files, geography, year = work.setting(settings.SNAPSHOT_FILES), loading.geography(work), work.year
    is_last = work.optional(settings.ENDS_THE_EXPORT)
    if work.optional(settings.MAX_CONTRADICTIONS) is not None:
        counted, sizes = register_snapshot(open_vault(work, {year: files}), year, work.findings)
    elif is_last is not None:
        counted, sizes = exported_snapshot(files, year, is_last, geography, work.findings)
    else:
        counted, sizes = read_census(files, year, geography, work.setting(settings.PROJECTS), work.findings)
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
    "inputs", [schema.LIFE_TABLES, schema.FERTILITY_RATES], when=has_snapshots, uses=[settings.RATES], reads_input=True
)
def rates(work: Work) -> Tables:
    """National mortality and fertility by single age. Empty where the built-in schedules stand in."""
    given, tables = work.optional(settings.RATES), {}
    with work.findings.carrying_on():
        tables[schema.LIFE_TABLES] = read_life_tables(given.life_table if given else (), work.findings)
    tables[schema.FERTILITY_RATES] = read_fertility(given.fertility if given else (), work.findings)
    return tables


@stage(
    "assumptions",
    [schema.CONTROLS],
    when=lambda s: s.project.projects and s.project.controls,
    needs=[areas, Need(snapshots, pick=lambda s: s.calendar.snapshots[-1:], optional=True)],
    uses=[settings.CONTROLS, settings.FUTURE_YEARS],
    reads_input=True,
)
def controls(work: Work) -> Tables:
    """Official totals. A row a projected year, region, sex and age group."""
    files = work.setting(settings.CONTROLS).path
    names, regions = loading.regions(work)
    rows = read_controls(files, names, work.setting(settings.FUTURE_YEARS), work.findings)
    if work.has(schema.SNAPSHOTS):
        (latest,) = loading.observed(work).values()
        check_scale(rows, pd.Series(np.bincount(regions, latest.sum((1, 2, 3))), names), files, work.findings)
    return {schema.CONTROLS: rows}


@stage(
    "assumptions",
    [schema.HOUSEHOLD_SHARES, schema.HOUSEHOLD_COUNTS],
    when=settings.HOUSEHOLDS,
    needs=[areas],
    uses=[settings.HOUSEHOLDS, settings.FUTURE_PERIODS],
    reads_input=True,
)
def household_tables(work: Work) -> Tables:
    """Situations by district, sex and age, and counts of households. A row an area, year and type."""
    shares, counts = read_households(work.setting(settings.HOUSEHOLDS), loading.geography(work), work.findings)
    future = work.setting(settings.FUTURE_PERIODS)
    for what, years in (("shares", shares["year"]), ("counts", counts["year"])):
        late = sorted(set(years[years > future[0]])) if future else []
        if late:
            work.findings.warnings.append(
                f"[households] {what} of {listed(late)} are later than the last snapshot, and are not used to project."
            )
    return {schema.HOUSEHOLD_SHARES: shares, schema.HOUSEHOLD_COUNTS: counts}


@stage(
    "assumptions",
    [schema.SCENARIOS],
    when=has_areas,
    needs=[areas],
    uses=[settings.SCENARIOS, settings.PUBLISH, settings.FUTURE_YEARS, settings.FUTURE_PERIODS],
    reads_input=True,
)
def scenarios(work: Work) -> Tables:
    """The scenarios, once the areas, regions, ages and periods that they name are known to exist. A row each."""
    given, (regions, _) = work.setting(settings.SCENARIOS), loading.regions(work)
    check_published(work.setting(settings.PUBLISH), regions, work.findings)
    if work.setting(settings.FUTURE_YEARS):
        for name in given:
            _verify_scenario(work, name, loading.geography(work), regions)
    described = {BASE: ""} | {name: scenario.description for name, scenario in given.items()}
    return {schema.SCENARIOS: pd.DataFrame(described.items(), columns=["scenario", "description"])}


def _verify_scenario(work: Work, name: str, geography: Geography, regions: list[str]) -> None:
    scenario, findings = work.setting(settings.SCENARIOS)[name], work.findings
    for lever in ("fertility", "mortality", "arrivals", "departures"):
        with findings.carrying_on():
            lever_factors(
                getattr(scenario, lever),
                geography,
                work.setting(settings.FUTURE_PERIODS),
                f"[scenarios.{name}] {lever}",
            )
    with findings.carrying_on():
        if scenario.controls:
            read_controls(scenario.controls, regions, work.setting(settings.FUTURE_YEARS), findings)
    if scenario.housing:
        with findings.carrying_on():
            planned_dwellings(
                scenario.housing,
                geography,
                work.setting(settings.FUTURE_PERIODS),
                f"[scenarios.{name}] housing",
                findings,
            )
