"""Projecting from each earlier snapshot with each method, and scoring against the later ones."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from lustrum.engine.accuracy.baselines import BASELINES, housing_units, project_baseline
from lustrum.engine.accuracy.scores import Scores, score
from lustrum.engine.accuracy.tuning import Trial, choose, try_candidates
from lustrum.engine.ages import FIVE_YEARLY, OPEN, AgeGrid, in_groups
from lustrum.engine.households.model import HouseholdModel, population_at
from lustrum.engine.methods.auto import Choice, auto_method, shrink
from lustrum.engine.methods.method import Method
from lustrum.engine.methods.trends import TrendLimits
from lustrum.engine.methods.ucl import Ucl
from lustrum.engine.rates.building import Built, learn_from_building
from lustrum.engine.rates.distances import Space
from lustrum.engine.rates.gaussian import Kernel, smooth_period
from lustrum.engine.rates.inference import infer_transitions
from lustrum.engine.rates.life_tables import Schedules
from lustrum.engine.rates.shrinkage import find_donors
from lustrum.engine.rates.transitions import Smoothed, Transitions
from lustrum.engine.scenarios.baseline import Baseline
from lustrum.engine.scenarios.building import Building
from lustrum.engine.scenarios.projection import project_scenario
from lustrum.engine.states import Array, Integers, ratio
from lustrum.engine.step.calibration import Calibration, true_totals
from lustrum.engine.step.components import Components, observed_components

METHODS = ("auto", "ucl", *BASELINES)
KNOWN_BUILDING, HOUSING_UNITS = WITH_FORESIGHT = ("auto_known_building", "housing_units")
"""These two are given the dwellings that were truly built after the jump-off."""
SIZES = (0, 1_000, 5_000, 20_000, 100_000)
AGE_BANDS = (0, 5, 15, 25, 45, 65, 80)
MANY_AREAS, SAMPLE = 4000, 1500
"""Among many areas the methods are compared on a sample, since the time of `ucl` grows with their square."""


@dataclass(frozen=True)
class History:
    """The observed periods, with all that either method needs to project from them."""

    counts: Sequence[Transitions]
    schedules: Sequence[Schedules]
    space: Space
    regions: Integers
    kernel: Kernel
    limits: TrendLimits
    couples: bool = True
    stored: Mapping[int, Callable[[], Smoothed]] = field(default_factory=dict)
    """By period from 0, a way to get the rates that the project's own method has smoothed already."""
    bridged: Collection[int] = ()
    """The numbers of periods after which there is no snapshot."""
    sample: Integers | None = None
    """The areas that the methods are compared on, if not all."""
    own: str = "auto"
    """The project's method, which is projected for all areas in any case."""
    built: Built | None = None
    smoothed: dict[tuple[str, int], Smoothed] = field(default_factory=dict)
    """By method and period, those that later jump-offs will need again."""

    @property
    def grid(self) -> AgeGrid:
        return self.counts[0].grid

    @property
    def methods(self) -> tuple[str, ...]:
        """`ucl` is five-yearly by definition."""
        usual = tuple(name for name in METHODS if name != "ucl" or self.grid == FIVE_YEARLY)
        return usual + WITH_FORESIGHT if self.built else usual

    @property
    def jump_offs(self) -> list[int]:
        return [periods for periods in range(1, len(self.counts)) if periods not in self.bridged]

    @cached_property
    def compared(self) -> list[Array]:
        """At each date, the population of the areas that the methods are compared on."""
        areas = slice(None) if self.sample is None else self.sample
        return [self.counts[0].start[areas], *(period.finish[areas] for period in self.counts)]

    @cached_property
    def _totals(self) -> list[Calibration]:
        return [true_totals(period.finish, self.regions) for period in self.counts]

    def true_totals(self, name: str, periods: int) -> list[Calibration]:
        """What a method is held to in each later period."""
        if isinstance(areas := self.areas_of(name), slice):
            return self._totals[periods:]
        return [true_totals(truth, self.regions[areas]) for truth in self.compared[periods + 1 :]]

    @cached_property
    def trials(self) -> list[Trial]:
        """For the jump-offs before the last snapshot, which cannot have seen the last period."""
        return try_candidates(self.counts[:-1], self.schedules, self.space, self.regions, self.bridged)

    def method(self, name: str, periods: int) -> Method:
        """The method as it would have stood after the first `periods` periods."""
        counts = self.counts[:periods]
        needed = range(periods) if self.grid == FIVE_YEARLY else [periods - 1]
        smoothed = [self._smoothed(name, period) for period in needed]
        if name == "ucl":
            return Ucl(self.counts_of(name, periods), smoothed, self.limits)
        donors, choice = find_donors(self.space, counts[-1].start), choose(self.trials, periods)
        return auto_method(counts, smoothed, donors, choice, self.schedules[periods - 1])

    def baselines(self, periods: int) -> dict[str, Baseline]:
        """What `auto` and `ucl` would have started from after the first `periods` periods."""
        found = {}
        for name in {"ucl" if self.built else "auto", "ucl"}.intersection(self.methods):
            method, held = self.method(name, periods), self.true_totals(name, periods)
            found[name] = Baseline.of(method, self.counts_of(name, periods), held, self.couples)
        if not self.built:
            return found
        record, schedules = self.built.first(periods * self.grid.step), self.schedules[:periods]
        lessons = learn_from_building(self.counts[:periods], record, schedules)
        counts, donors = lessons.counts, find_donors(self.space, lessons.counts[-1].start)
        needed = range(periods) if self.grid == FIVE_YEARLY else [periods - 1]
        smoothed = [shrink(counts[: t + 1], find_donors(self.space, counts[t].start), schedules[t]) for t in needed]
        method = auto_method(counts, smoothed, donors, Choice(), schedules[-1], self.counts[periods - 1].finish)
        baseline = Baseline.of(method, counts, self.true_totals("auto", periods), self.couples)
        later = self.built.years[len(record.years) :]
        for name, planned in (("auto", later * np.nan), (KNOWN_BUILDING, later)):
            found[name] = replace(baseline, building=Building.of(lessons, record.years, planned))
        return found

    def areas_of(self, name: str) -> Integers | slice:
        return slice(None) if self.sample is None or name in ("auto", KNOWN_BUILDING, self.own) else self.sample

    def counts_of(self, name: str, periods: int) -> Sequence[Transitions]:
        areas = self.areas_of(name)
        return [own if isinstance(areas, slice) else own.of_areas(areas) for own in self.counts[:periods]]

    def _smoothed(self, name: str, period: int) -> Smoothed:
        if (name, period) in self.smoothed:
            return self.smoothed[name, period]
        if name == self.own and period in self.stored:
            rates = self.stored[period]()
        elif name == "ucl":
            rates = smooth_period(
                self.counts[period], self.space, self.kernel, None if self.own == name else self.sample
            )
        else:
            donors = find_donors(self.space, self.counts[period].start)
            rates = shrink(self.counts[: period + 1], donors, self.schedules[period])
        if self.grid == FIVE_YEARLY:
            self.smoothed[name, period] = rates
        return rates

    def under(self, schedules: Sequence[Schedules]) -> "History":
        """The history as other schedules for its first periods would have made it."""
        changed = {t: new for t, new in enumerate(schedules) if not self.schedules[t].same_as(new)}
        if not changed:
            return self
        counts = [
            infer_transitions(old.start, old.finish, old.scheme, changed[t]) if old.inferred and t in changed else old
            for t, old in enumerate(self.counts)
        ]
        smoothed = {(name, t): rates for (name, t), rates in self.smoothed.items() if t < min(changed)}
        stored = {t: rates for t, rates in self.stored.items() if t < min(changed)}
        later = self.schedules[len(schedules) :]
        return replace(self, counts=counts, schedules=[*schedules, *later], stored=stored, smoothed=smoothed)


