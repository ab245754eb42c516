"""Properties of counts that are fitted to events, and of the moves that are projected from them."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.ages import OPEN, AgeGrid
from lustrum.engine.methods.auto import Choice, auto_method, shrink
from lustrum.engine.rates.distances import generalized_space
from lustrum.engine.rates.events import BOTH, KINDS, Events, Tally
from lustrum.engine.rates.inference import infer_transitions
from lustrum.engine.rates.shrinkage import find_donors
from lustrum.engine.results.moves import fit_margins
from lustrum.engine.scenarios.levers import Trends
from lustrum.engine.states import DEATH, NO_SITUATIONS
from lustrum.engine.step.advance import Model
from lustrum.engine.step.calibration import Calibration
from lustrum.engine.step.components import observed_components
from lustrum.engine.step.run import project

from calendars import country

BANDS = [((BOTH, 0, OPEN),), ((0, 0, OPEN), (1, 0, OPEN)), ((BOTH, 0, 17), (BOTH, 18, 64), (BOTH, 65, OPEN))]
PEOPLE = country(2010, 2015)


def fitted(tallies, step=1, areas=6, scale=1.0):
    grid = AgeGrid(step, 100 if step == 1 else 85)
    start, finish = ((grid.summed(PEOPLE[year][:areas]) * scale).round()[..., None] for year in (2010, 2010 + step))
    schedules = replace(DEFAULT_SCHEDULES, events=Events(tallies))
    return infer_transitions(start, finish, NO_SITUATIONS, schedules), start, finish


@given(
    st.integers(0, 10**6),
    st.sampled_from([1, 5]),
    st.integers(1, 6),
    st.sets(st.sampled_from(KINDS), min_size=1),
    st.sampled_from([0.005, 1.0]),
)
def test_any_events_keep_the_snapshots_and_the_projection_sound(seed, step, areas, kinds, scale):
    random = np.random.default_rng(seed)
    tallies = {}
    for kind in sorted(kinds):
        bands = BANDS[0 if kind == "births" else random.integers(3)]
        counts = random.poisson(150 * step * scale * random.uniform(0, 2, (areas, len(bands)))).astype(float)
        tallies[kind] = Tally(counts, bands, random.random(areas) < 0.9)
    counts, start, finish = fitted(tallies, step, areas, scale)
    assert counts.start == pytest.approx(start, abs=1e-6) and counts.finish == pytest.approx(finish, abs=1e-6)
    assert min(counts.flows.min(), counts.arrivals.min()) >= 0
    for kind in kinds & {"births", "deaths"}:
        own = tallies[kind]
        assert getattr(observed_components(counts), kind)[own.given] == pytest.approx(own.totals[own.given])

    donors = find_donors(generalized_space(random.uniform(0, 9, (areas, 2)), False, None), start)
    method = auto_method(
        [counts],
        [shrink([counts], donors, DEFAULT_SCHEDULES)],
        donors,
        Choice(),
        DEFAULT_SCHEDULES,
    )
    free = Calibration(np.zeros(areas, int), np.full((1, *start.shape[1:3]), np.nan))
    (inputs,) = Trends(method, 1).rates().step_inputs([free], np.ones(1))
    inputs = replace(
        inputs, attraction=random.uniform(0, 3, (areas, 1, 1)), departures=random.uniform(0, 3, (2, areas, 1, 1))
    )
    (result,) = project(Model.of([counts], method), [inputs])
    assert result.population.min() >= 0
    for change, before, after in (
        (observed_components(counts), start, finish),
        (result.components, finish, result.population),
    ):
        net = change.births - change.deaths + change.arrivals - change.departures + change.calibration
        assert net == pytest.approx((after - before).sum((1, 2, 3)), abs=1e-5)
        came, left = change.arrivals - change.immigrants, change.departures - change.emigrants
        assert came.sum() == pytest.approx(left.sum(), abs=1e-6)

    pattern = csr_array(random.poisson(0.7, (areas, areas)) * (1 - np.eye(areas)))
    moves = fit_margins(pattern, left, came)
    assert moves.sum(1) == pytest.approx(left, abs=1e-3) and moves.sum(0) == pytest.approx(came, abs=1e-3)
    assert not moves.diagonal().any() and (moves.data >= 0).all()


def test_a_death_at_one_age_falls_in_two_cohorts():
    deaths = Tally(np.full((6, 1), 20.0), ((1, 70, 70),), np.ones(6, dtype=bool))
    died = fitted({"deaths": deaths})[0].flows[..., DEATH].sum((0, 3))
    assert np.argwhere(died > 1e-3).tolist() == [[1, 69], [1, 70]]
    assert died[1, 69:71] == pytest.approx([60, 60], rel=0.15) and died.sum() == pytest.approx(120)


@pytest.mark.parametrize(("step", "ages"), [(1, [20, 21]), (5, [20, 25])])
def test_births_go_to_mothers_of_the_given_age(step, ages):
    births = Tally(np.full((6, 1), 200.0), ((BOTH, 20, 20),), np.ones(6, dtype=bool))
    counts = fitted({"births": births}, step)[0]
    assert np.array(counts.grid.mothers_ages)[counts.mothers.sum((0, 2)) > 1e-2].tolist() == ages


def test_a_pattern_keeps_its_odds_and_its_zeros():
    random = np.random.default_rng(0)
    past = random.poisson(40, (30, 30)) * (random.random((30, 30)) < 0.4) * (1 - np.eye(30))
    future = past * np.outer(random.uniform(0.5, 2, 30), random.uniform(0.5, 2, 30))
    assert fit_margins(csr_array(past), future.sum(1), future.sum(0)).toarray() == pytest.approx(future, rel=1e-5)
