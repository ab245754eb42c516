import numpy as np
import pytest

from lustrum.engine.rates.drifting import filtered


def years_remembered(drift, sizes):
    random = np.random.default_rng(0)
    levels = np.exp(random.normal(0, drift, (20, len(sizes))).cumsum(0))
    expected = np.tile(sizes, (20, 1))
    return filtered(random.poisson(levels * expected), expected)[1] / sizes


def test_one_year_is_taken_as_it_is():
    observed, expected = filtered(np.array([[3.0, 0, 900]]), np.array([[4.0, 0, 800]]))
    assert observed == pytest.approx([3, 0, 900]) and expected == pytest.approx([4, 0, 800])


@pytest.mark.parametrize("drift", [0.005, 0.014])
def test_the_memory_is_that_of_the_kalman_filter_with_the_true_drift(drift):
    sizes = np.repeat([1000.0, 10_000], 200)
    steady = (1 + np.sqrt(1 + 4 / (drift**2 * sizes))) / 2
    assert years_remembered(drift, sizes) == pytest.approx(steady, rel=0.05)


def test_a_village_remembers_nearly_all():
    assert years_remembered(0.01, np.array([5.0, *[2000] * 100]))[0] > 18
