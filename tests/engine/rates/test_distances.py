import numpy as np
import pytest
from scipy.spatial.distance import pdist

from lustrum.engine.rates.distances import generalized_space
from lustrum.engine.rates.indicator_axes import principal_axes, varimax

TABLE_10 = np.array(
    [
        [-0.806, 0.429, 0.757, -0.831, -0.949, -0.842, 0.863, 0.939, 0.610, -0.866, -0.013, 0.855, 0.635, 0.150, 0.018],
        [-0.370, 0.731, 0.463, -0.246, -0.177, -0.044, 0.137, 0.096, 0.718, 0.026, 0.837, 0.129, 0.248, 0.787, 0.837],
    ]
).T


def all_squared(space):
    return np.concatenate([block for _, block in space.blocks()])


def test_table_10_is_the_varimax_rotation_of_table_9s_components():
    eigenvalues, vectors = np.linalg.eigh(TABLE_10.T @ TABLE_10)
    assert eigenvalues[::-1] == pytest.approx([8.727, 2.507], abs=0.003)
    unrotated = TABLE_10 @ vectors[:, ::-1]
    assert np.abs(unrotated @ varimax(unrotated)) == pytest.approx(np.abs(TABLE_10), abs=0.002)


def test_scores_have_unit_variance_and_loadings_keep_the_eigenvalues():
    random = np.random.default_rng(1)
    indicators = random.normal(size=(40, 3)) @ random.normal(size=(3, 6)) * [1, 10, 100, 1, 1, 5]
    axes = principal_axes(indicators)
    assert np.cov(axes.scores.T, ddof=0) == pytest.approx(np.eye(2))
    assert np.linalg.eigvalsh(axes.loadings.T @ axes.loadings)[::-1] == pytest.approx(axes.eigenvalues[:2])
    assert np.corrcoef(indicators.T, axes.scores.T)[:6, 6:] == pytest.approx(axes.loadings)


def test_one_indicator_fills_one_axis():
    axes = principal_axes(np.array([[1.0], [2.0], [6.0]]))
    assert axes.scores.std(0) == pytest.approx([1, 0])


def test_without_indicators_the_distance_is_geographic():
    space = generalized_space(np.array([[0.0, 0], [3, 0], [3, 4]]), spherical=False)
    assert all_squared(space)[0] == pytest.approx(np.array([0, 9, 25]) / (50 / 3))


def test_geography_and_scores_weigh_equally():
    centres, scores = np.random.default_rng(2).normal(size=(2, 7, 2)) * [[[50]], [[1]]]
    g, s = pdist(centres) ** 2, pdist(scores) ** 2
    found = all_squared(generalized_space(centres, False, scores))[np.triu_indices(7, 1)]
    assert found == pytest.approx(g / g.mean() / 2 + s / s.mean() / 2)


def test_degrees_give_great_circle_distances():
    # Over the pole, 60°N on opposite meridians are 60° apart; the equator is 60° and 120° from them.
    space = generalized_space(np.array([[0.0, 60], [180, 60], [0, 0]]), spherical=True)
    assert all_squared(space)[np.triu_indices(3, 1)] == pytest.approx(np.array([1, 1, 4]) / 2)


def test_an_area_is_never_its_own_neighbour_even_at_a_shared_point():
    neighbours, squared = generalized_space(np.array([[0.0, 0], [0, 0], [0, 0], [5, 0]]), False).nearest(2)
    assert [sorted(row) for row in neighbours[:3].tolist()] == [[1, 2], [0, 2], [0, 1]]
    assert not squared[:3].any()


def test_the_mean_square_arc_of_many_areas_needs_only_some_rows(monkeypatch):
    centres = np.random.default_rng(0).uniform([-5, 42], [8, 51], (900, 2))
    exact = generalized_space(centres, True).radius
    monkeypatch.setattr("lustrum.engine.rates.distances._EXACT_ROWS", 100)
    assert generalized_space(centres, True).radius == pytest.approx(exact, rel=1e-4)
