"""Published births, deaths and moves, and how those of an age band divide among cohorts."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from lustrum.engine.ages import OLDEST, OPEN, AgeGrid
from lustrum.engine.states import SEXES, Array, Mask, ratio, shares

BOTH = -1
Band = tuple[int, int, int]
"""A sex or `BOTH`, and the first and last age at the event."""
EVERYONE: Band = (BOTH, 0, OPEN)

IN, OUT = 0, 1
FLOWS = (("arrivals_internal", "arrivals_abroad"), ("departures_internal", "departures_abroad"))
"""By direction, and then by source or destination."""
KINDS = ("births", "deaths", *FLOWS[IN], *FLOWS[OUT])
DIE_AT_ONCE = 0.88
"""Of the infants who die, the share who do so before the year of their birth is out."""


@dataclass(frozen=True)
class Tally:
    """One kind of event in one step, in the bands that it was published in."""

    counts: Array
    """(area, band)"""
    bands: tuple[Band, ...]
    given: Mask
    """(area): False where the table has no figure."""

    @classmethod
    def of_totals(cls, totals: Array) -> "Tally":
        return cls(totals[:, None], (EVERYONE,), np.ones(len(totals), dtype=bool))

    @property
    def totals(self) -> Array:
        return np.asarray(self.counts.sum(1))

    def reach(self, ages_at_event: Array) -> Array:
        """(band, sex, cohort): the share of a cohort's events that falls in a band."""
        reach = np.zeros((len(self.bands), *ages_at_event.shape[:2]))
        for band, (sex, low, high) in zip(reach, self.bands, strict=True):
            sexes = slice(None) if sex == BOTH else sex
            band[sexes] = ages_at_event[sexes, :, min(low, OLDEST - 1) : high + 1].sum(-1)
        return reach

    def spread(self, expected: Array, reach: Array) -> Array:
        """Share each band among the (area, sex, cohort) cells that it reaches, as their `expected` events are."""
        cells, reach = expected.reshape(len(expected), -1) + 1e-12, reach.reshape(len(reach), -1)
        spread = cells * (ratio(self.counts, cells @ reach.T) @ reach)
        return np.where(self.given[:, None, None], spread.reshape(expected.shape), expected)


@dataclass(frozen=True, eq=False)
class Events:
    """What is known of one step, by the names in `KINDS`."""

    tallies: Mapping[str, Tally] = field(default_factory=dict)
    within: Mapping[str, Array] = field(default_factory=dict)
    """(area): the share of an internal tally that has its other end in the project, if that is not all."""
    usual: Mapping[str, Array] = field(default_factory=dict)
    """(area), from the nearest years that have figures: moves a person a year, and deaths over those expected."""

    def given(self, kind: str, areas: int) -> Mask:
        return self.tallies[kind].given if kind in self.tallies else np.zeros(areas, dtype=bool)

    @property
    def has_moves(self) -> bool:
        return any(kind in self.tallies or kind in self.usual for kinds in FLOWS for kind in kinds)

    @property
    def growth(self) -> Array | None:
        """Each area's change, if all of its events are given."""
        if not all(kind in self.tallies and self.tallies[kind].given.all() for kind in KINDS):
            return None
        return np.asarray(np.array([1, -1, 1, 1, -1, -1]) @ [self.tallies[kind].totals for kind in KINDS])

    def same_as(self, other: "Events") -> bool:
        """For two views of one step, which have the same tallies."""
        mine, theirs = self.usual, other.usual
        return mine.keys() == theirs.keys() and all(np.array_equal(mine[kind], theirs[kind]) for kind in mine)


@dataclass(frozen=True)
class Lexis:
    """An event at one age falls in two cohorts. The first cohort here is that of those born in the step."""

    ages: Array
    """(sex, cohort, single age): how a cohort's events divide by the age at which they happen."""
    newborn: Array
    """(sex, 1): the events of those born in the step, for each who is there at its end."""

    @classmethod
    def of(cls, events: Array, lived: Array, grid: AgeGrid, infancy: float = 0.5) -> "Lexis":
        """From a life table's (sex, single age) events and years lived."""
        ages, time = np.arange(OLDEST), np.zeros((len(grid) + 1, OLDEST))
        before_a_birthday = np.where(ages == 0, infancy, 0.5)
        for birthdays in range(grid.step + 1):
            part = 1 - before_a_birthday if birthdays == 0 else before_a_birthday if birthdays == grid.step else 1
            time[np.maximum(grid.place(ages - birthdays), -1) + 1, ages] += part
        cells = np.broadcast_to(events, (len(SEXES), OLDEST))[:, None] * time
        newborn = ratio(cells[:, 0].sum(-1), lived[:, : grid.step].sum(-1))
        return cls(shares(cells + 1e-12 * time), newborn[:, None])

    def with_newborn(self, expected: Array, newborn: Array) -> Array:
        """(area, sex, cohort) events, after those of the (area, sex) newborn."""
        return np.concatenate([newborn[..., None] * self.newborn, expected], axis=-1)
