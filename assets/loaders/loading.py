"""The engine's objects, rebuilt from the tables that a stage needs."""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from lustrum.assets import settings
from lustrum.assets.machinery.context import Work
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


def geography(work: Work) -> Geography:
    return work.remember(lambda: Geography(work.frame(schema.AREAS), work.frame(schema.AREA_CHANGES)), schema.AREAS)


def regions(work: Work) -> tuple[list[str], Integers]:
    """The regions' names, and each area's position among them."""
    positions, names = pd.factorize(geography(work).areas["region"], sort=True)
    return names.tolist(), positions


def layout(work: Work) -> Layout:
    """The areas, the ages, and the scheme of situations that the snapshots use."""
    codes, grid = geography(work).codes, work.setting(settings.GRID)
    if not work.has(schema.SNAPSHOTS):
        return Layout(codes, NO_SITUATIONS, grid)

    def situations(year: str) -> list[str]:
        return list(work.table(schema.SNAPSHOTS, year, ["situation"])["situation"].unique().to_pylist())

    found = [work.remember(partial(situations, year), schema.SNAPSHOTS, year) for year in work.keys(schema.SNAPSHOTS)]
    if not (scheme := scheme_of(name for names in found for name in names)):
        raise InputError("The snapshots do not all have the same situations. Give them in all, or in none.")
    return Layout(codes, scheme, grid)


def counted(work: Work, year: int, grid: AgeGrid | None = None) -> tuple[Array, Mask]:
    """A whole snapshot, on the project's ages or those of `grid`; and which of them were split out of wider bands."""
    grid = grid or work.setting(settings.GRID)

    def lived() -> Array:
        return years_lived(schedules(work, year - GROUP, GROUP, before=year).mortality)

    def load() -> tuple[Array, Mask]:
        return on_grid(work.table(schema.SNAPSHOTS, year), layout(work).population, grid, lived)

    return work.remember(load, schema.SNAPSHOTS, year, given=grid)


def snapshot(work: Work, year: int) -> tuple[Array, Mask]:
    """Without the special populations, in a stage that needs their table. So are `observed`, `history` and `past`."""
    persons, split = counted(work, year)
    if not work.has(schema.SPECIAL):
        return persons, split
    return work.remember(lambda: persons - special_in(work, year, persons), schema.SPECIAL, given=year), split


def special_in(work: Work, year: int, population: Array) -> Array:
    """The special persons in a year's whole population, by situation."""
    if not work.has(schema.SPECIAL):
        return np.zeros_like(population)
    rows, own = work.remember(partial(work.frame, schema.SPECIAL), schema.SPECIAL), layout(work)
    return held_out(population, to_array(rows[rows["year"] == year], own.cohorts, "persons"), own.scheme)


def observed(work: Work) -> dict[int, Array]:
    return {int(year): snapshot(work, int(year))[0] for year in work.keys(schema.SNAPSHOTS)}


def headcounts(work: Work) -> dict[int, pd.DataFrame]:
    """The snapshots, in their own age bands."""
    years = work.keys(schema.SNAPSHOTS)
    return work.remember(lambda: {int(year): work.frame(schema.SNAPSHOTS, year) for year in years}, schema.SNAPSHOTS)


def counts_in(work: Work, period: str) -> Transitions:
    def load() -> Transitions:
        tables = (work.table(table, period) for table in (schema.TRANSITION_COUNTS, schema.CHILDREN_BY_MOTHER))
        found = layout(work).read_counts(*tables)
        if not work.files(schema.ACCOUNTS, period):
            return found
        return replace(found, account=layout(work).read_account(work.table(schema.ACCOUNTS, period)))

    return work.received(Transitions, schema.TRANSITION_COUNTS, period) or work.remember(
        load, schema.TRANSITION_COUNTS, period
    )


def counts(work: Work) -> dict[int, Transitions]:
    """By period."""
    return {int(period): counts_in(work, period) for period in work.keys(schema.TRANSITION_COUNTS)}


