"""The past, and a run's projected populations, as the engine's arrays.

A loader whose name has `ordinary` leaves the special populations out. Every other gives everyone.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from lustrum.assets import settings
from lustrum.assets.machinery.context import StageContext, cached
from lustrum.engine.ages import GROUP, AgeGrid
from lustrum.engine.rates.distances import Space
from lustrum.engine.rates.events import KINDS, Events
from lustrum.engine.rates.inference import closed_period, infer_transitions, without_first_counts
from lustrum.engine.rates.life_tables import Schedules, mobility_by_step, years_lived
from lustrum.engine.rates.transitions import Smoothed, Transitions
from lustrum.engine.scenarios.special import counts_without, held_out
from lustrum.engine.states import NO_SITUATIONS, Array, Integers, Mask, scheme_of
from lustrum.resources.errors import InputError
from lustrum.resources.reading.inputs.ages import on_grid
from lustrum.resources.reading.inputs.controls import Grouping
from lustrum.resources.reading.inputs.geography import Geography
from lustrum.resources.reading.inputs.rates import schedules_for
from lustrum.resources.reading.inputs.tallies import USUAL_YEARS, events_of, usual_levels
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import positions_in, to_array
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


@cached(schema.AREAS)
def geography(context: StageContext) -> Geography:
    return Geography(context.frame(schema.AREAS), context.frame(schema.AREA_CHANGES))


def regions(context: StageContext) -> tuple[list[str], Integers]:
    """The regions' names, and each area's position among them."""
    positions, names = pd.factorize(geography(context).areas["region"], sort=True)
    return names.tolist(), positions


def grouping(context: StageContext, name: str, section: str = "[controls]") -> Grouping:
    return Grouping.of(name, context.frame(schema.AREA_GROUPS), geography(context).codes, section)


def layout(context: StageContext) -> Layout:
    """The areas, the ages, and the scheme of situations that the snapshots use."""
    found = [name for year in snapshot_years(context) for name in _situations(context, year)]
    if not (scheme := scheme_of(found) if found else NO_SITUATIONS):
        raise InputError("The snapshots do not all have the same situations. Give them in all, or in none.")
    return Layout(geography(context).codes, scheme, context.setting(settings.GRID))


@cached(partition_of=schema.SNAPSHOTS)
def _situations(context: StageContext, year: int) -> list[str]:
    return list(context.table(schema.SNAPSHOTS, year, ["situation"])["situation"].unique().to_pylist())


def snapshot_years(context: StageContext) -> list[int]:
    return [int(year) for year in context.keys(schema.SNAPSHOTS)]


@cached(partition_of=schema.SNAPSHOTS)
def snapshot_on(context: StageContext, year: int, grid: AgeGrid) -> tuple[Array, Mask]:
    """A snapshot on the ages of a grid, and which of these ages were split out of wider bands."""

    def lived() -> Array:
        return years_lived(schedules(context, year - GROUP, GROUP, before=year).mortality)

    return on_grid(context.table(schema.SNAPSHOTS, year), layout(context).population, grid, lived)


def snapshot(context: StageContext, year: int) -> Array:
    return snapshot_on(context, year, context.setting(settings.GRID))[0]


def split_ages(context: StageContext, year: int) -> Mask:
    return snapshot_on(context, year, context.setting(settings.GRID))[1]


def snapshots(context: StageContext) -> dict[int, Array]:
    return {year: snapshot(context, year) for year in snapshot_years(context)}


@cached(schema.SNAPSHOTS, schema.SPECIAL)
def ordinary_snapshots(context: StageContext) -> dict[int, Array]:
    return {year: ordinary_part(context, year, persons) for year, persons in snapshots(context).items()}


def ordinary_part(context: StageContext, year: int, population: Array) -> Array:
    return population - special_part(context, year, population) if context.has(schema.SPECIAL) else population


def special_part(context: StageContext, year: int, population: Array) -> Array:
    """The special persons in a year's population, by situation."""
    rows, own = context.shared_frame(schema.SPECIAL), layout(context)
    return held_out(population, to_array(rows[rows["year"] == year], own.cohorts, "persons"), own.scheme)


