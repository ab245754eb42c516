"""The transition counts that `[transitions]` reads in another project, protected by random rounding if asked."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from lustrum.engine.calendar import NEW_YEAR
from lustrum.engine.results.disclosure import rounded_at_random
from lustrum.engine.states import EXITS
from lustrum.resources.errors import InputError
from lustrum.resources.outputs.figures import Figures
from lustrum.resources.store.results import Results, guard_of
from lustrum.resources.store.schema import TABLES
from lustrum.resources.store.stage_folders import as_frame, is_own_parquet, write_parquet

_COUNTS = {"path": "transition_counts", "moves": "moves", "children": "children_by_mother"}
_ROUNDED_ALONG = {
    "transition_counts": ("persons", ["period", "area", "exit"], ["sex", "age", "destination"]),
    "moves": ("persons", ["period", "destination_area"], ["origin_area"]),
    "children_by_mother": ("children", ["period", "area"], ["age"]),
}
"""Each table's column of counts, and the wider and the finer sums that rounding keeps close."""


def export_counts(results: Results, folder: Path, round_to: int | None = None, seed: int = 0) -> str:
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
            rows = protected(figures.stored(table), table, round_to, seed) if round_to else figures.stored(table)
            if table == _COUNTS["path"] and figures.day != NEW_YEAR:
                rows = rows.append_column("snapshot_day", pa.repeat(figures.day.iso, len(rows)))
            write_parquet([rows], draft, figures.manifest.invented)
    return "\n".join(["[transitions]", *(f'{key} = "{table}.parquet"' for key, table in written.items())])


def protected(rows: pa.Table, table: str, base: int, seed: int) -> pa.Table:
    """Rows that come to nought are left out, since a row that stood there would show that someone is behind it."""
    value, wider, finer = _ROUNDED_ALONG[table]
    cells = as_frame(rows)
    if "destination" in cells:
        cells["exit"] = pd.Index(EXITS).get_indexer(pd.Index(cells["destination"]))
    counts = cells[value].to_numpy(float)
    # The draws depend on the true counts too, so that someone who knows the seed cannot repeat them.
    random = np.random.default_rng([seed, int.from_bytes(hashlib.sha256(counts.tobytes()).digest())])
    runs, parts = (cells.groupby(keys, observed=True).ngroup().to_numpy() for keys in (wider, finer))
    rounded = rounded_at_random(counts, base, runs, parts, random)
    at = rows.schema.get_field_index(value)
    return rows.set_column(at, rows.schema.field(at), pa.array(rounded)).filter(pa.array(rounded > 0))
