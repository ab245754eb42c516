"""The engine's objects, rebuilt from the tables that a stage needs."""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from lustrum.assets import settings
from lustrum.assets.machinery.context import StageContext
from lustrum.engine.ages import GROUP, AgeGrid
from lustrum.engine.rates.distances import Space
from lustrum.engine.rates.events import KINDS, Events
from lustrum.engine.rates.inference import closed_period, infer_transitions, without_first_counts
from lustrum.engine.rates.life_tables import Schedules, mobility_by_step, years_lived
from lustrum.engine.rates.transitions import Smoothed, Transitions
from lustrum.engine.scenarios.assumptions import Adjustment
from lustrum.engine.scenarios.special import counts_without, held_out
from lustrum.engine.states import NO_SITUATIONS, Array, Integers, Mask, scheme_of
from lustrum.engine.step.transfers import Origins
from lustrum.resources.errors import InputError
from lustrum.resources.reading.inputs.ages import on_grid
from lustrum.resources.reading.inputs.geography import Geography
from lustrum.resources.reading.inputs.rates import schedules_for
from lustrum.resources.reading.inputs.tallies import USUAL_YEARS, events_of, usual_levels
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import positions_in, to_array, to_arrays
from lustrum.resources.store.layouts import Layout, read_space

_MEMORY_YEARS = 5.0
"""The half-life of a year's moves in their pattern."""
EVENT_TABLES = {
    "births": schema.OBSERVED_BIRTHS,
    "deaths": schema.OBSERVED_DEATHS,
    "arrivals": schema.OBSERVED_ARRIVALS,
    "departures": schema.OBSERVED_DEPARTURES,
    "moves": schema.OBSERVED_MOVES,
}


def geography(context: StageContext) -> Geography:
    return context.remember(
        lambda: Geography(context.frame(schema.AREAS), context.frame(schema.AREA_CHANGES)), schema.AREAS
    )


def regions(context: StageContext) -> tuple[list[str], Integers]:
    """The regions' names, and each area's position among them."""
    positions, names = pd.factorize(geography(context).areas["region"], sort=True)
    return names.tolist(), positions


def layout(context: StageContext) -> Layout:
    """The areas, the ages, and the scheme of situations that the snapshots use."""
    codes, grid = geography(context).codes, context.setting(settings.GRID)
    if not context.has(schema.SNAPSHOTS):
        return Layout(codes, NO_SITUATIONS, grid)

    def situations(year: str) -> list[str]:
        return list(context.table(schema.SNAPSHOTS, year, ["situation"])["situation"].unique().to_pylist())

    found = [
        context.remember(partial(situations, year), schema.SNAPSHOTS, year) for year in context.keys(schema.SNAPSHOTS)
    ]
    if not (scheme := scheme_of(name for names in found for name in names)):
        raise InputError("The snapshots do not all have the same situations. Give them in all, or in none.")
    return Layout(codes, scheme, grid)


def counted(context: StageContext, year: int, grid: AgeGrid | None = None) -> tuple[Array, Mask]:
    """A whole snapshot, on the project's ages or those of `grid`; and which of them were split out of wider bands."""
    grid = grid or context.setting(settings.GRID)

    def lived() -> Array:
        return years_lived(schedules(context, year - GROUP, GROUP, before=year).mortality)

    def load() -> tuple[Array, Mask]:
        return on_grid(context.table(schema.SNAPSHOTS, year), layout(context).population, grid, lived)

    return context.remember(load, schema.SNAPSHOTS, year, given=grid)


def snapshot(context: StageContext, year: int) -> tuple[Array, Mask]:
    """Without the special populations, in a stage that needs their table. So are `observed`, `history` and `past`."""
    persons, split = counted(context, year)
    if not context.has(schema.SPECIAL):
        return persons, split
    return context.remember(lambda: persons - special_in(context, year, persons), schema.SPECIAL, given=year), split


def special_in(context: StageContext, year: int, population: Array) -> Array:
    """The special persons in a year's whole population, by situation."""
    if not context.has(schema.SPECIAL):
        return np.zeros_like(population)
    rows, own = context.remember(partial(context.frame, schema.SPECIAL), schema.SPECIAL), layout(context)
    return held_out(population, to_array(rows[rows["year"] == year], own.cohorts, "persons"), own.scheme)


def observed(context: StageContext) -> dict[int, Array]:
    return {int(year): snapshot(context, int(year))[0] for year in context.keys(schema.SNAPSHOTS)}


def headcounts(context: StageContext) -> dict[int, pd.DataFrame]:
    """The snapshots, in their own age bands."""
    years = context.keys(schema.SNAPSHOTS)
    return context.remember(
        lambda: {int(year): context.frame(schema.SNAPSHOTS, year) for year in years}, schema.SNAPSHOTS
    )


