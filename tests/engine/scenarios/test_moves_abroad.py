"""Immigration and emigration in a country whose events are published."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.accuracy.backtest import History
from lustrum.engine.ages import AgeGrid
from lustrum.engine.methods.trends import TrendLimits
from lustrum.engine.rates.events import Events, Tally
from lustrum.engine.rates.gaussian import Kernel
from lustrum.engine.rates.inference import infer_transitions
from lustrum.engine.rates.vital_rates import MIGRATION, RATES
from lustrum.engine.scenarios.assumptions import regions_and_whole
from lustrum.engine.scenarios.baseline import Baseline, Changes
from lustrum.engine.scenarios.projection import project_scenario
from lustrum.engine.states import NO_SITUATIONS
from lustrum.engine.step.calibration import true_totals
from lustrum.engine.step.components import observed_components

from baselines import REGIONS, SPACE, assert_sound
from calendars import country

each_step = pytest.mark.parametrize("step", [1, 5])
NEWBORN_MIGRANTS = np.array([0.1, 0.05, 0.05, 0.02, -0.02, -0.05])
"""The share of each area's youngest who were not born there."""


@cache
def booming(step):
    """A baseline, and its last observed components. In the last step, net migration is 1% a year more than before."""
    grid = AgeGrid(step, 100 if step == 1 else 85)
    people = {year: grid.summed(cells)[..., None] for year, cells in country(2005, 2020).items()}
    people[2020] = people[2020] * (1 + 0.01 * step)
    counts = []
    for year in range(2020 - 3 * step, 2020, step):
        start, finish = people[year], people[year + step]
        sizes, boom = start.sum((1, 2, 3)) * step, 0.005 * (year + step == 2020)
        totals = {
            "births": finish[:, :, 0].sum((1, 2)) * (1 - NEWBORN_MIGRANTS),
            "arrivals_abroad": sizes * (0.02 + boom),
            "departures_abroad": sizes * (0.02 - boom),
        }
        events = Events({kind: Tally.of_totals(own) for kind, own in totals.items()})
        counts.append(infer_transitions(start, finish, NO_SITUATIONS, replace(DEFAULT_SCHEDULES, events=events)))
    method = History(counts, [DEFAULT_SCHEDULES] * 3, SPACE, REGIONS, Kernel(), TrendLimits()).method("auto", 3)
    free = [true_totals(people[2020] * np.nan, REGIONS)] * (10 // step)
    return replace(Baseline.of(method, counts, free), groups=regions_and_whole(REGIONS)), observed_components(
        counts[-1]
    )


def without(baseline, *levers):
    nothing = np.zeros((baseline.trends.periods, 1, 1, baseline.model.jump_off.shape[2]))
    projection = project_scenario(baseline, Changes(dict.fromkeys(levers, nothing)))
    assert_sound(baseline, projection)
    return projection.components


@each_step
def test_with_all_migration_off_not_even_the_newborn_move(step):
    for period in without(booming(step)[0], "immigration", "emigration", "mobility"):
        assert max(period.arrivals.max(), period.departures.max()) < 1e-6


@each_step
def test_with_immigration_off_no_one_comes_from_abroad(step):
    assert max(period.immigrants.sum() for period in without(booming(step)[0], "immigration")) < 1e-6


def test_moves_abroad_glide_from_their_last_level_to_the_default_in_five_years():
    baseline, last = booming(1)
    periods = project_scenario(baseline).components
    assert periods[0].immigrants.sum() == pytest.approx(last.immigrants.sum(), rel=0.06)
    assert periods[0].emigrants.sum() == pytest.approx(last.emigrants.sum(), rel=0.06)
    nets = np.array([(own.immigrants - own.emigrants + own.calibration).sum() for own in (last, *periods)])
    falls = -np.diff(nets) / (nets[0] - nets[6])
    assert falls == pytest.approx([0.1, 0.2, 0.2, 0.2, 0.2, 0.1, 0, 0, 0, 0], abs=0.03)


def test_a_five_year_step_goes_half_of_the_way_in_its_first_period():
    baseline, last = booming(5)
    before, first, second = (
        (own.immigrants - own.emigrants + own.calibration).sum()
        for own in (last, *project_scenario(baseline).components)
    )
    assert (before - first) / (before - second) == pytest.approx(0.5, abs=0.1)


@each_step
def test_an_assumed_net_migration_is_met_during_the_glide(step):
    baseline = booming(step)[0]
    targets = np.full((baseline.trends.periods, len(RATES), 3), np.nan)
    targets[:, MIGRATION, -1] = 300
    for period in project_scenario(baseline, Changes(assumptions=targets)).components:
        assert (period.arrivals - period.departures).sum() == pytest.approx(300 * step)
