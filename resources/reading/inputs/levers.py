"""A scenario's factors, as arrays."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lustrum.engine.ages import AgeGrid
from lustrum.engine.calendar import Calendar
from lustrum.engine.states import Array, Mask
from lustrum.resources.errors import InputError, listed
from lustrum.resources.project.scenarios import Lever
from lustrum.resources.reading.inputs.bands import parse_band
from lustrum.resources.reading.inputs.geography import Geography


def lever_factors(levers: Sequence[Lever], geography: Geography, calendar: Calendar, where: str) -> Array:
    """The levers' product, as (period, area, 1, age). It has one area for all, unless a lever names places."""
    periods, grid = calendar.future_periods, calendar.grid
    is_local = any(lever.areas or lever.regions for lever in levers)
    factors = np.ones((len(periods), len(geography.codes) if is_local else 1, 1, len(grid)))
    regions = geography.areas["region"].tolist()
    for lever in levers:
        codes = [geography.spelling(code) or code for code in lever.areas]
        by_area = _among(geography.codes, codes, "area", where)
        by_region = _among(regions, lever.regions, "region", where)
        places = by_area | by_region if lever.areas and lever.regions else by_area & by_region
        within = {year + later for year in lever.periods if year in periods for later in range(1, grid.step)}
        starts = [year for year in lever.periods if year in periods or year not in within]
        when = _among(periods, starts, "projected period", where)
        ages = _ages(lever.ages, grid, where)
        if where.endswith("fertility") and not ages[grid.fertile].any():
            raise InputError(
                f"{where}: mothers are aged {grid.mothers_ages[0]}-49 at the period's end, so these ages "
                "change nothing."
            )
        factors[:, :, 0][np.ix_(when, places[: factors.shape[1]], ages)] *= lever.factor
    return factors


def _among(known: Sequence[str] | Sequence[int], chosen: Sequence[str] | Sequence[int], what: str, where: str) -> Mask:
    """All of `known` where none is chosen."""
    if unknown := [item for item in chosen if item not in known]:
        raise InputError(f"{where}: '{unknown[0]}' is no {what}. Choose from {listed(dict.fromkeys(known))}.")
    return pd.Index(known).isin(chosen) if chosen else np.ones(len(known), dtype=bool)


def _ages(bands: Sequence[str], grid: AgeGrid, where: str) -> Mask:
    chosen = np.full(len(grid), not bands)
    for band in bands:
        chosen[grid.span(*parse_band(band, grid, where))] = True
    return chosen
