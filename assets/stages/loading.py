"""The engine's objects, rebuilt from the tables that a step needs."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from lustrum.assets.machinery.work import Step, T
from lustrum.engine.rates.distances import Space
from lustrum.engine.rates.life_tables import Schedules
from lustrum.engine.rates.transitions import Smoothed, Transitions
from lustrum.engine.results.households import HouseholdModel
from lustrum.engine.states import NO_SITUATIONS, STEP, Array, Integers, scheme_of
from lustrum.resources.errors import InputError
from lustrum.resources.reading.inputs.geography import Geography
from lustrum.resources.reading.inputs.households import shares_model
from lustrum.resources.reading.inputs.rates import schedules_for
from lustrum.resources.store.cubes import to_array
from lustrum.resources.store.layouts import Layout, read_space


def geography(step: Step) -> Geography:
    return step.remember(lambda: Geography(step.frame("areas"), step.frame("_area_changes")), "areas")


def regions(step: Step) -> tuple[list[str], Integers]:
    """The regions' names, and each area's position among them."""
    positions, names = pd.factorize(geography(step).areas["region"], sort=True)
    return names.tolist(), positions


def can_backtest(step: Step) -> bool:
    """Backtests are calibrated on true regional totals, which leave no error to score if each region is one area."""
    return len(step.keys("snapshots")) > 2 and len(regions(step)[0]) < len(geography(step).codes)


def layout(step: Step) -> Layout:
    """The areas, and the scheme of situations that the snapshots use."""

    def load() -> Layout:
        found = step.table("snapshots", columns=["situation"])["situation"].unique().to_pylist()
        if not (scheme := scheme_of(found)):
            raise InputError("The snapshots do not all have the same situations. Give them in all, or in none.")
        return Layout(geography(step).codes, scheme)

    return step.remember(load, "snapshots") if step.has("snapshots") else Layout(geography(step).codes, NO_SITUATIONS)


def snapshot(step: Step, year: int) -> Array:
    return step.remember(lambda: layout(step).snapshot(step.table("snapshots", year)), "snapshots", year)


def observed(step: Step) -> dict[int, Array]:
    return {int(year): snapshot(step, int(year)) for year in step.keys("snapshots")}


def counts(step: Step) -> list[Transitions]:
    def load(period: str) -> Transitions:
        return layout(step).read_counts(
            step.table("transition_counts", period), step.table("children_by_mother", period)
        )

    return _each_period(step, "transition_counts", load)


def smoothed(step: Step) -> list[Smoothed]:
    def load(period: str) -> Smoothed:
        probabilities = step.table(
            "smoothed_probabilities", period, [*layout(step).flows, "probability", "denominator"]
        )
        others = step.table("smoothed_fertility", period), step.table("_smoothed_arrivals", period)
        return layout(step).read_smoothed(probabilities, *others)

    return _each_period(step, "smoothed_probabilities", load)


def _each_period(step: Step, table: str, load: Callable[[str], T]) -> list[T]:
    return [step.remember(partial(load, period), table, period) for period in step.keys(table)]


def space(step: Step) -> Space:
    return step.remember(lambda: read_space(step.table("_space"), geography(step).codes), "_space")


def schedules(step: Step, first: int, length: int = STEP, before: float = np.inf) -> Schedules:
    """The national rates of `length` years, among those dated before a year."""
    tables = step.remember(lambda: (step.frame("_life_tables"), step.frame("_fertility_rates")), "_life_tables")
    return schedules_for(*tables, range(first, first + length), before)


def populations(step: Step) -> dict[int, Array]:
    """The step's scenario, in every observed and projected year."""
    table = step.table("population", step.partition)
    years = sorted(table["year"].unique().to_pylist())
    return dict(zip(years, to_array(table, {"year": years, **layout(step).population}, "persons"), strict=True))


def household_model(step: Step, known: dict[int, Array] | None = None) -> HouseholdModel | None:
    """None if nothing is known of households by the last of the `known` snapshots, which default to all."""
    scheme = layout(step).scheme
    if scheme.types or not step.has("_household_shares"):
        return HouseholdModel(scheme) if scheme.types else None

    def load() -> HouseholdModel | None:
        tables = step.frame("_household_shares"), step.frame("household_counts")
        return shares_model(*tables, geography(step).areas, known or observed(step))

    return load() if known else step.remember(load, "_household_shares")
