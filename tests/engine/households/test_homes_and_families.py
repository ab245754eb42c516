import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lustrum.engine.households.placing import with_parents
from lustrum.engine.households.stock import Stock
from lustrum.engine.households.trends import fit_path
from lustrum.engine.scenarios.special import controls_without, counts_without, held_out
from lustrum.engine.states import CENSUS_SCHEME, REGISTER_SCHEME
from lustrum.engine.step.calibration import Calibration

from cases import random_history

YEARS, SIZES = np.arange(2010.0, 2021), np.full((40, 1), 5000.0)


def series(seed=0):
    """A rise of 0.3% a year, with noise."""
    return np.random.default_rng(seed).normal(0.003, 0.001, (len(YEARS), 40, 1)).cumsum(0)


@pytest.mark.parametrize("year", [2012, 2020])
def test_a_change_of_source_everywhere_moves_the_level_and_not_the_trend(year):
    shifted = series() - 0.03 * (year <= YEARS)[:, None, None]
    path = fit_path(YEARS, shifted, SIZES)
    assert path.slope == pytest.approx(np.full((40, 1), 0.003), abs=0.0007)
    assert path.odd.all() and path.at(2020) == pytest.approx(shifted[-1])


def test_with_two_counts_an_area_far_from_the_others_takes_their_trend():
    two = series()[[1, 9]]
    two[1, 0] -= 0.12
    path = fit_path(YEARS[[1, 9]], two, SIZES)
    assert path.slope[0, 0] == pytest.approx(0.003, abs=0.0003) and np.flatnonzero(path.odd).tolist() == [0]


def test_an_areas_own_trend_counts_once_several_steps_agree():
    steady = series()
    steady[:, 0, 0] -= 0.015 * (YEARS - 2010)
    assert fit_path(YEARS, steady, SIZES).slope[0, 0] < -0.003


@pytest.mark.parametrize("gap", [1, 10])
def test_every_count_bears_on_the_trend_however_far_apart_they_are(gap):
    years, counts = 1980 + gap * np.arange(5.0), gap * series()[:5]
    slope = fit_path(years, counts, SIZES).slope
    for year in range(len(years)):
        nudged = counts.copy()
        nudged[year] += 0.001 * gap
        assert np.abs(fit_path(years, nudged, SIZES).slope - slope).mean() > 2e-5


def test_an_area_that_a_count_misses_follows_its_own_other_counts():
    gaps = series()
    gaps[:, 0] += 0.5
    gaps[[0, 5, 10], 0] = gaps[:, 1] = np.nan
    path = fit_path(YEARS, gaps, SIZES)
    assert path.values[:, 0, 0] == pytest.approx(0.5 + series()[:, 0, 0], abs=0.006)
    assert path.values[:, 1, 0] == pytest.approx(np.delete(path.values, 1, 1).mean((1, 2)))


def test_a_registers_children_stay_only_where_there_are_parents_for_them():
    cells = np.zeros((1, 2, 18, 9))
    cells[0, :, 7, 2], cells[0, :, 1, 2] = (10, 10), (8, 8)
    cells[0, 0, 2, 0] = 3
    young = with_parents(cells, REGISTER_SCHEME)[0, :, :3].sum((0, 1))
    assert young == pytest.approx([0, 0, 10, 0, 0, 0, 0, 9, 0])


def test_lone_parents_have_children_and_children_have_families():
    cells = np.zeros((2, 2, 18, 7))
    cells[0, 1, 7, 3], cells[:, 1, 1, 4] = 10, 4
    found = with_parents(cells, CENSUS_SCHEME)
    assert found.sum((1, 2)).tolist() == [[6, 0, 0, 4, 4, 0, 0], [0, 0, 0, 0, 0, 4, 0]]
    assert found.sum(-1) == pytest.approx(cells.sum(-1))


def test_a_spare_dwelling_serves_a_smaller_household_but_not_a_larger_one():
    households = np.array([[[50.0, 30, 20]]] * 2)
    account = Stock(0, 0, dwellings=np.array([[60.0, 10, 25]])).account(households)
    assert account.lacking[1, 0].tolist() == [0, 15, 0] and account.spare[1, 0].tolist() == [10, 0, 0]
    assert account.to_build.item() == 15


@given(st.integers(0, 1000))
def test_without_a_counted_stock_the_account_is_the_need_less_what_still_stands(seed):
    households, stock = np.random.default_rng(seed).uniform(50, 100, (4, 3, 5)), Stock(0.04, 0.01)
    needed = households.sum(-1) / 0.96
    assert stock.account(households).to_build == pytest.approx(needed[1:] - needed[:-1] * 0.99**5)


@given(st.integers(0, 1000))
def test_a_registers_counts_without_its_special_persons_still_lead_from_one_snapshot_to_the_next(seed):
    (counts,), _ = random_history(seed, periods=1)
    special = np.random.default_rng(seed).poisson(3, counts.start.shape[:3]).astype(float)
    start, finish = (held_out(persons, special, REGISTER_SCHEME) for persons in (counts.start, counts.finish))
    assert finish.sum(-1) == pytest.approx(np.minimum(special, counts.finish.sum(-1)))
    assert finish[..., -1] == pytest.approx(np.minimum(special, counts.finish[..., -1]))
    others = counts_without(counts, start, finish)
    assert others.start == pytest.approx(counts.start - start, abs=1e-9)
    assert others.finish == pytest.approx(counts.finish - finish, abs=1e-9)
    assert min(others.flows.min(), others.arrivals.min()) >= 0


def test_a_control_that_the_special_persons_alone_exceed_is_refused():
    calibration = Calibration(np.zeros(2, int), np.full((1, 2, 18), 10.0))
    assert controls_without(calibration, np.full((2, 2, 18), 4.0)).controls == pytest.approx(2)
    with pytest.raises(ValueError, match="than its control allows"):
        controls_without(calibration, np.full((2, 2, 18), 6.0))
