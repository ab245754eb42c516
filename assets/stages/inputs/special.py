"""Special populations, which are held out of the projection and added back."""

import pandas as pd

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import StageContext
from lustrum.assets.machinery.stage import Need, Tables, stage
from lustrum.assets.stages.inputs import sources
from lustrum.engine.states import Array
from lustrum.resources.errors import Findings
from lustrum.resources.project.household_keys import SpecialChanges
from lustrum.resources.reading.inputs.special import changed_special, read_special
from lustrum.resources.store import schema


@stage(
    "inputs",
    [schema.SPECIAL],
    when=lambda s: s.project.projects and s.project.special,
    needs=[sources.areas, sources.snapshots, sources.rates],
    uses=[settings.SPECIAL, settings.CALENDAR, settings.GRID],
    reads_input=True,
)
def special_tables(context: StageContext) -> Tables:
    """Students, prisoners, soldiers and the like, on the project's ages. A row a year, name, area, sex and age."""
    files, calendar = context.setting(settings.SPECIAL).path, context.setting(settings.CALENDAR)
    snapshots = {year: persons.sum(-1) for year, persons in loading.observed(context).items()}
    return {schema.SPECIAL: read_special(files, loading.geography(context), calendar, snapshots, context.findings)}


WITHOUT_SPECIAL = Need(special_tables, optional=True)
"""A stage with this need sees the snapshots and the history of everyone else: see `loading.snapshot`."""


def special_rows(
    context: StageContext, scenario: str, changes: SpecialChanges | None, findings: Findings
) -> pd.DataFrame:
    """The project's special populations, as a scenario has them."""
    rows = pd.DataFrame(columns=[column.name for column in schema.SPECIAL.columns])
    rows = context.frame(schema.SPECIAL) if context.has(schema.SPECIAL) else rows
    if not changes:
        return rows
    calendar, where = context.setting(settings.CALENDAR), f"[scenarios.{scenario}.special]"
    latest: Array = loading.counted(context, calendar.snapshots[-1])[0].sum(-1)
    return changed_special(rows, changes, loading.geography(context), calendar, latest, where, findings)
