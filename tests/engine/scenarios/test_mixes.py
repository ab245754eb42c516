"""Random mixes of events, assumptions, controls, special populations, building and levers."""

from dataclasses import replace
from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.sparse import csr_array

from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.ages import OPEN, AgeGrid
from lustrum.engine.methods.auto import Choice, auto_method, shrink
from lustrum.engine.rates.building import Built, learn_from_building
from lustrum.engine.rates.events import BOTH, KINDS, Events, Tally
from lustrum.engine.rates.inference import infer_transitions
from lustrum.engine.rates.shrinkage import find_donors
from lustrum.engine.rates.vital_rates import RATES
from lustrum.engine.scenarios.assumptions import Scopes
from lustrum.engine.scenarios.baseline import Baseline, Changes
from lustrum.engine.scenarios.building import Building
from lustrum.engine.scenarios.planned_dwellings import HousingPlan
from lustrum.engine.scenarios.projection import project_scenario
from lustrum.engine.scenarios.special import held_out
from lustrum.engine.states import NO_SITUATIONS
from lustrum.engine.step.calibration import true_totals
from lustrum.engine.step.transfers import Origins
from lustrum.resources.project.scenarios import LEVERS

from baselines import REGIONS, SPACE, baseline_of
from calendars import country
from cases import slow_but
from cities import RESIDENTS

AREAS, SCOPES = len(REGIONS), Scopes.of(REGIONS, by_area=True).members
BANDS = [((BOTH, 0, OPEN),), ((0, 0, OPEN), (1, 0, OPEN)), ((BOTH, 0, 17), (BOTH, 18, 64), (BOTH, 65, OPEN))]
YEARLY_EVENTS = dict(zip(KINDS, (0.011, 0.009, 0.03, 0.01, 0.03, 0.008), strict=True))
"""For each person."""
GROUPINGS = [REGIONS, np.zeros(AREAS, int), np.arange(AREAS) % 3, np.arange(AREAS)]
CAMPUS = 2


@cache
def people(step):
    grid = AgeGrid(step, 100 if step == 1 else 85)
    return grid, {year: grid.summed(cells)[..., None] for year, cells in country(2005, 2030).items()}


class Mix:
    """Draws a project and one of its scenarios. Each feature is in about half of the mixes."""

    def __init__(self, seed, step):
        self.random, self.step = np.random.default_rng([seed, step]), step
        self.grid, self.people = people(step)
        self.years = range(2020 + step, 2031 if step == 5 else 2025, step)
        self.baseline = self.project()
        self.changes = self.scenario()

    def maybe(self, draw, chance=0.5):
        return draw() if self.random.random() < chance else None

    def project(self):
        special = self.maybe(self.students)
        past = [self.people[year] for year in range(2020 - 2 * self.step, 2021, self.step)]
        held = None if special is None else held_out(past[-1], special[0], NO_SITUATIONS)
        ordinary = (
            past if special is None else [persons - held_out(persons, special[0], NO_SITUATIONS) for persons in past]
        )
        schedules = replace(DEFAULT_SCHEDULES, events=self.maybe(self.events))
        counts = [infer_transitions(*ends, NO_SITUATIONS, schedules) for ends in pairwise(ordinary)]
        counts, building = self.maybe(lambda: self.building(counts, schedules)) or (counts, None)
        donors = find_donors(SPACE, counts[-1].start)
        smoothed = [shrink(counts[:end], donors, schedules) for end in ([1, 2] if self.step == 5 else [2])]
        method = auto_method(counts, smoothed, donors, Choice(), schedules, ordinary[-1])
        homes = baseline_of("auto", self.step)
        return replace(
            Baseline.of(method, counts, self.controls(self.random.choice([0, 0, 0.5, 1]))),
            regions=REGIONS,
            mobility=schedules.moving(self.grid),
            assumptions=self.maybe(self.assumptions),
            held_out=held,
            special=None if special is None else special[1:],
            building=building,
            origins=Origins.of(csr_array((AREAS, AREAS)), SPACE, past[-1].sum((1, 2, 3))),
            households=replace(homes.households, years=[2020, *self.years]),
            stock=homes.stock,
            groups=SCOPES,
        )

    def scenario(self):
        return Changes(
            levers=self.maybe(self.levers, 0.4) or {},
            frozen_trends=self.random.random() < 0.2,
            assumptions=self.maybe(self.assumptions, 0.4),
            controls=self.maybe(lambda: self.controls(0.5), 0.15),
            special=self.maybe(lambda: self.students()[1:], 0.25),
            housing=self.maybe(self.plan, 0.3),
            meets_controls=self.random.random() < 0.4,
        )

    def events(self):
        sizes, tallies = self.people[2020].sum((1, 2, 3)), {}
        for kind in self.random.choice(KINDS, self.random.integers(1, 7), replace=False):
            bands = BANDS[self.random.integers(3) if kind not in ("births", "deaths") else 0]
            means = YEARLY_EVENTS[kind] * self.step * sizes[:, None] * self.random.dirichlet([20] * len(bands))
            tallies[kind] = Tally(self.random.poisson(means).astype(float), bands, self.random.random(AREAS) < 0.9)
        return Events(tallies)

    def students(self):
        """(jump-off and projected year, area, sex, age): a campus that may grow, shrink or close."""
        persons = np.zeros((len(self.years) + 1, AREAS, 2, len(self.grid)))
        sizes = self.random.choice([0, 0.1, 0.1, 0.3], len(persons)) if self.random.random() < 0.7 else 0.1
        ages = self.grid.span(20, 24)
        persons[:, CAMPUS, :, ages] = np.reshape(sizes, (-1, 1, 1)) * self.people[2020][CAMPUS, :, ages, 0]
        return persons

    def building(self, counts, schedules):
        built = self.random.choice([0.0, 0, 5, 30], (2 * self.step, AREAS, 2))
        record = Built(built, self.grid.summed(RESIDENTS), self.random.random(2) < 0.5)
        lessons = learn_from_building(counts, record, [schedules] * 2)
        planned = self.random.choice([0.0, 0, -10, 20, 150], (len(self.years) * self.step, AREAS, 2))
        planned[self.random.integers(len(planned) + 1) :] = np.nan
        return lessons.counts, Building.of(lessons, built, planned)

    def controls(self, share_of_years):
        """For any grouping, in full detail or as one total for each group."""
        groups, in_detail = GROUPINGS[self.random.integers(4)], self.random.random() < 0.5
        years = []
        for year in self.years:
            held = true_totals(self.people[year] * self.random.uniform(0.98, 1.02), groups)
            given = self.random.random((len(held.controls), 1, 1)) < share_of_years
            cells = np.arange(held.controls.size).reshape(held.controls.shape)
            blocks = cells if in_detail else np.where(given, cells[:, :1, :1], cells)
            years.append(replace(held, controls=np.where(given, held.controls, np.nan), blocks=blocks))
        return years

    def assumptions(self):
        """For any of the whole, the first region and two areas, so that some area is left to meet each."""
        targets = np.full((len(self.years), len(RATES), SCOPES.shape[0]), np.nan)
        sizes = SCOPES @ self.people[2020].sum((1, 2, 3))
        for scope in (0, 2, 3 + CAMPUS, 3 + 4):
            values = self.random.uniform([1.5, 79, 83, -0.01 * sizes[scope]], [1.8, 81, 85, 0.02 * sizes[scope]])
            targets[:, :, scope] = np.where(self.random.random(len(RATES)) < 0.35, values, np.nan)
        return targets

    def levers(self):
        shape = (len(self.years), AREAS, 1, len(self.grid))
        names = self.random.choice(LEVERS, self.random.integers(1, 4), replace=False)
        factors = self.random.choice([0, 0.5, 1, 1, 1.3, 2], (len(names), *shape[:2], 1, 1))
        return {str(name): np.broadcast_to(own, shape) for name, own in zip(names, factors, strict=True)}

    def plan(self):
        dwellings = self.random.choice([np.nan, np.nan, np.nan, 0, -10, 20, 100], (len(self.years), AREAS))
        typed = np.maximum(np.nan_to_num(dwellings), 0) * (self.random.random(dwellings.shape) < 0.5)
        residents = np.multiply.outer(typed, self.grid.summed(RESIDENTS)[self.random.integers(2)])
        options = {"additional": self.random.random() < 0.7, "from_outside": self.random.choice([0, 0.5, 1])}
        return HousingPlan(dwellings, typed, residents, **options)


