"""The numbers and shapes behind the overview and the page of each area."""

from typing import Any

import numpy as np
import shapely

from lustrum.engine.accuracy.intervals import LEVELS
from lustrum.engine.ages import GROUP
from lustrum.resources.outputs.figures import FLOWS, Figures, band_totals
from lustrum.resources.outputs.report.blocks import plain

_GRID = 4000
"""Shapes are drawn on a grid of this many units, and simplified to one or two of them."""


def places(figures: Figures) -> dict[str, Any]:
    """Names, and centres and outlines on a plane whose y runs down."""
    areas = figures.areas
    centres = areas[["x", "y"]].to_numpy()
    outlines = figures.outlines
    drawn = ~shapely.is_missing(outlines)
    # Outlines may be in other coordinates than the centres. Then they alone place the areas.
    middles = shapely.get_coordinates(shapely.centroid(outlines[drawn]))
    if drawn.any() and not (np.abs(middles - centres[drawn]) <= np.ptp(middles, axis=0).max() / 2).all():
        centres = np.full(centres.shape, np.nan)
        centres[drawn] = middles
    points = np.concatenate([centres, shapely.get_coordinates(outlines)])
    points = points[np.isfinite(points).all(1)]
    names = {key: areas[key].tolist() for key in ("area", "name", "region", "district")}
    if not len(points):
        return names
    in_degrees = (np.abs(points) <= [180, 90]).all() and (drawn.any() or areas["spherical"].all())
    stretch = np.array([np.cos(np.radians(np.median(points[:, 1]))) if in_degrees else 1, -1])
    corner, extent = (points * stretch).min(0), np.ptp(points * stretch, axis=0)

    def on_grid(coordinates: Any) -> Any:
        return (coordinates * stretch - corner) * _GRID / max(extent.max(), 1e-9)

    simple = shapely.simplify(shapely.transform(outlines, on_grid), 1.5)
    rings = [
        [plain(shapely.get_coordinates(ring)) for part in shapely.get_parts(shape) for ring in shapely.get_rings(part)]
        for shape in simple
    ]
    return names | {
        "centre": plain(on_grid(centres)),
        "rings": rings,
        "size": plain(extent * _GRID / max(extent.max(), 1e-9)),
    }


def projection(figures: Figures) -> dict[str, Any]:
    """Series are [scenario][area][year or period]."""
    years, persons = {"year": figures.years}, figures.persons()
    periods = {"period": figures.years[:-1]}

    def by_area(values: Any, digits: int = 0) -> Any:
        return plain(np.swapaxes(values, 1, 2), digits)

    def measure(name: str, digits: int) -> Any:
        return by_area(figures.cube("area_measures", "value", years, measure=(name,))[..., 0], digits)

    series = {
        name: by_area(values) for name, values in {"population": persons.sum((-2, -1)), **band_totals(persons)}.items()
    }
    series["mean_age"] = measure("mean_age", 1)
    future = {"year": [year for year in figures.years if year > figures.jump_off]}
    data = {
        "years": figures.years,
        "jumpOff": figures.jump_off,
        "scenarios": [{"name": name, "description": text} for name, text in figures.scenarios.items()],
        "series": series,
        "bounds": by_area(
            np.concatenate([figures.cube("intervals", end, future, level=LEVELS) for end in ("low", "high")], -1)
        ),
        "boundsSource": figures.stored("intervals")["source"][0].as_py(),
        "pyramidNow": plain(persons[0, figures.years.index(figures.jump_off)]),
        "pyramidThen": plain(persons[:, -1]),
        "flows": {name: by_area(figures.cube("components", name, periods)) for name in FLOWS},
        "inferred": figures.inferred,
    }
    if figures.has("households"):
        households = figures.households()
        series |= {"households": by_area(households.sum(-1)), "household_size": measure("household_size", 2)}
        building = {"period": [year - GROUP for year in future["year"]]}
        data |= {
            "types": figures.household_types,
            "byType": by_area(households),
            "toBuild": by_area(figures.cube("dwelling_needs", "to_build", building)),
            "householdsModelled": figures.households_modelled,
        }
    return data
