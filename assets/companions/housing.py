"""What to build for the families to come (Bahloul)."""

import numpy as np
import pandas as pd

from lustrum.assets.companions.families import family_forecast
from lustrum.assets.machinery.stage import Need, Tables, must, stage
from lustrum.assets.machinery.work import Step
from lustrum.assets.stages import inputs, loading
from lustrum.assets.stages.projection import households
from lustrum.engine.families.housing_programme import plan_housing
from lustrum.engine.results.households import population_at
from lustrum.engine.states import Array
from lustrum.resources.errors import InputError, listed
from lustrum.resources.project.companion_keys import Housing
from lustrum.resources.project.file import Project
from lustrum.resources.reading.companions.building_types import (
    ANY_SIZE,
    catalogue_of,
    read_budgets,
    read_buildings,
    sizes_of_types,
)
from lustrum.resources.reading.companions.families import EVERYWHERE, read_series
from lustrum.resources.store.cubes import to_array, to_table


def _from_projection(project: Project) -> object:
    return project.housing and project.housing.need == "projection"


@stage(
    "housing",
    "building_types _housed _budgets",
    when=lambda project: project.housing,
    needs=[inputs.areas, *(Need(stage, _from_projection) for stage in (inputs.snapshots, inputs.household_tables))],
    uses="housing.buildings housing.housed housing.budgets housing.sizes",
    reads_input=True,
)
def building_types(step: Step) -> Tables:
    """The buildings to choose from, those already housed, and the budgets. A row a building and size of dwelling."""
    section, findings = step.project.housing, step.findings
    assert section
    if step.has("snapshots"):
        with findings.carrying_on():
            if not (model := loading.household_model(step)):
                raise InputError("[housing] needs households. Add [households], or situations to the snapshots.")
            sizes_of_types(model.scheme.types, section.sizes)
    tables = {"_housed": read_series(section.housed, ANY_SIZE, findings)} if section.housed else {}
    tables |= {"_budgets": read_budgets(section.budgets, findings)} if section.budgets else {}
    for name, value in (("_housed", "families"), ("_budgets", "value")):
        if name in tables and step.has("areas") and (tables[name]["area"] != EVERYWHERE).any():
            tables[name] = loading.geography(step).carry(tables[name], None, findings, value)
    return tables | {"building_types": read_buildings(section.buildings, findings)}


def _families(step: Step, section: Housing) -> tuple[list[str], dict[int, Array]]:
    """The areas, and their (area, size) families in each year from the start of the forecast."""
    if section.need == "family_sizes":
        rows = step.frame("family_forecast")
        axes = {name: sorted(set(rows[name])) for name in ("year", "area", "size")}
        return axes["area"], dict(zip(axes["year"], to_array(rows, axes, "families"), strict=True))
    rows, years = step.frame("households"), [step.future_periods[0], *step.future_years]
    axes = {"year": years, "area": sorted(set(rows["area"])), "type": list(rows["type"].unique())}
    families = to_array(rows, axes, "households") @ sizes_of_types(axes["type"], section.sizes)
    return axes["area"], dict(zip(years, families, strict=True))


def _for_each_area(step: Step, table: str, areas: list[str], value: str, **inner: range) -> Array:
    rows = step.frame(table)
    if unknown := set(rows["area"]) - set(areas):
        raise InputError(f"[housing] {table[1:]}: area {listed(sorted(unknown))} is not among {listed(areas)}.")
    rows = rows.assign(**{name: rows[name].clip(upper=labels[-1]) for name, labels in inner.items()})
    return to_array(rows, {"area": areas, **inner}, value, np.nan)


def programmes_cover_the_need_within_budget(step: Step) -> list[str]:
    """No programme costs more than its budget, and an optimal one covers every size's need."""
    summary, cover = step.frame("housing_summary"), step.frame("housing_cover")
    uncovered = summary["area"].isin(cover["area"][cover["supply"] < cover["need"]]) & (summary["status"] == "optimal")
    return list(summary["area"][uncovered | (summary["cost"] > summary["budget"] * (1 + 1e-9))])


@stage(
    "housing",
    "housing_programme housing_cover housing_summary",
    when=lambda project: project.housing,
    needs=[
        building_types,
        Need(family_forecast, lambda project: project.housing and project.housing.need == "family_sizes"),
        Need(
            households,
            _from_projection,
            lambda plan, _: [plan.project.housing.scenario] if plan.project.housing else [],
        ),
    ],
    uses="housing horizon",
    checks=[must(programmes_cover_the_need_within_budget)],
)
def housing_programme(step: Step) -> Tables:
    """The least costly buildings that cover each area's need, within its budget. A row an area and building."""
    section = step.project.housing
    assert section
    areas, forecast = _families(step, section)
    if not min(forecast) <= (year := max(forecast) if section.year is None else section.year) <= max(forecast):
        raise InputError(f"[housing] year: {year} is not within the forecast, from {min(forecast)} to {max(forecast)}.")
    families, housed = np.rint(population_at(forecast, year)), np.rint(forecast[min(forecast)])
    sizes, budgets = (
        range(1, families.shape[1] + 1),
        np.full(len(areas), np.inf if section.budget is None else section.budget),
    )
    if section.housed:
        housed = np.nan_to_num(_for_each_area(step, "_housed", areas, "families", size=sizes))
    if section.budgets:
        budgets = np.where(np.isnan(own := _for_each_area(step, "_budgets", areas, "value")), budgets, own)
    need, (catalogue, names) = (
        np.ceil(np.maximum(families - housed, 0)),
        catalogue_of(step.frame("building_types"), len(sizes)),
    )

    programmes = []
    for wanted, budget in zip(need, budgets, strict=True):
        programmes.append(plan_housing(wanted, catalogue, section.floor_area, budget, section.time_limit))
        step.progress(len(programmes) / len(areas))
    built = np.stack([programme.buildings for programme in programmes])
    summary = (
        pd.DataFrame(programmes)
        .drop(columns="buildings")
        .assign(area=areas, cost=built @ catalogue.costs, budget=budgets)
        .replace(np.inf, np.nan)
    )
    if len(unmet := summary[summary["status"] != "optimal"]):
        step.findings.warnings.append(
            f"[housing]: {len(unmet):,} of {len(areas):,} programmes fall short, as `housing_summary` explains. "
            f"Area {unmet['area'].iloc[0]}: {unmet['explanation'].iloc[0]}"
        )
    cover = {"families": families, "housed": housed, "need": need, "supply": built @ catalogue.dwellings.T}
    return {
        "housing_programme": to_table(
            {"area": areas, "building": names}, built > 0, buildings=built, cost=built * catalogue.costs
        ),
        "housing_cover": to_table({"year": [year], "area": areas, "size": sizes}, None, **cover),
        "housing_summary": summary,
    }
