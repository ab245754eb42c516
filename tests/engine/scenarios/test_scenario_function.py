"""Levers, assumptions, special populations and plans, on arrays."""

from dataclasses import replace

import numpy as np
import pytest

from lustrum.engine.ages import AgeGrid
from lustrum.engine.rates.vital_rates import FERTILITY, MIGRATION, RATES
from lustrum.engine.scenarios import findings, projection
from lustrum.engine.scenarios.assumptions import Scopes, UnreachableError
from lustrum.engine.scenarios.baseline import Changes
from lustrum.engine.scenarios.planned_dwellings import HousingPlan
from lustrum.engine.scenarios.projection import meet_assumptions, project_scenario

from baselines import assert_sound, baseline_of

each_model = pytest.mark.parametrize("model", [("auto", 5), ("auto", 1), ("ucl", 5)], ids=str)
WHOLE = -1


def lever(baseline, factor, area=slice(None)):
    factors = np.ones((baseline.trends.periods, 6, 1, baseline.model.jump_off.shape[2]))
    factors[:, area] = factor
    return factors


def assumed(baseline, rate, value):
    targets = np.full((baseline.trends.periods, len(RATES), 3), np.nan)
    targets[:, rate, WHOLE] = value
    return targets


def plan(baseline, dwellings, **options):
    """In the first area and period, with two adults of thirty in each."""
    planned = np.full((baseline.trends.periods, 6), np.nan)
    residents = np.zeros((*planned.shape, *baseline.model.jump_off.shape[1:3]))
    planned[0, 0] = residents[0, 0, :, AgeGrid.of(baseline.model.jump_off).place(30)] = dwellings
    return HousingPlan(planned, np.nan_to_num(planned), residents, **options)


@each_model
def test_a_lever_of_one_changes_nothing(model):
    baseline = baseline_of(*model)
    same = project_scenario(baseline, Changes({"fertility": lever(baseline, 1), "mortality": lever(baseline, 1)}))
    assert np.allclose(same.future, project_scenario(baseline).future, 1e-12)


@each_model
@pytest.mark.parametrize(("name", "component"), [("fertility", "births"), ("departures", "departures")])
def test_a_lever_scales_its_own_areas_component_and_outlasts_calibration(model, name, component):
    baseline = baseline_of(*model)
    base, changed = (project_scenario(baseline, Changes({name: lever(baseline, f, 0)})) for f in (1, 0.5))
    before, after = (getattr(each.components[0], component) for each in (base, changed))
    assert after / before == pytest.approx([0.5, 1, 1, 1, 1, 1])
    assert abs(changed.future[0, 0].sum() - base.future[0, 0].sum()) > 0.3 * before[0]
    assert_sound(baseline, changed)


@each_model
def test_a_scenario_that_meets_the_controls_only_moves_people_between_areas(model):
    baseline = baseline_of(*model)
    changed = project_scenario(baseline, Changes({"fertility": lever(baseline, 1.5, 0)}, meets_controls=True))
    for persons, held in zip(changed.future, baseline.controls, strict=True):
        assert np.allclose(held.totals(persons), held.controls)
    assert changed.future[-1, 0].sum() > project_scenario(baseline).future[-1, 0].sum() + 10


def test_a_baseline_with_the_bases_calibration_does_not_project_the_base_again(monkeypatch):
    baseline, runs, stepwise = baseline_of(), [], projection.stepwise
    changes = Changes({"fertility": lever(baseline, 0.8)})
    fitted = replace(baseline, calibration=project_scenario(baseline).calibration)
    monkeypatch.setattr(projection, "stepwise", lambda *given: runs.append(1) or stepwise(*given))
    quick = project_scenario(fitted, changes)
    assert len(runs) == 1
    assert np.array_equal(quick.future, project_scenario(baseline, changes).future) and len(runs) == 3


def test_a_scenario_leaves_the_baseline_as_it_was():
    baseline = baseline_of()
    before = project_scenario(baseline).future
    names = ("fertility", "mortality", "arrivals", "departures", "immigration", "emigration", "mobility", "attraction")
    levers = dict.fromkeys(names, lever(baseline, 1.2))
    project_scenario(baseline, Changes(levers, True, assumed(baseline, FERTILITY, 1.2), housing=plan(baseline, 50)))
    assert np.array_equal(project_scenario(baseline).future, before)


