"""What `auto` keeps of an area's past."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.accuracy.backtest import History
from lustrum.engine.ages import FIVE_YEARLY, AgeGrid
from lustrum.engine.methods.trends import TrendLimits
from lustrum.engine.rates.distances import generalized_space
from lustrum.engine.rates.gaussian import Kernel
from lustrum.engine.rates.inference import infer_transitions
from lustrum.engine.scenarios.baseline import Baseline
from lustrum.engine.scenarios.projection import project_scenario
from lustrum.engine.states import NO_SITUATIONS, grow_older
from lustrum.engine.step.calibration import Calibration

from cases import tables_of

AREAS = 60
SINGLE = AgeGrid(1, 90)
both_steps = pytest.mark.parametrize("grid", [FIVE_YEARLY, SINGLE], ids=["five-yearly", "yearly"])


def history(grid, migrants, births=100.0, years=15):
    """Snapshots of areas that have long had the same `births` of each sex a year, and the same migrants.

    `migrants(step, survivors)` are net, by (area, sex, age at the start). Steps before the first snapshot are negative.
    """
    people, snapshots = np.zeros((AREAS, 2, len(grid))), []
    for step in range(-130 // grid.step, years // grid.step):
        survivors = people * DEFAULT_SCHEDULES.survival(grid)
        people = grow_older(survivors + migrants(step, survivors))
        people[..., 0] = births * grid.step
        snapshots.append(people[..., None])
    return snapshots[-1 - years // grid.step :]


def projected(snapshots, years):
    """(area, age) so many years on, with no controls. The areas lie in a line."""
    grid, regions = AgeGrid.of(snapshots[0]), np.zeros(AREAS, dtype=int)
    counts = [infer_transitions(*ends, NO_SITUATIONS, DEFAULT_SCHEDULES) for ends in pairwise(snapshots)]
    space = generalized_space(np.column_stack([np.arange(AREAS), np.zeros(AREAS)]), False)
    past = History(counts, [DEFAULT_SCHEDULES] * len(counts), space, regions, Kernel(), TrendLimits())
    method, steps = past.method("auto", len(counts)), years // grid.step
    free = [Calibration(regions, np.full((1, 2, len(grid)), np.nan))] * steps
    return project_scenario(Baseline.of(method, counts, free)).future[-1].sum((1, 3))


def lead(snapshots, area, years=5):
    """How much more an area is projected to grow than the median one."""
    growth = projected(snapshots, years).sum(1) / snapshots[-1].sum((1, 2, 3)) - 1
    return growth[area] - np.median(growth)


def booming(grid, areas, by_period, births=1000.0):
    """These areas gain such a share of their people under 50 in each five years, from other areas."""

    def migrants(step, survivors):
        gains = np.zeros(survivors.shape)
        if step >= 0:
            share = by_period[step * grid.step // 5] * grid.step / 5
            gains[areas, :, grid.span(0, 49)] = share * survivors[areas, :, grid.span(0, 49)]
        return gains - survivors * gains.sum(0) / (survivors.sum(0) + 1e-9)

    return history(grid, migrants, births)


@both_steps
def test_a_large_area_keeps_more_of_a_boom_than_a_small_one_and_neither_keeps_it_all(grid):
    large, small = (lead(booming(grid, 30, [0.1] * 3, births), 30) for births in (1000.0, 1.0))
    assert 0 < small < 0.5 * large and 0.03 < large < 0.065


@both_steps
def test_steady_growth_lasts_better_than_a_larger_boom_that_came_at_once(grid):
    steady, sudden = (lead(booming(grid, 30, gains), 30) for gains in ([0.1, 0.1, 0.1], [0.1, 0.4, 0.0]))
    assert steady > 1.2 * sudden


def test_growth_spills_over_to_the_neighbours():
    snapshots = booming(FIVE_YEARLY, slice(25, 30), [0.1] * 3)
    assert lead(snapshots, 30) > lead(snapshots, 38) + 0.004


@both_steps
@pytest.mark.parametrize(
    ("enter", "leave", "persons"), [(20, 25, 400), (25, 45, 100), (65, None, 150)], ids=["campus", "prison", "resort"]
)
def test_a_steady_institution_stays_steady(grid, enter, leave, persons):
    def migrants(_, survivors):
        net = np.zeros(survivors.shape)
        net[0, :, grid.place(enter - 1)] = persons * grid.step
        if leave:
            at = grid.place(leave - 1)
            net[0, :, at] = -np.maximum(survivors[0, :, at] - survivors[1, :, at], 0)
        return net - net[0] / AREAS

    snapshots = history(grid, migrants)
    now, then = (FIVE_YEARLY.summed(cells, grid, 1) for cells in (snapshots[-1].sum((1, 3)), projected(snapshots, 20)))
    change = then / now / np.median(then / now, axis=0)
    assert change[0, FIVE_YEARLY.place(enter) :] == pytest.approx(1, abs=0.1)
    assert then[0].sum() == pytest.approx(now[0].sum(), rel=0.05)


def test_a_campus_does_not_spill_into_the_ages_after_it(tmp_path):
    results = tables_of(Path(__file__).parent / "campus-spills" / "lustrum.toml", tmp_path)
    sql = "SELECT sum(persons) FROM population WHERE area = '101' AND age = ? AND year > 2020 GROUP BY year"
    assert results.query(sql, [25]).to_numpy() == pytest.approx(np.mean([732, 707, 741]), rel=0.1)
    assert results.query(sql, [20]).to_numpy() == pytest.approx(4731, rel=0.1)