@dataclass(frozen=True)
class Hindcast:
    method: str
    periods: int
    """How many periods lay before the jump-off."""
    projected: list[Array]
    components: Sequence[Components] = ()
    """The baselines have none, and nor has a sample."""
    areas: Integers | slice = field(default_factory=lambda: slice(None))


def sample_of(areas: int) -> Integers | None:
    return np.sort(np.random.default_rng(0).choice(areas, SAMPLE, replace=False)) if areas > MANY_AREAS else None


def hindcasts(history: History, known_schedules: Callable[[int], Sequence[Schedules]]) -> Iterator[Hindcast]:
    """Every jump-off and method, calibrated on the true regional totals.

    `known_schedules(n)` gives the schedules of the first n periods from rates dated before their end.
    """
    known = history
    for periods in history.jump_offs:
        schedules = known_schedules(periods)
        known = history if all(map(Schedules.same_as, history.schedules, schedules)) else known.under(schedules)
        fitted = known.baselines(periods)
        past = [population.sum(-1) for population in history.compared[: periods + 1]]
        for name in history.methods:
            areas, held = history.areas_of(name), history.true_totals(name, periods)
            if name in fitted:
                projection = project_scenario(fitted[name])
                components = projection.components if isinstance(areas, slice) else ()
                yield Hindcast(name, periods, list(projection.future), components, areas)
                continue
            if name == HOUSING_UNITS:
                projected = housing_units(past, held, _known_gains(history, fitted[KNOWN_BUILDING], periods)[:, areas])
            else:
                projected = project_baseline(name, past, held)
            yield Hindcast(name, periods, [cells[..., None] for cells in projected], (), areas)


