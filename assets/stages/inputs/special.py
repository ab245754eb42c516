"""Special populations, which are held out of the projection and added back."""

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import StageContext
from lustrum.assets.machinery.stage import Need, Tables, stage
from lustrum.assets.stages.inputs import sources
from lustrum.resources.reading.inputs.special import read_special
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
    snapshots = {year: persons.sum(-1) for year, persons in loading.snapshots(context).items()}
    return {schema.SPECIAL: read_special(files, loading.geography(context), calendar, snapshots, context.findings)}


SPECIAL = Need(special_tables, optional=True)
"""What the loaders of the ordinary population need."""
