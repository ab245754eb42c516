"""An invented country of six areas, fitted on arrays alone."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.accuracy.backtest import History
from lustrum.engine.ages import AgeGrid
from lustrum.engine.households.model import HouseholdModel, Shares
from lustrum.engine.households.stock import Stock
from lustrum.engine.methods.trends import TrendLimits
from lustrum.engine.rates.distances import generalized_space
from lustrum.engine.rates.gaussian import Kernel
from lustrum.engine.rates.inference import infer_transitions
from lustrum.engine.scenarios.assumptions import regions_and_whole
from lustrum.engine.scenarios.baseline import Baseline
from lustrum.engine.scenarios.households import Households
from lustrum.engine.states import CENSUS_SCHEME, NO_SITUATIONS
from lustrum.engine.step.calibration import true_totals
from lustrum.engine.step.transfers import Origins

import calendars
from cases import AREAS

REGIONS = np.array([0, 0, 0, 1, 1, 1])
SPACE = generalized_space(AREAS[["x", "y"]].to_numpy(float), False)


@cache
def baseline_of(method="auto", step=5, controlled=True):
    """From 2020 to 2030. Its groups are the two regions and the whole; its controls are the true regional totals."""
    grid = AgeGrid(step, 100 if step == 1 else 85)
    people = {year: grid.summed(cells)[..., None] for year, cells in calendars.country(2005, 2030).items()}
    past = [people[year] for year in range(2020 - 3 * step, 2021, step)]
    counts = [infer_transitions(*ends, NO_SITUATIONS, DEFAULT_SCHEDULES) for ends in pairwise(past)]
    fitted = History(counts, [DEFAULT_SCHEDULES] * 3, SPACE, REGIONS, Kernel(), TrendLimits()).method(method, 3)
    years = range(2020, 2031, step)
    controls = [true_totals(people[year] * (1 if controlled else np.nan), REGIONS) for year in years[1:]]
    situations = np.zeros((6, 2, 18, 7))
    situations[:, :, :4, 4], situations[:, :, 4:, :2] = 1, (0.3, 0.7)
    return replace(
        Baseline.of(fitted, counts, controls),
        mobility=DEFAULT_SCHEDULES.moving(grid),
        groups=regions_and_whole(REGIONS),
        origins=Origins.of(csr_array((6, 6)), SPACE, past[-1].sum((1, 2, 3))),
        households=Households(HouseholdModel(CENSUS_SCHEME, Shares(situations)), years),
        stock=Stock(0.03, 0.001, step),
    )


def assert_sound(baseline, projection):
    """No cell is negative, and each period's components balance."""
    assert projection.future.min() >= 0
    totals = [baseline.model.jump_off.sum((1, 2, 3)), *projection.future.sum((2, 3, 4))]
    for (start, finish), own in zip(pairwise(totals), projection.components, strict=True):
        assert np.allclose(start + own.births - own.deaths + own.arrivals - own.departures + own.calibration, finish)
