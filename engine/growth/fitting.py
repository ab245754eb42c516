"""Least-squares fits of growth curves, for many areas at once, by Levenberg and Marquardt's method."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lustrum.engine.growth.curves import CURVES, PARAMETERS, curve
from lustrum.engine.states import Array, Integers, Mask, ratio

Fixed = Mapping[str, Mapping[str, float]]
_ITERATIONS, _POLISHING = 150, 25
_SETTLED = 1e-6
_NUDGE = 1e-7
_STARTS = ((0.5, 0.5, 0.0), (0.0, -0.1, 0.02), (0.0, 0.5, -0.1))
"""Further places to search from, as a, b and c for a series whose mean is 1."""


@dataclass(frozen=True)
class GrowthFit:
    parameters: Array
    """(parameter, area); NaN where there are too few censuses."""
    errors: Array
    """Their standard errors; NaN for a fixed one."""
    sse: Array
    deviation_index: Array
    """100 √(SSE / Σn²)"""
    converged: Mask


@dataclass(frozen=True)
class _Series:
    """Scaled to a mean of 1, so that every area's problem has the same proportions."""

    elapsed: Integers
    values: Array
    used: Mask

    def __getitem__(self, rows: Integers) -> "_Series":
        return _Series(self.elapsed[rows], self.values[rows], self.used[rows])

    def residuals(self, model: str, parameters: Array, steps: int) -> Array:
        return np.where(self.used, curve(model, parameters, self.elapsed, steps) - self.values, 0)

    def jacobian(self, model: str, parameters: Array, residuals: Array, free: Integers, steps: int) -> Array:
        """(area, date, free parameter), by forward differences taken in one pass."""
        nudged = np.hstack([parameters + _NUDGE * np.eye(4)[:, [n]] for n in free])
        moved = self[np.tile(np.arange(len(residuals)), len(free))].residuals(model, nudged, steps)
        return np.nan_to_num(np.moveaxis(moved.reshape(len(free), *residuals.shape) - residuals, 0, -1) / _NUDGE)


def first_years(years: Integers, thousands: Array) -> Integers:
    """Each area's first census that is used, from which its time runs."""
    return np.asarray(years[np.isfinite(thousands).argmax(1)])


def fit_growth_curves(years: Integers, thousands: Array, fixed: Fixed | None = None) -> dict[str, GrowthFit]:
    """Fit the four models to (area, census) populations, in which NaN marks a census that is not used.

    `fixed` holds parameters by model. Each model also starts from the simpler one's fit, so it is never worse.
    """
    used = np.isfinite(thousands)
    scale = ratio(np.nansum(thousands, 1), used.sum(1))
    scale[scale <= 0] = 1
    elapsed = np.where(used, years - first_years(years, thousands)[:, None], 0)
    series = _Series(elapsed, np.nan_to_num(thousands) / scale[:, None], used)
    units = np.stack([np.ones(len(scale)), 1 / scale, 1 / scale, scale])
    fits, simpler = {}, np.tile([[0.0], [0], [0], [1]], len(scale))
    for model, held in CURVES.items():
        held = {**(fixed or {}).get(model, {}), **held}
        free = np.array([n for n, name in enumerate(PARAMETERS) if name not in held], dtype=int)
        unit = np.stack([scale, *units[1:]]) if model == "linear" else units
        starts = _starts(model, series, simpler)
        for name, value in held.items():
            starts[:, PARAMETERS.index(name)] = value / unit[PARAMETERS.index(name)]
        with np.errstate(all="ignore"):
            best, converged = _best_of(model, series, starts, free)
            fits[model] = _described(model, series, best, converged, free, unit, scale)
        simpler = simpler if model == "linear" else best
    return fits