def counts_in(context: StageContext, period: str) -> Transitions:
    def load() -> Transitions:
        tables = (context.table(table, period) for table in (schema.TRANSITION_COUNTS, schema.CHILDREN_BY_MOTHER))
        found = layout(context).read_counts(*tables)
        if not context.files(schema.ACCOUNTS, period):
            return found
        return replace(found, account=layout(context).read_account(context.table(schema.ACCOUNTS, period)))

    return context.received(Transitions, schema.TRANSITION_COUNTS, period) or context.remember(
        load, schema.TRANSITION_COUNTS, period
    )


def counts(context: StageContext) -> dict[int, Transitions]:
    """By period."""
    return {int(period): counts_in(context, period) for period in context.keys(schema.TRANSITION_COUNTS)}


def history(context: StageContext) -> dict[int, Transitions]:
    """The periods to learn from. With one snapshot, that is a stand-in, once for each year of events behind it."""
    if found := counts(context):
        if context.has(schema.SPECIAL):
            found = {period: _without_special(context, period, each) for period, each in found.items()}
        if not next(iter(found.values())).inferred:
            return found
        return {period: without_first_counts(each, schedules(context, period)) for period, each in found.items()}
    last, own = int(context.keys(schema.SNAPSHOTS)[-1]), layout(context)
    period = last - own.grid.step
    stand_in, years = closed_period(snapshot(context, last)[0], own.scheme, evidence(context, period)), 1
    if context.has(schema.EVENT_LEVELS) and own.grid.step == 1:
        years = min(len(context.table(schema.EVENT_LEVELS)["year"].unique()), USUAL_YEARS)
    return dict.fromkeys(range(period - years + 1, period + 1), stand_in)


def _without_special(context: StageContext, period: int, whole: Transitions) -> Transitions:
    def load() -> Transitions:
        start, finish = (
            special_in(context, period, whole.start),
            special_in(context, period + whole.grid.step, whole.finish),
        )
        if not whole.inferred:
            return counts_without(whole, start, finish)
        return infer_transitions(whole.start - start, whole.finish - finish, whole.scheme, evidence(context, period))

    return context.remember(load, schema.SPECIAL, given=period)


def past(context: StageContext, whole: bool = False) -> dict[int, Array]:
    """The population at each step up to the last snapshot, observed or bridged."""
    years, periods = context.keys(schema.SNAPSHOTS), counts(context)
    found = {
        year: counted(context, year)[0] if str(year) in years else periods[year].start
        for year in [*periods, int(years[-1])]
    }
    if whole or not context.has(schema.SPECIAL):
        return found
    return {year: persons - special_in(context, year, persons) for year, persons in found.items()}


def smoothed_periods(context: StageContext) -> list[int]:
    table = schema.SMOOTHED_PROBABILITIES
    return [int(period) for period in context.keys(table) if context.files(table, period)]


def smoothed_in(context: StageContext, period: int) -> Smoothed:
    if received := context.received(Smoothed, schema.SMOOTHED_PROBABILITIES, period):
        return received
    own = layout(context)
    probabilities = context.batches(schema.SMOOTHED_PROBABILITIES, period, [*own.flows, "probability", "denominator"])
    arrivals = context.batches(schema.SMOOTHED_ARRIVALS, period, [*own.arrivals, "persons"])
    return own.read_smoothed(probabilities, context.table(schema.SMOOTHED_FERTILITY, period), arrivals)


def smoothed(context: StageContext) -> dict[int, Smoothed]:
    """By period, those that have smoothed rates."""
    return {
        period: context.remember(partial(smoothed_in, context, period), schema.SMOOTHED_PROBABILITIES, period)
        for period in smoothed_periods(context)
    }


def space(context: StageContext) -> Space:
    return context.remember(lambda: read_space(context.table(schema.SPACE), geography(context).codes), schema.SPACE)


def moves(context: StageContext) -> csr_array:
    """(origin, destination): the moves between areas that were seen, with more weight on the recent."""
    codes, ends = geography(context).codes, ("origin_area", "destination_area")
    seen = csr_array((len(codes), len(codes)))
    for table, date in ((schema.MOVES, "period"), (schema.OBSERVED_MOVES, "year")):
        if context.has(table) and len(rows := context.table(table, columns=[date, *ends, "persons"])):
            dates = rows[date].to_numpy()
            persons = rows["persons"].to_numpy() * 0.5 ** ((dates.max() - dates) / _MEMORY_YEARS)
            origins, destinations = (positions_in(rows[end], codes) for end in ends)
            seen = csr_array((persons, (origins, destinations)), seen.shape)
    return seen


