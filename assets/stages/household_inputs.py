"""What is known of households, and the model that is fitted to it."""

from lustrum.assets import settings
from lustrum.assets.machinery.stage import Tables, stage
from lustrum.assets.machinery.work import Work
from lustrum.assets.stages import inputs, loading
from lustrum.engine.results.households import HouseholdModel
from lustrum.engine.states import Array
from lustrum.resources.errors import listed
from lustrum.resources.reading.inputs.households import read_households, shares_model
from lustrum.resources.store import schema


@stage(
    "assumptions",
    [schema.HOUSEHOLD_SHARES, schema.HOUSEHOLD_COUNTS],
    when=settings.HOUSEHOLDS,
    needs=[inputs.areas],
    uses=[settings.HOUSEHOLDS, settings.CALENDAR],
    reads_input=True,
)
def household_tables(work: Work) -> Tables:
    """Situations by district, sex and age, and counts of households. A row an area, year and type."""
    shares, counts = read_households(work.setting(settings.HOUSEHOLDS), loading.geography(work), work.findings)
    future = work.setting(settings.CALENDAR).future_periods
    for what, years in (("shares", shares["year"]), ("counts", counts["year"])):
        late = sorted(set(years[years > future[0]])) if future else []
        if late:
            work.findings.warnings.append(
                f"[households] {what} of {listed(late)} are later than the last snapshot, and are not used to project."
            )
    return {schema.HOUSEHOLD_SHARES: shares, schema.HOUSEHOLD_COUNTS: counts}


def household_model(work: Work, known: dict[int, Array] | None = None) -> HouseholdModel | None:
    """None if nothing is known of households by the last of the `known` snapshots, which default to all."""
    scheme = loading.layout(work).scheme
    if scheme.types or not work.has(schema.HOUSEHOLD_SHARES):
        return HouseholdModel(scheme) if scheme.types else None

    def load() -> HouseholdModel | None:
        tables = work.frame(schema.HOUSEHOLD_SHARES), work.frame(schema.HOUSEHOLD_COUNTS)
        return shares_model(*tables, loading.geography(work).areas, known or loading.observed(work))

    return work.remember(load, schema.HOUSEHOLD_SHARES, given=tuple(known or ()))