def history(work: Work) -> dict[int, Transitions]:
    """The periods to learn from. With one snapshot, that is a stand-in, once for each year of events behind it."""
    if found := counts(work):
        if work.has(schema.SPECIAL):
            found = {period: _without_special(work, period, each) for period, each in found.items()}
        if not next(iter(found.values())).inferred:
            return found
        return {period: without_first_counts(each, schedules(work, period)) for period, each in found.items()}
    last, own = int(work.keys(schema.SNAPSHOTS)[-1]), layout(work)
    period = last - own.grid.step
    stand_in, years = closed_period(snapshot(work, last)[0], own.scheme, evidence(work, period)), 1
    if work.has(schema.EVENT_LEVELS) and own.grid.step == 1:
        years = min(len(work.table(schema.EVENT_LEVELS)["year"].unique()), USUAL_YEARS)
    return dict.fromkeys(range(period - years + 1, period + 1), stand_in)


def _without_special(work: Work, period: int, whole: Transitions) -> Transitions:
    def load() -> Transitions:
        start, finish = special_in(work, period, whole.start), special_in(work, period + whole.grid.step, whole.finish)
        if not whole.inferred:
            return counts_without(whole, start, finish)
        return infer_transitions(whole.start - start, whole.finish - finish, whole.scheme, evidence(work, period))

    return work.remember(load, schema.SPECIAL, given=period)


def past(work: Work, whole: bool = False) -> dict[int, Array]:
    """The population at each step up to the last snapshot, observed or bridged."""
    years, periods = work.keys(schema.SNAPSHOTS), counts(work)
    found = {
        year: counted(work, year)[0] if str(year) in years else periods[year].start
        for year in [*periods, int(years[-1])]
    }
    if whole or not work.has(schema.SPECIAL):
        return found
    return {year: persons - special_in(work, year, persons) for year, persons in found.items()}


def smoothed_periods(work: Work) -> list[int]:
    table = schema.SMOOTHED_PROBABILITIES
    return [int(period) for period in work.keys(table) if work.files(table, period)]


def smoothed_in(work: Work, period: int) -> Smoothed:
    if received := work.received(Smoothed, schema.SMOOTHED_PROBABILITIES, period):
        return received
    own = layout(work)
    probabilities = work.batches(schema.SMOOTHED_PROBABILITIES, period, [*own.flows, "probability", "denominator"])
    arrivals = work.batches(schema.SMOOTHED_ARRIVALS, period, [*own.arrivals, "persons"])
    return own.read_smoothed(probabilities, work.table(schema.SMOOTHED_FERTILITY, period), arrivals)


def smoothed(work: Work) -> dict[int, Smoothed]:
    """By period, those that have smoothed rates."""
    return {
        period: work.remember(partial(smoothed_in, work, period), schema.SMOOTHED_PROBABILITIES, period)
        for period in smoothed_periods(work)
    }


def space(work: Work) -> Space:
    return work.remember(lambda: read_space(work.table(schema.SPACE), geography(work).codes), schema.SPACE)


def moves(work: Work) -> csr_array:
    """(origin, destination): the moves between areas that were seen, with more weight on the recent."""
    codes, ends = geography(work).codes, ("origin_area", "destination_area")
    seen = csr_array((len(codes), len(codes)))
    for table, date in ((schema.MOVES, "period"), (schema.OBSERVED_MOVES, "year")):
        if work.has(table) and len(rows := work.table(table, columns=[date, *ends, "persons"])):
            dates = rows[date].to_numpy()
            persons = rows["persons"].to_numpy() * 0.5 ** ((dates.max() - dates) / _MEMORY_YEARS)
            origins, destinations = (positions_in(rows[end], codes) for end in ends)
            seen = csr_array((persons, (origins, destinations)), seen.shape)
    return seen


def origins(work: Work, population: Array) -> Origins:
    return Origins.of(moves(work), space(work), population.sum((1, 2, 3)))


