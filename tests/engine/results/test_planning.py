import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.ages import GROUPS
from lustrum.engine.households.model import Counts, HouseholdModel, fit_shares
from lustrum.engine.households.stock import Stock
from lustrum.engine.rates.life_tables import years_lived
from lustrum.engine.reconstruction.interpolation import split_groups, yearly_groups
from lustrum.engine.results.disclosure import cells_to_hide
from lustrum.engine.results.rounding import round_by_region
from lustrum.engine.states import CENSUS_SCHEME, shares

from cases import census_arrays

LIVED = years_lived(DEFAULT_SCHEDULES.mortality)
BASE = np.broadcast_to(shares(np.array([15.0, 40, 10, 5, 24, 5, 1])), (6, 2, 18, 7))


@given(st.integers(0, 1000))
def test_rounded_cells_add_up_to_areas_and_areas_to_regions(seed):
    cells, regions = np.random.default_rng(seed).exponential(3, (7, 36)), np.array([0, 1, 0, 1, 1, 2, 0])
    whole = round_by_region(cells, regions)
    assert np.abs(whole - cells).max() < 1 and np.abs(whole.sum(1) - cells.sum(1)).max() < 1
    assert np.bincount(regions, whole.sum(1)).tolist() == np.bincount(regions, cells.sum(1)).round().tolist()


@given(st.lists(st.integers(0, 12), min_size=3, max_size=18))
def test_a_total_never_reveals_a_hidden_count(row):
    counts = np.array(row)
    hidden = cells_to_hide(counts, 5)
    assert hidden[(counts > 0) & (counts < 5)].all()
    assert hidden.any() == ((counts > 0) & (counts < 5)).any()
    assert not hidden.any() or hidden.all() or (hidden.sum() >= 2 and counts[hidden].sum() >= 5)


def test_splitting_groups_keeps_their_totals():
    groups = census_arrays(1, size=2)[0]
    single = split_groups(groups, np.array(GROUPS), LIVED)
    assert single.min() >= 0
    assert np.add.reduceat(single, GROUPS, axis=-1) == pytest.approx(groups)


def test_yearly_figures_follow_a_large_cohort_up_the_ages():
    steps = np.full((2, 1, 2, 18), 100.0)
    steps[0, :, :, 4] = steps[1, :, :, 5] = 600
    years = yearly_groups(steps, LIVED)[:, 0].mean(1)
    assert years[[0, 5]] == pytest.approx(steps[:, 0, 0])
    assert (np.diff(years[:, 5]) > 0).all() and (np.diff(years[:, 4]) < 0).all()
    assert years.sum(1) == pytest.approx(np.full(6, 2300))


def fitted(counts, population):
    types = np.stack(list(counts.values()))
    given = Counts(np.array(list(counts), float), types.sum(-1), types, types[..., :0])
    return fit_shares(HouseholdModel(CENSUS_SCHEME), BASE, given, dict.fromkeys(counts, population))


def test_shares_are_fitted_to_counts_keeping_each_cell_and_the_collective_population():
    population = census_arrays(1)[0][..., None]
    counts = population.sum((1, 2)) * [0.2, 0.17, 0.06, 0.04, 0.01]
    model = fitted({2010: counts}, population)
    situations = model.situations(population, 2010)
    assert model.households(population, 2010) == pytest.approx(counts)
    assert situations.sum(-1, keepdims=True) == pytest.approx(population)
    assert situations[..., 1].sum((1, 2)) == pytest.approx(2 * counts[:, 1], rel=1e-3)
    assert situations[..., 6].sum() == pytest.approx(0.01 * population.sum(), rel=1e-3)


def test_a_trend_in_the_counts_goes_on_damped():
    population = census_arrays(1)[0][..., None]
    counts = {
        year: population.sum((1, 2)) * [alone, 0.17, 0.06, 0.04, 0.01] for year, alone in ((2010, 0.18), (2015, 0.2))
    }
    model = fitted(counts, population)
    gains = np.diff([model.households(population, year)[:, 0].sum() for year in (2010, 2015, 2020, 2025)])
    assert gains[0] > gains[1] > gains[2] > 0


def test_dwellings_needed_allow_for_vacancy_and_demolition():
    account = Stock(0.2, 1 - 0.9**0.2).account(np.array([[[800.0]], [[880]]]))
    assert (account.needed[1].item(), account.to_build.item()) == pytest.approx((1100, 200))


def test_a_total_plan_fixes_the_stock_and_an_additional_one_adds_to_it():
    planned, households = np.array([[np.nan], [100], [np.nan]]), np.array([[1000.0], [1010], [1020], [1030]])
    assert Stock(0.1, 0).household_targets(planned, households, True).ravel() == pytest.approx(
        [np.nan, 1110, 1120], nan_ok=True
    )
    assert Stock(0.1, 0).household_targets(planned, households, False).ravel() == pytest.approx(
        [np.nan, 1100, np.nan], nan_ok=True
    )
