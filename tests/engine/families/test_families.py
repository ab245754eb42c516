from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from lustrum.engine import Catalogue, FamilyChain, plan_housing
from lustrum.engine.families import estimates, forecasts
from lustrum.engine.states import shares
from lustrum.resources.errors import Notice
from lustrum.resources.outputs.notices.wording import in_english

Q = np.array([[-0.15, 0.12, 0.03], [0.08, -0.2, 0.12], [0.02, 0.1, -0.12]])
E1 = [[86, 79, 65, 57, 44, 37, 29, 18, 11, 5], [10, 13, 22, 29, 34, 39, 42, 50, 54, 58]]
E3 = [[90, 86, 81, 76, 71, 66, 62, 56, 50, 46], [6, 9, 11, 12, 15, 17, 19, 22, 24, 26]]
TRUE_1972 = np.array([11.2, 21.08, 32.65, 20.9, 7.2, 6.97])


def explained(programme):
    """The public `explanation`, which says what the warnings do."""
    assert programme.explanation == " ".join(in_english(Notice(key, **fields)) for key, fields in programme.causes)
    return programme.explanation


def test_the_papers_panels_give_its_rates():
    panels = np.zeros((6, 10, 6))
    panels[0, :, :2], panels[2, :, 2:4] = np.transpose(E1), np.transpose(E3)
    panels[[0, 2], :, 5] = 100 - panels[[0, 2]].sum(2)
    generator = estimates.generator_from_panels(panels)
    assert (generator[0, 1], generator[2, 3]) == (58 / 431, 26 / 684)
    panels[5, :, 5] = [96, 95] * 5
    with pytest.raises(ValueError, match="panel of size 6, the row of year 2 sums to 95"):
        estimates.generator_from_panels(panels)


def test_the_papers_transition_matrix_is_refused_by_its_rows():
    matrix = np.eye(6)
    matrix[0], matrix[4] = [0.343, 0.163, 0.040, 0.139, 0.175, 0.135], [0, 0, 0.014, 0.055, 0.442, 0.389]
    with pytest.raises(ValueError, match=r"row 1 sums to 0.995 and row 5 sums to 0.900"):
        estimates.checked_chain(matrix)


def test_the_papers_printed_forecasts_score_as_it_says_when_truncated():
    printed = [
        [1.66, 20.66, 36, 24.33, 7.66, 8.83],
        [15.30, 23.53, 28.98, 19.60, 7.48, 5.18],
        [9.24, 20.02, 34.84, 21.96, 6.93, 7.14],
    ]
    assert [int(1000 * forecasts.mean_relative_error(np.array(row), TRUE_1972)) for row in printed] == [244, 158, 67]


def test_the_exponential_method_follows_its_formulas_and_not_its_printed_values():
    children = np.array([[152, 184], [38, 44], [10, 11], [4, 5]])
    growth = forecasts.exponential_growth(np.array([60, 66]), np.array([32.4, 29.5]), children, 6, 6)
    families = np.array([10.5, 22.75, 31.75, 21, 7.75, 6.25]) * growth**7
    assert growth[0] == pytest.approx(1.016, abs=5e-4)
    assert families == pytest.approx([11.73, 25.43, 44.34, 31.07, 10.80, 10.11], abs=0.006)
    assert forecasts.mean_relative_error(100 * shares(families), TRUE_1972) == pytest.approx(0.109, abs=1e-3)


def test_the_other_methods_by_hand():
    found = forecasts.comparisons(np.array([0.0, 1, 2]), np.array([[0.0], [1], [4]]), np.array([3.0]), degree=1)
    assert {name: path.item() for name, path in found.items()} == pytest.approx(
        {"linear": 7, "lagrange": 9, "polynomial": 17 / 3, "mean": 5 / 3}
    )


def test_counts_and_distributions_recover_a_known_chain():
    chain, random = expm(Q), np.random.default_rng(0)
    assert estimates.chain_from_moves(random.multinomial(200_000, chain)) == pytest.approx(chain, abs=0.003)
    series = FamilyChain(chain).expected(np.array([900.0, 50, 50]), 12)
    assert estimates.chain_from_distributions(series) == pytest.approx(chain, abs=0.002)


def test_spells_and_uneven_observations_recover_a_known_generator():
    random = np.random.default_rng(1)
    sizes = random.integers(0, 3, 100_000)
    years = random.exponential(-1 / Q.diagonal()[sizes])
    following = np.where(years < 6, random.multinomial(1, shares(np.maximum(Q, 0))[sizes]).argmax(1), -1)
    assert estimates.generator_from_spells(sizes, np.minimum(years, 6), following, 3) == pytest.approx(Q, abs=0.004)
    intervals = random.uniform(0.5, 8, 60)
    moves = random.multinomial(1500, expm(np.multiply.outer(intervals, Q))).astype(float)
    assert estimates.generator_by_likelihood(moves, intervals) == pytest.approx(Q, abs=0.004)


