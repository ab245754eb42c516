import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lustrum.engine.results.rounding import round_along, round_areas, round_both_ways, rounding_groups

seeds = st.integers(0, 10_000)


def rounded(cells, regions, controlled):
    exact = cells.sum((1, 2))
    groups = rounding_groups(exact, regions, controlled)
    totals = round_areas(exact, regions, groups)
    return round_both_ways(cells, totals, groups), totals


def test_a_table_whose_rows_would_all_round_the_same_way_meets_its_columns():
    cells = np.tile([[[0.6], [0.4]]], (5, 1, 1))
    whole = round_both_ways(cells, np.ones(5, int), np.zeros(5, int))
    assert whole.sum(0).ravel().tolist() == [3, 2] and (whole.sum((1, 2)) == 1).all()


@pytest.mark.parametrize("by_sex", [True, False])
@given(seeds, st.sampled_from([1, 5, 17, 86]), st.sampled_from([0.3, 40]))
def test_controls_of_any_detail_are_met_in_groups_that_cross_the_regions(by_sex, seed, width, size):
    random = np.random.default_rng(seed)
    cells, regions, groups = random.exponential(size, (23, 2, 86)), np.arange(23) % 4, np.arange(23) % 3
    blocks = (groups[:, None, None] * 2 + by_sex * np.arange(2)[:, None]) * 86 + np.arange(86) // width
    sums = np.bincount(blocks.ravel(), cells.ravel())
    controls = np.ceil(sums)
    cells *= controls[blocks] / sums[blocks]

    whole, totals = rounded(cells, regions, groups)
    assert np.bincount(blocks.ravel(), whole.ravel()).tolist() == controls.tolist()
    assert whole.sum((1, 2)).tolist() == totals.tolist()
    assert np.abs(whole - cells).max() < 1 and np.abs(totals - cells.sum((1, 2))).max() < 1


@given(seeds)
def test_with_no_whole_control_each_region_goes_to_its_nearest_and_no_band_drifts(seed):
    cells, regions = np.random.default_rng(seed).exponential(3, (40, 2, 101)), np.arange(40) % 3
    whole, totals = rounded(cells, regions, np.arange(40))
    assert np.bincount(regions, totals).tolist() == np.bincount(regions, cells.sum((1, 2))).round().tolist()
    assert np.abs(np.cumsum(whole - cells, axis=-1)).max() < 3


def test_the_few_very_old_of_small_areas_are_not_all_rounded_away():
    cells = np.random.default_rng(0).uniform(5, 9, (200, 2, 101))
    cells[..., -1] = 0.1
    whole, _ = rounded(cells, np.zeros(200, int), np.zeros(200, int))
    assert whole[..., -1].sum() == 40


@given(seeds)
def test_a_nearly_empty_table_still_adds_up_and_has_no_negative_cell(seed):
    random = np.random.default_rng(seed)
    cells = random.uniform(0, 1.5, (9, 2, 4)) * (random.random((9, 2, 4)) < 0.2)
    whole, totals = rounded(cells, np.zeros(9, int), np.zeros(9, int))
    assert whole.min() >= 0 and whole.sum((1, 2)).tolist() == totals.tolist()
    assert np.abs(whole.sum(0) - cells.sum(0)).max() < 1


@given(seeds)
def test_counted_ages_never_change_and_split_ones_add_up_to_their_band(seed):
    random = np.random.default_rng(seed)
    singles, bands = random.poisson(4, (6, 10)), random.poisson(4, (6, 8))
    split = bands[..., None] * random.dirichlet(np.ones(5), bands.shape)
    whole = round_along(np.c_[singles, split.reshape(6, -1)], singles.sum(1) + bands.sum(1))
    assert (whole[:, :10] == singles).all() and (whole[:, 10:].reshape(split.shape).sum(-1) == bands).all()
