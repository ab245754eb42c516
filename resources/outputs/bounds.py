"""The intervals of areas and groups, rounded outward."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from lustrum.engine.accuracy.intervals import LEVELS
from lustrum.engine.states import Array
from lustrum.resources.outputs.figures import Figures
from lustrum.resources.store.cubes import Axes, to_arrays

_NOISE = 1e-6


def band_bounds(figures: Figures, years: Sequence[int], bands: Sequence[str]) -> Array:
    """(low or high, scenario, year, area, band, level), NaN where there is none."""
    axes = {"scenario": list(figures.scenarios), "year": years, "area": figures.codes, "band": bands, "level": LEVELS}
    return outward(figures.stored("band_intervals"), axes)


def group_bounds(
    figures: Figures, years: Sequence[int], groups: Sequence[tuple[str, str]], bands: Sequence[str]
) -> Array:
    """The same for groups, each named with its grouping."""
    rows = figures.frame("group_intervals")
    rows["group"] = pd.MultiIndex.from_tuples(groups).get_indexer(
        pd.MultiIndex.from_frame(rows[["grouping", "group_name"]])
    )
    axes = {
        "scenario": list(figures.scenarios),
        "year": years,
        "group": range(len(groups)),
        "band": bands,
        "level": LEVELS,
    }
    return outward(rows, axes)


def outward(rows: pa.Table | pd.DataFrame, axes: Axes) -> Array:
    low, high = to_arrays(rows, axes, ["low", "high"], np.nan)
    return np.stack([np.floor(low + _NOISE), np.ceil(high - _NOISE)])


def last_controls(figures: Figures) -> list[int | None]:
    """By scenario, the last year that is held to official totals. A scenario's own are taken to hold to the end."""
    held = int(rows["year"].max()) if figures.has("controls") and len(rows := figures.frame("controls")) else None
    own = [figures.manifest.settings.get("scenarios", {}).get(name, {}).get("controls") for name in figures.scenarios]
    return [held if files is None else figures.years[-1] if files else None for files in own]


def uncontrolled(figures: Figures) -> list[list[int]]:
    """By scenario, the positions of the areas that are in no group that its controls are given for."""
    if figures.manifest.format_version == 1:
        return [[] for _ in figures.scenarios]
    held = figures.results.query(
        """SELECT DISTINCT scenario, area FROM (
            SELECT scenario, "grouping", region AS group_name FROM calibration_factors WHERE factor != 1 GROUP BY ALL
        ) JOIN (
            SELECT "grouping", group_name, area FROM area_groups UNION ALL SELECT 'area', area, area FROM areas
        ) USING ("grouping", group_name)"""
    )
    areas = [set(held["area"][held["scenario"] == name]) for name in figures.scenarios]
    return [[at for at, code in enumerate(figures.codes) if code not in own] if own else [] for own in areas]
