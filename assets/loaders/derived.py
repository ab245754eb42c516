"""The rates and counts of derived figures, as the engine's arrays."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import StageContext
from lustrum.engine.rates.life_tables import years_lived
from lustrum.engine.results.derived import on_grid, through_years
from lustrum.engine.states import SEXES, Array
from lustrum.resources.reading.inputs.derived import ALL
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import to_array


def categories_of(context: StageContext) -> dict[str, list[str]]:
    """By figure, in the order in which they were given."""
    rows = context.shared_frame(schema.DERIVED_RATES)
    return {str(name): own.unique().tolist() for name, own in rows.groupby("name", sort=False)["category"]}


def rates_in(context: StageContext, name: str, category: str, years: Sequence[int]) -> Iterator[Array]:
    """Each year's (area, sex, age). The narrowest place that has a rate for a sex and age gives it."""
    rows, calendar = context.shared_frame(schema.DERIVED_RATES), context.setting(settings.CALENDAR)
    rows = rows[(rows["name"] == name) & (rows["category"] == category)]
    lived = years_lived(loading.schedules(context, calendar.snapshots[-1] - calendar.step).mortality)
    dates = sorted(set(rows["year"]))
    groupings = sorted((loading.grouping(context, own) for own in set(rows["grouping"])), key=lambda by: len(by.groups))
    given = []
    for by in groupings:
        known = _by_single_age(rows[rows["grouping"] == by.name], dates, by.groups, lived.shape[-1])
        # Filled in on its own dates, a rate runs straight between any two neighbouring ones.
        given.append((through_years(known, dates, dates), by.positions))
    for weights in through_years(np.eye(len(dates)), dates, years):
        rates = np.zeros((len(groupings[0].positions), *lived.shape))
        for known, positions in given:
            own = np.tensordot(weights, known, 1)[positions]
            rates = np.where(np.isnan(own), rates, own)
        yield on_grid(rates, calendar.grid, lived)


def counts_of(context: StageContext, name: str, years: Sequence[int]) -> Array | None:
    """(year, area, category), or with one total of the categories. It is NaN where there is no count."""
    if not context.has(schema.DERIVED_COUNTS):
        return None
    rows = context.shared_frame(schema.DERIVED_COUNTS)
    if (rows := rows[rows["name"] == name]).empty:
        return None
    categories = [ALL] if (rows["category"] == ALL).all() else categories_of(context)[name]
    axes = {"year": years, "area": loading.geography(context).codes, "category": categories}
    return to_array(rows, axes, "persons", np.nan)


def _by_single_age(rows: pd.DataFrame, years: Sequence[int], groups: Sequence[str], ages: int) -> Array:
    """(year, group, sex, age), NaN where no rate is given. A last group, with none, is for the areas in no group."""
    found = np.full((len(years), len(groups) + 1, len(SEXES), ages), np.nan)
    for _, own in rows.groupby(["age", "age_to"]):
        rates = to_array(own, {"year": years, "group_name": groups, "sex": SEXES}, "rate", np.nan)[..., None]
        band = found[:, :-1, :, own["age"].iloc[0] : own["age_to"].iloc[0] + 1]
        np.copyto(band, rates, where=np.isfinite(rates))
    return found