def schedules(work: Work, first: int, length: int | None = None, before: float = np.inf) -> Schedules:
    """The national rates of `length` years, by default a step's, among those dated before a year."""
    years = range(first, first + (length or work.setting(settings.GRID).step))
    tables = work.remember(
        lambda: (work.frame(schema.LIFE_TABLES), work.frame(schema.FERTILITY_RATES)), schema.LIFE_TABLES
    )

    def load() -> Schedules:
        found = schedules_for(*tables, years, before)
        if not work.has(schema.MOBILITY_RATES):
            return found
        return replace(found, mobility=mobility_by_step(work.table(schema.MOBILITY_RATES)["rate"].to_numpy()))

    return work.remember(load, schema.LIFE_TABLES, given=(years, before))


def events(work: Work, years: range) -> Events:
    """Those that were published for all of these years."""
    known = {name: table for name, table in EVENT_TABLES.items() if work.has(table)}

    def load() -> Events:
        frames = {name: work.remember(partial(work.frame, table), table) for name, table in known.items()}
        own = {name: rows[rows["year"].between(years[0], years[-1])] for name, rows in frames.items()}
        return events_of(own, geography(work).codes, years)

    return work.remember(load, next(iter(known.values())), given=years) if known else Events()


def evidence(work: Work, period: int, before: float = np.inf) -> Schedules:
    """A period's schedules, with what the events up to a year say of it."""
    national = schedules(work, period, before=before)
    years = range(period, period + work.setting(settings.GRID).step)
    # The step before the only snapshot has no start to fit events to. They give it their levels instead.
    given, usual = events(work, years) if len(work.keys(schema.SNAPSHOTS)) > 1 else Events(), {}
    if work.has(schema.EVENT_LEVELS):
        levels = work.remember(partial(work.frame, schema.EVENT_LEVELS), schema.EVENT_LEVELS)
        wanted = [kind for kind in KINDS if not given.given(kind, 1).all()]
        usual = usual_levels(levels[levels["kind"].isin(wanted)], geography(work).codes, years, before)
    return replace(national, events=replace(given, usual=usual)) if given.tallies or usual else national


def populations(work: Work, scenario: str | None = None) -> dict[int, Array]:
    """A scenario, by default the partition's, in every past and projected year."""
    key = scenario or work.partition

    def load() -> dict[int, Array]:
        axes = layout(work).population
        table = work.table(schema.POPULATION, key, ["year", *axes, "persons"])
        years = sorted(table["year"].unique().to_pylist())
        return dict(zip(years, to_array(table, {"year": years, **axes}, "persons"), strict=True))

    return work.received(dict, schema.POPULATION, key) or work.remember(load, schema.POPULATION, key)


def special(work: Work, years: Sequence[int], scenario: str | None = None) -> Array:
    """(year, area, sex, age): a scenario's special populations, by default the partition's."""
    axes, key = {"year": years, **layout(work).cohorts}, scenario or work.partition
    if not work.files(schema.SPECIAL_POPULATIONS, key):
        return np.broadcast_to(0.0, [len(labels) for labels in axes.values()])
    return to_array(work.table(schema.SPECIAL_POPULATIONS, key), axes, "persons")


def future(work: Work, scenario: str) -> list[tuple[Array, Array, Array]]:
    """For each projected period, its probabilities and its factors on mortality and departures."""
    periods = work.setting(settings.CALENDAR).future_periods
    own = layout(work)
    if not work.has(schema.BASE_PROBABILITIES):
        rows = work.batches(schema.PROJECTED_PROBABILITIES, scenario, ["period", *own.flows, "probability"])
        return own.read_future(rows, periods)
    rows = work.batches(schema.BASE_PROBABILITIES, scenario, [*own.flows, "probability"])
    levels, levers = (work.table(table, scenario) for table in (schema.MORTALITY_LEVELS, schema.EXIT_FACTORS))
    return own.read_shared_future(rows, levels, levers, periods)


def adjustments(work: Work, scenario: str) -> Adjustment:
    """(period, area): what meets a scenario's assumptions. With none, it changes nothing."""
    axes = {"period": work.setting(settings.CALENDAR).future_periods, "area": geography(work).codes}
    if not work.files(schema.ADJUSTMENTS, scenario):
        return Adjustment.none((len(axes["period"]), len(axes["area"])))
    names = [field.name for field in fields(Adjustment)]
    return Adjustment(*to_arrays(work.table(schema.ADJUSTMENTS, scenario), axes, names))
