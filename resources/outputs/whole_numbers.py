"""The one rounding of the results, which the summary, the report and the exports all show."""

from functools import cached_property

import numpy as np
import pandas as pd

from lustrum.engine.accuracy.intervals import LEVELS
from lustrum.engine.results import rounding
from lustrum.engine.states import SEXES, Array, Integers
from lustrum.resources.outputs.figures import Figures

FLOWS = ("births", "deaths", "arrivals", "departures", "calibration")
ACCOUNT = ("households", "unoccupied", "standing", "planned", "spare", "lacking")
FLOW_SIGNS = np.array([1, -1, 1, -1, 1])


def balanced_account(households: Array | Integers, *dwellings: Array) -> Array:
    """By each of `ACCOUNT`, from its last four lines. The unoccupied take up the rounding."""
    standing, planned, spare, lacking = dwellings
    unoccupied = np.maximum(standing + planned + lacking - spare - households, 0)
    standing = households + unoccupied + spare - lacking - planned
    return np.stack([households, unoccupied, standing, planned, spare, lacking], axis=-1)


class WholeNumbers:
    """Arrays are (scenario, year or period, area, ...). `places.py` sums them over several areas."""

    def __init__(self, figures: Figures) -> None:
        self.figures = figures
        self._regions: Integers = pd.factorize(figures.areas["region"])[0]

    @cached_property
    def exact_totals(self) -> Array:
        """From the components, so that totals need no reading of the far larger population."""
        periods = {"period": self.figures.periods}
        start, finish = (self.figures.cube("components", end, periods) for end in ("start", "finish"))
        return np.concatenate([start[:, :1], finish], axis=1)

    @cached_property
    def totals(self) -> Integers:
        scenarios = zip(self.figures.scenarios, self.exact_totals, strict=True)
        return np.array(
            [
                [self._areas(scenario, year, exact)[0] for year, exact in zip(self.figures.years, years, strict=True)]
                for scenario, years in scenarios
            ]
        )

    @cached_property
    def persons(self) -> Integers:
        """By sex and age."""
        return self._persons("population", self.figures.years, self.exact_totals)

    def persons_between(self, years: list[int]) -> Integers:
        """For years between the projected steps."""
        exact_totals = self.figures.cube("yearly_population", "persons", {"year": years})
        return self._persons("yearly_population", years, exact_totals)

    @cached_property
    def exact_households(self) -> Array:
        figures = self.figures
        types = tuple(figures.household_types)
        return np.nan_to_num(figures.cube("households", "households", {"year": figures.years}, type=types))

    @cached_property
    def households(self) -> Integers:
        """By type."""
        return np.array(
            [[rounding.round_by_region(cells, self._regions) for cells in years] for years in self.exact_households]
        )

    @cached_property
    def flows(self) -> Integers:
        """By each of `FLOWS`. They still lead from one total to the next."""
        periods, change = {"period": self.figures.periods}, np.diff(self.totals, axis=1)
        signed = np.stack([self.figures.cube("components", name, periods) for name in FLOWS], -1) * FLOW_SIGNS
        slack = change - signed.sum(-1)
        signed[..., FLOWS.index("arrivals")] += np.maximum(slack, 0)
        signed[..., FLOWS.index("departures")] += np.minimum(slack, 0)
        return np.asarray(rounding.round_to_total(signed, change) * FLOW_SIGNS)

    def bounds(self, years: list[int]) -> tuple[Array, Array]:
        """Low and high by level, rounded outward. NaN where a year has none."""
        low, high = (self.figures.cube("intervals", end, {"year": years}, level=LEVELS) for end in ("low", "high"))
        return np.floor(low), np.ceil(high)

    def to_build(self, years: list[int]) -> Array:
        """In the step that ends in each year. NaN where there is none. Its sums are rounded, as in `account`."""
        periods = {"period": [year - self.figures.step for year in years]}
        exact = self.figures.cube("dwelling_needs", "to_build", periods)
        return np.where(np.isnan(exact), np.nan, np.diff(np.rint(np.nancumsum(exact, axis=1)), axis=1, prepend=0))

    @cached_property
    def account(self) -> Array:
        """By each of `ACCOUNT`; NaN before the jump-off."""
        dwellings = (self.figures.cube("dwelling_account", name, {"year": self.figures.years}) for name in ACCOUNT[2:])
        return balanced_account(self.households.sum(-1), *map(np.rint, dwellings))

    def _persons(self, table: str, years: list[int], exact_totals: Array) -> Integers:
        figures = self.figures
        persons = np.zeros((*exact_totals.shape, len(SEXES), len(figures.grid)), dtype=np.int64)
        for scenario, cohorts in figures.cohorts(table, years):
            row = list(figures.scenarios).index(scenario)
            for at, (year, cells) in enumerate(zip(years, cohorts, strict=True)):
                totals, groups = self._areas(scenario, year, exact_totals[row, at])
                if year in figures.snapshots:
                    # Each area on its own, so that its split ages add up to the bands that were counted.
                    whole = rounding.round_along(cells.reshape(len(cells), -1), totals).reshape(cells.shape)
                else:
                    whole = rounding.round_both_ways(cells, totals, groups)
                persons[row, at] = whole
        return persons

    def _areas(self, scenario: str, year: int, exact: Array) -> tuple[Integers, Integers]:
        """A year's whole totals, and the groups that they were rounded in. The past is the same in all scenarios."""
        groups = self._regions
        if year > self.figures.jump_off:
            groups = rounding.rounding_groups(exact, self._regions, self._controlled[scenario])
        return rounding.round_areas(exact, self._regions, groups), groups

    @cached_property
    def _controlled(self) -> dict[str, Integers]:
        """For each scenario, each area's group under its controls. Areas in none share one."""
        rows, codes = self.figures.area_groups, self.figures.codes

        def positions(grouping: str) -> Integers:
            if grouping == "area":
                return np.arange(len(codes))
            names = rows[rows["grouping"] == grouping].set_index("area")["group_name"].reindex(codes)
            return pd.factorize(names, use_na_sentinel=False)[0]

        return {scenario: positions(grouping) for scenario, grouping in self.figures.control_groupings.items()}
