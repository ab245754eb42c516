"""Some years in the lives of invented persons: deaths, partings, unions, births and moves.

The true rates stand here as formulas of age, sex, and the wealth and size of the area. They are for five years,
and by age at their end.
"""

from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from lustrum.data.building import demand
from lustrum.data.country import Country
from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.ages import GROUP
from lustrum.engine.rates.life_tables import OLDEST, years_lived
from lustrum.engine.states import FEMALE, MALE, Array, Integers, Mask, ratio, shares

ADULT, CHILD, COLLECTIVE = range(3)
REFERENCE_YEAR = 2015
"""When mortality is that of the built-in schedule. It falls by 7% a period."""


@dataclass
class People:
    """A household has one or two adults, and their children."""

    person: NDArray[Any]
    area: NDArray[Any]
    sex: NDArray[Any]
    born: NDArray[Any]
    household: NDArray[Any]
    role: NDArray[Any]
    married: NDArray[Any]

    def __len__(self) -> int:
        return len(self.person)

    def __getitem__(self, rows: Mask | Integers) -> Self:
        return type(self)(*(getattr(self, f.name)[rows] for f in fields(self)))

    def __add__(self, other: Self) -> Self:
        return type(self)(*(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self)))

    def in_household(self, chosen: Mask) -> Integers:
        """For each person, how many of the chosen live in their household."""
        return np.asarray(np.bincount(self.household[chosen], minlength=self.household.max() + 1)[self.household])

    def renumbered(self) -> Self:
        """With households numbered from 0, and no gaps."""
        self.household = (np.cumsum(np.bincount(self.household) > 0, dtype=np.int32) - 1)[self.household]
        return self

    def heads(self) -> Integers:
        """The row of one adult of each household, or else of any member."""
        rows = np.zeros(self.household.max() + 1, dtype=np.int64)
        rows[self.household] = np.arange(len(self))
        adults = np.flatnonzero(self.role == ADULT)
        rows[self.household[adults]] = adults
        return rows

    def situations(self) -> Integers:
        """m1...m9, from 0."""
        size = self.in_household(self.role >= 0)
        wed = self.in_household(self.married & (self.role == ADULT)) == 2
        is_head = self.heads()[self.household] == np.arange(len(self))
        rules = [self.role == COLLECTIVE, size == 1, wed & (size <= 4), size <= 3, is_head]
        return np.select(rules, [8, 0, size - 1, size + 2, 6], 7).astype(np.int8)

    def copies_of(self, households: Integers, first_person: int, first_household: int) -> Self:
        """New persons like the members of these households, which may repeat."""
        sizes = np.bincount(self.household)
        copy = np.repeat(np.arange(len(households)), sizes[households])
        within = np.arange(len(copy)) - (np.cumsum(sizes[households]) - sizes[households])[copy]
        members = np.argsort(self.household, kind="stable")[(np.cumsum(sizes) - sizes)[households][copy] + within]
        people = self[members]
        people.person, people.household = (
            first_person + np.arange(len(copy)),
            (first_household + copy).astype(np.int32),
        )
        return people


