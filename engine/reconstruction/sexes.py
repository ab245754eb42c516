"""The sexes of a census that counted only ages."""

from collections.abc import Sequence

import numpy as np

from lustrum.engine.rates.life_tables import OLDEST, years_lived
from lustrum.engine.reconstruction.splitting import Span
from lustrum.engine.states import Array, shares

BOYS_PER_GIRL = 1.05
"""At birth."""


def sex_shares(spans: Sequence[Span], mortality: Array) -> Array:
    """(span, sex): each sex's share of a band of ages, as in the life table's stationary population.

        women's share = Σ L_women(x) / Σ (L_women(x) + 1.05 × L_men(x)), over the band's ages x

    `mortality` is (sex, single age). The shares are the same in every area, and each band's sum to 1.
    """
    alive = (years_lived(mortality) + 1e-300) * np.array([[BOYS_PER_GIRL], [1.0]])
    return shares(np.array([alive[:, min(low, OLDEST - 1) : high + 1].sum(1) for low, high in spans]))
