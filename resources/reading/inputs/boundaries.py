"""Outlines from GeoJSON or TopoJSON, merged onto today's areas."""

import json
from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.file import Boundaries
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.formats.grid import cell_text
from lustrum.resources.reading.files.unpacking import find_encoding, unpacked
from lustrum.resources.reading.inputs.areas import WIDEST_KM, read_centres
from lustrum.resources.reading.inputs.geography import Geography

Feature = dict[str, Any]


def locate_areas(
    files: Files, boundaries: Boundaries | None, crs: str | None, geography: Geography, needed: bool, findings: Findings
) -> pd.DataFrame:
    """Each area's centre, from the list of areas or else its outline; and the outline as GeoJSON."""
    centres, spherical = read_centres(files, geography.codes, findings)
    outlines = pd.Series(None, index=centres.index, dtype=object)
    crs, own_crs = crs and _projected(crs, "[areas] crs"), None
    if boundaries:
        shapes, own_crs = read_outlines(boundaries, geography, findings)
        outlines = pd.Series(shapes).reindex(centres.index)
        drawn = outlines.dropna().to_numpy()
        in_degrees = bool((np.abs(shapely.total_bounds(drawn)) <= [180, 90, 180, 90]).all())
        spherical = in_degrees if spherical is None else spherical
        if spherical == in_degrees:
            middles = shapely.get_coordinates(shapely.centroid(drawn))
            in_metres = not spherical and np.abs(middles).max() > WIDEST_KM
            found = pd.DataFrame(middles / (1000 if in_metres else 1), outlines.dropna().index, ["x", "y"])
            centres = centres.fillna(found)
    lacking = centres.index[centres.isna().any(axis=1)]
    if needed and len(lacking) == len(centres):
        findings.note("no_coordinates")
    elif needed and len(lacking) and not findings.problems:
        findings.problems.append(
            f"{file_names(files) or '[areas] boundaries'}: area {listed(lacking)} has no centre. Give each area's "
            "centre in degrees, km or metres, or its outline in [areas] boundaries."
        )
    written = [shapely.to_geojson(outline) if isinstance(outline, shapely.Geometry) else None for outline in outlines]
    located = centres.assign(area=geography.codes, spherical=bool(spherical), outline=pd.array(written, dtype="str"))
    return located.assign(crs=crs or own_crs)


def _projected(name: str, where: str) -> str:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        system = CRS(name)
    except CRSError:
        raise InputError(f"{where}: '{name}' is no coordinate system. Write its code, as in \"EPSG:31370\".") from None
    if not system.is_projected:
        raise InputError(f"{where}: '{name}' is in degrees, which need no setting. Remove it.")
    return system.to_string()


def read_outlines(
    boundaries: Boundaries, geography: Geography, findings: Findings
) -> tuple[dict[str, BaseGeometry], str | None]:
    """Each area's outline; and their coordinate system, if the file names one that is not in degrees."""
    name = boundaries.path.name
    try:
        with unpacked(boundaries.path) as (content, *_):
            encoding = find_encoding(content, None, findings)
            document = json.loads(content.start(-1).decode(encoding))
        layers = _layers(document, boundaries.object)
        features, key = _best_match(layers, boundaries.property, geography, name)
        features = [feature for feature in features if feature.get("geometry") or feature.get("arcs")]
        arcs = _arcs(document) if document["type"] == "Topology" else None
        shapes = [shape(f["geometry"] if arcs is None else _from_arcs(f, arcs)) for f in features]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{name}: is not valid GeoJSON or TopoJSON. Export it again in one of them.") from error

    codes = [_value(feature, key) for feature in features]
    era, parts = geography.era_of(codes), defaultdict(list)
    for code, outline in zip(codes, shapes, strict=True):
        # No line says where a split ran, so only areas that were merged or left alone can be drawn.
        if len(allocation := geography.allocation(code, era)) == 1:
            parts[next(iter(allocation))].append(shapely.make_valid(outline, method="structure", keep_collapsed=False))
    merged = {area: shapely.union_all(outlines) for area, outlines in parts.items()}
    drawn = {area: outline for area, outline in merged.items() if outline.area > 0}
    if not drawn:
        raise InputError(f"{name}: holds no polygon for any area. Boundaries must be outlines.")
    if lacking := [code for code in geography.codes if code not in drawn]:
        findings.warn("no_outline", file=name, areas=lacking)
    # GeoJSON from before RFC 7946 may name its own coordinate system.
    with suppress(InputError, KeyError, TypeError):
        return drawn, _projected(document["crs"]["properties"]["name"], "")
    return drawn, None


def _layers(document: dict[str, Any], chosen: str | None) -> list[list[Feature]]:
    if document["type"] != "Topology":
        return [document.get("features", [document])]
    return [layer.get("geometries", [layer]) for key, layer in document["objects"].items() if chosen in (None, key)]


def _value(feature: Feature, key: str) -> str:
    return cell_text((feature.get("properties") or {}).get(key, feature.get(key) if key == "id" else None))


def _best_match(
    layers: list[list[Feature]], chosen: str | None, geography: Geography, name: str
) -> tuple[list[Feature], str]:
    """The layer and the property whose values name the most areas."""
    options = []
    for layer in filter(None, layers):
        for key in [chosen] if chosen else [*(layer[0].get("properties") or {}), "id"]:
            known = {geography.spelling(_value(feature, key)) for feature in layer} - {None}
            options.append((len(known), key == "area", layer, key))
    best = max(options, key=lambda option: option[:2], default=None)
    if not best or not best[0]:
        raise InputError(
            f"{name}: no property of its shapes holds the areas' codes. Add one, or name it: "
            'boundaries = { path = "...", property = "..." }.'
        )
    return best[2], best[3]


def _arcs(topology: dict[str, Any]) -> list[Any]:
    arcs = [np.array(arc, dtype=float)[:, :2] for arc in topology["arcs"]]
    if transform := topology.get("transform"):
        return [arc.cumsum(0) * transform["scale"] + transform["translate"] for arc in arcs]
    return arcs


def _from_arcs(geometry: Feature, arcs: list[Any]) -> dict[str, Any]:
    def ring(indexes: list[int]) -> Any:
        points = np.concatenate([arcs[index] if index >= 0 else arcs[~index][::-1] for index in indexes])
        return np.concatenate([points, points[[-1, 0]]]).tolist()

    polygons = [geometry["arcs"]] if geometry["type"] == "Polygon" else geometry["arcs"]
    return {"type": "MultiPolygon", "coordinates": [[ring(indexes) for indexes in rings] for rings in polygons]}
