"""Pupils, workers, care places and the like: rates times the population."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.loaders.derived import categories_of, counts_of, rates_in
from lustrum.assets.loaders.groups import groups_of
from lustrum.assets.machinery.context import StageContext
from lustrum.assets.machinery.stage import By, Need, Tables, stage
from lustrum.assets.stages.inputs.derived import derived_tables
from lustrum.assets.stages.projection.population import OBSERVED, population
from lustrum.assets.stages.results.summaries import yearly_population
from lustrum.engine.results.derived import held_to_counts, through_years
from lustrum.engine.states import Array, cohorts_of
from lustrum.resources.project.scenarios import BASE
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import to_array, to_table
from lustrum.resources.store.stage_folders import as_frame

_FAR = 5
"""A count this many times the model is mostly of people who live elsewhere, or the rates are wrong."""


def _every_year(context: StageContext, years: Sequence[int]) -> Iterator[Array]:
    """(area, sex, age). Between five-year steps the future follows the cohorts, and the past a straight line."""
    calendar, populations = context.setting(settings.CALENDAR), loading.populations(context)
    if calendar.step == 1:
        return map(cohorts_of, populations.values())
    persons = through_years(np.stack([cohorts_of(cells) for cells in populations.values()]), list(populations), years)
    ahead = {"year": years[years.index(calendar.snapshots[-1]) :], **loading.layout(context).cohorts}
    persons[-len(ahead["year"]) :] = to_array(context.table(schema.YEARLY_POPULATION), ahead, "persons")
    return iter(persons)


def _values(context: StageContext, name: str, categories: Sequence[str], years: Sequence[int]) -> Array:
    """(year, area, category)"""
    each = zip(_every_year(context, years), *(rates_in(context, name, own, years) for own in categories), strict=True)
    model = np.array([np.einsum("asx,casx->ac", persons, rates) for persons, *rates in each])
    if (counts := counts_of(context, name, years)) is None:
        return model
    values = held_to_counts(model, counts, years)
    if context.partition == BASE and (far := (values[-1] > _FAR * model[-1] + 1).any(-1)).any():
        areas = np.array(loading.geography(context).codes)[far].tolist()
        context.findings.warn("derived_far_from_counts", setting=name, areas=areas)
    return values


@stage(
    "results",
    [schema.DERIVED, schema.DERIVED_BETWEEN, schema.GROUP_DERIVED],
    when=settings.DERIVED,
    needs=[*OBSERVED, derived_tables, population, Need(yearly_population, lambda s: s.calendar.step > 1)],
    uses=[settings.CALENDAR, settings.GRID, settings.PUBLISH],
    by=By.SCENARIO,
)
def derived(context: StageContext) -> Tables:
    """Rates times the population, held to any counts. A row a year, area, figure and category."""
    steps, groups = list(loading.populations(context)), groups_of(context, whole_project=False)
    years, codes = range(steps[0], steps[-1] + 1), loading.geography(context).codes
    counted = set(context.frame(schema.DERIVED_COUNTS)["year"]) if context.has(schema.DERIVED_COUNTS) else set()
    of_areas, of_groups = [], []
    for name, categories in categories_of(context).items():
        values = _values(context, name, categories, years).swapaxes(0, 1)
        cells = {"year": years, "category": categories}
        of_areas.append(as_frame(to_table({"area": codes, **cells}, value=values)).assign(name=name))
        summed = to_table({"group": range(len(groups.labels)), **cells}, value=groups.summed(values))
        of_groups.append(as_frame(summed).join(groups.labels, on="group").assign(name=name))
    rows, grouped, shown = pd.concat(of_areas), pd.concat(of_groups), [*steps, *counted]
    return {
        schema.DERIVED: rows[rows["year"].isin(shown)],
        schema.DERIVED_BETWEEN: rows[~rows["year"].isin(shown)],
        schema.GROUP_DERIVED: grouped[grouped["year"].isin(shown)],
    }
