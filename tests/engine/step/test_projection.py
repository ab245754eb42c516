import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.accuracy.backtest import History
from lustrum.engine.households.placing import balance_couples
from lustrum.engine.methods.trends import TrendLimits
from lustrum.engine.rates.distances import Space
from lustrum.engine.rates.gaussian import Kernel
from lustrum.engine.rates.inference import infer_transitions
from lustrum.engine.rates.life_tables import life_expectancy, single_year_mortality
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import CENSUS_SCHEME, DEATH, INTERNAL, MOVE, NO_SITUATIONS
from lustrum.engine.step.advance import Model, StepInputs
from lustrum.engine.step.calibration import Calibration, regional_totals
from lustrum.engine.step.run import project

from cases import census_arrays, random_history

REGIONS = np.array([0, 0, 1, 1, 1])
SEEDS, METHODS = st.integers(0, 10_000), st.sampled_from(["ucl", "auto"])


def projected(name, counts, space, regions, controls):
    history = History(counts, [DEFAULT_SCHEDULES] * len(counts), space, regions, Kernel(), TrendLimits())
    method = history.method(name, len(counts))
    rates = method.probabilities(len(controls)).values, method.fertility(len(controls)).values
    periods = [StepInputs(p, f, Calibration(regions, c)) for p, f, c in zip(*rates, controls, strict=True)]
    return rates[0], project(Model.of(counts, method), periods)


@given(SEEDS, METHODS, st.sampled_from([1, 2, 3, 5]), st.sampled_from([1.0, 300.0]))
def test_rows_sum_to_one_components_balance_and_controls_are_met(seed, name, periods, size):
    counts, space = random_history(seed, periods=periods, size=size)
    controls = np.random.default_rng(seed).uniform(1, 10 * size, (2, 2, 2, 18))
    probabilities, steps = projected(name, counts, space, REGIONS, controls)
    assert probabilities.min() >= 0
    assert np.allclose(probabilities.sum(-1), 1, 0, 1e-12)
    start = counts[-1].finish
    for step, control in zip(steps, controls, strict=True):
        change, totals = step.components, regional_totals(step.population, REGIONS, 2)
        net = change.births - change.deaths + change.arrivals - change.departures + change.calibration
        assert step.population.min() >= 0
        assert np.allclose(start.sum((1, 2, 3)) + net, step.population.sum((1, 2, 3)))
        assert np.allclose(totals[totals > 0], control[totals > 0])
        start = step.population


@pytest.mark.slow
@given(SEEDS, METHODS)
def test_the_order_of_areas_changes_nothing(seed, name):
    counts, space = random_history(seed, size=100)
    order, free = np.random.default_rng(seed).permutation(5), np.full((1, 2, 2, 18), np.nan)
    arrays = ("flows", "arrivals", "newborn", "mothers", "unlinked")
    shuffled = [Transitions(c.scheme, *(getattr(c, array)[order] for array in arrays)) for c in counts]
    _, (first,) = projected(name, counts, space, REGIONS, free)
    _, (second,) = projected(name, shuffled, Space(space.places[order], space.scores[order]), REGIONS[order], free)
    assert np.allclose(second.population, first.population[order])


def test_couples_are_brought_to_their_mean_within_each_cells_total():
    population = np.zeros((1, 2, 3, 3))
    population[0, 0, :, 1], population[0, 0, :, 0] = [10, 10, 10], [20, 1, 0]
    population[0, 1, 0] = 5, 60, 10
    men, women = balance_couples(population, 1)[0]
    assert men[:, 1].tolist() == [15, 11, 10]
    assert women[0].tolist() == [10, 45, 20]


@given(SEEDS, st.sampled_from([0.3, 300]), st.sampled_from([NO_SITUATIONS, CENSUS_SCHEME]))
def test_inferred_counts_reproduce_both_censuses_and_moves_sum_to_zero(seed, size, scheme):
    random = np.random.default_rng(seed)
    start, finish = random.poisson(census_arrays(2, seed=seed, size=size)[..., None] * np.ones(len(scheme.situations)))
    counts = infer_transitions(start.astype(float), finish.astype(float), scheme, DEFAULT_SCHEDULES)
    assert min(counts.flows.min(), counts.arrivals.min()) >= 0
    assert np.allclose(counts.start, start)
    assert np.allclose(counts.finish, finish)
    assert np.allclose(counts.flows[..., MOVE].sum((0, 3)), counts.arrivals[..., INTERNAL, :].sum((0, 3)))
    assert np.allclose(counts.mothers.sum((1, 2)) + counts.unlinked.sum(1), finish[:, :, 0].sum((1, 2)))


def test_without_a_life_table_old_cohorts_deaths_come_from_the_data():
    start = np.full((1, 2, 18, 1), 1000.0)
    finish = start * 0.8
    deaths = infer_transitions(start, finish, NO_SITUATIONS, DEFAULT_SCHEDULES).flows[0, :, 12:16, 0, DEATH]
    assert deaths == pytest.approx(np.full((2, 4), 200))


def test_an_abridged_life_table_gives_back_its_own_probabilities():
    ages, qx = np.array([0, 1, 5, 10]), np.array([0.01, 0.004, 0.002, 1])
    alive = np.cumprod(1 - single_year_mortality(ages, qx))
    assert [alive[0], alive[4] / alive[0], alive[9] / alive[4]] == pytest.approx(1 - qx[:3])


def test_life_expectancy_under_a_constant_survival_ratio_is_a_geometric_sum():
    assert life_expectancy(np.full(18, 0.9)) == pytest.approx(50)
