"""Writing an export in the format that its name asks for. A file is replaced only once the new one is whole."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from lustrum.resources.errors import InputError, listed
from lustrum.resources.outputs.caveats import about_dates
from lustrum.resources.outputs.exports.selection import Export, Selection
from lustrum.resources.outputs.exports.workbook import write_workbook
from lustrum.resources.outputs.figures import Figures
from lustrum.resources.store.fingerprints import file_hash
from lustrum.resources.store.manifest import replacing
from lustrum.resources.store.results import Results, manifest_of
from lustrum.resources.store.stage_folders import write_parquet

_CSV_TABLES = ("population", "summary", "households", "components")
_COUNTS = {"path": "transition_counts", "moves": "moves", "children": "children_by_mother"}


def export_results(results: Results, file: Path, selection: Selection, table: str = "population") -> None:
    figures, ending = Figures(results), file.suffix.lower()
    if ending not in (".xlsx", ".csv", ".geojson") or file.is_dir():
        raise InputError(f"{file}: name a file that ends in .xlsx, .csv or .geojson.")
    if _is_an_input(file, results):
        raise InputError(f"{file}: is an input of these results, and is never written to. Choose another name.")
    if not figures.has("population"):
        raise InputError(f"{results.path}: holds no projection to export. `lustrum query` writes any table as CSV.")
    tables = [name for name in _CSV_TABLES if name != "households" or figures.has(name)]
    if table not in tables:
        raise InputError(f"There is no table '{table}' to export. Choose from {listed(tables)}.")
    export = Export(figures, selection)
    file.parent.mkdir(parents=True, exist_ok=True)
    with replacing(file) as draft:
        if ending == ".xlsx":
            write_workbook(export, draft)
        elif ending == ".csv":
            _write_csv(getattr(export, table)(), figures.manifest.invented, draft)
        else:
            draft.write_text(json.dumps(_features(export), ensure_ascii=False), encoding="utf-8")


def _is_an_input(file: Path, results: Results) -> bool:
    """By its place beside the results, or wherever they have moved, by its content."""
    inputs = manifest_of(results).inputs
    beside = {(results.path.parent / path).resolve() for path in inputs}
    return file.exists() and (file.resolve() in beside or file_hash(file) in inputs.values())


def export_counts(results: Results, folder: Path) -> str:
    """The counts of all areas, published or not. Returns the section that reads them."""
    figures = Figures(results)
    if not figures.has("transition_counts") or folder.is_file():
        raise InputError(f"--counts needs results that hold transition counts, and a folder to write to, not {folder}.")
    folder.mkdir(parents=True, exist_ok=True)
    written = {key: table for key, table in _COUNTS.items() if figures.has(table)}
    for table in written.values():
        with replacing(folder / f"{table}.parquet") as draft:
            write_parquet(figures.stored(table), draft, figures.manifest.invented)
    return "\n".join(["[transitions]", *(f'{key} = "{table}.parquet"' for key, table in written.items())])


def _write_csv(table: pd.DataFrame, invented: bool, file: Path) -> None:
    """An apostrophe before text that a spreadsheet would run, and a byte-order mark so that Excel reads accents."""
    for name, column in table.items():
        if column.dtype == "str":
            table[name] = column.mask(column.str.match(r"\s*[=+\-@]|[\t\r]"), "'" + column)
    (table.assign(invented=True) if invented else table).to_csv(file, index=False, encoding="utf-8-sig")


def _features(export: Export) -> dict[str, object]:
    """A feature for each place, with a column for each measure and year; `base` has no prefix."""
    manifest, labels = export.figures.manifest, list(export.places.columns)
    summary = export.summary().drop(columns=[*labels[1:], "status", "date"], errors="ignore")
    figures = summary.pivot(index=labels[0], columns=["scenario", "year"])
    figures = figures.dropna(axis=1, how="all").loc[export.places[labels[0]]]
    names = [f"{key[1]}_{key[0]}_{key[2]}".removeprefix("base_") for key in figures.columns]
    # Mapping programs drop what is said of the whole collection, so each feature has the day too.
    marks = {"day": manifest.day} | ({"invented": True} if manifest.invented else {})
    shapes, features = _shapes(export.figures), []
    members = export.members.groupby("place")["position"]
    for (_, positions), place, values in zip(members, export.places.to_numpy(), figures.to_numpy(object), strict=True):
        shape = shapely.orient_polygons(shapely.union_all(shapes[positions.to_numpy()]))
        numbers = {name: None if value is pd.NA else int(value) for name, value in zip(names, values, strict=True)}
        properties = {**dict(zip(labels, place, strict=True)), **marks, **numbers}
        geometry = None if shape.is_empty else shape.__geo_interface__
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    description = " ".join(about_dates(export.figures))
    return {"type": "FeatureCollection", "name": manifest.name, "description": description, "features": features}


def _shapes(figures: Figures) -> NDArray[Any]:
    """Each area's outline, or else its centre, or else None."""
    centres = figures.areas[["x", "y"]].to_numpy(float)
    shapes = figures.outlines.copy()
    as_points = shapely.is_missing(shapes) & np.isfinite(centres).all(1)
    shapes[as_points] = shapely.points(centres[as_points])
    return shapes
