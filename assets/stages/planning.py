"""The projection as planners use it: year by year, by groups of areas, and as dwellings."""

import numpy as np
import pyarrow as pa

from lustrum.assets.machinery.stage import By, Tables, must, stage
from lustrum.assets.machinery.work import Step
from lustrum.assets.stages import inputs, loading
from lustrum.assets.stages.checks import no_cell_is_negative_or_missing
from lustrum.assets.stages.outlooks import stock_of
from lustrum.assets.stages.projection import OBSERVED, households, population
from lustrum.engine.rates.life_tables import years_lived
from lustrum.engine.reconstruction.interpolation import yearly_groups
from lustrum.engine.states import AGES, SEXES, STEP
from lustrum.resources.store.cubes import to_array, to_table


@stage(
    "results",
    "yearly_population",
    needs=[*OBSERVED, population, inputs.rates],
    uses="horizon",
    by=By.SCENARIO,
    checks=[must(no_cell_is_negative_or_missing)],
)
def yearly_population(step: Step) -> Tables:
    """Every year from the last snapshot on, following cohorts. A row a year, area, sex and age group."""
    jump_off = step.future_periods[0]
    steps = np.stack([persons.sum(-1) for year, persons in loading.populations(step).items() if year >= jump_off])
    persons = yearly_groups(steps, years_lived(loading.schedules(step, jump_off - STEP).mortality))
    elapsed = np.arange(len(persons))
    axes = {"year": (jump_off + elapsed).tolist(), **loading.layout(step).cohorts}
    return {
        "yearly_population": to_table(axes, persons=persons, interpolated=(elapsed % STEP > 0)[:, None, None, None])
    }


@stage("results", "group_population", needs=[*OBSERVED, population], uses="areas.publish", by=By.SCENARIO)
def group_population(step: Step) -> Tables:
    """The published areas summed by district, region and the user's own groupings. A row a group, year, sex and age."""
    assert step.project.areas
    geography, populations, groups = (loading.geography(step), loading.populations(step), step.frame("area_groups"))
    if publish := step.project.areas.publish:
        groups = groups[groups["area"].isin(geography.areas["area"][geography.areas["region"].isin(publish)])]
    persons, tables = np.stack([cells.sum(-1) for cells in populations.values()], axis=1), []
    for grouping, members in groups.groupby("grouping"):
        names, positions = np.unique(members["group_name"].to_numpy(str), return_inverse=True)
        sums = np.zeros((1, len(names), *persons.shape[1:]))
        np.add.at(sums[0], positions, persons[members["area"].map(geography.position).to_numpy()])
        axes = {
            "grouping": [str(grouping)],
            "group_name": names.tolist(),
            "year": list(populations),
            "sex": SEXES,
            "age": AGES,
        }
        tables.append(to_table(axes, persons=sums))
    return {"group_population": pa.concat_tables(tables)}


@stage(
    "results",
    "dwelling_needs",
    needs=[inputs.areas, households],
    uses="horizon dwellings scenario.housing",
    by=By.SCENARIO,
)
def dwelling_needs(step: Step) -> Tables:
    """The dwellings that projected households need, given vacancy and demolition. A row a period and area."""
    if not step.has("households"):
        return {}
    codes = loading.geography(step).codes
    years = [step.future_periods[0], *step.future_years]
    counted = to_array(step.table("households"), {"year": years, "area": codes}, "households")
    dwellings, to_build = stock_of(step).needed(counted)
    axes = {"period": step.future_periods, "area": codes}
    return {"dwelling_needs": to_table(axes, households=counted[1:], dwellings=dwellings, to_build=to_build)}
