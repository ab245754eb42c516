"""The mathematics: typed functions on arrays. No Dagster, no files, no SQL.

`states` gives the axis order. The names in `__all__` are public; the modules behind them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from lustrum.engine.families.forecasts import FamilyChain
    from lustrum.engine.families.housing_programme import Catalogue, plan_housing
    from lustrum.engine.growth.fitting import fit_growth_curves
    from lustrum.engine.reconstruction.laurini import Laurini, grouped_powers, leslie_matrix, reconstruct
    from lustrum.engine.stable.multiregional import multiregional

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
_HOMES = {
    "families.forecasts": ["FamilyChain"],
    "families.housing_programme": ["Catalogue", "plan_housing"],
    "growth.fitting": ["fit_growth_curves"],
    "reconstruction.laurini": ["Laurini", "grouped_powers", "leslie_matrix", "reconstruct"],
    "stable.multiregional": ["multiregional"],
}


def __getattr__(name: str) -> object:
    """Import on first use, so that a command which needs no solver does not wait for one."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
