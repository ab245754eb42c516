"""How the engine's objects lie in tables, in both directions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import pandas as pd
import pyarrow as pa

from lustrum.engine.ages import AgeGrid
from lustrum.engine.methods.trends import MODELS, Trend
from lustrum.engine.rates.accounts import Account
from lustrum.engine.rates.distances import Space
from lustrum.engine.rates.events import KINDS
from lustrum.engine.rates.exits import scale_exits
from lustrum.engine.rates.transitions import Smoothed, Transitions
from lustrum.engine.states import SEXES, SOURCES, Array, Scheme
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import Axes, Cube, Rows, spell_out, to_array, to_arrays, to_table

UNLINKED = -1
_ACCOUNT = (*KINDS, "infant_deaths", "rest")
_LEVERS = ("mortality", "moves", "emigration")


@dataclass(frozen=True)
class Layout:
    """The labels along the engine's axes."""

    areas: Sequence[str]
    scheme: Scheme
    grid: AgeGrid

    @property
    def cohorts(self) -> Axes:
        return {"area": self.areas, "sex": SEXES, "age": self.grid.ages}

    @property
    def population(self) -> Axes:
        return {**self.cohorts, "situation": self.scheme.situations}

    @property
    def flows(self) -> Axes:
        return {**self.cohorts, "origin": self.scheme.situations, "destination": self.scheme.destinations}

    @property
    def arrivals(self) -> Axes:
        return {**self.cohorts, "origin": SOURCES, "situation": self.scheme.situations}

    @property
    def fertility(self) -> Axes:
        return {"area": self.areas, "age": self.grid.mothers_ages, "situation": self.scheme.situations}

    @property
    def counts(self) -> Axes:
        """The report's square table: situations and m10-m12 on both sides, and those born in the period."""
        states = self.scheme.destinations
        return {**self.cohorts, "age": (-self.grid.step, *self.grid.ages), "origin": states, "destination": states}

    @property
    def children(self) -> Axes:
        return {**self.fertility, "age": (UNLINKED, *self.grid.mothers_ages)}

    def count_tables(self, counts: Transitions, interpolated: bool = False) -> dict[schema.Table, pa.Table | Cube]:
        size = len(self.scheme.situations)
        square = np.zeros([len(labels) for labels in self.counts.values()])
        square[:, :, 1:, :size] = counts.flows
        square[:, :, 1:, size + 1 :, :size] = counts.arrivals
        square[:, :, 0, size, :size] = counts.newborn
        children = np.concatenate([counts.unlinked[:, None], counts.mothers], axis=1)
        return self._account_tables(counts.account) | {
            schema.TRANSITION_COUNTS: Cube(
                self.counts, square > 0, persons=square, inferred=counts.inferred, interpolated=interpolated
            ),
            schema.CHILDREN_BY_MOTHER: to_table(self.children, children > 0, children=children),
        }

    def _account_tables(self, account: Account | None) -> dict[schema.Table, pa.Table]:
        if not account:
            return {}
        persons = np.vstack([account.births, account.deaths, *account.moves, account.infant_deaths, account.rest])
        given = np.pad(account.given, ((0, 2), (0, 0)))
        axes = {"kind": _ACCOUNT, "area": self.areas}
        return {schema.ACCOUNTS: to_table(axes, persons=persons, given=given, real_moves=account.real_moves)}

    def read_account(self, table: pa.Table) -> Account:
        persons, given = to_arrays(table, {"kind": _ACCOUNT, "area": self.areas}, ["persons", "given"])
        moves, real = persons[2:6].reshape(2, 2, -1), table["real_moves"][0].as_py()
        return Account(persons[0], persons[1], persons[6], moves, persons[7], given[:6] > 0, real)

    def transitions(self, square: Array, children: Array | None, inferred: bool) -> Transitions:
        """From arrays on the axes `counts` and `children`. With no `children`, none is tied to a mother."""
        size = len(self.scheme.situations)
        newborn = square[:, :, 0, size, :size].copy()
        if children is None:
            children = np.zeros([len(labels) for labels in self.children.values()])
            children[:, 0] = newborn.sum(1)
        flows, arrivals = square[:, :, 1:, :size].copy(), square[:, :, 1:, size + 1 :, :size].copy()
        return Transitions(self.scheme, flows, arrivals, newborn, children[:, 1:], children[:, 0], inferred)

    def read_counts(self, counts: pa.Table, children: pa.Table) -> Transitions:
        square = to_array(counts, self.counts, "persons")
        return self.transitions(square, to_array(children, self.children, "children"), counts["inferred"][0].as_py())

    def smoothed_tables(self, smoothed: Smoothed, chi_square: Array | None) -> dict[schema.Table, pa.Table | Cube]:
        details = {"bandwidth": smoothed.bandwidths, "denominator": smoothed.denominators, "chi_square": chi_square}
        values = {"probability": smoothed.probabilities} | {k: v for k, v in details.items() if v is not None}
        # A Gaussian zero still has a denominator, which the trend rules need.
        keep = smoothed.probabilities > 0 if smoothed.bandwidths is None else ~np.isnan(smoothed.probabilities)
        return {
            schema.SMOOTHED_PROBABILITIES: Cube(self.flows, keep, **values),
            schema.SMOOTHED_FERTILITY: to_table(self.fertility, rate=smoothed.fertility),
            schema.SMOOTHED_ARRIVALS: Cube(self.arrivals, smoothed.arrivals > 0, persons=smoothed.arrivals),
        }

    def read_smoothed(self, batches: Iterator[pa.RecordBatch], fertility: Rows, arrivals: Rows) -> Smoothed:
        first, denominators = list(islice(batches, 1)), None
        probabilities = chain(first, batches)
        if first and first[0]["denominator"].null_count == 0:
            rates, denominators = to_arrays(probabilities, self.flows, ["probability", "denominator"], np.nan)
        else:
            rates = to_array(probabilities, self.flows, "probability")
        others = to_array(fertility, self.fertility, "rate"), to_array(arrivals, self.arrivals, "persons")
        return Smoothed(rates, *others, denominators=denominators)

    def future_tables(
        self, trend: Trend, periods: Sequence[int], levels: Array, levers: Sequence[Array]
    ) -> dict[schema.Table, pa.Table]:
        """A scenario's factors go into each period's rows, or beside rows that all share.

        `levels` of mortality are (period, area, sex, 1). The `levers` on mortality, moves and emigration are
        (period, area, 1, age), or broadcast to that.
        """
        levers = np.broadcast_arrays(*levers)
        if trend.mortality is None:
            each = zip(trend.values, *_exit_factors(levels, levers), strict=True)
            values = np.stack([scale_exits(*period) for period in each])
            cube = Cube({"period": periods, **self.flows}, values != 0, probability=values, model=trend.models)
            return {schema.PROJECTED_PROBABILITIES: spell_out(cube.whole(), "model", MODELS)}
        (values,) = trend.values
        staying = np.eye(values.shape[-2], values.shape[-1]) > 0
        table = to_table(self.flows, (values != 0) | staying, probability=values, model=trend.models)
        factors = {name: lever[:, :, 0] for name, lever in zip(_LEVERS, levers, strict=True)}
        pulled = np.any([lever != 1 for lever in factors.values()], axis=0)
        level = levels[..., 0] * trend.mortality[:, None, None]
        return {
            schema.BASE_PROBABILITIES: spell_out(table, "model", MODELS),
            schema.MORTALITY_LEVELS: to_table({"period": periods, "area": self.areas, "sex": SEXES}, level=level),
            schema.EXIT_FACTORS: to_table(self._factors(periods), pulled, **factors),
        }

    def read_future(self, rows: Rows, periods: Sequence[int]) -> list[tuple[Array, Array, Array]]:
        """From what `future_tables` gave: each period's probabilities, and its factors on mortality and departures."""
        values = to_array(rows, {"period": periods, **self.flows}, "probability")
        return [(own, np.ones(1), np.ones(1)) for own in values]

    def read_shared_future(
        self, rows: Rows, levels: pa.Table, pulled: pa.Table, periods: Sequence[int]
    ) -> list[tuple[Array, Array, Array]]:
        """The same, where all periods share their rows."""
        shared = to_array(rows, self.flows, "probability")
        mortality = to_array(levels, {"period": periods, "area": self.areas, "sex": SEXES}, "level")
        levers = [np.ones((len(periods), 1, 1))] * len(_LEVERS)
        if len(pulled):
            levers = to_arrays(pulled, self._factors(periods), _LEVERS, absent=1)
        factors = _exit_factors(mortality[..., None], [lever[:, :, None] for lever in levers])
        return [(shared, deaths, leaves) for deaths, leaves in zip(*factors, strict=True)]

    def _factors(self, periods: Sequence[int]) -> Axes:
        return {"period": periods, "area": self.areas, "age": self.grid.ages}


def _exit_factors(levels: Array, levers: Sequence[Array]) -> tuple[Array, Array]:
    return levels * levers[0], np.stack(levers[1:], axis=1)


def space_table(space: Space, areas: Sequence[str]) -> pa.Table:
    points = np.column_stack([space.places, space.scores, np.full(len(space), space.radius)])
    return to_table({"area": areas, "axis": range(6)}, value=points)


def read_space(table: pa.Table | pd.DataFrame, areas: Sequence[str]) -> Space:
    points = to_array(table, {"area": areas, "axis": range(6)}, "value")
    return Space(points[:, :3], points[:, 3:5], float(points[0, 5]))
