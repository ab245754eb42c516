import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lustrum.engine.rates import distances
from lustrum.engine.rates.distances import Space
from lustrum.engine.rates.gaussian import Kernel, chi_square, gaussian_weights, smooth

from cases import random_history


def on_a_line(*positions):
    return Space(np.c_[positions, np.zeros((len(positions), 2))], np.zeros((len(positions), 2)))


def test_table_13s_first_steps_imply_neighbours_of_gerpinnes_size():
    weights = gaussian_weights(np.array([3.442]) ** 2, 1), gaussian_weights(np.array([3.442, 4.114]) ** 2, 2)
    first = 0.006 / weights[0][0]
    second = (4.232 - first * weights[1][0]) / weights[1][1]
    assert (first, second) == pytest.approx((25, 21), abs=1.2)


def test_table_13_stops_at_step_7_with_table_14s_estimate():
    # Gerpinnes, one neighbour sized to give the table's step 7, and the rest of the country far away.
    weights = {step: gaussian_weights(np.array([14.0**2]), step)[0] for step in (6, 7)}
    at_risk, events = (2959.32 - 20) / weights[7], (8.93 - 1) / weights[7]
    scale = 15233 / 43
    far = np.array([1e6, 1e6 * scale]) - [events + 1, at_risk + 20]
    estimate = smooth(
        np.array([[[1]], [[events]], [[far[0]]]]),
        np.array([[20], [at_risk], [far[1]]]),
        on_a_line(0, 14, 1e4),
        Kernel(bandwidth_step=1),
    )
    assert 20 + at_risk * weights[6] < 5 * scale == pytest.approx(1771, abs=0.5)
    assert estimate.bandwidths[0, 0, 0] == 7
    assert estimate.rates[0, 0, 0] == pytest.approx(8.93 / 2959.32)


def test_common_events_stay_local_rare_ones_go_national_and_empty_states_are_undefined():
    at_risk = np.array([[100.0, 0], [100, 0]])
    events = np.array([[[30.0, 1, 0], [0, 0, 0]], [[10, 2, 0], [0, 0, 0]]])
    estimate = smooth(events, at_risk, on_a_line(0, 1), Kernel())
    assert estimate.rates[:, 0] == pytest.approx(np.array([[0.3, 0.015, 0], [0.1, 0.015, 0]]))
    assert estimate.bandwidths[0, 0].tolist() == [0, np.inf, np.inf]
    assert np.isnan(estimate.rates[:, 1]).all()


@given(st.integers(0, 1000))
def test_smoothing_in_blocks_equals_the_formula_cell_by_cell(seed):
    (counts,), space = random_history(seed, periods=1, size=200)
    events, at_risk = counts.flows[:, 0, 3], counts.start[:, 0, 3]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(distances, "_BLOCK_CELLS", 10)
        estimate = smooth(events, at_risk, space, Kernel())
    squared = next(space.blocks())[1]
    for area, origin, end in np.argwhere(np.broadcast_to(at_risk.sum(0)[:, None] > 0, events.shape))[::7]:
        n, d = events[:, origin, end], at_risk[:, origin]
        kernels = [np.eye(5)[area]] + [np.exp(-squared[area] / (2**0.5 * (k / 15) ** 2)) for k in range(1, 61)]
        weights = next((w for w in kernels if w @ d * n.sum() >= 5 * d.sum() * (1 - 1e-12)), np.ones(5))
        assert estimate.rates[area, origin, end] == pytest.approx(weights @ n / (weights @ d), abs=1e-12)


def test_chi_square_compares_the_denominator_with_the_one_that_the_national_rate_implies():
    (counts,), _ = random_history(3, periods=1, size=500)
    cell = (0, 0, 2, 1, 4)
    national = counts.flows[:, 0, 2, 1, 4].sum() / counts.start[:, 0, 2, 1].sum()
    implied = 0.2 * 40 / national
    found = chi_square(counts, np.full(counts.flows.shape, 0.2), np.full(counts.flows.shape, 40.0))
    assert found[cell] == pytest.approx((counts.start[cell[:4]] - implied) ** 2 / implied)
