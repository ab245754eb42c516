"""The stages that read the project's files."""

import numpy as np
import pandas as pd

from lustrum.assets.machinery.stage import By, Need, Tables, stage
from lustrum.assets.machinery.work import Step
from lustrum.assets.stages import loading
from lustrum.resources.errors import listed
from lustrum.resources.project.file import Project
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


def has_areas(project: Project) -> bool:
    return project.areas is not None


def has_snapshots(project: Project) -> bool:
    return project.has_snapshots


@stage(
    "inputs",
    "areas area_groups _area_changes",
    when=has_areas,
    uses="areas.path areas.changes areas.groups",
    reads_input=True,
)
def areas(step: Step) -> Tables:
    """The areas of the results, their groupings, and the mergers and splits that lead to them. A row an area."""
    assert step.project.areas
    listing, groups = read_areas(step.project.areas, step.findings)
    changes = read_changes(step.project.areas.changes, listing, step.findings)
    return {"areas": listing, "area_groups": groups, "_area_changes": changes}


@stage(
    "inputs", "_centres", when=has_areas, needs=[areas], uses="areas.path areas.boundaries projects", reads_input=True
)
def boundaries(step: Step) -> Tables:
    """Each area's centre, and its outline if the project has boundaries. A row an area."""
    assert step.project.areas
    located = locate_areas(step.project.areas, loading.geography(step), step.project.projects, step.findings)
    return {"_centres": located}


def open_vault(step: Step, files: dict[int, Files], exits: Files = ()) -> Vault:
    assert step.project.register_
    plan, share = step.plan, step.project.register_.max_contradictions
    opened = plan.memo.setdefault(Vault, {})
    return Vault(
        files, exits, share, loading.geography(step), plan.private_folder, plan.project.operations.memory, opened
    )


@stage(
    "inputs",
    "snapshots _source_areas",
    when=has_snapshots,
    needs=[areas],
    uses="snapshot_files register_.max_contradictions transitions.path projects",
    by=By.YEAR,
    reads_input=True,
)
def snapshots(step: Step) -> Tables:
    """The population on one 1 January, by area, sex, age and situation. Counts only, never persons."""
    project, geography, year = step.project, loading.geography(step), step.year
    files = project.snapshot_files(year)
    if project.register_:
        read = register_snapshot(open_vault(step, {year: files}), year, step.findings)
    elif project.transitions:
        read = exported_snapshot(project.transitions, year, year == step.plan.years[-1], geography, step.findings)
    else:
        read = read_census(files, year, geography, project.projects, step.findings)
    return dict(zip(("snapshots", "_source_areas"), read, strict=True))


_WEIGHTS = Need(
    snapshots, lambda project: project.areas and project.areas.changes, lambda plan, _: plan.partitions(snapshots)[:1]
)


@stage(
    "inputs",
    "indicators",
    when=lambda project: project.indicators,
    needs=[areas, _WEIGHTS],
    uses="indicators",
    reads_input=True,
)
def indicators(step: Step) -> Tables:
    """Socio-economic indicators; merged areas take population-weighted means. A row an area and indicator."""
    sizes = step.frame("_source_areas") if step.has("_source_areas") else None
    table = read_indicators(step.project.indicators, loading.geography(step), sizes, step.findings)
    return {"indicators": table.reset_index().melt("area", var_name="indicator", value_name="value")}


@stage("inputs", "_life_tables _fertility_rates", when=has_snapshots, uses="rates", reads_input=True)
def rates(step: Step) -> Tables:
    """National mortality and fertility by single age. Empty where the built-in schedules stand in."""
    given, tables = step.project.rates, {}
    with step.findings.carrying_on():
        tables["_life_tables"] = read_life_tables(given.life_table if given else (), step.findings)
    tables["_fertility_rates"] = read_fertility(given.fertility if given else (), step.findings)
    return tables


@stage(
    "assumptions",
    "controls",
    when=lambda project: project.projects and project.controls,
    needs=[areas, Need(snapshots, pick=lambda plan, _: plan.partitions(snapshots)[-1:], optional=True)],
    uses="controls horizon",
    reads_input=True,
)
def controls(step: Step) -> Tables:
    """Official totals. A row a projected year, region, sex and age group."""
    assert step.project.controls
    files, (names, regions) = step.project.controls.path, loading.regions(step)
    rows = read_controls(files, names, step.future_years, step.findings)
    for latest in loading.observed(step).values() if step.has("snapshots") else ():
        check_scale(rows, pd.Series(np.bincount(regions, latest.sum((1, 2, 3))), names), files, step.findings)
    return {"controls": rows}


@stage(
    "assumptions",
    "_household_shares household_counts",
    when=lambda project: project.households,
    needs=[areas],
    uses="households horizon",
    reads_input=True,
)
def household_tables(step: Step) -> Tables:
    """Situations by district, sex and age, and counts of households. A row an area, year and type."""
    assert step.project.households
    shares, counts = read_households(step.project.households, loading.geography(step), step.findings)
    for what, years in (("shares", shares["year"]), ("counts", counts["year"])):
        if step.future_years and (late := sorted(set(years[years > step.future_periods[0]]))):
            step.findings.warnings.append(
                f"[households] {what} of {listed(late)} are later than the last snapshot, and are not used to project."
            )
    return {"_household_shares": shares, "household_counts": counts}


@stage(
    "assumptions", "scenarios", when=has_areas, needs=[areas], uses="scenarios horizon areas.publish", reads_input=True
)
def scenarios(step: Step) -> Tables:
    """The scenarios, once the areas, regions, ages and periods that they name are known to exist. A row each."""
    assert step.project.areas
    geography, (names, _) = loading.geography(step), loading.regions(step)
    check_published(step.project.areas, names, step.findings)
    for name in step.project.scenarios if step.future_years else ():
        _verify_scenario(step, name, geography, names)
    described = {BASE: ""} | {name: scenario.description for name, scenario in step.project.scenarios.items()}
    return {"scenarios": pd.DataFrame(described.items(), columns=["scenario", "description"])}


def _verify_scenario(step: Step, name: str, geography: Geography, regions: list[str]) -> None:
    scenario, findings = step.project.scenarios[name], step.findings
    for lever in ("fertility", "mortality", "arrivals", "departures"):
        with findings.carrying_on():
            lever_factors(getattr(scenario, lever), geography, step.future_periods, f"[scenarios.{name}] {lever}")
    with findings.carrying_on():
        if scenario.controls:
            read_controls(scenario.controls, regions, step.future_years, findings)
    if scenario.housing:
        with findings.carrying_on():
            planned_dwellings(scenario.housing, geography, step.future_periods, f"[scenarios.{name}] housing", findings)