def _known_gains(history: History, known: Baseline, periods: int) -> Array:
    """(period, area): the true new dwellings, times the project's persons a dwelling.

    Where the stock was not counted, that is the mean of a new dwelling.
    """
    assert history.built and known.building
    building, stock = known.building, history.built.first(periods * history.grid.step).stock
    usual = building.mix @ building.lessons.residents.sum((1, 2))
    persons = usual if stock is None else ratio(known.model.jump_off.sum(), stock.sum(), usual)
    return np.asarray(building.by_period(history.grid.step).sum(-1) * persons)


def event_scores(hindcast: Hindcast, counts: Sequence[Transitions]) -> Iterator[tuple[int, str, Scores]]:
    """Births and deaths from the jump-off to each number of periods ahead, for as long as they were observed.

    Under `constant_shares`, each area keeps its share of the last period's, and the country's total is the true one.
    """
    for kind in ("births", "deaths"):
        last, *later = (_observed(period, kind) for period in counts[hindcast.periods - 1 :])
        true = np.cumsum(later, axis=0)
        if hindcast.components:
            projected = np.cumsum([getattr(period, kind) for period in hindcast.components], axis=0)
        elif hindcast.method == "constant_shares":
            projected = np.nansum(true, axis=1, keepdims=True) * ratio(last, np.nansum(last), np.nan)
        else:
            return
        for ahead, (guess, truth) in enumerate(zip(projected, true, strict=True), start=1):
            known = np.isfinite(guess + truth)
            if scores := score(guess[known, None], truth[known, None]):
                yield ahead, kind, scores


def _observed(counts: Transitions, kind: str) -> Array:
    """By area; NaN where it was inferred."""
    known = counts.account.is_given(kind) if counts.account else np.full(len(counts.flows), not counts.inferred)
    return np.where(known, getattr(observed_components(counts), kind) if known.any() else 0, np.nan)


def population_scores(
    projected: Array, true: Array, jump_off: Array, bands: Mapping[str, tuple[int, int]]
) -> Iterator[tuple[str, str, Scores]]:
    """Scores with their breakdown and band: all areas, by size at the jump-off, by age, and for each of `bands`."""
    grid, sizes = AgeGrid.of(true), jump_off.sum((1, 2, 3))
    cells = projected.sum(-1), true.sum(-1)
    projected, true = map(in_groups, cells)
    found = [("all", "all", score(projected, true))]
    for low, high in pairwise([*SIZES, None]):
        chosen = (sizes >= (low or 0)) & (sizes < (high or np.inf))
        found.append(("size", f"{low}-{high - 1}" if high else f"{low}+", score(projected[chosen], true[chosen])))
    for low, high in pairwise([*AGE_BANDS, None]):
        ages = FIVE_YEARLY.span(low or 0, high - 1 if high else OPEN)
        band = f"{low}-{high - 1}" if high else f"{low}+"
        found.append(("age", band, score(projected[..., ages], true[..., ages])))
    for name, span in bands.items():
        found.append(("band", name, score(*(values[..., grid.span(*span)] for values in cells))))
    return ((breakdown, band, scores) for breakdown, band, scores in found if scores)


def household_scores(
    model: HouseholdModel, populations: Mapping[int, Array], counted: Mapping[int, Array]
) -> Iterator[tuple[int, Scores]]:
    """Against each year's count of all private households that falls within the projection."""
    for year, true in counted.items():
        if min(populations) < year <= max(populations):
            projected = model.households(population_at(populations, year), year).sum(1, keepdims=True)
            if scores := score(projected, np.nan_to_num(true)[:, None]):
                yield year, scores