def origins(context: StageContext, population: Array) -> Origins:
    return Origins.of(moves(context), space(context), population.sum((1, 2, 3)))


def schedules(context: StageContext, first: int, length: int | None = None, before: float = np.inf) -> Schedules:
    """The national rates of `length` years, by default a step's, among those dated before a year."""
    years = range(first, first + (length or context.setting(settings.GRID).step))
    tables = context.remember(
        lambda: (context.frame(schema.LIFE_TABLES), context.frame(schema.FERTILITY_RATES)), schema.LIFE_TABLES
    )

    def load() -> Schedules:
        found = schedules_for(*tables, years, before)
        if not context.has(schema.MOBILITY_RATES):
            return found
        return replace(found, mobility=mobility_by_step(context.table(schema.MOBILITY_RATES)["rate"].to_numpy()))

    return context.remember(load, schema.LIFE_TABLES, given=(years, before))


def events(context: StageContext, years: range) -> Events:
    """Those that were published for all of these years."""
    known = {name: table for name, table in EVENT_TABLES.items() if context.has(table)}

    def load() -> Events:
        frames = {name: context.remember(partial(context.frame, table), table) for name, table in known.items()}
        own = {name: rows[rows["year"].between(years[0], years[-1])] for name, rows in frames.items()}
        return events_of(own, geography(context).codes, years)

    return context.remember(load, next(iter(known.values())), given=years) if known else Events()


def evidence(context: StageContext, period: int, before: float = np.inf) -> Schedules:
    """A period's schedules, with what the events up to a year say of it."""
    national = schedules(context, period, before=before)
    years = range(period, period + context.setting(settings.GRID).step)
    # The step before the only snapshot has no start to fit events to. They give it their levels instead.
    given, usual = events(context, years) if len(context.keys(schema.SNAPSHOTS)) > 1 else Events(), {}
    if context.has(schema.EVENT_LEVELS):
        levels = context.remember(partial(context.frame, schema.EVENT_LEVELS), schema.EVENT_LEVELS)
        wanted = [kind for kind in KINDS if not given.given(kind, 1).all()]
        usual = usual_levels(levels[levels["kind"].isin(wanted)], geography(context).codes, years, before)
    return replace(national, events=replace(given, usual=usual)) if given.tallies or usual else national


def populations(context: StageContext, scenario: str | None = None) -> dict[int, Array]:
    """A scenario, by default the partition's, in every past and projected year."""
    key = scenario or context.partition

    def load() -> dict[int, Array]:
        axes = layout(context).population
        table = context.table(schema.POPULATION, key, ["year", *axes, "persons"])
        years = sorted(table["year"].unique().to_pylist())
        return dict(zip(years, to_array(table, {"year": years, **axes}, "persons"), strict=True))

    return context.received(dict, schema.POPULATION, key) or context.remember(load, schema.POPULATION, key)


def special(context: StageContext, years: Sequence[int], scenario: str | None = None) -> Array:
    """(year, area, sex, age): a scenario's special populations, by default the partition's."""
    axes, key = {"year": years, **layout(context).cohorts}, scenario or context.partition
    if not context.files(schema.SPECIAL_POPULATIONS, key):
        return np.broadcast_to(0.0, [len(labels) for labels in axes.values()])
    return to_array(context.table(schema.SPECIAL_POPULATIONS, key), axes, "persons")


def future(context: StageContext, scenario: str) -> list[tuple[Array, Array, Array]]:
    """For each projected period, its probabilities and its factors on mortality and departures."""
    periods = context.setting(settings.CALENDAR).future_periods
    own = layout(context)
    if not context.has(schema.BASE_PROBABILITIES):
        rows = context.batches(schema.PROJECTED_PROBABILITIES, scenario, ["period", *own.flows, "probability"])
        return own.read_future(rows, periods)
    rows = context.batches(schema.BASE_PROBABILITIES, scenario, [*own.flows, "probability"])
    levels, levers = (context.table(table, scenario) for table in (schema.MORTALITY_LEVELS, schema.EXIT_FACTORS))
    return own.read_shared_future(rows, levels, levers, periods)


def adjustments(context: StageContext, scenario: str) -> Adjustment:
    """(period, area): what meets a scenario's assumptions. With none, it changes nothing."""
    axes = {"period": context.setting(settings.CALENDAR).future_periods, "area": geography(context).codes}
    if not context.files(schema.ADJUSTMENTS, scenario):
        return Adjustment.none((len(axes["period"]), len(axes["area"])))
    names = [field.name for field in fields(Adjustment)]
    return Adjustment(*to_arrays(context.table(schema.ADJUSTMENTS, scenario), axes, names))
