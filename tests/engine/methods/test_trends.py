import numpy as np
import pytest
from scipy.special import expit, logit

from lustrum.engine.methods import trends
from lustrum.engine.methods.trends import MODELS, TrendLimits
from lustrum.engine.methods.ucl import Ucl, normalise
from lustrum.engine.rates.transitions import Smoothed
from lustrum.engine.states import DEATH

from cases import random_history


def rule(*series, reliable=True):
    trend = trends.general_rule(np.array(series)[:, None], np.array([reliable]), 1)
    return MODELS[trend.models[0]], trend.values[0, 0]


def fertility(*series):
    trend = trends.fertility_rule(np.array(series)[:, None], 1)
    return MODELS[trend.models[0]], trend.values[0, 0]


def logistic(series, low, high):
    times = np.arange(1, len(series) + 1)
    line = np.polyfit(times, logit((np.array(series) - low) / (high - low)), 1, w=np.sqrt(times))
    return pytest.approx(low + (high - low) * expit(np.polyval(line, len(series) + 1)))


def test_table_14s_rare_transition_is_constant_at_0_513_per_cent():
    denominators = np.array([2959.32, 1884.32, 1354.91])
    assert not trends.is_reliable(np.full(3, 43 / 15233), denominators, TrendLimits())
    model, rate = rule(*(np.array([8.93, 7.47, 8.92]) / denominators), reliable=False)
    assert (model, rate) == ("constant", pytest.approx(0.00513, abs=2e-5))
    assert rule(0.0030, 0.0040, 0.0066, reliable=False)[1] == pytest.approx(0.00513, abs=5e-6)


def test_a_steady_rise_or_fall_runs_toward_its_asymptote():
    assert rule(0.1, 0.2, 0.3) == ("rising", logistic([0.1, 0.2, 0.3], 0, 0.5))
    assert rule(0.6, 0.5, 0.4) == ("falling", logistic([0.6, 0.5, 0.4], 0.2, 1))
    assert rule(0.3, 0.2, 0.1) == ("falling", logistic([0.3, 0.2, 0.1], 0, 1))


def test_an_erratic_or_partly_undefined_series_is_constant():
    assert rule(0.1, 0.4, 0.2) == ("constant", pytest.approx(0.25))
    assert rule(0.1, np.nan, 0.2) == ("constant", pytest.approx(0.175))


def test_under_three_periods_all_is_constant_and_over_three_the_last_three_set_the_asymptote():
    assert rule(0.1, 0.4) == ("constant", pytest.approx(0.3))
    series = [0.12, 0.1, 0.2, 0.3]
    assert rule(*series) == ("rising", logistic(series, 0, 0.18 + 0.3))


def test_a_fit_that_turns_the_wrong_way_is_constant():
    assert rule(0.45, 0.44, 0.43, 0.1, 0.2, 0.3)[0] == "constant"


def test_fertility_falls_to_zero_after_a_steep_fall_and_may_pass_one():
    assert fertility(0.6, 0.4, 0.2) == ("falling", logistic([0.6, 0.4, 0.2], 0, 1))
    assert fertility(1.3, 1.2, 1.1) == ("falling", logistic([1.3, 1.2, 1.1], 0.9, 2.6))
    assert fertility(0.2, 0.3, 0.4) == ("rising", logistic([0.2, 0.3, 0.4], 0, 0.6))


def test_deaths_share_a_slope_but_in_collective_households_may_only_rise():
    counts, _ = random_history(0, areas=1, size=5000)
    rates = np.full((3, 1, 2, 18, 9, 12), 0.05)
    rates[..., DEATH] = np.array([0.6, 0.5, 0.4])[:, None, None, None, None]
    rates[:, 0, 0, 0, 1, DEATH] = 0.1, 0.2, 0.3
    rates[:, 0, 0, 1, 1, DEATH] = 0.0, 0.2, 0.3
    smoothed = [Smoothed(period, None, None, denominators=np.full(period.shape, 99.0)) for period in rates]
    trend = Ucl(counts, smoothed, TrendLimits()).probabilities(1)
    deaths, models = trend.values[0, 0, ..., DEATH], np.array(MODELS)[trend.models[0, ..., DEATH]]

    weights = np.array([1, 2, 3]) / 6
    slopes = [np.polyfit([1, 2, 3], logit(s), 1, w=np.sqrt(weights))[0] for s in ([0.6, 0.5, 0.4], [0.1, 0.2, 0.3])]
    shared = (32 * slopes[0] + slopes[1]) / 33
    assert deaths[0, 0, 1] == pytest.approx(expit(weights @ logit([0.1, 0.2, 0.3]) + shared * (4 - 7 / 3)))
    assert (models[0, 1, 1], models[0, 17, 1]) == ("constant", "falling")
    assert (models[..., 8] == "constant").all()


def test_table_16_keeps_deaths_and_scales_the_rest():
    given = [3.32, 0.47, 35.24, 20.81, 2.58, 1.60, 7.10, 3.23, 0.02, 0.46, 20.00, 2.90]
    printed = [3.40, 0.48, 36.06, 21.30, 2.64, 1.64, 7.26, 3.30, 0.02, 0.46, 20.47, 2.97]
    rows = normalise(np.tile(given, (1, 1, 1, 9, 1)) / 100, np.zeros((1, 1)))
    assert 100 * rows[0, 0, 0, 2] == pytest.approx(printed, abs=0.011)


def test_an_undefined_state_takes_the_national_death_rate_and_keeps_its_situation():
    rows = normalise(np.full((1, 1, 1, 9, 12), np.nan), np.array([[0.2]]))
    assert rows[0, 0, 0, 4].tolist() == [0, 0, 0, 0, 0.8, 0, 0, 0, 0, 0.2, 0, 0]
