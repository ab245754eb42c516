import numpy as np
import pytest

from lustrum.engine import multiregional
from lustrum.engine.stable.redistribution import derived_matrices, regional_measures


def events(regions, seed=0):
    random = np.random.default_rng(seed)
    persons = random.uniform(500, 5000, (18, regions))
    deaths = persons * 0.0003 * 1.45 ** np.arange(18)[:, None] * random.uniform(0.7, 1.3, regions)
    births = persons * np.isin(np.arange(18), range(3, 9))[:, None] * random.uniform(0.02, 0.05, regions)
    return persons, births, deaths, persons[:, None] * random.uniform(0, 0.05 / regions, (18, regions, regions))


def model(regions):
    return multiregional(*events(regions), [f"R{n}" for n in range(regions)])


def root(matrix):
    return np.linalg.eigvals(matrix).real.max()


@pytest.mark.parametrize("regions", [3, 45])
def test_the_three_arrangements_share_their_root(regions):
    found = model(regions)
    roots = [root(found.feeney_matrix().toarray()), root(found.rogers_matrix().toarray()), root(found.leslie_matrix())]
    assert roots == pytest.approx([found.growth_ratio] * 3)
    assert found.rogers_matrix() @ found.stable.T.ravel() == pytest.approx(found.growth_ratio * found.stable.T.ravel())


def test_one_region_is_leslies_model():
    persons, births, deaths, _ = (array.ravel() for array in events(1))
    m, f = deaths / persons, births / persons
    alive = np.cumprod([1, *((1 - 2.5 * m) / (1 + 2.5 * m))[:-1]])
    lived = np.append(2.5 * (alive[:-1] + alive[1:]), alive[-1] / m[-1])
    leslie = np.diag(lived[1:] / lived[:-1], -1)
    leslie[0, :-1] = lived[0] / 2 * (f[:-1] + f[1:] * lived[1:] / lived[:-1])
    assert model(1).leslie_matrix() == pytest.approx(leslie)
    assert model(1).growth_ratio == pytest.approx(root(leslie))


def test_a_long_projection_converges_on_the_stable_vector():
    found = model(4)
    last = found.project(events(4, seed=1)[0], 400)[-1]
    assert last / last.sum() == pytest.approx(found.stable)


def test_each_matrix_sums_as_it_should_and_the_effects_add_up():
    found = model(4)
    matrices, measures = derived_matrices(found), regional_measures(found, events(4)[0])
    exchange = matrices.pop("net_exchange")
    assert exchange == pytest.approx(-exchange.T) and exchange.any()
    assert matrices.pop("lifetime_moves").sum() == pytest.approx(1)
    assert matrices.pop("net_reproduction").min() > 0
    assert {name: pytest.approx(np.ones(4)) for name in matrices} == {name: m.sum(0) for name, m in matrices.items()}
    assert (matrices["mother_birthplace"].diagonal() > 0.25).all()
    effects = sum(measures[f"{name}_effect"] for name in ("cohort", "reproduction", "growth"))
    assert measures["share_today"] + effects == pytest.approx(measures["share"])
    assert np.ptp(measures["birth_rate"] - measures["net_exit_rate"]) < 1e-12


def test_regions_that_do_not_communicate_are_named():
    persons, births, deaths, movers = events(3)
    movers[:, :, 2] = 0
    with pytest.raises(ValueError, match=r"do not all communicate.*: Isle; North, South"):
        multiregional(persons, births, deaths, movers, ["North", "South", "Isle"])


def test_passage_is_the_life_tables_own_moves_and_is_emigration_where_nothing_grows():
    persons, births, deaths, moves = events(3)
    reproduction = root(derived_matrices(model(3))["net_reproduction"])
    level = multiregional(persons, births / reproduction, deaths, moves, ["A", "B", "C"])
    assert level.growth_ratio == pytest.approx(1, abs=1e-3)
    stationary, growing = (
        derived_matrices(level),
        derived_matrices(multiregional(persons, 3 * births, deaths, moves, "ABC")),
    )
    assert stationary["passage"] == pytest.approx(stationary["emigration"], rel=1e-3)
    assert growing["passage"] != pytest.approx(growing["emigration"], rel=1e-2)
