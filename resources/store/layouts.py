"""How the engine's objects lie in tables, in both directions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np
import pandas as pd
import pyarrow as pa

from lustrum.engine.ages import AgeGrid
from lustrum.engine.methods.trends import MODELS
from lustrum.engine.rates.accounts import Account
from lustrum.engine.rates.distances import Space
from lustrum.engine.rates.events import KINDS
from lustrum.engine.rates.transitions import Smoothed, Transitions
from lustrum.engine.scenarios.levers import FutureRates
from lustrum.engine.states import SEXES, SOURCES, Array, Scheme
from lustrum.engine.step.calibration import Calibration
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import Axes, Cube, Rows, spell_out, to_array, to_arrays, to_table

Tables = dict[schema.Table, pa.Table | pd.DataFrame | Cube]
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
        """The square table of Sanderson et al.: situations and m10-m12 on both sides, and the period's births."""
        states = self.scheme.destinations
        return {**self.cohorts, "age": (-self.grid.step, *self.grid.ages), "origin": states, "destination": states}

    @property
    def children(self) -> Axes:
        return {**self.fertility, "age": (UNLINKED, *self.grid.mothers_ages)}

    def count_tables(self, counts: Transitions, interpolated: bool = False) -> Tables:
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

    def _account_tables(self, account: Account | None) -> Tables:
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

    def smoothed_tables(self, smoothed: Smoothed, chi_square: Array | None) -> Tables:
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

    def future_tables(self, rates: FutureRates, periods: Sequence[int]) -> Tables:
        """Each period's rows; or, where all periods share their rows, those and the factors on them."""
        trend = rates.probability_trend
        if trend.mortality is None:
            values = rates.probabilities()
            cube = Cube({"period": periods, **self.flows}, values != 0, probability=values, model=trend.models)
            return {schema.PROJECTED_PROBABILITIES: spell_out(cube.whole(), "model", MODELS)}
        (values,) = trend.values
        staying = np.eye(values.shape[-2], values.shape[-1]) > 0
        table = to_table(self.flows, (values != 0) | staying, probability=values, model=trend.models)
        levers = [lever[:, :, 0] for lever in np.broadcast_arrays(*rates.exit_levers)]
        factors, axes = dict(zip(_LEVERS, levers, strict=True)), {"period": periods, "area": self.areas}
        return {
            schema.BASE_PROBABILITIES: spell_out(table, "model", MODELS),
            schema.MORTALITY_LEVELS: to_table({**axes, "sex": SEXES}, level=rates.mortality_levels[..., 0]),
            schema.EXIT_FACTORS: to_table(
                {**axes, "age": self.grid.ages}, np.any(np.not_equal(levers, 1), axis=0), **factors
            ),
        }


def calibration_tables(table: schema.Table, calibration: Sequence[Calibration], years: Sequence[int]) -> Tables:
    """The factors that a run came to, for scenarios to apply again. There is no table if it had no controls."""
    if all(np.isnan(year.controls).all() for year in calibration):
        return {}
    factors, blocks = (np.stack([getattr(year, name) for year in calibration]) for name in ("factors", "blocks"))
    axes = {"year": years, "cell": range(factors[0].size)}
    return {table: to_table(axes, factor=factors.reshape(len(years), -1), block=blocks.reshape(len(years), -1))}


def read_calibration(table: pa.Table, years: Sequence[int], like: Calibration) -> list[Calibration]:
    """`like` is a calibration of the same groups."""
    arrays = to_arrays(table, {"year": years, "cell": range(like.controls.size)}, ["factor", "block"])
    factors, blocks = (array.reshape(len(years), *like.controls.shape) for array in arrays)
    return [
        replace(like, factors=own, blocks=numbers.astype(int)) for own, numbers in zip(factors, blocks, strict=True)
    ]


def space_table(space: Space, areas: Sequence[str]) -> pa.Table:
    points = np.column_stack([space.places, space.scores, np.full(len(space), space.radius)])
    return to_table({"area": areas, "axis": range(6)}, value=points)


def read_space(table: pa.Table | pd.DataFrame, areas: Sequence[str]) -> Space:
    points = to_array(table, {"area": areas, "axis": range(6)}, "value")
    return Space(points[:, :3], points[:, 3:5], float(points[0, 5]))
