import numpy as np
import pytest
from scipy.sparse import csr_array

from lustrum.engine.accuracy.intervals import ALIKE, DEFAULT_MULTIPLES, Forecast, multiples, regional_error
from lustrum.engine.ages import FIVE_YEARLY

SIZES = np.repeat([500.0, 50_000], 100)
REGIONS, EACH = np.zeros(len(SIZES), int), csr_array(np.eye(len(SIZES)))


def forecast(years=5, ages=slice(None)):
    return Forecast.of(np.outer(SIZES, np.ones(18) / 18), FIVE_YEARLY, ages, np.full(len(SIZES), 0.02), years)


def widths(own, members=EACH, held_for=5.0, years=5, of_controls=0.0):
    regional = regional_error(years, np.array([held_for]), own.unborn, of_controls)
    low, high = own.bounds(members, REGIONS, DEFAULT_MULTIPLES, np.array([held_for / years]), regional)
    return np.log(high / low) / 2


def test_intervals_are_wider_for_small_areas_far_years_free_totals_and_the_unborn():
    usual = widths(forecast())
    assert (usual[0] > usual[-1]).all() and (usual[:, 1] > usual[:, 0]).all()
    assert (widths(forecast(15), held_for=15, years=15) > usual).all()
    assert (widths(forecast(), held_for=0) > usual).all() and (widths(forecast(), of_controls=0.01) > usual).all()
    assert (widths(forecast(5, slice(0, 1))) > 1.3 * widths(forecast(5, slice(2, 3)))).all()


def test_a_groups_bounds_hold_four_in_five_sums_of_correlated_errors():
    own, random = forecast(), np.random.default_rng(0)
    groups = csr_array(np.eye(20)[np.arange(len(SIZES)) % 20].T)
    common, apart, chance = random.normal(size=(2000, 20)) @ groups, *random.normal(size=(2, 2000, len(SIZES)))
    causes = np.sqrt(own.by_cause) * (np.sqrt(ALIKE) * common + np.sqrt(1 - ALIKE) * apart)
    true = own.counts * np.exp(causes + np.sqrt(own.by_chance) * chance)
    true *= own.counts.sum() / true.sum(1, keepdims=True)
    low, high = own.bounds(groups, REGIONS, DEFAULT_MULTIPLES, np.ones(1), np.zeros(1))[..., 0]
    assert ((low < true @ groups.T) & (true @ groups.T < high)).mean() == pytest.approx(0.8, abs=0.015)


def test_a_controlled_region_has_only_its_controls_uncertainty():
    whole = csr_array(np.ones((1, len(SIZES))))
    assert widths(forecast(), whole) == pytest.approx(0, abs=1e-7)
    assert widths(forecast(), whole, of_controls=0.01)[0] == pytest.approx(0.01 * DEFAULT_MULTIPLES)


def test_backtest_errors_set_the_multiples():
    assert multiples({1: (100_000, np.array([8, 9.5]))}, 2) == pytest.approx(np.array([[8, 9.5], [8, 9.5]]), abs=0.01)
    assert multiples({}, 1)[0] == pytest.approx(DEFAULT_MULTIPLES)