def assert_cells_and_components(baseline, projection):
    assert np.isfinite(projection.future).all() and projection.future.min() >= 0
    jump_off = baseline.model.jump_off + (0 if baseline.held_out is None else baseline.held_out)
    totals = [jump_off.sum((1, 2, 3)), *projection.future.sum((2, 3, 4))]
    for (start, finish), own in zip(pairwise(totals), projection.components, strict=True):
        assert start + own.births - own.deaths + own.arrivals - own.departures + own.calibration == pytest.approx(
            finish
        )
        internal = own.arrivals - own.immigrants, own.departures - own.emigrants
        assert np.min([own.births, own.deaths, own.immigrants, own.emigrants, *internal]) >= -1e-6
        assert internal[0].sum() == pytest.approx(internal[1].sum(), abs=1e-6)


def assert_controls_met(controls, projection):
    for persons, held in zip(projection.future, controls, strict=True):
        found, wanted = held.by_block(held.totals(persons)), held.by_block(held.controls)
        # A control cannot be met where no one is projected.
        given = ~np.isnan(wanted) & (found > 0)
        assert found[given] == pytest.approx(wanted[given])


def assert_assumptions_met(targets, projection):
    given = ~np.isnan(targets)
    assert np.array(projection.group_rates)[given] == pytest.approx(targets[given], abs=1e-4)


@pytest.mark.parametrize(
    "seed_and_step", slow_but(list(product(range(100), (1, 5))), (1, 5), (11, 5), (90, 1)), ids=str
)
def test_any_mix_of_features_keeps_the_identities(seed_and_step):
    mix = Mix(*seed_and_step)
    for changes in (Changes(), mix.changes):
        projection = project_scenario(mix.baseline, changes)
        assert_cells_and_components(mix.baseline, projection)
        controls, targets = changes.controls or mix.baseline.controls, changes.targets(mix.baseline)
        if not changes.keeps_an_effect:
            assert_controls_met(controls, projection)
        is_controlled = any(np.isfinite(year.controls).any() for year in controls)
        if targets is not None and not (
            is_controlled or changes.levers or changes.housing or changes.special is not None
        ):
            assert_assumptions_met(targets, projection)
    again = Mix(*seed_and_step)
    assert np.array_equal(project_scenario(again.baseline, again.changes).future, projection.future)
