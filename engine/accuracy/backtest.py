"""Projecting from each earlier snapshot with each method, and scoring against the later ones."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from lustrum.engine.accuracy.baselines import BASELINES, project_baseline
from lustrum.engine.accuracy.scores import Scores, score
from lustrum.engine.methods.auto import Auto
from lustrum.engine.methods.trends import TrendLimits
from lustrum.engine.methods.tuning import Trial, choose, project_against, try_candidates
from lustrum.engine.methods.ucl import Ucl
from lustrum.engine.rates.distances import Space
from lustrum.engine.rates.gaussian import Kernel, smooth_period
from lustrum.engine.rates.inference import infer_transitions
from lustrum.engine.rates.life_tables import Schedules
from lustrum.engine.rates.shrinkage import find_lenders, shrink_period
from lustrum.engine.rates.transitions import Smoothed, Transitions
from lustrum.engine.results.households import HouseholdModel, population_at
from lustrum.engine.states import AGES, STEP, Array, Integers
from lustrum.engine.step.calibration import true_totals
from lustrum.engine.step.projection import Method

METHODS = ("auto", "ucl", *BASELINES)
SIZES = (0, 1_000, 5_000, 20_000, 100_000)
AGE_BANDS = (0, 5, 15, 25, 45, 65, 80)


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
    smoothed: dict[str, list[Smoothed]] = field(default_factory=dict)
    """By method, as many periods as have been smoothed so far."""

    @cached_property
    def populations(self) -> list[Array]:
        return [self.counts[0].start, *(period.finish for period in self.counts)]

    @cached_property
    def trials(self) -> list[Trial]:
        """For the jump-offs before the last snapshot, which cannot have seen the last period."""
        return try_candidates(self.counts[:-1], self.schedules, self.space, self.regions)

    def method(self, name: str, periods: int) -> Method:
        """The method as it would have stood after the first `periods` periods."""
        done = self.smoothed.setdefault(name, [])
        for counts, schedules in list(zip(self.counts, self.schedules, strict=True))[len(done) : periods]:
            if name == "ucl":
                done.append(smooth_period(counts, self.space, self.kernel))
            else:
                done.append(shrink_period(counts, find_lenders(self.space, counts.start), schedules))
        if name == "ucl":
            return Ucl(self.counts[:periods], done[:periods], self.limits)
        lenders = find_lenders(self.space, self.counts[periods - 1].start)
        return Auto(self.counts[:periods], done[:periods], lenders, choose(self.trials, periods))

    def under(self, schedules: Sequence[Schedules]) -> "History":
        """The history as other schedules for its first periods would have made it."""
        if all(old.same_as(new) for old, new in zip(self.schedules, schedules, strict=False)):
            return self
        counts = [
            infer_transitions(old.start, old.finish, old.scheme, new) if old.inferred else old
            for old, new in zip(self.counts, schedules, strict=False)
        ]
        rest = slice(len(counts), None)
        return replace(
            self, counts=[*counts, *self.counts[rest]], schedules=[*schedules, *self.schedules[rest]], smoothed={}
        )


@dataclass(frozen=True)
class Hindcast:
    method: str
    periods: int
    """How many periods lay before the jump-off."""
    projected: list[Array]


def hindcasts(history: History, known_schedules: Callable[[int], Sequence[Schedules]]) -> Iterator[Hindcast]:
    """Every jump-off and method, calibrated on the true regional totals.

    `known_schedules(n)` gives the schedules of the first n periods from rates dated before their end.
    """
    for periods in range(1, len(history.counts)):
        known, truths = history.under(known_schedules(periods)), history.populations[periods + 1 :]
        for name in METHODS:
            if name in BASELINES:
                past = [population.sum(-1) for population in history.populations[: periods + 1]]
                controls = [true_totals(truth, history.regions) for truth in truths]
                projected = [cells[..., None] for cells in project_baseline(name, past, controls)]
            else:
                method = known.method(name, periods)
                steps = project_against(method, known.counts[:periods], truths, known.regions, known.couples)
                projected = [step.population for step in steps]
            yield Hindcast(name, periods, projected)


def population_scores(projected: Array, true: Array, jump_off: Array) -> Iterator[tuple[str, str, Scores]]:
    """Scores with their breakdown and band: all areas, by size at the jump-off, and by age."""
    projected, true, sizes = projected.sum(-1), true.sum(-1), jump_off.sum((1, 2, 3))
    found = [("all", "all", score(projected, true))]
    for low, high in pairwise([*SIZES, None]):
        chosen = (sizes >= (low or 0)) & (sizes < (high or np.inf))
        found.append(("size", f"{low}-{high - 1}" if high else f"{low}+", score(projected[chosen], true[chosen])))
    for low, high in pairwise([*AGE_BANDS, None]):
        ages = slice((low or 0) // STEP, high // STEP if high else len(AGES))
        band = f"{low}-{high - 1}" if high else f"{low}+"
        found.append(("age", band, score(projected[..., ages], true[..., ages])))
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
