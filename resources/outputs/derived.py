"""Derived figures as the outputs name, round and sum them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lustrum.engine.accuracy.intervals import LEVELS
from lustrum.engine.results.rounding import round_areas
from lustrum.engine.states import Array, Integers
from lustrum.resources.outputs.bands import Band
from lustrum.resources.outputs.bounds import outward
from lustrum.resources.outputs.figures import Figures
from lustrum.resources.reading.inputs.derived import ALL
from lustrum.resources.store.cubes import to_array

_KEYS = ["name", "category"]


@dataclass(frozen=True)
class Measure:
    """One category of a derived figure, or the sum of its categories."""

    name: str
    category: str
    parts: list[int]
    """The positions, among all figures' categories, of those that it sums."""
    ages: Band
    """From the youngest to the oldest age with a rate."""

    @property
    def label(self) -> str:
        return self.name if self.category == ALL else f"{self.name} ({self.category})"

    @property
    def column(self) -> str:
        return self.name if self.category == ALL else f"{self.name}_{self.category}"

    def of(self, values: Integers) -> Integers:
        return np.asarray(values[..., self.parts].sum(-1))


class DerivedFigures:
    """The last axis of its values has every category of every figure."""

    def __init__(self, figures: Figures) -> None:
        self.figures = figures

    @cached_property
    def categories(self) -> pd.DataFrame:
        rates = self.figures.frame("_derived_rates").groupby(_KEYS, sort=False)
        return rates.agg({"age": "min", "age_to": "max"}).reset_index()

    @cached_property
    def measures(self) -> list[Measure]:
        """None, if the project has no derived figures."""
        if not self.figures.has("derived"):
            return []

        def measure(rows: pd.DataFrame, category: str) -> Measure:
            name = rows["name"].iloc[0]
            return Measure(name, category, rows.index.tolist(), Band(name, rows["age"].min(), rows["age_to"].max()))

        found = []
        for _, rows in self.categories.groupby("name", sort=False):
            found += [measure(rows, ALL)] if len(rows) > 1 else []
            found += [measure(own, str(category)) for category, own in rows.groupby("category", sort=False)]
        return found

    def values(self, years: Sequence[int]) -> Integers:
        """(scenario, year, area, category), in whole numbers whose sums are the regions' rounded totals."""
        rows = pd.concat([self._rows("derived"), self._rows("_derived_between")])
        exact = to_array(rows, self._axes(years, area=self.figures.codes), "value")
        regions = pd.factorize(self.figures.areas["region"])[0]
        return np.apply_along_axis(round_areas, 2, exact, regions, regions)

    def area_bounds(self, years: Sequence[int]) -> Array:
        """(low or high, scenario, year, area, category, level), NaN where there is none."""
        return outward(self._rows("derived_intervals"), {**self._axes(years, area=self.figures.codes), "level": LEVELS})

    def group_bounds(self, years: Sequence[int], groups: Sequence[tuple[str, str]]) -> Array:
        """The same for groups, each named with its grouping."""
        rows = self._rows("group_derived_intervals")
        rows["group"] = _positions(rows[["grouping", "group_name"]], pd.MultiIndex.from_tuples(groups))
        return outward(rows, {**self._axes(years, group=range(len(groups))), "level": LEVELS})

    def _rows(self, table: str) -> pd.DataFrame:
        rows = self.figures.frame(table)
        return rows.assign(part=_positions(rows[_KEYS], pd.MultiIndex.from_frame(self.categories[_KEYS])))

    def _axes(self, years: Sequence[int], **places: Sequence[str] | range) -> dict[str, Sequence[str] | Sequence[int]]:
        return {"scenario": list(self.figures.scenarios), "year": years, **places, "part": range(len(self.categories))}


def _positions(labels: pd.DataFrame, among: pd.MultiIndex) -> Integers:
    return np.asarray(among.get_indexer(pd.MultiIndex.from_frame(labels)))