@cached(schema.SNAPSHOTS)
def headcounts(context: StageContext) -> dict[int, pd.DataFrame]:
    """The snapshots, in their own age bands."""
    return {year: context.frame(schema.SNAPSHOTS, year) for year in snapshot_years(context)}


@cached(partition_of=schema.TRANSITION_COUNTS)
def counts_in(context: StageContext, period: int) -> Transitions:
    if received := context.received(Transitions, schema.TRANSITION_COUNTS, period):
        return received
    tables = (context.table(table, period) for table in (schema.TRANSITION_COUNTS, schema.CHILDREN_BY_MOTHER))
    found = layout(context).read_counts(*tables)
    if not context.files(schema.ACCOUNTS, period):
        return found
    return replace(found, account=layout(context).read_account(context.table(schema.ACCOUNTS, period)))


def counts(context: StageContext) -> dict[int, Transitions]:
    """By period."""
    return {int(period): counts_in(context, int(period)) for period in context.keys(schema.TRANSITION_COUNTS)}


def history(context: StageContext) -> dict[int, Transitions]:
    """The periods to learn from. With one snapshot, a stand-in takes their place."""
    if found := counts(context):
        return _without_first_counts(context, found)
    return _stand_in(context, *snapshots(context).popitem())


def ordinary_counts(context: StageContext) -> dict[int, Transitions]:
    """By period. With one snapshot, a stand-in takes their place."""
    if not (found := counts(context)):
        return _stand_in(context, *dict(ordinary_snapshots(context)).popitem())
    return {period: _ordinary_counts(context, period) for period in found} if context.has(schema.SPECIAL) else found


def ordinary_history(context: StageContext) -> dict[int, Transitions]:
    found = ordinary_counts(context)
    return _without_first_counts(context, found) if counts(context) else found


def _without_first_counts(context: StageContext, found: dict[int, Transitions]) -> dict[int, Transitions]:
    if not next(iter(found.values())).inferred:
        return found
    return {period: without_first_counts(each, schedules(context, period)) for period, each in found.items()}


def _stand_in(context: StageContext, year: int, persons: Array) -> dict[int, Transitions]:
    """A step with no net migration that ends on the only snapshot, once for each year of events behind it."""
    own, years = layout(context), 1
    period = year - own.grid.step
    if context.has(schema.EVENT_LEVELS) and own.grid.step == 1:
        years = min(len(context.table(schema.EVENT_LEVELS)["year"].unique()), USUAL_YEARS)
    closed = closed_period(persons, own.scheme, evidence(context, period))
    return dict.fromkeys(range(period - years + 1, period + 1), closed)


@cached(schema.SPECIAL, partition_of=schema.TRANSITION_COUNTS)
def _ordinary_counts(context: StageContext, period: int) -> Transitions:
    whole = counts_in(context, period)
    start = special_part(context, period, whole.start)
    finish = special_part(context, period + whole.grid.step, whole.finish)
    if not whole.inferred:
        return counts_without(whole, start, finish)
    return infer_transitions(whole.start - start, whole.finish - finish, whole.scheme, evidence(context, period))


def past(context: StageContext) -> dict[int, Array]:
    """The population at each step up to the last snapshot, observed or bridged."""
    years, periods = snapshot_years(context), counts(context)
    return {year: snapshot(context, year) if year in years else periods[year].start for year in [*periods, years[-1]]}


def smoothed_periods(context: StageContext) -> list[int]:
    table = schema.SMOOTHED_PROBABILITIES
    return [int(period) for period in context.keys(table) if context.files(table, period)]


