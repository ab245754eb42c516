"""`auto` has none of the weaknesses that docs/method.md lists for `ucl`."""

from dataclasses import replace

import numpy as np
import pytest

from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.accuracy.backtest import History
from lustrum.engine.accuracy.baselines import project_baseline
from lustrum.engine.accuracy.scores import score
from lustrum.engine.accuracy.tuning import CANDIDATES, Trial, choose
from lustrum.engine.methods.auto import Choice
from lustrum.engine.methods.trends import TrendLimits
from lustrum.engine.rates.distances import generalized_space
from lustrum.engine.rates.gaussian import Kernel
from lustrum.engine.rates.inference import infer_transitions
from lustrum.engine.rates.shrinkage import find_donors, shrink_period
from lustrum.engine.states import ABROAD, DEATH, MOVE, NO_SITUATIONS
from lustrum.engine.step.advance import Model, StepInputs, advance
from lustrum.engine.step.calibration import Calibration

from cases import census_arrays, random_history

REGIONS = np.zeros(5, dtype=int)
FREE = Calibration(REGIONS, np.full((1, 2, 18), np.nan))


def method(name, counts, space):
    history = History(counts, [DEFAULT_SCHEDULES] * len(counts), space, REGIONS, Kernel(), TrendLimits())
    return history.method(name, len(counts))


def one_step(chosen, counts, calibration=FREE):
    inputs = StepInputs(chosen.probabilities(1).values[0], chosen.fertility(1).values[0], calibration)
    return advance(counts[-1].finish, Model.of(counts, chosen), inputs), inputs


def test_moves_between_areas_sum_to_zero():
    counts, space = random_history(1, size=300)
    auto = method("auto", counts, space)
    step, inputs = one_step(auto, counts)
    leavers = (counts[-1].finish * inputs.probabilities[..., MOVE]).sum()
    assert step.components.arrivals.sum() - auto.arrivals()[..., ABROAD, :].sum() == pytest.approx(leavers)


def test_three_noisy_points_make_no_trend_and_no_state_is_immortal():
    counts, space = random_history(2, size=300)
    for period, rate in zip(counts, (0.36, 0.28, 0.10), strict=True):
        period.flows[:, :, 17, :, DEATH] = 0.3 * period.start[:, :, 17]
        period.flows[0, :, 17, :, DEATH] = rate * period.start[0, :, 17]
        period.flows[:, :, 2, :, DEATH] = 0
    deaths = method("auto", counts, space).probabilities(4).values[..., DEATH]
    assert deaths[-1, 0, :, 17].min() > 0.15
    assert deaths.min() > 0


def test_mortality_falls_in_collective_households_too():
    counts, space = random_history(3, periods=1, size=300)
    deaths = method("auto", counts, space).probabilities(2).values[..., 8, DEATH]
    assert (deaths[1] < deaths[0]).all()


def test_couples_and_controls_hold_together():
    counts, space = random_history(4, size=300)
    controls = Calibration(REGIONS, np.full((1, 2, 18), 400.0) * [[1], [1.1]])

    def imbalance(name):
        population = one_step(method(name, counts, space), counts, controls)[0].population
        assert population.sum((0, 3)) == pytest.approx(controls.controls[0])
        men, women = population[..., 1].sum(2).T
        return np.abs(men / women - 1).max()

    assert imbalance("auto") < 1e-6 < 0.03 < imbalance("ucl")


def test_fertility_has_an_age_pattern_without_household_links():
    counts, space = random_history(5, size=300)
    by_age = method("auto", counts, space).fertility(1).values[0].mean((0, 2))
    assert by_age[2] > 5 * by_age[5]


def test_a_campus_keeps_its_profile_and_every_area_its_total():
    start = np.full((30, 2, 18, 1), 200.0)
    finish = infer_transitions(start, start, NO_SITUATIONS, DEFAULT_SCHEDULES).finish
    finish[0, :, 4] += 1500
    counts = infer_transitions(start, finish, NO_SITUATIONS, DEFAULT_SCHEDULES)
    space = generalized_space(np.random.default_rng(0).uniform(size=(30, 2)), False)
    arrivals = shrink_period(counts, find_donors(space, start), DEFAULT_SCHEDULES).arrivals
    assert arrivals[0, :, 3].sum() == pytest.approx(counts.arrivals[0, :, 3].sum(), rel=0.05)
    assert arrivals.sum((1, 2, 3, 4)) == pytest.approx(counts.arrivals.sum((1, 2, 3, 4)))


def test_trust_moves_toward_the_best_candidate_as_evidence_grows_and_ignores_later_trials():
    errors = np.array([-choice.trust for choice in CANDIDATES])

    def moved(periods, areas=100):
        return choose([Trial(1, 1, errors, areas), Trial(2, 1, errors, areas)], periods).trust - Choice().trust

    assert moved(1) == 0
    assert moved(2) == pytest.approx(0.2 / 5)
    assert moved(3) == pytest.approx(0.2 / 3)
    assert moved(3, areas=8) < moved(2)


def test_scores_by_hand():
    true = np.array([[50.0, 50], [100, 100], [20, 20], [0, 0]])
    scores = score(true + np.array([[5, -3], [-4, -4], [6, 6], [1, 1]]), true)
    assert (scores.areas, scores.medape, scores.mape, scores.age_sex_error) == pytest.approx((3, 4, 12, 8))
    assert scores.bias == pytest.approx(28 / 3)


def test_baselines_carry_ratios_or_differences_on():
    start = census_arrays(1, areas=5)[0]
    later = start.copy()
    start[0, 0, 3], later[0, 0, 3], later[0, 0, 4] = 100, 200, 150
    cells = {name: project_baseline(name, [start, later], [FREE])[0][0, 0, 4] for name in ("hamilton_perry", "ccr_ccd")}
    assert cells == pytest.approx({"hamilton_perry": 300, "ccr_ccd": 250})
    doubled = replace(FREE, controls=2 * later.sum(0, keepdims=True))
    assert project_baseline("constant_shares", [start, later], [doubled])[0] == pytest.approx(2 * later)


def test_a_situation_that_is_never_seen_dies_at_its_cohorts_rate():
    (counts,), space = random_history(0, periods=1, size=600)
    counts.flows[..., 3, :] = counts.flows[:, :, :14, :, DEATH] = 0
    deaths = shrink_period(counts, find_donors(space, counts.start), DEFAULT_SCHEDULES).probabilities[
        :, :, :14, :, DEATH
    ]
    np.testing.assert_allclose(deaths[..., 3], deaths[..., 2])
