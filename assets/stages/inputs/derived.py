"""The stage that reads the rates and counts of derived figures."""

import pandas as pd

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import StageContext
from lustrum.assets.machinery.stage import Tables, stage
from lustrum.assets.stages.inputs import sources
from lustrum.resources.reading.inputs.derived import read_counts, read_rates
from lustrum.resources.store import schema


@stage(
    "inputs",
    [schema.DERIVED_RATES, schema.DERIVED_COUNTS],
    when=settings.DERIVED,
    needs=[sources.areas],
    uses=[settings.DERIVED, settings.CALENDAR, settings.CATCHMENTS],
    reads_input=True,
)
def derived_tables(context: StageContext) -> Tables:
    """The rates of pupils, workers and the like, and their counts. A row a figure, place, sex and band of ages."""
    geography, calendar, findings = loading.geography(context), context.setting(settings.CALENDAR), context.findings
    groups = context.frame(schema.AREA_GROUPS)
    groups = groups[~groups["grouping"].isin(list(context.setting(settings.CATCHMENTS)))]
    rates, counts = [], []
    for name, given in context.setting(settings.DERIVED).items():
        rates.append(read_rates(given.rates, geography, groups, calendar.grid, findings).assign(name=name))
        if given.counts:
            categories = rates[-1]["category"].unique().tolist()
            counts.append(read_counts(given.counts, categories, geography, calendar, findings).assign(name=name))
    tables: Tables = {schema.DERIVED_RATES: pd.concat(rates)}
    if counts:
        tables[schema.DERIVED_COUNTS] = pd.concat(counts)
    return tables
