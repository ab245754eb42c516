"""The dates of a project: its snapshots, the steps that are laid over them, and the years to come."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from lustrum.engine.ages import FIVE_YEARLY, AgeGrid
from lustrum.engine.states import Integers

LONGEST_GAP = 15
_MONTHS = (
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
)


class Day(NamedTuple):
    month: int = 1
    day: int = 1

    @classmethod
    def parse(cls, text: str) -> "Day":
        """From MM-DD."""
        return cls(*map(int, text.split("-")))

    @property
    def iso(self) -> str:
        return f"{self.month:02}-{self.day:02}"

    def __str__(self) -> str:
        return f"{self.day} {_MONTHS[self.month - 1]}"


NEW_YEAR, YEARS_END = Day(1, 1), Day(12, 31)


@dataclass(frozen=True)
class Calendar:
    snapshots: tuple[int, ...] = ()
    grid: AgeGrid = FIVE_YEARLY
    day: Day = NEW_YEAR
    used: tuple[int, ...] = ()
    """The snapshots that the past is made from. Empty if the project counts no transitions."""
    future_years: tuple[int, ...] = ()
    sex_modelled: bool = False
    """The snapshots counted ages but no sexes."""

    @property
    def step(self) -> int:
        return self.grid.step

    @property
    def past_years(self) -> tuple[int, ...]:
        """A step apart, back from the last snapshot. Those that are no snapshot's are bridged."""
        return _steps_back(self.used, self.step)

    @property
    def periods(self) -> tuple[int, ...]:
        """The first year of each past step."""
        return self.past_years[:-1]

    @property
    def future_periods(self) -> tuple[int, ...]:
        return tuple(year - self.step for year in self.future_years)

    def period_of(self, years: Integers) -> Integers:
        """The first year of the step that each of these years lies in."""
        return years - (years - self.snapshots[-1]) % self.step

    def around(self, year: int) -> tuple[int, ...]:
        """The year's own snapshot, or else the two that it lies between."""
        return _around(self.used, year)

    def sources(self, period: int) -> tuple[int, ...]:
        return tuple(sorted({*self.around(period), *self.around(period + self.step)}))


def snapshots_to_use(years: Sequence[int], step: int, linked: bool) -> tuple[int, ...]:
    """Those on a step back from the last, and those around the steps that have none.

    `linked` persons are counted over a whole gap. So a register's steps are bridged between snapshots that
    are on the steps, wherever these are near enough.
    """
    dates = _steps_back(years, step)
    anchors = [year for year in years if year in dates]
    near = [range(first, last) for first, last in pairwise(anchors) if linked and last - first <= LONGEST_GAP]
    apart = [date for date in dates if not any(date in gap for gap in near)]
    return tuple(sorted({*anchors, *(year for date in apart for year in _around(years, date))}))


def _steps_back(years: Sequence[int], step: int) -> tuple[int, ...]:
    return tuple(range(years[-1], years[0] - 1, -step))[::-1] if years else ()


def _around(years: Sequence[int], year: int) -> tuple[int, ...]:
    if year in years:
        return (year,)
    return max(other for other in years if other < year), min(other for other in years if other > year)
