"""The years between censuses (Laurini)."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from lustrum.assets.machinery.stage import Tables, must, stage
from lustrum.assets.machinery.work import Step
from lustrum.assets.stages import inputs, loading
from lustrum.assets.stages.checks import no_cell_is_negative_or_missing
from lustrum.engine.rates.life_tables import survivors, years_lived
from lustrum.engine.reconstruction import laurini as engine
from lustrum.engine.states import AGES, SEXES, Array, Integers, ratio, shares
from lustrum.resources.errors import InputError, blaming, listed
from lustrum.resources.project.companion_keys import Reconstruction
from lustrum.resources.reading.companions.new_dwellings import read_arrivals, read_built, read_new_blocks
from lustrum.resources.reading.inputs.ages import common_bounds, on_age_groups
from lustrum.resources.store.cubes import to_array, to_table

_LONGEST_GAP = 50


@stage(
    "reconstruction",
    "dwelling_residents _built _arrived",
    when=lambda project: project.reconstruction,
    needs=[inputs.areas, inputs.snapshots],
    uses="reconstruction.dwellings reconstruction.new_blocks reconstruction.arrivals",
    reads_input=True,
)
def building_tables(step: Step) -> Tables:
    """The residents of a new dwelling, from sample blocks; dwellings built; and arrivals. A row a type, sex and age."""
    section, geography, years = step.project.reconstruction, loading.geography(step), step.plan.years
    assert section
    if len(years) < 2 or max(np.diff(years)) > _LONGEST_GAP:
        raise InputError(
            f"[reconstruction] needs two censuses or more, up to {_LONGEST_GAP} years apart: {listed(years)}."
        )
    tables = {"_arrived": read_arrivals(section.arrivals, geography, years, step.findings)} if section.arrivals else {}
    if section.new_blocks:
        tables["dwelling_residents"], sample = read_new_blocks(section.new_blocks, step.findings)
        if section.dwellings:
            tables["_built"] = read_built(section.dwellings, sample, geography, years, step.findings)
    return tables


@dataclass(frozen=True)
class _Gap:
    """Two censuses, and the paper's model between them, on some age groups."""

    first: int
    bounds: Integers
    model: engine.Laurini
    start: Array
    finish: Array
    built: Array
    """(year, area, type)"""
    residents: Array
    arrived: Array | None
    growth_ratio: float

    @property
    def newcomers(self) -> Array:
        return np.tensordot(self.built, self.residents, 1)


def _gap(step: Step, section: Reconstruction, first: int, last: int, bounds: Integers) -> _Gap:
    schedules, areas = loading.schedules(step, first, last - first), {"area": loading.geography(step).codes}
    matrix = engine.leslie_matrix(1 - schedules.mortality, schedules.fertility, section.boy_share)
    alive = survivors(schedules.mortality)
    start, finish = (on_age_groups(step.frame("snapshots", year), areas, bounds, alive) for year in (first, last))
    built, residents, arrived = np.zeros((last - first, len(start), 1)), np.zeros((1, *start.shape[1:])), None
    if step.has("_built"):
        types = {"type": sorted(set(step.frame("dwelling_residents")["type"]))}
        built = to_array(step.table("_built"), {"year": range(first, last), **areas, **types}, "dwellings")
        residents = on_age_groups(step.frame("dwelling_residents"), types, bounds, alive)
    if step.has("_arrived") and len(rows := step.frame("_arrived").query(f"year == {last}")):
        arrived = on_age_groups(rows, areas, bounds, alive)
    model = engine.Laurini(engine.grouped_powers(matrix, alive, bounds, last - first))
    return _Gap(first, bounds, model, start, finish, built, residents, arrived, np.abs(np.linalg.eigvals(matrix)).max())


def _paper_tables(step: Step, gap: _Gap, solved: engine.Reconstruction) -> dict[str, pa.Table]:
    """What the paper publishes. Growth and errors are in per cent, over the whole gap."""
    model, axes = gap.model, {"period": [gap.first], "area": loading.geography(step).codes}
    flows = {"balance": solved.balance}
    if gap.arrived is not None:
        flows["arrivals"], flows["departures"] = model.gross_flows(gap.start, gap.finish, gap.arrived)
    ends = {
        "growth": gap.finish,
        "growth_without_migration": model.natural(gap.start)[-1],
        "growth_without_new_dwellings": solved.population[-1] - model.settled(gap.newcomers)[-1],
    }
    measures = {name: 100 * ratio(end.sum((1, 2)), gap.start.sum((1, 2)), np.nan) - 100 for name, end in ends.items()}
    missed = solved.population[-1] - gap.finish
    measures["closing_error"] = 100 * ratio(np.abs(missed.sum((1, 2))), gap.finish.sum((1, 2)))
    measures["closing_error_by_group"] = 100 * ratio(np.abs(missed), gap.finish).max((1, 2))
    if gap.built.any():
        mix = shares(gap.built.sum(0) + 1e-9 * shares(gap.built.sum((0, 1))))
        measures["dwellings_a_year"] = gap.built.sum(2).mean(0)
        measures["critical_dwellings"] = model.critical_dwellings(
            gap.start, solved.balance, np.tensordot(mix, gap.residents, 1)
        )
    values = np.stack(list(measures.values()), axis=-1)
    matrices = {"condition_number": np.linalg.cond(model.accumulation), "spectral_radius": model.spectral_radius}
    return {
        "migration_by_age": to_table({**axes, "sex": SEXES, "age": gap.bounds.tolist()}, None, **flows),
        "reconstruction_summary": to_table({**axes, "measure": list(measures)}, np.isfinite(values), value=values),
        "reconstruction_matrices": to_table(
            {"period": [gap.first]}, None, years=model.gap, growth_ratio=gap.growth_ratio, **matrices
        ),
    }