def _starts(model: str, series: _Series, simpler: Array) -> Array:
    """(start, parameter, area)"""
    if model in ("linear", "exponential"):
        return simpler[None].copy()
    first = np.maximum(np.take_along_axis(series.values, series.used.argmax(1)[:, None], 1)[:, 0], 0.01)
    others = [np.stack(np.broadcast_arrays(*start, first)) for start in _STARTS]
    return np.stack([simpler, *others[: 2 if model == "logistic" else None]])


def _best_of(model: str, series: _Series, starts: Array, free: Integers) -> tuple[Array, Mask]:
    """Search from every start with yearly steps, then polish the best with the finer steps of `curve`."""
    areas = np.arange(starts.shape[2])
    found, sse, _ = _descend(model, series[np.tile(areas, len(starts))], np.hstack(list(starts)), free, 1, _ITERATIONS)
    best = found.reshape(4, len(starts), -1)[:, sse.reshape(len(starts), -1).argmin(0), areas]
    # Where the coarse steps misled the search, the first start is still there to beat.
    rivals = [np.nan_to_num((series.residuals(model, p, 4) ** 2).sum(1), nan=np.inf) for p in (best, starts[0])]
    best, _, converged = _descend(model, series, np.where(rivals[0] <= rivals[1], best, starts[0]), free, 4, _POLISHING)
    return best, converged


def _descend(
    model: str, series: _Series, start: Array, free: Integers, steps: int, iterations: int
) -> tuple[Array, Array, Mask]:
    parameters, residuals = start.copy(), series.residuals(model, start, steps)
    sse = np.nan_to_num((residuals**2).sum(1), nan=np.inf, posinf=np.inf)
    damping, active = np.full(len(sse), 1e-3), np.flatnonzero(np.isfinite(sse) & bool(len(free)))
    for _ in range(iterations):
        if not len(active):
            break
        part = series[active]
        jacobian = part.jacobian(model, parameters[:, active], residuals[active], free, steps)
        normal = jacobian.mT @ jacobian
        ridge = (damping[active, None] * np.einsum("nii->ni", normal) + 1e-30)[:, None] * np.eye(len(free))
        trial = parameters[:, active]
        gradient = jacobian.mT @ residuals[active, :, None]
        trial[free] -= np.linalg.solve(np.nan_to_num(normal + ridge), gradient)[..., 0].T
        tried = part.residuals(model, trial, steps)
        gain = np.nan_to_num(sse[active] - (tried**2).sum(1), nan=-np.inf)
        better = gain > 0
        settled = (np.abs(gain) <= _SETTLED * sse[active] + 1e-20) & (damping[active] <= 1e-3) | (damping[active] > 1e8)
        improved = active[better]
        parameters[:, improved], residuals[improved] = trial[:, better], tried[better]
        sse[improved] = (tried[better] ** 2).sum(1)
        damping[active] = np.maximum(damping[active] * np.where(better, 0.2, 4), 1e-12)
        active = active[~settled]
    return parameters, sse, np.isfinite(sse) & ~np.isin(np.arange(len(sse)), active)


def _described(
    model: str, series: _Series, parameters: Array, converged: Mask, free: Integers, unit: Array, scale: Array
) -> GrowthFit:
    residuals, errors = series.residuals(model, parameters, 4), np.full(parameters.shape, np.nan)
    spare = series.used.sum(1) - len(free)
    sse = np.where(spare > 0, (residuals**2).sum(1), np.nan)
    if len(free):
        jacobian = series.jacobian(model, parameters, residuals, free, 4)
        lengths = np.linalg.norm(jacobian, axis=1)
        _, strengths, directions = np.linalg.svd(ratio(jacobian, lengths[:, None]), full_matrices=False)
        errors[free] = (np.linalg.norm(directions / strengths[..., None], axis=1) / lengths).T * np.sqrt(sse / spare)
    index = 100 * np.sqrt(ratio(sse, (series.values**2).sum(1), np.nan))
    return GrowthFit(np.where(spare > 0, parameters * unit, np.nan), errors * unit, sse * scale**2, index, converged)
