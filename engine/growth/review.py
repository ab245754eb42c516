"""How far a growth curve can be trusted: its flags, its forecasts, and its error on censuses that it never saw."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np

from lustrum.engine.growth.curves import curve, long_run
from lustrum.engine.growth.fitting import Fixed, GrowthFit, first_years, fit_growth_curves
from lustrum.engine.states import Array, Integers, Mask


@dataclass(frozen=True)
class Censuses:
    years: Integers
    thousands: Array
    """(area, census); NaN for a gap."""
    allowed: Mask
    """False where the settings leave a census out."""

    @property
    def used(self) -> Array:
        return np.where(self.allowed, self.thousands, np.nan)

    def last_year(self, values: Array) -> Integers:
        return first_years(self.years[::-1], values[:, ::-1])

    def forecasts(self, fits: Mapping[str, GrowthFit], dates: Integers, fitted: Array | None = None) -> Array:
        """(model, area, date) in persons, NaN before an area's first census. `dates` may differ by area."""
        elapsed = dates - first_years(self.years, self.used if fitted is None else fitted)[:, None]
        paths = [curve(model, fit.parameters, np.maximum(elapsed, 0)) for model, fit in fits.items()]
        return np.where(elapsed >= 0, 1000 * np.stack(paths), np.nan)

    def flags(self, model: str, fit: GrowthFit, path: Array) -> list[str]:
        """For each area, the doubts about its fit. `path` is the curve at each (area, date) that is published."""
        used, unfitted = self.used, np.isnan(fit.sse)
        highest, lowest = np.fmax.reduce(used, axis=1), np.fmin.reduce(used, axis=1)
        raised = {
            "too_few_censuses": unfitted,
            "constant": highest == lowest,
            "zeros": lowest == 0,
            "gaps": (self.allowed & np.isnan(self.thousands)).any(1),
            "runs_to_infinity": (long_run(model, fit.parameters)[2] > 0) & (highest > lowest),
            "below_zero": (path < -0.5).any(1),
            "not_converged": ~fit.converged & ~unfitted,
        }
        return [", ".join(compress(raised, row)) for row in zip(*raised.values(), strict=True)]

    def holdout(
        self, fits: Mapping[str, GrowthFit], span: int, fixed: Fixed
    ) -> tuple[Integers, Integers, Array, Array]:
        """By area: the last year fitted, the year tested and its persons; and each model's forecast of them.

        The test is the very last census. Where the fit has seen it, it is made again without the last `span` years.
        """
        tested = self.last_year(self.thousands)
        seen = self.last_year(self.used) == tested
        fitted = np.where(seen[:, None] & (self.years > (tested - span)[:, None]), np.nan, self.used)
        forecasts = self.forecasts(fits, tested[:, None])[..., 0]
        if seen.any():
            again = fit_growth_curves(self.years, fitted[seen], fixed)
            forecasts[:, seen] = self.forecasts(again, tested[seen, None], fitted[seen])[..., 0]
        persons = 1000 * self.thousands[np.arange(len(tested)), np.searchsorted(self.years, tested)]
        return self.last_year(fitted), tested, np.where(np.isfinite(fitted).any(1), persons, np.nan), forecasts
