import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import curve_fit

from lustrum.engine import fit_growth_curves
from lustrum.engine.growth.curves import curve, long_run
from lustrum.engine.growth.typology import growth_typology

YEARS = np.arange(1876, 1980, 6)


def solved(a, b, c, n0, years=YEARS):
    times = (years - years[0]) / 10
    slopes = lambda _, y: [y[0] * (a - b * y[0] - c * y[1]), y[0]]  # noqa: E731
    return solve_ivp(slopes, (0, times[-1]), [n0, 0], "LSODA", times, rtol=1e-11, atol=1e-12).y[0]


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("volterra_kostitzin", (0.049, -0.00023, 0.000058, 355)),
        ("volterra_kostitzin", (0.748, 0.01133, -0.00115, 7)),
        ("volterra_kostitzin", (0.6, 0.01, 0.004, 2)),
        ("logistic", (0.7, 0.02, 0, 3)),
        ("exponential", (-0.09, 0, 0, 0.8)),
    ],
)
def test_known_parameters_are_recovered(model, parameters):
    true = solved(*parameters)
    assert curve(model, np.array(parameters)[:, None], (YEARS - YEARS[0])[None])[0] == pytest.approx(true, rel=1e-4)
    fit = fit_growth_curves(YEARS, true[None])[model]
    assert fit.parameters[:, 0] == pytest.approx(parameters, rel=2e-3)
    assert fit.converged.all() and fit.deviation_index < 0.01


def test_standard_errors_and_the_line_agree_with_scipy():
    noisy = solved(0.7, 0.02, 0, 3) * np.random.default_rng(0).lognormal(0, 0.05, len(YEARS))
    fits = fit_growth_curves(YEARS, noisy[None])
    best, covariance = curve_fit(lambda _, a, b, n0: solved(a, b, 0, n0), YEARS, noisy, [0.7, 0.02, 3], epsfcn=1e-10)
    assert fits["logistic"].parameters[[0, 1, 3], 0] == pytest.approx(best, rel=1e-3)
    assert fits["logistic"].errors[[0, 1, 3], 0] == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-2)
    assert fits["linear"].parameters[[0, 3], 0] == pytest.approx(
        np.polyfit((YEARS - YEARS[0]) / 10, noisy, 1), rel=1e-4
    )
    assert fits["volterra_kostitzin"].sse <= fits["logistic"].sse <= fits["exponential"].sse


def test_a_fixed_parameter_stays_fixed():
    fit = fit_growth_curves(YEARS, solved(0.6, 0.01, 0.004, 2)[None], {"volterra_kostitzin": {"c": 0.004}})[
        "volterra_kostitzin"
    ]
    assert fit.parameters[:, 0] == pytest.approx([0.6, 0.01, 0.004, 2], rel=1e-3)
    assert np.isnan(fit.errors[2, 0])


def test_the_long_run_is_a_capacity_a_peak_or_infinity():
    cases = np.array([(0.7, 0.02, 0, 3), (0.6, 0.01, 0.004, 2), (0.347, 0.000455, -0.000028, 400), (-0.1, 0, 0, 1)]).T
    capacity, peak, unbounded = long_run("volterra_kostitzin", cases)
    assert capacity == pytest.approx([35, np.nan, np.nan, np.nan], nan_ok=True)
    assert peak == pytest.approx(
        [np.nan, solved(*cases[:, 1], np.arange(0, 200, 0.1)).max(), np.nan, np.nan], rel=1e-5, nan_ok=True
    )
    assert unbounded.tolist() == [0, 0, 1, 0]


def test_shapes_make_the_classes_whatever_the_sizes():
    shapes = np.array([[9.0, 6, 3, 2], [1, 1, 1, 1], [1, 2, 5, 12]])
    persons = np.repeat(shapes, 4, axis=0) * np.tile([10, 50, 200, 1000], 3)[:, None]
    typology = growth_typology(persons, 3)
    assert typology.classes.tolist() == [1] * 4 + [2] * 4 + [3] * 4
    assert typology.inertia[:2].sum() == pytest.approx(1)
