import numpy as np
import pytest
from scipy.sparse import csr_array

from lustrum.engine.accuracy.intervals import DEFAULT_MULTIPLES, Forecast
from lustrum.engine.ages import FIVE_YEARLY
from lustrum.engine.results.derived import held_to_counts, on_grid, through_years

NAN = np.nan


def test_each_cell_runs_straight_between_its_own_years_and_is_level_outside():
    known = np.array([[1, 5, NAN], [NAN, 7, NAN], [3, NAN, NAN]])
    found = through_years(known, [2010, 2012, 2020], [2000, 2011, 2015, 2030])
    assert found[:, 0] == pytest.approx([1, 1.2, 2, 3]) and found[:, 1] == pytest.approx([5, 6, 7, 7])
    assert np.isnan(found[:, 2]).all()


def test_a_closed_group_is_evenly_filled_and_the_open_one_thins_out():
    rates, lived = np.zeros((2, 100)), np.ones((2, 100))
    rates[:, 6:12], rates[:, 90:], lived[:, 90:], lived[:, 5] = 1, 0.5, 0.125, 9
    found = on_grid(rates, FIVE_YEARLY, lived)[0]
    assert found[:3] == pytest.approx([0, 0.8, 0.4]) and found[-1] == pytest.approx(0.5 * 1.25 / 6.25)


def test_counts_are_met_and_their_last_ratio_is_carried_on():
    model = np.array([100.0, 100, 200, 400])[:, None, None] * np.ones((2, 1))
    counts = np.full(model.shape, NAN)
    counts[[0, 2], 0, 0] = 50, 300
    found = held_to_counts(model, counts, range(4))[..., 0]
    assert found[:, 0] == pytest.approx([50, 100, 300, 600]) and found[:, 1] == pytest.approx([100, 100, 200, 400])


def test_one_count_of_all_categories_scales_them_alike():
    found = held_to_counts(np.array([[[30.0, 10]], [[20, 20]]]), np.array([[[80]], [[NAN]]]), range(2))
    assert found.ravel() == pytest.approx([60, 20, 40, 40])


def test_a_count_where_no_one_lives_is_met_and_does_not_multiply_later_residents():
    found = held_to_counts(np.array([0.0, 10])[:, None, None], np.array([120, NAN])[:, None, None], range(2))
    assert found.ravel() == pytest.approx([120, 130])


def bounds(forecast, members):
    areas = len(forecast.counts)
    return forecast.bounds(csr_array(members), np.arange(areas) % 2, DEFAULT_MULTIPLES, np.zeros(2), np.zeros(2))


def test_an_even_rate_has_the_relative_bounds_of_its_band():
    persons, drift = np.random.default_rng(0).uniform(20, 90, (8, 2, 18)), np.full(8, 0.02)
    rates = np.zeros(persons.shape)
    rates[..., 1:3] = 0.3
    band = Forecast.of(persons.sum(1), FIVE_YEARLY, slice(1, 3), drift, 10)
    figure = Forecast.of_rates(persons, rates, FIVE_YEARLY, drift, 10)
    assert bounds(figure, np.eye(8)) == pytest.approx(0.3 * bounds(band, np.eye(8)))


def test_a_quarter_of_an_area_is_twice_as_unsure_by_chance_and_no_more_by_cause():
    def widths(by_chance, by_cause):
        counts = np.array([100, 100, 1e12, 1e12])
        forecast = Forecast(counts, np.full(4, by_chance), np.full(4, by_cause))
        low, high = bounds(forecast, np.array([[1.0, 0, 0, 0], [0.25, 0, 0, 0]]))[..., 0]
        assert np.sqrt(low * high) == pytest.approx([100, 25])
        return np.log(high / low)

    by_chance, by_cause = widths(0.01, 0), widths(0, 0.01)
    assert by_chance[1] == pytest.approx(2 * by_chance[0]) and by_cause[1] == pytest.approx(by_cause[0])
