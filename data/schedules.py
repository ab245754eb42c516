"""Stand-in schedules for projects that bring none. They are smooth formulas, not any country's figures."""

import numpy as np

from lustrum.engine.rates.life_tables import OLDEST, Schedules

_AGE = np.arange(OLDEST) + 0.5

# Infant mortality, a constant, and Gompertz's law: about 77 years of life for men and 82 for women.
_FORCE = 0.009 * np.exp(-2 * _AGE) + np.array(
    [0.0002 + 0.60 * np.exp(0.104 * (_AGE - 100)), 0.0001 + 0.48 * np.exp(0.115 * (_AGE - 100))]
)

# A bell around age 30 that sums to 1.7 children. A projection uses only its shape.
_BELL = np.exp(-(((_AGE - 30) / 5.6) ** 2) / 2) * ((_AGE > 15) & (_AGE < 50))

# Share of each five-year cohort that lives in another area five years later.
_MOBILITY = [0.20, 0.14, 0.17, 0.36, 0.47, 0.42, 0.28, 0.19, 0.15]
_MOBILITY += [0.13, 0.11, 0.09, 0.075, 0.065, 0.06, 0.07, 0.08, 0.08]

# The same within one year: high for infants, low at school, highest in the twenties, and rising again in old age.
_YEARLY_MOBILITY = np.interp(
    np.arange(OLDEST),
    [0, 5, 11, 16, 19, 23, 27, 32, 40, 50, 62, 75, 90],
    [0.075, 0.045, 0.03, 0.03, 0.10, 0.14, 0.125, 0.08, 0.045, 0.03, 0.022, 0.015, 0.022],
)

DEFAULT_SCHEDULES = Schedules(
    -np.expm1(-_FORCE), 1.7 * _BELL / _BELL.sum(), {5: np.array(_MOBILITY), 1: _YEARLY_MOBILITY}
)
