"""Writing an export in the format that its name asks for. A file is replaced only once the new one is whole."""

import json
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa

from lustrum.engine.calendar import NEW_YEAR
from lustrum.resources.errors import InputError, listed
from lustrum.resources.outputs import caveats
from lustrum.resources.outputs.exports.geojson import feature_collection
from lustrum.resources.outputs.exports.selection import Export, Selection
from lustrum.resources.outputs.exports.workbook import write_workbook
from lustrum.resources.outputs.figures import Figures
from lustrum.resources.store.results import Results, guard_of
from lustrum.resources.store.schema import TABLES
from lustrum.resources.store.stage_folders import is_own_parquet, write_parquet

_CSV_TABLES = ("population", "summary", "households", "dwellings", "components", "derived")
_MADE_FROM = {"households": "households", "dwellings": "dwelling_account", "derived": "derived"}
_COUNTS = {"path": "transition_counts", "moves": "moves", "children": "children_by_mother"}


def export_results(results: Results, file: Path, selection: Selection, table: str = "population") -> list[str]:
    """Returns its warnings."""
    figures, ending = Figures(results), file.suffix.lower()
    if ending not in (".xlsx", ".csv", ".geojson") or file.is_dir():
        raise InputError(f"{file}: name a file that ends in .xlsx, .csv or .geojson.")
    if not figures.has("population"):
        raise InputError(f"{results.path}: holds no projection to export. `lustrum query` writes any table as CSV.")
    tables = [name for name in _CSV_TABLES if figures.has(_MADE_FROM.get(name, "population"))]
    if table not in tables:
        raise InputError(f"There is no table '{table}' to export. Choose from {listed(tables)}.")
    export = Export(figures, selection)
    warnings = [caveats.about_invented_residents(figures, export.scenarios)]
    warnings = [warning for warning in warnings if warning]
    with guard_of(results).writing(file) as (draft,):
        if ending == ".xlsx":
            write_workbook(export, draft)
        elif ending == ".csv":
            write_csv(getattr(export, table)(), caveats.marks(figures), draft)
        else:
            draft.write_text(json.dumps(feature_collection(export, warnings), ensure_ascii=False), encoding="utf-8")
    return warnings


def export_counts(results: Results, folder: Path) -> str:
    """The counts of all areas, published or not. Returns the section that reads them."""
    figures = Figures(results)
    if not figures.has("transition_counts") or folder.is_file():
        raise InputError(f"--counts needs results that hold transition counts, and a folder to write to, not {folder}.")
    if figures.sex_modelled:
        raise InputError(
            "--counts: the sexes of these results are modelled, and would pass for counted ones when read again. "
            "Pass on the census itself, which holds all that the counts do."
        )
    written = {key: table for key, table in _COUNTS.items() if figures.has(table)}
    files = [folder / TABLES[table].file_name for table in written.values()]
    with guard_of(results).writing(*files, made_here=lambda file: is_own_parquet(file, TABLES[file.stem])) as drafts:
        for table, draft in zip(written.values(), drafts, strict=True):
            rows = figures.stored(table)
            if table == _COUNTS["path"] and figures.day != NEW_YEAR:
                rows = rows.append_column("snapshot_day", pa.repeat(figures.day.iso, len(rows)))
            write_parquet([rows], draft, figures.manifest.invented)
    return "\n".join(["[transitions]", *(f'{key} = "{table}.parquet"' for key, table in written.items())])


def write_csv(table: pd.DataFrame, marks: Mapping[str, bool], file: Path) -> None:
    """An apostrophe before text that a spreadsheet would run, and a byte-order mark so that Excel reads accents."""
    for name, column in table.items():
        if column.dtype == "str":
            table[name] = column.mask(column.str.match(r"\s*[=+\-@]|[\t\r]"), "'" + column)
    table.assign(**marks).to_csv(file, index=False, encoding="utf-8-sig")