@each_model
@pytest.mark.parametrize(("rate", "value"), [(FERTILITY, 1.3), (1, 84.0), (MIGRATION, -150.0)])
def test_an_assumption_is_met(model, rate, value):
    baseline = baseline_of(*model, controlled=False)
    result = project_scenario(baseline, Changes(assumptions=assumed(baseline, rate, value)))
    assert np.array(result.group_rates)[:, rate, WHOLE] == pytest.approx(value) and not result.findings
    assert_sound(baseline, result)


@each_model
@pytest.mark.parametrize(("rate", "values"), [(0, (2.4, 1.5, 1.7)), (2, (80, 86, 85)), (MIGRATION, (300, -50, 100))])
def test_an_areas_path_is_met_and_the_others_make_up_its_region_and_the_whole(model, rate, values):
    baseline = baseline_of(*model, controlled=False)
    scopes, (area, region, whole) = Scopes.of(baseline.regions, by_area=True).members, (4, 0, 2)
    targets = np.full((baseline.trends.periods, len(RATES), scopes.shape[0]), np.nan)
    targets[:, rate, [area, region, whole]] = values
    result = project_scenario(replace(baseline, groups=scopes), Changes(assumptions=targets))
    assert scopes[[area]].toarray().tolist() == [[0, 1, 0, 0, 0, 0]]
    assert np.allclose(np.array(result.group_rates)[:, rate, [area, region, whole]], values)
    assert_sound(baseline, result)


def test_a_lever_acts_on_top_of_the_projects_assumption():
    baseline = baseline_of(controlled=False)
    baseline = replace(baseline, assumptions=assumed(baseline, FERTILITY, 2.0))
    result = project_scenario(baseline, Changes({"fertility": lever(baseline, 0.5)}))
    assert result.group_rates[0][FERTILITY, WHOLE] == pytest.approx(1.0)


def test_controls_that_undo_an_assumption_are_found_and_one_out_of_reach_is_refused():
    baseline = baseline_of()
    (found,) = project_scenario(replace(baseline, assumptions=assumed(baseline, FERTILITY, 1.0))).findings
    assert (type(found), found.rate, found.assumed) == (findings.OverriddenAssumption, FERTILITY, pytest.approx(1))
    with pytest.raises(UnreachableError, match="net_migration"):
        meet_assumptions(baseline, Changes(assumptions=assumed(baseline, MIGRATION, -1e9)))


def test_unmatched_arrivals_are_found_with_their_effect_on_the_total():
    baseline = baseline_of(controlled=False)
    base, more = (project_scenario(baseline, Changes({"arrivals": lever(baseline, f)})) for f in (1, 1.1))
    assert more.findings == [findings.UnmatchedArrivals(pytest.approx(more.future[-1].sum() - base.future[-1].sum()))]


@each_model
def test_a_campus_that_opens_draws_its_students_from_the_other_areas(model):
    baseline = baseline_of(*model, controlled=False)
    students = np.zeros((baseline.trends.periods, *baseline.model.jump_off.shape[:3]))
    students[:, 0, :, AgeGrid.of(baseline.model.jump_off).place(20)] = 25
    gained = (project_scenario(baseline, Changes(special=students)).future - project_scenario(baseline).future)[0]
    assert gained[0].sum() == pytest.approx(50) and gained.sum() == pytest.approx(0, abs=1e-6)


@each_model
@pytest.mark.parametrize("from_outside", [0, 0.25, 1])
def test_planned_dwellings_are_occupied_by_households_from_other_areas_or_from_outside(model, from_outside):
    baseline = baseline_of(*model)
    base = project_scenario(baseline)
    built = project_scenario(baseline, Changes(housing=plan(baseline, 40, from_outside=from_outside)))
    year = baseline.households.years[1]
    before, after = (baseline.households.model.households(each.future[0], year)[0].sum() for each in (base, built))
    assert after + built.filled.households[0, 0] - before == pytest.approx(40 * 0.97, abs=0.02)
    gained = (built.future[0] - base.future[0]).sum((1, 2, 3))
    assert (gained[0], gained.sum()) == pytest.approx((80, 80 * from_outside), abs=0.1)
    assert_sound(baseline, built)


def test_a_stock_that_migration_cannot_fit_is_found():
    baseline = baseline_of()
    emptied = replace(plan(baseline, 0), dwellings=plan(baseline, 1).dwellings * -1e6)
    (found,) = project_scenario(baseline, Changes(housing=emptied)).findings
    assert np.flatnonzero(found.areas).tolist() == [0]
