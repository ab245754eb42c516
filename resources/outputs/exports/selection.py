"""The figures to export: for chosen areas or groups, in whole numbers, with small counts hidden on request."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lustrum.engine.accuracy.intervals import LEVELS
from lustrum.engine.ages import GROUP, GROUPS
from lustrum.engine.results.disclosure import cells_to_hide
from lustrum.engine.results.rounding import round_to_total
from lustrum.engine.states import SEXES, Array, Integers, Mask
from lustrum.resources.errors import InputError, listed, nearest_hint
from lustrum.resources.outputs.figures import FLOWS, Figures, band_totals

_SIGNS = np.array([1, -1, 1, -1, 1])


@dataclass(frozen=True)
class Selection:
    areas: Sequence[str] = ()
    scenarios: Sequence[str] = ()
    by: str | None = None
    yearly: bool = False
    hide_below: int = 0


class Export:
    """Arrays here are (scenario, year or period, place, ...). A place is an area or a group of them.

    Rounding is done on all areas first, so an area has the same figures in every export.
    """

    def __init__(self, figures: Figures, selection: Selection) -> None:
        self.figures, self.selection = figures, selection
        if unknown := [name for name in selection.scenarios if name not in figures.scenarios]:
            raise InputError(f"There is no scenario '{unknown[0]}'. Choose from {listed(figures.scenarios, 20)}.")
        self.scenarios = [name for name in figures.scenarios if name in (selection.scenarios or figures.scenarios)]
        self.members = self._members()
        self.places = self.members.drop_duplicates("place").drop(columns="position").set_index("place").sort_index()
        between = range(figures.jump_off, figures.years[-1]) if selection.yearly else ()
        self.years = sorted({*figures.years, *between})

    @cached_property
    def persons(self) -> Integers:
        figures, steps = self.figures, np.isin(self.years, self.figures.years)
        persons = np.zeros((len(figures.scenarios), len(self.years), len(figures.codes), len(SEXES), len(GROUPS)), int)
        persons[:, steps] = figures.persons()
        if not steps.all():
            persons[:, ~steps] = figures.persons("yearly_population", np.array(self.years)[~steps].tolist())
        return self._chosen(persons)

    @cached_property
    def hidden(self) -> Mask:
        """Like `persons`. Where one sex is too few to show, the other is hidden too."""
        hidden = self._hide(self.persons, self.years)
        return hidden | np.expand_dims(self._hide(self.persons.sum(-1), self.years).any(-1), (-2, -1))

    @cached_property
    def totals(self) -> Array:
        totals = self.persons.sum((-2, -1))
        return np.where(self._hide(totals[..., None], self.years)[..., 0], np.nan, totals)

    def population(self) -> pd.DataFrame:
        """A row for each sex and age group."""
        return self._table("year", self.years, {"persons": _masked(self.persons, self.hidden)}, sex=SEXES, age=GROUPS)

    def population_by_age(self) -> pd.DataFrame:
        """A row for each sex, with the age groups across."""
        cells = _masked(self.persons, self.hidden)
        columns = {
            f"{age}-{age + GROUP - 1}" if age < GROUPS[-1] else f"{age}+": cells[..., n] for n, age in enumerate(GROUPS)
        }
        total = _masked(self.persons.sum(-1), self.hidden.all(-1))
        return self._table("year", self.years, {"total": total, **columns}, sex=SEXES)

    def summary(self) -> pd.DataFrame:
        figures, years = self.figures, {"year": self.years}
        columns: dict[str, ArrayLike] = {"population": self.totals}
        if not self.selection.by:
            low, high = (self._chosen(figures.cube("intervals", end, years, level=LEVELS)) for end in ("low", "high"))
            for n, level in enumerate(LEVELS):
                columns |= {f"low_{level}": np.floor(low[..., n]), f"high_{level}": np.ceil(high[..., n])}
        columns |= {name: _masked(band, self.hidden.any((-2, -1))) for name, band in band_totals(self.persons).items()}
        if figures.has("households"):
            counted = np.full(self.totals.shape, np.nan)
            counted[:, np.isin(self.years, figures.years)] = self._household_totals
            ending = {"period": [year - GROUP for year in self.years]}
            to_build = self._chosen(figures.cube("dwelling_needs", "to_build", ending))
            columns |= {"households": counted, "to_build": np.rint(to_build)}
        return self._table("year", self.years, columns)

    def households(self) -> pd.DataFrame:
        counted = self._chosen(self.figures.households())
        cells = _masked(counted, self._hide(counted, self.figures.years))
        by_type = {name: cells[..., n] for n, name in enumerate(self.figures.household_types)}
        table = self._table("year", self.figures.years, {"households": self._household_totals, **by_type})
        return table.replace({"status": {"observed": "modelled"}}) if self.figures.households_modelled else table

    def components(self) -> pd.DataFrame:
        """Whole numbers that still balance. For a group, moves between its own areas are in both flows."""
        figures, periods = self.figures, self.figures.years[:-1]
        totals = figures.persons().sum((-2, -1))
        signed = np.stack([figures.cube("components", name, {"period": periods}) for name in FLOWS], -1) * _SIGNS
        slack = np.diff(totals, axis=1) - signed.sum(-1)
        signed[..., FLOWS.index("arrivals")] += np.maximum(slack, 0)
        signed[..., FLOWS.index("departures")] += np.minimum(slack, 0)
        flows = self._chosen(round_to_total(signed, np.diff(totals, axis=1)) * _SIGNS)

        steps = np.isin(self.years, figures.years)
        # Births are the children aged 0-4 at the end, and any one flow follows from the others.
        hidden = self._hide(np.abs(flows), figures.years[1:]).any(-1) | self.hidden[:, steps][:, 1:, ..., 0].any(-1)
        columns = {name: _masked(flows[..., n], hidden) for n, name in enumerate(FLOWS)}
        ends = self.totals[:, steps]
        table = self._table("period", periods, {"start": ends[:, :-1], **columns, "finish": ends[:, 1:]})
        past = "inferred" if figures.inferred else "observed"
        return table.assign(status=np.where(table["period"] < figures.jump_off, past, "projected"))

    @cached_property
    def _household_totals(self) -> Array:
        totals = self._chosen(self.figures.households()).sum(-1, keepdims=True)
        return _masked(totals, self._hide(totals, self.figures.years))[..., 0]

    def _members(self) -> pd.DataFrame:
        """A row for each chosen area: its position, the number of its place, and that place's labels."""
        areas = self.figures.areas[["area", "name", "region"]].assign(position=range(len(self.figures.codes)))
        chosen = pd.Series(not self.selection.areas, areas.index)
        for wanted in self.selection.areas:
            found = areas["area"] == wanted
            found = found if found.any() else areas["name"].str.casefold() == wanted.casefold()
            if not found.any():
                raise InputError(
                    f"There is no published area '{wanted}'.{nearest_hint(wanted, [*areas['area'], *areas['name']])}"
                )
            chosen |= found
        areas, by = areas[chosen], self.selection.by
        if not by:
            return areas.assign(place=range(len(areas)))
        groups = self.figures.frame("area_groups")
        if by not in set(groups["grouping"]):
            raise InputError(f"There is no grouping '{by}'. Choose from {listed(groups['grouping'].unique(), 20)}.")
        members = areas.merge(groups[groups["grouping"] == by], on="area")[["position", "group_name"]]
        return members.assign(place=pd.factorize(members["group_name"], sort=True)[0])

    def _chosen(self, values: NDArray[Any]) -> NDArray[Any]:
        values = values[[name in self.scenarios for name in self.figures.scenarios]]
        sums = np.zeros((*values.shape[:2], len(self.places), *values.shape[3:]), values.dtype)
        places, positions = self.members[["place", "position"]].to_numpy().T
        np.add.at(np.moveaxis(sums, 2, 0), places, np.moveaxis(values, 2, 0)[positions])
        return sums

    def _hide(self, counts: Integers, years: Sequence[int]) -> Mask:
        hidden = np.zeros(counts.shape, dtype=bool)
        if self.selection.hide_below > 1:
            observed = np.array(years) <= self.figures.jump_off
            hidden[:, observed] = cells_to_hide(counts[:, observed], self.selection.hide_below)
        return hidden

    def _table(
        self, time: str, dates: Sequence[int], columns: Mapping[str, ArrayLike], **inner: Sequence[str] | Sequence[int]
    ) -> pd.DataFrame:
        axes = {"scenario": self.scenarios, "place": range(len(self.places)), time: dates, **inner}
        table = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
        status = np.select(
            [table[time] <= self.figures.jump_off, table[time].isin(self.figures.years)],
            ["observed", "projected"],
            "interpolated",
        )
        values = {name: pd.array(np.swapaxes(cells, 1, 2).ravel(), dtype="Int64") for name, cells in columns.items()}
        labels = self.places.iloc[table["place"]].reset_index(drop=True)
        parts = [
            table[["scenario"]],
            labels,
            table[[time]].assign(status=status),
            table[list(inner)],
            pd.DataFrame(values),
        ]
        return pd.concat(parts, axis=1)


def _masked(counts: Integers, hidden: ArrayLike) -> Array:
    return np.where(hidden, np.nan, counts)
