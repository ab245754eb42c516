"""The mathematics: typed functions on arrays. No Dagster, no files, no SQL.

`states` gives the axis order. The names in `__all__` are public; the modules behind them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lustrum.engine.family_forecasts import FamilyChain
    from lustrum.engine.growth_fitting import fit_growth_curves
    from lustrum.engine.housing_programme import Catalogue, plan_housing
    from lustrum.engine.reconstruction import Laurini, grouped_powers, leslie_matrix, reconstruct
    from lustrum.engine.stable import multiregional

__all__ = [
    "Catalogue",
    "FamilyChain",
    "Laurini",
    "fit_growth_curves",
    "grouped_powers",
    "leslie_matrix",
    "multiregional",
    "plan_housing",
    "reconstruct",
]
_MODULES = ("family_forecasts", "growth_fitting", "housing_programme", "reconstruction", "stable")


def __getattr__(name: str) -> object:
    """Import on first use, so that a command which needs no solver does not wait for one."""
    for module in _MODULES if name in __all__ else ():
        if found := getattr(import_module(f"{__name__}.{module}"), name, None):
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
