"""The model of households, as fitted to the project's counts, and its stock of dwellings."""

from collections.abc import Mapping, Sequence

import pandas as pd

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import StageContext, cached
from lustrum.engine.households.controls import HouseholdControls
from lustrum.engine.households.model import HouseholdModel, fit_shares
from lustrum.engine.households.stock import Stock
from lustrum.engine.scenarios.households import Households
from lustrum.engine.states import Array
from lustrum.resources.reading.inputs.household_controls import controls_of
from lustrum.resources.reading.inputs.households import base_shares, counted_headship, counts_of, usable_years
from lustrum.resources.reading.inputs.stock import counted_stock
from lustrum.resources.store import schema

FITTED_TO = (schema.HOUSEHOLD_SHARES, schema.HOUSEHOLD_COUNTS, schema.COUNTED_SIZES, schema.HOUSEHOLD_OPTIONS)


def fit_households(
    context: StageContext, tables: Mapping[schema.Table, pd.DataFrame], known: dict[int, Array]
) -> HouseholdModel | None:
    """From the latest shares, or else by headship, and from the counts: all as of the last `known` snapshot."""
    (shares, counts, sizes, options), geography = (tables[table] for table in FITTED_TO), loading.geography(context)
    years = usable_years(counts["year"].unique().tolist(), list(known))
    found = base_shares(shares[shares["year"] <= max(known)], geography.areas)
    if not found and not years:
        return None
    scheme, base = found or counted_headship(counts[counts["year"].isin(years)], len(geography.codes))
    chosen = dict(zip(options["measure"], options["value"], strict=True))
    return fit_shares(
        HouseholdModel(scheme, couples=bool(chosen["couples"])),
        base,
        counts_of(counts, sizes, years, geography.codes, scheme),
        known,
        options["value"][options["measure"] == "break"].tolist(),
        bool(chosen["trend"]),
    )


@cached(schema.HOUSEHOLD_SHARES, schema.SNAPSHOTS, schema.SPECIAL)
def household_model(context: StageContext, until: int) -> HouseholdModel | None:
    """The model of the ordinary population, as of a snapshot. None if nothing is known of households by then."""
    scheme = loading.layout(context).scheme
    if scheme.types or not context.has(schema.HOUSEHOLD_SHARES):
        return HouseholdModel(scheme) if scheme.types else None
    known = {year: persons for year, persons in loading.ordinary_snapshots(context).items() if year <= until}
    return fit_households(context, {table: context.frame(table) for table in FITTED_TO}, known)


def households_of(context: StageContext) -> Households | None:
    calendar = context.setting(settings.CALENDAR)
    if not (model := household_model(context, calendar.snapshots[-1])):
        return None
    controls = household_controls(context, model.scheme.types) if context.has(schema.HOUSEHOLD_CONTROLS) else None
    return Households(model, [calendar.snapshots[-1], *calendar.future_years], controls)


def household_controls(context: StageContext, types: Sequence[str]) -> HouseholdControls:
    rows, years = context.frame(schema.HOUSEHOLD_CONTROLS), context.setting(settings.CALENDAR).future_years
    return controls_of(rows, loading.grouping(context, rows["grouping"].iloc[0]), years, types)


def stock_of(context: StageContext) -> Stock:
    keys = context.setting(settings.DWELLINGS)
    stock = Stock(keys.vacancy, keys.demolition, context.setting(settings.CALENDAR).step)
    if not context.has(schema.DWELLING_STOCK):
        return stock
    return counted_stock(context.frame(schema.DWELLING_STOCK), loading.geography(context).codes, stock)
