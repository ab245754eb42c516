"""How wrong a projection was, in per cent."""

from dataclasses import dataclass

import numpy as np

from lustrum.engine.states import Array


@dataclass(frozen=True)
class Scores:
    areas: int
    medape: float
    mape: float
    bias: float
    """The mean signed error: positive when the projection was too high."""
    age_sex_error: float
    """The median over areas of Σ|projected − true| over the cells / true total."""


def score(projected: Array, true: Array) -> Scores | None:
    """Compare two (area, ...) arrays. An area where no one lives has no percentage, and is left out."""
    cells = tuple(range(1, true.ndim))
    totals = true.sum(cells)
    inhabited = totals > 0
    if not inhabited.any():
        return None
    gaps, per_cent = projected - true, 100 / totals[inhabited]
    errors = gaps.sum(cells)[inhabited] * per_cent
    return Scores(
        len(errors),
        float(np.median(np.abs(errors))),
        float(np.abs(errors).mean()),
        float(errors.mean()),
        float(np.median(np.abs(gaps, out=gaps).sum(cells)[inhabited] * per_cent)),
    )