def _years(step: Step, section: Reconstruction, gap: _Gap, solved: engine.Reconstruction) -> Array:
    if section.model == "laurini":
        years = solved.population[1:-1]
    else:
        lived = years_lived(loading.schedules(step, gap.first, gap.model.gap).mortality)
        years = engine.between_censuses(gap.start, gap.finish, gap.bounds, lived, gap.model.gap)
        years = (years + engine.building_rhythm(gap.model, gap.newcomers))[1:-1]
    if raised := -np.minimum(years, 0).sum():
        step.findings.notes.append(
            f"From {gap.first}, cells below zero were raised to it, by {raised:,.1f} persons in all."
        )
    return np.concatenate([[gap.start], np.maximum(years, 0), [gap.finish]])


def reconstruction_meets_the_censuses(step: Step) -> list[str]:
    """In a census year, each area has the census's men and women."""
    axes = {"year": step.plan.years, "area": loading.geography(step).codes, "sex": SEXES}
    mine, counted = (to_array(step.table(name), axes, "persons") for name in ("annual_population", "snapshots"))
    return [loading.geography(step).codes[area] for area in np.flatnonzero((~np.isclose(mine, counted)).any((0, 2)))]


@stage(
    "reconstruction",
    "annual_population annual_migration migration_by_age reconstruction_summary reconstruction_matrices",
    when=lambda project: project.reconstruction,
    needs=[inputs.areas, inputs.snapshots, inputs.rates, building_tables],
    uses="reconstruction",
    checks=[must(no_cell_is_negative_or_missing), must(reconstruction_meets_the_censuses)],
)
def annual_population(step: Step) -> Tables:
    """Every year between the censuses, and the migration behind it. A row a year, area, sex and age."""
    section, codes, parts = step.project.reconstruction, loading.geography(step).codes, defaultdict(list)
    assert section
    if not len(step.table("_life_tables")) or not len(step.table("_fertility_rates")):
        step.findings.warnings.append(
            "[rates] lacks a life table or fertility, so migration rests on stand-in schedules."
        )
    finest = common_bounds(pd.DataFrame(step.table("snapshots", columns=["age", "age_to"]).to_pandas()))
    groups = finest[np.isin(finest, AGES)]
    for first, last in pairwise(step.plan.years):
        gap = _gap(step, section, first, last, groups if section.ages == "groups" else finest)
        # On single ages B is too ill conditioned to give a readable M, unless the paper's model is asked for.
        paper = gap if section.model == "laurini" else _gap(step, section, first, last, groups)
        with blaming("[reconstruction]"):
            solved = engine.reconstruct(
                paper.model, paper.start, paper.finish, paper.newcomers, section.solver == "iterative"
            )
        if solved.swings.any():
            areas = listed(np.array(codes)[solved.swings])
            step.findings.warnings.append(
                f"From {first}, the balance M swings from age to age in area {areas}. Trust only its sum."
            )
        years = _years(step, section, gap, solved)
        net = np.array([(later - gap.model.natural(year)[1]).sum((1, 2)) for year, later in pairwise(years)])
        housed, dates = gap.newcomers.sum((2, 3)), np.arange(first, last + (last == step.plan.years[-1]))
        axes = {"year": dates.tolist(), "area": codes, "sex": SEXES, "age": gap.bounds.tolist()}
        between = ~np.isin(dates, step.plan.years)[:, None, None, None]
        parts["annual_population"].append(to_table(axes, persons=years[: len(dates)], interpolated=between))
        axes = {"year": range(first, last), "area": codes}
        parts["annual_migration"].append(to_table(axes, net=net, new_dwellings=housed, older_dwellings=net - housed))
        for name, table in _paper_tables(step, paper, solved).items():
            parts[name].append(table)
    return {name: pa.concat_tables(tables, promote_options="default") for name, tables in parts.items()}