def test_panels_recover_a_generator_whose_families_seldom_move_twice():
    random, slow = np.random.default_rng(2), Q / 20
    panels = [1_000_000 * np.eye(3, dtype=int)]
    for _ in range(5):
        panels.append(random.multinomial(panels[-1], expm(slow)).sum(1))
    assert estimates.generator_from_panels(np.stack(panels[1:], 1).astype(float)) == pytest.approx(slow, abs=3e-4)


def test_a_forecast_is_whole_keeps_its_total_and_tends_to_the_limit():
    chain, start = FamilyChain.of(Q), np.array([105.0, 227, 317])
    path = chain.forecast(start, 200)
    assert set(path.sum(1)) == {649} and np.abs(path[7] - start @ expm(7 * Q)).max() < 1
    assert path[-1] / 649 == pytest.approx(chain.limit(start), abs=0.002)
    assert chain.limit(start) @ Q == pytest.approx(np.zeros(3), abs=1e-12)
    assert chain.irreducible and chain.mean_stay == pytest.approx(-1 / Q.diagonal())
    assert forecasts.sample_sizes(start, 100).tolist() == [16, 35, 49]


def test_a_reducible_chains_limit_depends_on_the_start():
    chain = FamilyChain(np.array([[1, 0, 0], [0.25, 0, 0.75], [0, 0, 1]]))
    assert not chain.irreducible
    assert chain.limit(np.array([1.0, 1, 0])) == pytest.approx([0.625, 0, 0.375])


def test_the_roll_forward_applies_the_panel_estimator_to_the_forecast():
    foreseen = np.stack([expm(year * Q) for year in (1, 2, 3)])
    assert FamilyChain.of(Q).rolled_forward(3).generator[0, 1] == pytest.approx(
        foreseen[2, 0, 1] / foreseen[:, 0, 0].sum()
    )


@given(st.integers(0, 10_000))
def test_the_programme_equals_brute_force(seed):
    random = np.random.default_rng(seed)
    dwellings = random.integers(0, 4, (2, 3)) + np.eye(2, 3)
    catalogue = Catalogue(
        random.integers(5, 30, 3) * 1.0, dwellings, dwellings.sum(0) * random.integers(25, 60, 3) + 50
    )
    need, budget = random.integers(0, 7, 2) * 1.0, float(random.integers(0, 120))
    options = np.array(list(product(range(13), repeat=3)))
    costs, supply, floor = options @ catalogue.costs, options @ dwellings.T, options @ catalogue.floor_areas
    covers = (supply >= need).all(1) & (floor >= 30 * need @ [1, 2])
    assert plan_housing(need, catalogue, 30).buildings @ catalogue.costs == costs[covers].min()

    limited = plan_housing(need, catalogue, 30, budget)
    assert limited.buildings @ catalogue.costs <= budget
    assert (limited.status == "optimal") == (costs[covers].min() <= budget)
    if limited.status == "short":
        housed = (np.array(pair) for pair in product(*(range(int(n) + 1) for n in need)))
        most = max(
            h.sum() for h in housed if ((supply >= h).all(1) & (floor >= 30 * h @ [1, 2]) & (costs <= budget)).any()
        )
        assert f"is {costs[covers].min() - budget:.0f} short" in explained(limited)
        assert f"houses {most} of {need.sum():.0f} families" in explained(limited)


def test_a_programme_says_which_constraint_fails():
    catalogue = Catalogue(np.array([10.0, 30]), np.array([[1.0, 1], [0, 0]]), np.array([20.0, 50]))
    assert "No building has dwellings for size 2, of which 3" in explained(plan_housing(np.array([1.0, 3]), catalogue))
    assert "20.0 a person below the floor area of 40" in explained(plan_housing(np.array([2.0, 0]), catalogue, 40, 20))


def test_a_solve_that_runs_out_of_time_reports_its_gap():
    random = np.random.default_rng(0)
    dwellings = random.integers(0, 100, (20, 150)).astype(float)
    catalogue = Catalogue(dwellings.sum(0) + random.uniform(0, 5, 150), dwellings, dwellings.sum(0))
    programme = plan_housing(np.full(20, 2000.0), catalogue, time_limit=0.5)
    assert programme.status == "time_limit" and programme.gap > 0 and "time" in explained(programme).lower()