@dataclass
class Period:
    """The five years, or the one, from 1 January of `year`."""

    country: Country
    year: int
    random: np.random.Generator
    next_person: int
    length: int = GROUP
    built: Integers | None = None
    """(area, type): the dwellings that are completed in it."""
    moved_in: list[People] = field(default_factory=list)
    """Once it has been lived: for each type, the residents of those dwellings."""

    def live(self, people: People) -> tuple[People, Integers, Integers]:
        """The people at the end, and the numbers of those who died and who emigrated."""
        dies = self._happens(self.death_probability(people))
        died, people = people.person[dies], people[~dies]
        self._part(people)
        self._unite(people)
        people = (people + self._newborn(people)).renumbered()
        self._move(people)
        heads = people.heads()
        young = np.interp(self._age(people)[heads], [20, 30, 45, 70], [1, 1, 0.4, 0.05])
        leaves = self._happens(0.035 * young * np.exp(0.3 * self.country.urban[people.area[heads]]))[people.household]
        immigrants = self._immigrants(people, shares(young**2))
        after = (people[~leaves] + immigrants).renumbered()
        if self.built is not None:
            self._fill_new_homes(after, self.built)
        return after, died, people.person[leaves]

    def death_probability(self, people: People) -> Array:
        lived = years_lived(DEFAULT_SCHEDULES.mortality)
        force = -np.log(np.maximum(ratio(lived[:, GROUP:], lived[:, :-GROUP]), 1e-9))
        age = np.clip(self._age(people) - GROUP, 0, OLDEST - GROUP - 1)
        level = np.exp(-0.12 * self.country.wealth - 0.014 * (self.year + 2 - REFERENCE_YEAR))[people.area]
        probability: Array = -np.expm1(-force[people.sex, age] * level * np.where(people.role == COLLECTIVE, 1.5, 0.95))
        return probability

    def _age(self, people: People) -> Integers:
        """At the end of the five years whose middle is the period's."""
        return np.asarray(self.year + (self.length + GROUP) // 2 - 1 - people.born)

    def _happens(self, probability: Array) -> Mask:
        """Within the period, given its probability in five years."""
        return self._drawn(
            probability if self.length == GROUP else 1 - (1 - np.minimum(probability, 1)) ** (self.length / GROUP)
        )

    def _drawn(self, probability: Array) -> Mask:
        return self.random.random(len(probability), dtype=np.float32) < probability

    def _part(self, people: People) -> None:
        """Couples separate, children leave home, the lone old enter care, and orphans join a neighbour."""
        age, adult = self._age(people), people.role == ADULT
        adults, wealth = people.in_household(adult), self.country.wealth[people.area]
        parting = np.interp(age, [20, 40, 55, 70], [0.16, 0.11, 0.05, 0.005]) * np.where(people.married, 0.8, 1.5)
        separates = adult & (adults == 2) & (people.sex == MALE) & self._happens(parting * np.exp(-0.2 * wealth))
        leaving = np.interp(age, [17, 20, 25, 30], [0, 0.3, 0.65, 0.75])
        grown = (people.role == CHILD) & (self._happens(leaving) | ((adults == 0) & (age >= 18)))
        cared_for = (
            adult & (people.in_household(age >= 0) == 1) & self._happens(np.interp(age, [70, 80, 92], [0, 0.08, 0.4]))
        )
        alone = separates | grown
        people.household[alone] = people.household.max() + 1 + np.arange(alone.sum())
        people.role[grown], people.role[cared_for] = ADULT, COLLECTIVE
        adults = people.in_household(people.role == ADULT)
        people.married &= adults == 2

        orphans = np.flatnonzero((adults == 0) & (people.role == CHILD))
        hosts = np.flatnonzero((people.role == ADULT) & (age > 30) & (age < 55))
        hosts = hosts[np.argsort(people.area[hosts], kind="stable")]
        if len(hosts):
            nearby = np.searchsorted(people.area[hosts], people.area[orphans]) + self.random.integers(
                0, 20, len(orphans)
            )
            host = hosts[np.minimum(nearby, len(hosts) - 1)]
            people.household[orphans], people.area[orphans] = people.household[host], people.area[host]

    def _unite(self, people: People) -> None:
        """Single men and women of an area pair off in order of age. Couples then marry, or not."""
        age, single = (self._age(people), (people.role == ADULT) & (people.in_household(people.role == ADULT) == 1))
        keen = np.interp(age, [18, 26, 34, 45, 60, 75], [0.3, 0.7, 0.6, 0.35, 0.1, 0])
        seeking = single & self._happens(keen * np.exp(-0.1 * self.country.urban[people.area]))
        queues = [np.flatnonzero(seeking & (people.sex == sex)) for sex in (MALE, FEMALE)]
        pairs = np.minimum(*(np.bincount(people.area[queue], minlength=len(self.country)) for queue in queues))
        for sex, queue in enumerate(queues):
            queue = queue[np.argsort(people.area[queue] + self.random.random(len(queue)))]
            areas = people.area[queue]
            queue = queue[np.arange(len(queue)) - np.searchsorted(areas, areas) < pairs[areas]]
            queues[sex] = queue[
                np.argsort(people.area[queue] * 200.0 + age[queue] + self.random.normal(0, 2, len(queue)))
            ]
        joins = np.arange(people.household.max() + 1, dtype=np.int32)
        joins[people.household[queues[MALE]]] = people.household[queues[FEMALE]]
        people.household = joins[people.household]
        weds = self._happens(np.full(len(joins), 0.42 * np.exp(-0.01 * np.clip(self.year - 2000, -20, 30))))
        people.married |= (
            (people.role == ADULT) & (people.in_household(people.role == ADULT) == 2) & weds[people.household]
        )

    def _newborn(self, people: People) -> People:
        women = np.flatnonzero((people.sex == FEMALE) & (people.role == ADULT))
        in_couple = people.in_household(people.role == ADULT)[women] == 2
        level = np.exp(-0.05 * self.country.urban + 0.03 * self.country.wealth)[people.area[women]]
        expected = np.interp(
            self._age(people)[women], [18, 23, 28, 33, 38, 43, 48], [0.1, 0.42, 0.74, 0.72, 0.36, 0.1, 0]
        )
        expected *= self.length / GROUP
        children = people[
            np.repeat(women, self.random.binomial(2, expected * level * np.where(in_couple, 1, 0.25) / 2))
        ]
        children.person = self._new_numbers(len(children))
        children.sex = self._drawn(np.full(len(children), 0.488)).astype(np.int8)
        children.born = (self.year + self.random.integers(0, self.length, len(children))).astype(np.int16)
        children.role[:], children.married[:] = CHILD, False
        return children

    def _move(self, people: People) -> None:
        """Households move whole: the young and childless to towns, families and the old out of them."""
        country, heads = self.country, people.heads()
        age, home = self._age(people)[heads], people.area[heads]
        sizes = shares(np.bincount(people.area, minlength=len(country)).astype(float) + 1)
        starting = (age < 30) & (np.bincount(people.household[people.role == CHILD], minlength=len(heads)) == 0)
        rate = np.interp(age, [20, 30, 40, 55, 70], [0.42, 0.36, 0.17, 0.08, 0.05])
        for group, liking in ((starting, 0.3), (~starting, -0.14)):
            draw = np.exp(
                country.appeal_in(self.year - self.year % GROUP)
                + liking * (country.urban - country.sizes @ country.urban)
            )
            movers = np.flatnonzero(group & self._happens(rate / np.sqrt(draw)[home]))
            pull = sizes * draw
            # A mover goes near or far, and to an area as often as it is large and liked.
            anywhere = self.random.choice(len(country), len(movers), p=shares(pull))
            odds = shares(pull[country.neighbours]).cumsum(1)[home[movers]]
            pick = np.minimum((odds < self.random.random((len(movers), 1))).sum(1), odds.shape[1] - 1)
            nearby = country.neighbours[home[movers], pick]
            home[movers] = np.where(self._drawn(np.full(len(movers), 0.45)), nearby, anywhere)
        people.area = home[people.household]

    def _fill_new_homes(self, people: People, built: Integers) -> None:
        """Each new dwelling draws one household, from anywhere in the country. No one takes the home that it leaves."""
        heads = people.heads()
        adults, children = (
            np.bincount(people.household[people.role == role], minlength=len(heads)) for role in (ADULT, CHILD)
        )
        age = self.year + self.length - 1 - people.born[heads]
        home, taken = people.area[heads], np.full(len(heads), -1, np.int8)
        for kind, keen in enumerate(demand(age, adults, children)):
            sites = np.repeat(np.arange(len(built)), built[:, kind])
            chosen = self.random.choice(len(heads), len(sites), replace=False, p=shares(keen * (taken < 0)))
            home[chosen], taken[chosen] = self.random.permutation(sites), kind
        people.area = home[people.household]
        self.moved_in = [people[taken[people.household] == kind] for kind in range(built.shape[1])]

    def _immigrants(self, people: People, like: Array) -> People:
        models = self.random.choice(len(like), round(0.043 * (self.length / GROUP) * len(like)), p=like)
        immigrants = people.copies_of(models, 0, len(like))
        immigrants.person = self._new_numbers(len(immigrants))
        towns = shares(self.country.sizes * np.exp(0.3 * self.country.urban))
        immigrants.area = self.random.choice(len(towns), len(models), p=towns).astype(np.int32)[
            immigrants.household - len(like)
        ]
        return immigrants

    def _new_numbers(self, count: int) -> Integers:
        self.next_person += count
        return np.arange(self.next_person - count, self.next_person)


def first_people(country: Country, persons: int, year: int, random: np.random.Generator) -> People:
    """A small population lives through a century, and its households are then dealt out over the country."""
    size, start = 40_000, year - 105
    ages = random.integers(0, 75, size)
    people = People(
        np.arange(size),
        np.zeros(size, np.int32),
        random.integers(0, 2, size).astype(np.int8),
        (start - 1 - ages).astype(np.int16),
        np.arange(size, dtype=np.int32),
        np.where(ages < 18, CHILD, ADULT).astype(np.int8),
        np.zeros(size, bool),
    )
    one = np.zeros(1)
    village = Country(np.zeros((1, 2)), one + 1, one, one, one, np.zeros((1, 1), dtype=int), 1)
    for _ in range(20):
        people = Period(village, year - 2 * GROUP, random, 0).live(_shifted(people, year - 2 * GROUP - start))[0]
        start = year - GROUP
    households = int(people.household.max()) + 1
    count = round(persons * households / len(people))
    people = people.copies_of(random.integers(0, households, count), 0, 0)
    # Every area starts with some households, however small its share.
    homes = np.concatenate(
        [np.arange(count // 10) % len(country), random.choice(len(country), count - count // 10, p=country.sizes)]
    )
    people.area = homes.astype(np.int32)[people.household]
    return Period(country, year - GROUP, random, len(people)).live(people)[0]


def _shifted(people: People, years: int) -> People:
    """The same ages at another date, so that the century is lived at one period's rates."""
    people.born = people.born + np.int16(years)
    return people
