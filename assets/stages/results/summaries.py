"""The projection as planners use it: year by year, by groups of areas, and as dwellings."""

from functools import partial

import numpy as np
import pyarrow as pa

from lustrum.assets import settings
from lustrum.assets.checks import no_cell_is_negative_or_missing
from lustrum.assets.loaders import loading
from lustrum.assets.loaders.groups import groups_of
from lustrum.assets.machinery.context import StageContext
from lustrum.assets.machinery.stage import By, Tables, must, stage
from lustrum.assets.stages.projection.population import OBSERVED, population
from lustrum.engine.ages import GROUP
from lustrum.engine.rates.life_tables import years_lived
from lustrum.engine.reconstruction.interpolation import moved_in, yearly_groups
from lustrum.engine.states import SEXES, cohorts_of, total
from lustrum.resources.reading.inputs.bands import read_bands
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import Cube, to_array, to_table

_summary_stage = partial(stage, "results", needs=[*OBSERVED, population], by=By.SCENARIO)


@_summary_stage(
    [schema.YEARLY_POPULATION], uses=[settings.CALENDAR, settings.GRID], checks=[must(no_cell_is_negative_or_missing)]
)
def yearly_population(context: StageContext) -> Tables:
    """Every year from the last snapshot on; between five-year steps, along cohorts. A row a year, area, sex and age."""
    calendar = context.setting(settings.CALENDAR)
    jump_off = calendar.snapshots[-1]
    persons = np.stack([cohorts_of(cells) for year, cells in loading.populations(context).items() if year >= jump_off])
    if calendar.step > 1:
        special = loading.special(context, range(jump_off, calendar.future_years[-1] + 1))
        lived = years_lived(loading.schedules(context, jump_off - GROUP).mortality)
        persons = yearly_groups(np.maximum(persons - special[::GROUP], 0), lived) + special
        if context.has(schema.NEWCOMERS):
            axes = {"year": range(jump_off, calendar.future_years[-1]), **loading.layout(context).cohorts}
            persons = moved_in(persons, to_array(context.table(schema.NEWCOMERS), axes, "value"))
    elapsed = np.arange(len(persons))
    axes = {"year": (jump_off + elapsed).tolist(), **loading.layout(context).cohorts}
    between = (elapsed % calendar.step > 0)[:, None, None, None]
    return {schema.YEARLY_POPULATION: Cube(axes, persons=persons, interpolated=between)}


@_summary_stage([schema.BAND_POPULATION], uses=[settings.BANDS, settings.GRID])
def band_population(context: StageContext) -> Tables:
    """The population in the project's own age bands. A row a year, area and band."""
    grid, populations = context.setting(settings.GRID), loading.populations(context)
    bands = read_bands(context.setting(settings.BANDS), grid)
    by_age = (total(cells, 1, 3) for cells in populations.values())
    persons = np.array([[year[:, grid.span(*span)].sum(-1) for span in bands.values()] for year in by_age])
    axes = {"year": list(populations), "area": loading.geography(context).codes, "band": list(bands)}
    return {schema.BAND_POPULATION: to_table(axes, persons=persons.transpose(0, 2, 1))}


@_summary_stage([schema.GROUP_POPULATION], uses=[settings.PUBLISH, settings.GRID])
def group_population(context: StageContext) -> Tables:
    """The published areas summed by district, region and the user's own groupings. A row a group, year, sex and age."""
    groups, populations = groups_of(context, whole_project=False), loading.populations(context)
    persons = np.stack([cohorts_of(groups.summed(cells)) for cells in populations.values()], axis=1)
    cells = {"year": list(populations), "sex": SEXES, "age": context.setting(settings.GRID).ages}
    tables = []
    for grouping, own in groups.labels.groupby("grouping"):
        axes = {"grouping": [grouping], "group_name": own["group_name"].tolist(), **cells}
        tables.append(to_table(axes, persons=persons[own.index]))
    return {schema.GROUP_POPULATION: pa.concat_tables(tables)}
