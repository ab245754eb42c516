"""Where today's rates lead (Dionne)."""

import numpy as np
import pandas as pd
import pyarrow as pa

from lustrum.assets.machinery.stage import Need, Stage, Tables, must, stage
from lustrum.assets.machinery.work import Step
from lustrum.assets.stages import inputs, loading
from lustrum.assets.stages.transitions import transition_counts
from lustrum.engine.stable.redistribution import derived_matrices, regional_measures, yearly_events
from lustrum.engine.states import AGES, STEP
from lustrum.resources.reading.companions.regional_events import read_regional_events, regional_model
from lustrum.resources.store.cubes import to_array, to_table
from lustrum.resources.store.stage_folders import as_frame

_RADIX = 100_000
_PROJECTED_STEPS = 20
_STOCHASTIC = ("emigration", "attraction", "mother_birthplace", "child_birthplace")


def _if_own_data(needed: Stage, last: bool = False) -> Need:
    return Need(
        needed,
        lambda project: project.stable and not project.stable.regions,
        lambda plan, _: plan.partitions(needed)[-1 if last else 0 :],
    )


def _from_register(step: Step, by: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Women, in the last period."""
    areas, (counts,) = loading.geography(step).areas, loading.counts(step)
    positions, labels = pd.factorize(areas[by], sort=True)
    names = labels.tolist()
    moves = np.zeros((len(AGES), len(names), len(names)))
    if step.has("moves"):
        rows, home = step.frame("moves").query("sex == 'F'"), dict(zip(areas["area"], positions, strict=True))
        cells = rows["age"] // STEP, rows["destination_area"].map(home), rows["origin_area"].map(home)
        np.add.at(moves, tuple(cell.to_numpy() for cell in cells), rows["persons"].to_numpy())
    persons, births, deaths, movers = yearly_events(
        counts, moves, positions, loading.schedules(step, step.plan.periods[-1])
    )
    events = to_table({"age": AGES, "region": names}, persons=persons, births=births, deaths=deaths)
    return as_frame(events), as_frame(
        to_table({"age": AGES, "destination": names, "origin": names}, movers > 0, movers=movers)
    )


@stage(
    "stable_population",
    "regional_events _regional_moves",
    when=lambda project: project.stable,
    needs=[
        *map(_if_own_data, (inputs.areas, inputs.snapshots, inputs.rates)),
        _if_own_data(transition_counts, last=True),
    ],
    uses="stable",
    reads_input=True,
)
def regional_events(step: Step) -> Tables:
    """One sex's population, births, deaths and moves in a year, given or from the register. A row a region and age."""
    section = step.project.stable
    assert section
    events, moves = (
        read_regional_events(section, step.findings) if section.regions else _from_register(step, section.by)
    )
    if not step.findings.problems:
        regional_model(events, moves)
    return {"regional_events": events, "_regional_moves": moves}


def stable_population_reproduces_itself(step: Step) -> list[str]:
    """Five years on, every region and age of the stable population has grown by λ."""
    model, _, names, ages = regional_model(step.frame("regional_events"), step.frame("_regional_moves"))
    stable = to_array(step.table("stable_population"), {"age": ages, "region": names}, "share")
    root = step.frame("stable_summary").query("measure == 'growth_ratio'")["value"].iloc[0]
    return [
        names[region]
        for region in np.flatnonzero((~np.isclose(model.project(stable, 1)[1], root * stable, 1e-6, 1e-12)).any(0))
    ]


def stochastic_matrices_sum_to_one(step: Step) -> list[str]:
    """In each matrix of probabilities, every region's column sums to 1."""
    names = sorted(set(step.frame("regional_events")["region"]))
    sums = to_array(step.table("stable_matrices"), {"matrix": _STOCHASTIC, "given": names}, "value")
    return [names[region] for region in np.flatnonzero((~np.isclose(sums, 1)).any(0))]


@stage(
    "stable_population",
    "stable_population stable_summary multiregional_life_table growth_matrix stable_matrices stable_projection",
    when=lambda project: project.stable,
    needs=[regional_events],
    checks=[must(stable_population_reproduces_itself), must(stochastic_matrices_sum_to_one)],
)
def stable_population(step: Step) -> Tables:
    """The long-run population under today's rates, its life table and its matrices. A row a region and age."""
    model, persons, names, ages = regional_model(step.frame("regional_events"), step.frame("_regional_moves"))
    measures, matrices, cells = (
        regional_measures(model, persons),
        derived_matrices(model),
        {"age": ages, "region": names},
    )
    summary = as_frame(to_table({"measure": list(measures), "region": names}, value=np.stack(list(measures.values()))))
    whole = pd.DataFrame(
        {"measure": ["growth_ratio", "growth_rate"], "value": [model.growth_ratio, np.log(model.growth_ratio) / STEP]}
    )
    blocks = {"origin_age": ages[:-1], "destination": names, "origin": names}
    onward = np.array(ages[1:])[:, None, None]
    growth = [
        to_table(blocks, block != 0, value=block, age=age)
        for block, age in ((model.births, 0), (model.survivorship, onward))
    ]
    life_table = {"survivors": _RADIX * model.survivors, "years_lived": _RADIX * model.years_lived}
    years = range(0, STEP * _PROJECTED_STEPS + 1, STEP)
    return {
        "stable_population": to_table(cells, share=model.stable),
        "stable_summary": pd.concat([whole, summary]),
        "multiregional_life_table": to_table({**cells, "birth_region": names}, None, **life_table),
        "growth_matrix": pa.concat_tables(growth),
        "stable_matrices": to_table(
            {"matrix": list(matrices), "region": names, "given": names}, value=np.stack(list(matrices.values()))
        ),
        "stable_projection": to_table({"years": years, **cells}, persons=model.project(persons, _PROJECTED_STEPS)),
    }
