"""The Volterra-Kostitzin curve and its special cases (Chassé and Legay 1980).

    dN/dt = aN − bN² − cN ∫N dτ

N is in thousands, and t in decades. Parameters lie along the first axis as a, b, c, n0, for many curves at once.
"""

import numpy as np

from lustrum.engine.states import Array, Integers

PARAMETERS = ("a", "b", "c", "n0")
CURVES = {
    "linear": {"b": 0.0, "c": 0.0},
    "exponential": {"b": 0.0, "c": 0.0},
    "logistic": {"c": 0.0},
    "volterra_kostitzin": {},
}
"""Each model, simplest first, with the parameters that it holds. The line is n0 + a·t."""


def curve(model: str, parameters: Array, elapsed: Integers, steps_a_year: int = 4) -> Array:
    """N at (curve, date) whole years after the start. NaN once a curve has run to infinity."""
    a, b, c, n0 = parameters[..., None]
    decades = elapsed / 10
    with np.errstate(all="ignore"):
        if model == "linear":
            values = n0 + a * decades
        elif c.any():
            values = _integrate(parameters, elapsed, steps_a_year)
        else:
            crowding = 1 + b * n0 * np.where(a == 0, decades, np.expm1(a * decades) / a)
            values = np.where(crowding > 0, n0 * np.exp(a * decades) / crowding, np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _integrate(parameters: Array, elapsed: Integers, steps_a_year: int) -> Array:
    """Over one step, with ∫N held at its middle, the equation is a logistic's and is solved exactly.

    That is of second order, and stable however stiff the curve.
    """
    a, b, c, size = parameters
    step = 0.1 / steps_a_year
    # A tiny b in place of 0 lets ln(1 + b·x) / b stand for x.
    b = np.where(b == 0, 1e-100, b)
    rate, drag, half_drag, crowd = a * step + 1e-100, c * step / b, c * step**2 / 2, b * step
    path = np.empty((int(elapsed.max()) + 1, len(size)))
    path[0] = size
    for year in range(1, len(path)):
        for _ in range(steps_a_year):
            exponent = rate - half_drag * size
            gain = np.expm1(exponent)
            crowding = crowd * size * gain / exponent
            size = size * (1 + gain) / (1 + crowding)
            rate -= drag * np.log1p(crowding)
        path[year] = size
    return np.take_along_axis(np.where(path < 0, np.nan, path).T, elapsed, 1)


def long_run(model: str, parameters: Array) -> tuple[Array, Array, Array]:
    """The carrying capacity and the peak, NaN where there is none; and 1 where the curve runs to infinity.

    Against I = ∫N, the slope g = dN/dI obeys g′ = −bg − c. So it changes sign at most once, where N = (a − cI)/b.
    """
    a, b, c, n0 = parameters
    nothing = np.full(len(a), np.nan)
    if model == "linear":
        return nothing, nothing, (a > 0).astype(float)
    with np.errstate(all="ignore"):
        slope = a - b * n0
        turn = np.where(b == 0, slope / c, np.log1p(b * slope / c) / b)
        turns = np.isfinite(turn) & (turn > 0)
        extreme = np.where(b == 0, n0 + a**2 / (2 * c), (a - c * turn) / b)
        capacity = np.where((c == 0) & (b > 0) & (a > 0), a / b, np.nan)
    rises = (slope > 0) | ((slope == 0) & (c < 0))
    unbounded = np.where(turns, ~rises & (extreme > 0), rises & np.isnan(capacity))
    return capacity, np.where(turns & rises, extreme, np.nan), unbounded.astype(float)
