"""Projections that are led by building, on arrays."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.ages import AgeGrid
from lustrum.engine.rates.building import Built, completed, learn_from_building
from lustrum.engine.scenarios import findings
from lustrum.engine.scenarios.baseline import Changes
from lustrum.engine.scenarios.building import assumed_building
from lustrum.engine.scenarios.planned_dwellings import HousingPlan
from lustrum.engine.scenarios.projection import project_scenario
from lustrum.engine.states import ABROAD, DEATH, EMIGRATION

from baselines import assert_sound
from cases import random_history
from cities import FIRST, RESIDENTS, city, fitted, with_plan

each_step = pytest.mark.parametrize("step", [1, 5])
SEEDS, STEPS, MEADOW = st.integers(0, 10_000), st.sampled_from([1, 5]), -1
FLAT, HOUSE = 0, 1


def random_plan(seed, years=10):
    """With demolition, and with more homes in some years than the city has people to fill."""
    random = np.random.default_rng(seed)
    sizes = random.choice([0, 0, -40, 30, 300, 3000], (years, 24, 2), p=[0.5, 0.3, 0.08, 0.08, 0.03, 0.01])
    return np.where(random.random((years, 1, 1)) < 0.8, sizes, np.nan)


def totals(baseline, changes=None):
    return project_scenario(baseline, changes or Changes()).future.sum((2, 3, 4))


@each_step
def test_the_true_residents_are_learnt(step):
    learnt = fitted(step)[0].building.lessons.residents
    young = AgeGrid(step, 85).span(0, 14)
    # Five years on, the families of the first years have had more children.
    assert learnt.sum((1, 2)) == pytest.approx(RESIDENTS.sum((1, 2)), abs=0.15 if step == 1 else 0.4)
    assert learnt[HOUSE, :, young].sum() > 1 > 0.25 > learnt[FLAT, :, young].sum()


@each_step
def test_known_building_gives_each_area_its_true_total(step):
    people, built = city()
    projected, true = totals(with_plan(step, built[2020 - FIRST :]))[-1], people[2025].sum((1, 2))
    assert projected == pytest.approx(true, rel=0.035, abs=1)
    assert np.abs(totals(fitted(step)[0])[-1] - true).sum() > 3 * np.abs(projected - true).sum()


@given(SEEDS, STEPS, st.booleans())
def test_no_cell_is_negative_components_balance_and_controls_are_met(seed, step, controlled):
    baseline = with_plan(step, random_plan(seed), controlled)
    projection = project_scenario(baseline)
    assert_sound(baseline, projection)
    for persons, held in zip(projection.future[: 5 // step * controlled], baseline.controls, strict=False):
        found = held.totals(persons)
        assert np.allclose(found[found > 0], held.controls[found > 0])
    for own in projection.components:
        assert (own.arrivals - own.immigrants).sum() == pytest.approx((own.departures - own.emigrants).sum())


@given(SEEDS, STEPS)
def test_building_only_shares_the_total_out(seed, step):
    planned = random_plan(seed)
    some, none = (project_scenario(with_plan(step, plan, False)).future for plan in (planned, np.zeros(planned.shape)))
    assert np.allclose(some[0].sum(0), none[0].sum(0))
    # Later, people bear children and die at the rates of where they live.
    assert some[-1].sum() == pytest.approx(none[-1].sum(), rel=0.005)


@given(SEEDS, STEPS, st.booleans(), st.integers(0, 23), st.integers(0, 9), st.sampled_from([1, 50, 2000]))
def test_more_dwellings_in_an_area_never_give_it_fewer_people(seed, step, controlled, area, year, more):
    planned = np.nan_to_num(random_plan(seed))
    before = totals(with_plan(step, planned, controlled))[:, area]
    planned[year, area, seed % 2] += more
    assert (totals(with_plan(step, planned, controlled))[:, area] >= before - 1e-6).all()


@each_step
def test_a_new_suburb_fills_with_families_whose_pupils_peak_and_fall_and_flats_bring_few(step):
    pupils = {}
    for kind in (FLAT, HOUSE):
        planned = np.zeros((30, 24, 2))
        planned[:5, MEADOW, kind] = 100
        future = project_scenario(with_plan(step, planned, False)).future
        pupils[kind] = future[:, MEADOW, :, AgeGrid(step, 85).span(5, 14)].sum((1, 2, 3))[5 // step - 1 :: 5 // step]
    # These are 0, 5, 10... years after the last homes were completed.
    assert pupils[HOUSE].argmax() in (1, 2) and pupils[HOUSE][4] < 0.5 * pupils[HOUSE].max()
    assert pupils[FLAT].max() < 0.25 * pupils[HOUSE].max()


def test_a_suburb_that_is_built_out_ages_in_place():
    newfield = totals(with_plan(1, np.zeros((10, 24, 2)), False))[:, 0]
    today, before = (city()[0][year][0].sum() for year in (2020, 2019))
    assert today - before > 0.15 * today and np.abs(np.diff([today, *newfield])).max() < 0.05 * today


@each_step
@pytest.mark.parametrize("from_outside", [0, 0.5])
def test_a_scenarios_plan_comes_on_top_and_takes_thinly_from_the_others(step, from_outside):
    baseline = with_plan(step, np.full((5, 24, 2), np.nan), False)
    dwellings = np.full((5 // step, 24), np.nan)
    dwellings[0, 5] = 100
    residents = np.multiply.outer(np.nan_to_num(dwellings), baseline.building.lessons.residents[HOUSE])
    plan = HousingPlan(dwellings, np.nan_to_num(dwellings), residents, from_outside=from_outside)
    base, built = totals(baseline)[0], totals(baseline, Changes(housing=plan))[0]
    assert built[5] - base[5] == pytest.approx(310, rel=0.15)
    assert built.sum() - base.sum() == pytest.approx(from_outside * (built[5] - base[5]), abs=5)
    assert (np.delete(built - 0.99 * base, 5) >= 0).all()
    large = replace(plan, dwellings=dwellings * 20, typed=plan.typed * 20, residents=residents * 20)
    (found,) = project_scenario(baseline, Changes(housing=large)).findings
    assert isinstance(found, findings.DrainedAreas) and not found.areas[5] and found.areas.sum() > 15


def test_a_plan_that_is_all_that_is_built_replaces_the_fading_building():
    baseline, dwellings = with_plan(1, np.full((5, 24, 2), np.nan), False), np.full((5, 24), np.nan)
    dwellings[1:3, 0] = 0
    plan = HousingPlan(dwellings, np.zeros((5, 24)), np.zeros((5, 24, 2, 101)), additional=False)
    built = project_scenario(baseline, Changes(housing=plan)).building.dwellings[:, 0, HOUSE]
    assert (built > 0).tolist() == [True, False, False, True, True]


def test_recent_building_fades_before_and_after_a_plan_and_a_loss_is_not_carried_on():
    built, planned = np.array([[[100.0, -20]]] * 3), np.full((4, 1, 2), np.nan)
    planned[2] = 0
    after = np.average([100, 100, 100, 90, 81, 0], weights=2.0 ** np.arange(6)) * 0.9
    assert pytest.approx(np.array([[90, 81, 0, after], [0] * 4])) == assumed_building(built, planned)[:, 0].T


def test_a_year_with_no_record_has_the_mean_of_the_nearest():
    built = np.array([np.nan, 10, 20, 30, 40, 50, 1000]).reshape(-1, 1, 1)
    assert completed(built).ravel().tolist() == [30, 10, 20, 30, 40, 50, 1000]


@given(SEEDS)
def test_taking_building_out_of_a_register_keeps_the_countrys_figures(seed):
    counts, _ = random_history(seed, size=60)
    built = np.random.default_rng(seed).integers(-5, 30, (15, 5, 1)).astype(float)
    record = Built(built, np.full((1, 2, 18), 0.07), np.ones(1, bool))
    for whole, standing in zip(
        counts, learn_from_building(counts, record, [DEFAULT_SCHEDULES] * 3).counts, strict=True
    ):
        assert min(standing.flows.min(), standing.arrivals.min(), standing.newborn.min()) >= 0
        assert np.allclose(standing.start, whole.start) and not np.allclose(standing.finish, whole.finish)
        assert np.allclose(standing.finish.sum((0, 3)), whole.finish.sum((0, 3)))
        assert np.allclose(standing.flows[..., [DEATH, EMIGRATION]], whole.flows[..., [DEATH, EMIGRATION]])
        assert np.allclose(*(each.arrivals[..., ABROAD, :].sum(0) for each in (standing, whole)))


def test_residents_that_are_given_or_too_few_to_learn_from_stand():
    counts, _ = random_history(0, size=60)
    built, residents = np.ones((15, 5, 2)) * [50, 1], np.full((2, 2, 18), 0.07)
    lessons = learn_from_building(counts, Built(built, residents, np.array([True, False])), [DEFAULT_SCHEDULES] * 3)
    assert np.array_equal(lessons.residents, residents) and not lessons.learnt.any()
