"""How much of each area's past growth will last.

Growth has two parts. What is *built in* follows from the area's ages: its deaths, and the moves that anyone of those
ages makes. What is *drawn* is the rest: births and further moves. It lasts as far as the area is large and steady.

    growth = AGEING × built in + MOMENTUM × the change in births less deaths
           + SHARED × donors' drawn + kept × (own − donors' drawn) + spill × neighbours' further moves − drag
    kept = trust × (1 + UNSTEADY) / (1 + UNSTEADY × swing + chance / person-years), up to 1

Rates are for one step. Only the differences between areas count, since the country's growth is not decided here.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lustrum.engine.ages import GROUP, OPEN
from lustrum.engine.rates.pooling import worth
from lustrum.engine.rates.shrinkage import Donors
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import DEATH, LEAVES, Array, ratio, total

SHARED = 0.6
"""The share of its donors' drawn growth that an area keeps."""
UNSTEADY = 0.5
"""The doubt that falls on an area whose growth swings as much as its donors'."""
AGEING = 1.125
"""Above 1, since a place that is older than the country tends to grow older still."""
DRAG_PERSONS = 10_000.0
"""A place of this size feels half of the drag."""
MOMENTUM = 0.4
"""The share of a change in births less deaths that shows in growth. Moves offset the rest, as homes empty and fill."""
_CALM = 0.005
"""Swings of less than this in five years are no sign of anything."""
_RETIRING = 55
_RESORT = 0.01
"""In a resort, both deaths and older people's net arrivals pass the country's rates by this much in five years."""


@dataclass(frozen=True)
class Lasting:
    """The constants that depend on the step."""

    chance: float
    """An area seen for this many person-years keeps 60% of what a very large one would: the rest may be chance."""
    spill: float
    """Homes are sought next door: an area gains this share of its neighbours' rate of migration."""
    drag: float
    """The smallest places fall behind by this much in five years."""


LASTING = {
    5: Lasting(chance=7500, spill=0.225, drag=0.0025),
    1: Lasting(chance=30_000, spill=0.2, drag=0.0125),
}


@dataclass(frozen=True)
class Past:
    """The parts of each area's growth. Its arrays are rates, by (period, area), unless they say otherwise."""

    counts: Sequence[Transitions]
    """Without situations."""
    weights: Array
    donors: Donors

    def growth(self, natural: Array, trust: float) -> Array:
        """By area, the rate to expect of a step whose births less deaths come to the rate `natural`."""
        built_in = self._usual_moves - self._deaths + self._retirement
        drawn = self._own_moves + self._births - self._retirement
        lent = self.donors.mean(drawn.T).T
        neighbours = self.donors.neighbours.mean(self.weights @ self._own_moves)
        drag = self._lasting.drag * self._fives * DRAG_PERSONS / (self._size + DRAG_PERSONS)
        change = natural - self.weights @ (self._births - self._deaths)
        kept = np.minimum(trust * self._reliability(drawn - lent), 1)
        lasting = AGEING * built_in + kept * (drawn - lent) + SHARED * lent
        return np.asarray(self.weights @ lasting + self._lasting.spill * neighbours - drag + MOMENTUM * change)

    def _reliability(self, gaps: Array) -> Array:
        """By area; 1 for a large one that swings as its donors do. Each is taken to, until periods tell."""
        periods = worth(self.weights)
        variance = self.weights @ (gaps - self.weights @ gaps) ** 2
        usual = self.donors.mean(variance) + _CALM**2 * self._fives
        swing = np.sqrt((1 + (periods - 1) * variance / usual) / periods)
        person_years = self._size * periods * self.counts[0].grid.step
        return np.asarray((1 + UNSTEADY) / (1 + UNSTEADY * swing + self._lasting.chance / person_years))

    @cached_property
    def _retirement(self) -> Array:
        """By area, the older arrivals who take the place of a resort's many dead. They last as the deaths do."""
        old = self.counts[0].grid.span(_RETIRING, OPEN)
        arrivals = self._rate(net[..., old] for net in self._net())
        replaced = np.minimum(self.weights @ arrivals, self.weights @ self._deaths)
        return np.asarray(np.maximum(replaced - _RESORT * self._fives, 0))

    @cached_property
    def _own_moves(self) -> Array:
        return self._rate(self._net()) - self._usual_moves

    @cached_property
    def _usual_moves(self) -> Array:
        """The net migration that the country's rates by sex and age would give. As in lending, a city has less say."""
        usual = []
        for period, net, persons in zip(self.counts, self._net(), self._persons, strict=True):
            cohorts, influence = period.start[..., 0], persons**-0.5
            usual.append(
                np.tensordot(cohorts, ratio(np.tensordot(influence, net, 1), np.tensordot(influence, cohorts, 1)), 2)
            )
        return self._rate(usual)

    @cached_property
    def _births(self) -> Array:
        return self._rate([period.newborn for period in self.counts])

    @cached_property
    def _deaths(self) -> Array:
        return self._rate([period.flows[..., DEATH] for period in self.counts])

    def _net(self) -> Iterator[Array]:
        """For each period, net migrants by (area, sex, age)."""
        return (total(period.arrivals, 3, 4) - total(period.flows[..., LEAVES], 3, 4) for period in self.counts)

    def _rate(self, events: Iterable[Array]) -> Array:
        """Each period's events a person, less the country's rate."""
        totals = np.array([cells.reshape(len(cells), -1).sum(1) for cells in events])
        return np.asarray(totals / self._persons - (totals.sum(1) / self._persons.sum(1))[:, None])

    @cached_property
    def _persons(self) -> Array:
        """Those at the start, but at least half of those at the end: a place that fills from nothing has no rate."""
        ends = [(period.start.sum((1, 2, 3)), period.finish.sum((1, 2, 3))) for period in self.counts]
        return np.array([np.maximum(start, finish / 2) + 1 for start, finish in ends])

    @cached_property
    def _size(self) -> Array:
        """By area, in persons."""
        return np.asarray(self.weights @ self._persons)

    @property
    def _lasting(self) -> Lasting:
        return LASTING[self.counts[0].grid.step]

    @property
    def _fives(self) -> float:
        return self.counts[0].grid.step / GROUP
