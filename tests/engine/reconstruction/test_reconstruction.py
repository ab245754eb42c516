import numpy as np
import pytest

from lustrum.data.schedules import DEFAULT_SCHEDULES as RATES
from lustrum.engine import Laurini, grouped_powers, leslie_matrix, reconstruct
from lustrum.engine.ages import GROUPS
from lustrum.engine.rates.life_tables import survivors, years_lived
from lustrum.engine.reconstruction.interpolation import split_groups
from lustrum.engine.reconstruction.laurini import between_censuses, building_rhythm, residents_per_dwelling

from cases import census_arrays

A, ALIVE = leslie_matrix(1 - RATES.mortality, RATES.fertility), survivors(RATES.mortality)
GROUPS, SINGLE = np.array(GROUPS), np.arange(101)
START = census_arrays(1, areas=2)[0]
RANDOM = np.random.default_rng(0)
H = RANDOM.uniform(0, 0.15, (3, 2, 18))
M = RANDOM.normal(0, 3, (2, 2, 18))


def model(gap, bounds=GROUPS):
    return Laurini(grouped_powers(A, ALIVE, bounds, gap))


def town(gap, dwellings):
    """Each year's inflow is spread over single ages, aged year by year with A, and summed into groups at the end."""

    def spread(groups):
        weights = ALIVE / np.repeat(np.add.reduceat(ALIVE, GROUPS, axis=1), np.diff([*GROUPS, 115]), axis=1)
        return (np.repeat(groups, np.diff([*GROUPS, 115]), axis=-1) * weights).reshape(2, -1)

    persons = spread(START)
    for built in dwellings[:gap]:
        persons = persons @ A.T + spread(np.tensordot(built, H, 1) + M)
    return np.add.reduceat(persons.reshape(2, 2, -1), GROUPS, axis=-1)


def test_alpha_beta_and_phi_worked_by_hand_equal_cad():
    s, f = np.array([0.9, 0.8, 0.7, 0.6, 0.5, 0.4]), np.array([0, 0, 0, 0.2, 0.4, 0.1])
    alive = np.tile(np.cumprod([1, *s[:-1]]), (2, 1))
    one_year = grouped_powers(leslie_matrix(np.stack([s, s]), f), alive, np.array([0, 3]), 1)[1]
    alpha, beta = (0.9 + 0.9 * 0.8) / (1 + 0.9 + 0.72), 0.9 * 0.8 * 0.7 / (1 + 0.9 + 0.72)
    phi = (0.2 + 0.4 * 0.6 + 0.1 * 0.6 * 0.5) / (1 + 0.6 + 0.3)
    assert one_year[:3] == pytest.approx(
        np.array([[alpha, 0, 0, 0.512 * phi], [beta, 0.9 / 1.9, 0, 0], [0, 0, alpha, 0.488 * phi]])
    )


def test_the_grouped_matrix_of_five_years_is_not_the_fifth_power_of_one_years():
    powers = model(5).powers
    assert powers[5][3, 3] == 0
    assert np.linalg.matrix_power(powers[1], 5)[3, 3] > 0.3


@pytest.mark.parametrize("gap", range(1, 16))
def test_a_simulated_towns_balance_is_recovered_over_any_gap(gap):
    dwellings = np.random.default_rng(gap).poisson(20, (gap, 2, 3))
    finish = town(gap, dwellings)
    solved = reconstruct(model(gap), START, finish, np.tensordot(dwellings, H, 1))
    assert solved.balance == pytest.approx(M, abs=1e-3)
    assert solved.population[-1] == pytest.approx(finish)
    assert solved.population[gap // 2] == pytest.approx(town(gap // 2, dwellings), abs=1e-3)
    for bounds, ends in ((GROUPS, (START, finish)), (SINGLE[:90], (START.repeat(5, -1), finish.repeat(5, -1)))):
        years = between_censuses(*np.abs(ends), bounds, years_lived(RATES.mortality), gap)
        assert len(years) == gap + 1 and years.min() >= 0


def test_residents_are_recovered_from_sample_blocks_unless_those_are_too_few():
    blocks = RANDOM.integers(0, 40, (12, 3)).astype(float)
    assert residents_per_dwelling(blocks, np.tensordot(blocks, H, 1)) == pytest.approx(H)
    with pytest.raises(ValueError, match="too few to tell the residents of 3 types apart"):
        residents_per_dwelling(blocks[:2], np.tensordot(blocks[:2], H, 1))


def test_building_the_critical_number_holds_the_total_constant():
    critical = model(6).critical_dwellings(START, M, np.stack([H[0]] * 2))
    built = np.tile(critical[:, None] * [1, 0, 0], (6, 1, 1))
    assert town(6, built).sum((1, 2)) == pytest.approx(START.sum((1, 2)))


def test_the_iteration_agrees_on_groups_and_is_refused_on_single_ages():
    outcome = RANDOM.normal(size=(2, 2, 18))
    assert model(6).constant_flow(outcome, iterate=True) == pytest.approx(model(6).constant_flow(outcome), abs=1e-8)
    with pytest.raises(ValueError, match="spectral radius"):
        model(12, SINGLE).constant_flow(np.ones((1, 2, 101)), iterate=True)


def test_arrivals_less_departures_are_the_net_flow():
    arrivals, six = np.abs(M) + 1, model(6)
    arrived = six.settled(np.stack([arrivals] * 6))[-1]
    found = six.gross_flows(START, town(6, np.zeros((6, 2, 3))), arrived)
    assert np.stack(found) == pytest.approx(np.stack([arrivals, arrivals - M]))


def test_a_balance_that_swings_over_a_long_gap_is_flagged():
    smooth = town(8, np.zeros((8, 2, 3)))
    noisy = smooth + np.random.default_rng(1).normal(0, 30, smooth.shape)
    assert reconstruct(model(8), START, noisy).swings.all()
    assert not reconstruct(model(2), START, town(2, np.zeros((2, 2, 3)))).swings.any()


def test_early_building_puts_an_area_ahead_between_the_censuses_only():
    newcomers = np.zeros((4, 1, 2, 18))
    newcomers[0, ..., 6] = 50
    assert building_rhythm(model(4), newcomers).sum((1, 2, 3)) == pytest.approx([0, 75, 50, 25, 0], abs=6)


def test_on_single_ages_a_large_cohort_stays_one_cohort():
    start = split_groups(START, GROUPS, years_lived(RATES.mortality))
    start[..., 30] += 1000
    finish = (start.reshape(2, -1) @ np.linalg.matrix_power(A, 5).T).reshape(start.shape)
    years = between_censuses(start, finish, np.arange(115), years_lived(RATES.mortality), 5)
    assert years[:, 0, 0].argmax(-1).tolist() == list(range(30, 36))