def smoothed_in(context: StageContext, period: int) -> Smoothed:
    """It is not cached, since a backtest reads every year's and could not hold them all."""
    if received := context.received(Smoothed, schema.SMOOTHED_PROBABILITIES, period):
        return received
    own = layout(context)
    probabilities = context.batches(schema.SMOOTHED_PROBABILITIES, period, [*own.flows, "probability", "denominator"])
    arrivals = context.batches(schema.SMOOTHED_ARRIVALS, period, [*own.arrivals, "persons"])
    return own.read_smoothed(probabilities, context.table(schema.SMOOTHED_FERTILITY, period), arrivals)


cached_smoothed_in = cached(partition_of=schema.SMOOTHED_PROBABILITIES)(smoothed_in)


@cached(schema.SPACE)
def space(context: StageContext) -> Space:
    return read_space(context.table(schema.SPACE), geography(context).codes)


@cached(schema.MOVES, schema.OBSERVED_MOVES)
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


@cached(schema.LIFE_TABLES)
def schedules(context: StageContext, first: int, length: int | None = None, before: float = np.inf) -> Schedules:
    """The national rates of `length` years, by default a step's, among those dated before a year."""
    years = range(first, first + (length or context.setting(settings.GRID).step))
    life_tables, fertility = map(context.shared_frame, (schema.LIFE_TABLES, schema.FERTILITY_RATES))
    found = schedules_for(life_tables, fertility, years, before)
    if not context.has(schema.MOBILITY_RATES):
        return found
    return replace(found, mobility=mobility_by_step(context.table(schema.MOBILITY_RATES)["rate"].to_numpy()))


@cached(*EVENT_TABLES.values())
def events(context: StageContext, years: range) -> Events:
    """Those that were published for all of these years."""
    frames = {name: context.shared_frame(table) for name, table in EVENT_TABLES.items() if context.has(table)}
    own = {name: rows[rows["year"].between(years[0], years[-1])] for name, rows in frames.items()}
    return events_of(own, geography(context).codes, years) if own else Events()


def evidence(context: StageContext, period: int, before: float = np.inf) -> Schedules:
    """A period's schedules, with what the events up to a year say of it."""
    national = schedules(context, period, before=before)
    years = range(period, period + context.setting(settings.GRID).step)
    # The step before the only snapshot has no start to fit events to. They give it their levels instead.
    given, usual = events(context, years) if len(snapshot_years(context)) > 1 else Events(), {}
    if context.has(schema.EVENT_LEVELS):
        levels = context.shared_frame(schema.EVENT_LEVELS)
        wanted = [kind for kind in KINDS if not given.given(kind, 1).all()]
        usual = usual_levels(levels[levels["kind"].isin(wanted)], geography(context).codes, years, before)
    return replace(national, events=replace(given, usual=usual)) if given.tallies or usual else national


def populations(context: StageContext, scenario: str | None = None) -> dict[int, Array]:
    """A scenario, by default the partition's, in every past and projected year."""
    return _populations(context, scenario or context.partition)


@cached(partition_of=schema.POPULATION)
def _populations(context: StageContext, scenario: str) -> dict[int, Array]:
    if received := context.received(dict, schema.POPULATION, scenario):
        return received
    axes = layout(context).population
    table = context.table(schema.POPULATION, scenario, ["year", *axes, "persons"])
    years = sorted(table["year"].unique().to_pylist())
    return dict(zip(years, to_array(table, {"year": years, **axes}, "persons"), strict=True))


def special(context: StageContext, years: Sequence[int], scenario: str | None = None) -> Array:
    """(year, area, sex, age): a scenario's special populations, by default the partition's."""
    axes, key = {"year": years, **layout(context).cohorts}, scenario or context.partition
    if not context.files(schema.SPECIAL_POPULATIONS, key):
        return np.broadcast_to(0.0, [len(labels) for labels in axes.values()])
    return to_array(context.table(schema.SPECIAL_POPULATIONS, key), axes, "persons")
