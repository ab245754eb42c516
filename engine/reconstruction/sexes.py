"""The sexes of a census that counted only ages."""

from collections.abc import Sequence

import numpy as np

from lustrum.engine.rates.life_tables import OLDEST, years_lived
from lustrum.engine.reconstruction.laurini import BOY_SHARE
from lustrum.engine.reconstruction.splitting import Span
from lustrum.engine.states import Array, shares


def sex_shares(spans: Sequence[Span], mortality: Array) -> Array:
    """(span, sex): each sex's share of a band of ages, as in the life table's stationary population.

        men : women = 0.512 × Σ L_men(x) : 0.488 × Σ L_women(x), over the band's ages x

    `mortality` is (sex, single age). The shares are the same in every area, and each band's sum to 1.
    """
    alive = (years_lived(mortality) + 1e-300) * np.array([[BOY_SHARE], [1 - BOY_SHARE]])
    return shares(np.array([alive[:, min(low, OLDEST - 1) : high + 1].sum(1) for low, high in spans]))
