"""The building that a projection assumes: what is planned, and after that each area's recent building, fading."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lustrum.engine.ages import AgeGrid
from lustrum.engine.rates.building import Lessons, completed
from lustrum.engine.scenarios.households import Households
from lustrum.engine.scenarios.planned_dwellings import HousingPlan, passing_through
from lustrum.engine.states import Array, Mask, grow_older, shares, situations_in
from lustrum.engine.step.new_homes import NewHomes
from lustrum.engine.step.transfers import Origins

FADE = 0.9
"""Each year, an area builds this share of what it built the year before."""
_RECENT_YEARS = 1.0
"""The half-life of a year's weight in an area's recent building."""
_FEWEST_HOMES = 0.05
"""However many dwellings are lost, an area keeps this share of its arrivals."""


def assumed_building(built: Array, planned: Array) -> Array:
    """(year, area, type) for the years of `planned`, which is NaN in the years that no plan spans.

    `built` has the years up to the jump-off. A loss of dwellings is not carried on.
    """
    years, known = list(built), len(built)
    for plan in planned:
        if np.isnan(plan).all():
            weights = shares(0.5 ** (np.arange(known)[::-1] / _RECENT_YEARS))
            years.append(np.maximum(np.tensordot(weights, years[:known], 1), 0) * FADE ** (len(years) - known + 1))
        else:
            years.append(plan)
            known = len(years)
    return np.array(years[len(built) :])


@dataclass(frozen=True)
class Building:
    """The homes to be built in each projected year, and what the past says of who will move in."""

    lessons: Lessons
    dwellings: Array
    """(year, area, type)"""
    planned: Mask
    """(year): whether a plan spans it."""
    mix: Array
    """(type): the shares of the past's building, which stand for dwellings that have no type."""

    @classmethod
    def of(cls, lessons: Lessons, built: Array, planned: Array, untyped: Array | float = 0.0) -> "Building":
        """`built` and `planned` are (year, area, type), NaN in a year with no table. `untyped` is (year, area)."""
        built = completed(built)
        mix = shares(np.maximum(built, 0).sum((0, 1)) + 1e-9)
        dwellings = assumed_building(built, planned + np.multiply.outer(untyped, mix))
        return cls(lessons, dwellings, np.isfinite(planned[:, 0, 0]), mix)

    def by_period(self, step: int) -> Array:
        return np.asarray(self.dwellings.reshape(-1, step, *self.dwellings.shape[1:]).sum(1))

    def beside(self, plan: HousingPlan) -> "Building":
        """What is still built beside a scenario's plan: nothing, wherever that plan is all that is built."""
        if plan.additional:
            return self
        replaced = np.repeat(plan.spans, len(self.dwellings) // len(plan.spans), axis=0)
        return replace(self, dwellings=self.dwellings * ~replaced[..., None])

    def residents(self, step: int, plan: HousingPlan | None = None) -> tuple[Array, Array]:
        """(period, area, sex, age): those of these dwellings, and those of a scenario's plan."""
        return self._living_in(self.lessons.residents, step, plan, plan.residents if plan else 0.0)

    def _living_in(self, each: Array, step: int, plan: HousingPlan | None, typed: Array | float) -> tuple[Array, Array]:
        """From the persons in `each` dwelling by type, and those in the plan's `typed` ones."""
        fullness = self.lessons.fullness[:, None, None]
        usual = np.tensordot(self.by_period(step), each, 1) * fullness
        if not plan:
            return usual, np.broadcast_to(0.0, usual.shape)
        untyped = np.multiply.outer(np.nan_to_num(plan.dwellings) - plan.typed, np.tensordot(self.mix, each, 1))
        return usual, (typed + untyped) * fullness

    def passing(self, step: int, plan: HousingPlan | None = None) -> Array:
        """(period, area, sex, age): those in all the earlier periods' new homes who are replaced in each."""
        each = passing_through(self.lessons.residents)
        moved_in = np.add(*self._living_in(each, step, plan, plan.passing if plan else 0.0))
        return np.asarray(np.maximum(np.cumsum(moved_in, axis=0) - moved_in, 0))

    def new_homes(
        self,
        jump_off: Array,
        plan: HousingPlan | None = None,
        origins: Origins | None = None,
        unplanned: Sequence[Array] = (),
    ) -> list[NewHomes]:
        """For each period. A scenario's `plan` draws its people from the `unplanned` populations of their ends."""
        first, step = jump_off.sum((1, 2, 3)) + 1, AgeGrid.of(jump_off).step
        homes, periods = first, []
        each = zip(*self.residents(step, plan), self.passing(step, plan), strict=True)
        for at, (usual, further, passing) in enumerate(each):
            growth = np.maximum(homes / first, _FEWEST_HOMES)
            homes = homes + (usual + further).sum((1, 2))
            if plan and origins:
                further = further - origins.thinly(further * (1 - plan.from_outside), unplanned[at])
            established = self.lessons.established / np.maximum(growth, 1)
            periods.append(
                NewHomes(usual + further + passing, grow_older(passing), further.sum(0), growth, established)
            )
        return periods


def further_households(
    households: Households, populations: Array, residents: Array, passing: Array, occupied: Array, standing: float
) -> Array:
    """(period, area): the households to add to the model's, so that each occupied new home holds one, for good.

    `occupied` is (period, area). The share `standing` of the earlier ones is left after each period.
    """
    added, living, homes = np.zeros(occupied.shape), np.zeros(residents.shape[1:]), np.zeros(occupied.shape[1])
    for at, (persons, year) in enumerate(zip(populations, households.years[1:], strict=True)):
        living = grow_older(living - passing[at]) * standing + passing[at] + residents[at]
        homes = homes * standing + occupied[at]
        without = np.maximum(persons - living[..., None] * situations_in(persons), 0)
        found = (households.model.households(persons, year) - households.model.households(without, year)).sum(1)
        added[at] = homes - found
    return added
