"""A GeoJSON export is in degrees, whatever it was given."""

import json

import pytest
import shapely

from lustrum.resources.outputs.exports.selection import Selection
from lustrum.resources.outputs.exports.writing import export_results

from cases import AREAS, CODES, census_project, problems, replace_text, tables_of

# The false origin of ETRS89-LAEA is at 10° E, 52° N.
ORIGIN, SYSTEM = (4_321_000, 3_210_000), "EPSG:3035"


def exported(folder, areas, setting="", declared=None, outlines=True):
    file = census_project(folder, (2015, 2020))
    areas.to_csv(folder / "areas.csv", index=False)
    x, y = ORIGIN
    boxes = [shapely.box(x + 900 * n - 400, y - 400, x + 900 * n + 400, y + 400, ccw=False) for n in range(5)]
    features = [{"id": code, "geometry": box.__geo_interface__} for code, box in zip(CODES, boxes, strict=False)]
    crs = {"crs": {"type": "name", "properties": {"name": declared}}} if declared else {}
    (folder / "map.json").write_text(json.dumps({"type": "FeatureCollection", "features": features, **crs}))
    replace_text(file, "[census]", f"{setting}\n" + 'boundaries = "map.json"\n' * outlines + "[census]")
    warnings = export_results(tables_of(file), folder / "out.geojson", Selection())
    collection = json.loads((folder / "out.geojson").read_text(encoding="utf-8"))
    assert "crs" not in collection
    return [
        feature["geometry"] and shapely.geometry.shape(feature["geometry"]) for feature in collection["features"]
    ], warnings


IN_DEGREES = AREAS.drop(columns=["x", "y"]).assign(lon=10.1, lat=52.1)


@pytest.mark.parametrize("told", [{"setting": f'crs = "{SYSTEM}"'}, {"declared": "urn:ogc:def:crs:EPSG::3035"}])
def test_outlines_in_metres_go_out_in_degrees_beside_the_points(tmp_path, told):
    shapes, warnings = exported(tmp_path, IN_DEGREES, **told)
    assert shapes[0].centroid.coords[0] == pytest.approx((10, 52), abs=1e-5) and shapes[0].exterior.is_ccw
    assert shapes[5].coords[0] == (10.1, 52.1) and not warnings


def test_outlines_in_an_unknown_system_give_way_to_the_points_with_a_warning(tmp_path):
    shapes, (warning,) = exported(tmp_path, IN_DEGREES)
    assert {shape.coords[0] for shape in shapes} == {(10.1, 52.1)} and "[areas] crs" in warning


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1, 1000])
def test_centres_in_metres_or_km_are_converted_or_else_left_out(tmp_path, unit):
    areas = AREAS.assign(x=(ORIGIN[0] + AREAS["x"] * 1000) / unit, y=ORIGIN[1] / unit)
    shapes, _ = exported(tmp_path / "known", areas, f'crs = "{SYSTEM}"', outlines=False)
    assert shapes[0].coords[0] == pytest.approx((10, 52), abs=1e-5)
    shapes, (warning,) = exported(tmp_path / "unknown", areas, outlines=False)
    assert shapes == [None] * 6 and "x and y are not in degrees" in warning


def test_a_system_that_does_not_exist_is_named(tmp_path):
    file = census_project(tmp_path)
    replace_text(file, "[census]", 'crs = "Lambert"\n[census]')
    assert "[areas] crs: 'Lambert' is no coordinate system" in problems(file)
