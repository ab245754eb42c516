"""The engine's objects, rebuilt from the tables that a stage needs."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from lustrum.assets.machinery.work import T, Work
from lustrum.engine.rates.distances import Space
from lustrum.engine.rates.life_tables import Schedules
from lustrum.engine.rates.transitions import Smoothed, Transitions
from lustrum.engine.results.households import HouseholdModel
from lustrum.engine.states import NO_SITUATIONS, STEP, Array, Integers, scheme_of
from lustrum.resources.errors import InputError
from lustrum.resources.reading.inputs.geography import Geography
from lustrum.resources.reading.inputs.households import shares_model
from lustrum.resources.reading.inputs.rates import schedules_for
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import to_array
from lustrum.resources.store.layouts import Layout, read_space
from lustrum.resources.store.schema import Table


def geography(work: Work) -> Geography:
    return work.remember(lambda: Geography(work.frame(schema.AREAS), work.frame(schema.AREA_CHANGES)), schema.AREAS)


def regions(work: Work) -> tuple[list[str], Integers]:
    """The regions' names, and each area's position among them."""
    positions, names = pd.factorize(geography(work).areas["region"], sort=True)
    return names.tolist(), positions


def can_backtest(work: Work) -> bool:
    """Backtests are calibrated on true regional totals, which leave no error to score if each region is one area."""
    return len(work.keys(schema.SNAPSHOTS)) > 2 and len(regions(work)[0]) < len(geography(work).codes)


def layout(work: Work) -> Layout:
    """The areas, and the scheme of situations that the snapshots use."""

    def load() -> Layout:
        found = work.table(schema.SNAPSHOTS, columns=["situation"])["situation"].unique().to_pylist()
        if not (scheme := scheme_of(found)):
            raise InputError("The snapshots do not all have the same situations. Give them in all, or in none.")
        return Layout(geography(work).codes, scheme)

    return (
        work.remember(load, schema.SNAPSHOTS)
        if work.has(schema.SNAPSHOTS)
        else Layout(geography(work).codes, NO_SITUATIONS)
    )


def snapshot(work: Work, year: int) -> Array:
    return work.remember(lambda: layout(work).snapshot(work.table(schema.SNAPSHOTS, year)), schema.SNAPSHOTS, year)


def observed(work: Work) -> dict[int, Array]:
    return {int(year): snapshot(work, int(year)) for year in work.keys(schema.SNAPSHOTS)}


def counts(work: Work) -> list[Transitions]:
    def load(period: str) -> Transitions:
        return layout(work).read_counts(
            work.table(schema.TRANSITION_COUNTS, period), work.table(schema.CHILDREN_BY_MOTHER, period)
        )

    return _each_period(work, schema.TRANSITION_COUNTS, load)


def smoothed(work: Work) -> list[Smoothed]:
    def load(period: str) -> Smoothed:
        probabilities = work.table(
            schema.SMOOTHED_PROBABILITIES, period, [*layout(work).flows, "probability", "denominator"]
        )
        others = work.table(schema.SMOOTHED_FERTILITY, period), work.table(schema.SMOOTHED_ARRIVALS, period)
        return layout(work).read_smoothed(probabilities, *others)

    return _each_period(work, schema.SMOOTHED_PROBABILITIES, load)


def _each_period(work: Work, table: Table, load: Callable[[str], T]) -> list[T]:
    return [work.remember(partial(load, period), table, period) for period in work.keys(table)]


def space(work: Work) -> Space:
    return work.remember(lambda: read_space(work.table(schema.SPACE), geography(work).codes), schema.SPACE)


def schedules(work: Work, first: int, length: int = STEP, before: float = np.inf) -> Schedules:
    """The national rates of `length` years, among those dated before a year."""
    tables = work.remember(
        lambda: (work.frame(schema.LIFE_TABLES), work.frame(schema.FERTILITY_RATES)), schema.LIFE_TABLES
    )
    return schedules_for(*tables, range(first, first + length), before)


def populations(work: Work) -> dict[int, Array]:
    """The partition's scenario, in every observed and projected year."""
    table = work.table(schema.POPULATION, work.partition)
    years = sorted(table["year"].unique().to_pylist())
    return dict(zip(years, to_array(table, {"year": years, **layout(work).population}, "persons"), strict=True))


def household_model(work: Work, known: dict[int, Array] | None = None) -> HouseholdModel | None:
    """None if nothing is known of households by the last of the `known` snapshots, which default to all."""
    scheme = layout(work).scheme
    if scheme.types or not work.has(schema.HOUSEHOLD_SHARES):
        return HouseholdModel(scheme) if scheme.types else None

    def load() -> HouseholdModel | None:
        tables = work.frame(schema.HOUSEHOLD_SHARES), work.frame(schema.HOUSEHOLD_COUNTS)
        return shares_model(*tables, geography(work).areas, known or observed(work))

    return load() if known else work.remember(load, schema.HOUSEHOLD_SHARES)
