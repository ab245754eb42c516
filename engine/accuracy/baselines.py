"""The field's usual methods, to measure Lustrum's against. They work on (area, sex, age) arrays."""

from collections.abc import Sequence

import numpy as np

from lustrum.engine.ages import GROUP, AgeGrid
from lustrum.engine.states import FEMALE, Array, grow_older, period_weights, ratio
from lustrum.engine.step.calibration import Calibration

BASELINES = ("constant_shares", "hamilton_perry", "ccr_ccd")
_EMPTY = 0.05
"""Empty cells are raised to this for each of their ages, so that every ratio exists."""


def project_baseline(name: str, snapshots: Sequence[Array], controls: Sequence[Calibration]) -> list[Array]:
    """One population for each control.

    `hamilton_perry` carries cohort-change ratios on. `ccr_ccd` does so where a cohort shrinks, and
    carries differences on where it grows (Hauer 2019). Five-year periods weigh 1, 2, 3, ...
    Of single years, the last five are pooled.
    """
    grid = AgeGrid.of(snapshots[0])
    history = np.maximum(np.stack(snapshots[-GROUP - 1 :] if grid.step == 1 else snapshots), _EMPTY * grid.step)
    cohorts = np.stack([grow_older(start) for start in history[:-1]])[..., 1:]
    women = history[1:, :, FEMALE, grid.fertile].sum(-1, keepdims=True)
    children, later = history[1:, ..., 0].mean(-1, keepdims=True), history[1:, ..., 1:]
    if grid.step == 1:
        cohorts, women, children, later = (part.mean(0, keepdims=True) for part in (cohorts, women, children, later))
    weights = period_weights(len(cohorts))
    ratios = np.tensordot(weights, later / cohorts, 1)
    differences = np.tensordot(weights, later - cohorts, 1)
    children_a_woman = np.tensordot(weights, children / women, 1)

    population, projected = history[-1], []
    for calibration in controls:
        if name != "constant_shares":
            population = grow_older(population)
            older = population[..., 1:]
            grows = (differences > 0) & (name == "ccr_ccd")
            population[..., 1:] = np.where(grows, older + differences, older * ratios)
            population = _calibrated(population, calibration)
            population[..., 0] = children_a_woman * population[:, FEMALE, grid.fertile].sum(-1, keepdims=True)
        population = _calibrated(population, calibration)
        projected.append(population)
    return projected


def housing_units(snapshots: Sequence[Array], controls: Sequence[Calibration], gains: Array) -> list[Array]:
    """Each area's last total, plus its (period, area) `gains` from new dwellings. The ages are `ccr_ccd`'s."""
    totals = np.maximum(snapshots[-1].sum((1, 2)) + np.cumsum(gains, axis=0), 0)
    each = zip(project_baseline("ccr_ccd", snapshots, controls), totals, controls, strict=True)
    return [_calibrated(cells * ratio(own, cells.sum((1, 2)))[:, None, None], held) for cells, own, held in each]


def _calibrated(population: Array, calibration: Calibration) -> Array:
    factors = calibration.factors_for(population[..., None], np.ones(population.shape[1:], dtype=bool))
    return population * factors[calibration.regions]
