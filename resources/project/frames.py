"""A project given as a dict. Its DataFrames become private Parquet files, so that one reader serves all tables."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lustrum.resources import limits
from lustrum.resources.errors import InputError
from lustrum.resources.project.file import nested_too_deeply
from lustrum.resources.project.origin import GivenKeys
from lustrum.resources.reading.files.grids import cell_text
from lustrum.resources.store.scratch import private_folder

_LONGEST_NAME = 120


@contextmanager
def given_keys(keys: Mapping[str, Any]) -> Iterator[GivenKeys]:
    """The files last as long as the context. The caller's dict and frames are not changed."""
    with private_folder() as private:
        frames = private / "frames"
        frames.mkdir()
        yield GivenKeys(Path.cwd() / "project", _plain(keys, "", frames), frames)


def _plain(value: Any, key: str, folder: Path, depth: int = 0) -> Any:
    """As TOML would have given it, with a path for each frame."""
    if depth > limits.NESTING:
        raise nested_too_deeply(f"project: {re.split(r'[.[]', key)[0]}")
    if isinstance(value, pd.DataFrame):
        return _write(value, key, folder)
    if isinstance(value, pd.Series) and _names_a_table(value):
        return _write(value.to_frame("persons" if value.name is None else value.name), key, folder)
    if isinstance(value, Mapping):
        named = {str(name): part for name, part in value.items() if part is not None}
        if len(set(map(str, value))) < len(value):
            raise InputError(f"project: {key}: has a key twice, as a number and as text. Remove one.")
        return {name: _plain(part, f"{key}.{name}" if key else name, folder, depth + 1) for name, part in named.items()}
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    if isinstance(value, list | tuple | range | np.ndarray | pd.Index | pd.Series | pd.api.extensions.ExtensionArray):
        return [_plain(part, f"{key}[{position}]", folder, depth + 1) for position, part in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def _names_a_table(series: pd.Series) -> bool:
    """As the sums of a groupby do. Any other Series is a list."""
    return any(name is not None for name in series.index.names)


def _write(frame: pd.DataFrame, key: str, folder: Path) -> Path:
    """Messages name a file, so the file is named for its key. Equal frames give equal bytes."""
    file = folder / re.sub(r"[^\w .%+\[\]-]", "_", key)[:_LONGEST_NAME].lstrip(".")
    while file.exists():
        file = file.with_name(f"{file.name}_")
    if key.startswith("areas.boundaries"):
        if not hasattr(frame, "__geo_interface__"):
            raise InputError(f"{key}: has no outlines. Give a GeoDataFrame, or the path of a GeoJSON or TopoJSON file.")
        file.write_text(json.dumps(frame.__geo_interface__, default=str), encoding="utf-8")
        return file
    columns = _columns(frame, key)
    table = pa.table({name: _array(column) for name, column in columns.items()})
    pq.write_table(table.combine_chunks(), file, store_schema=False)
    return file


def _columns(frame: pd.DataFrame, key: str) -> dict[str, pd.Series]:
    headers = _headers(frame.columns)
    if not headers or len(set(headers)) < len(headers):
        fault = "two columns of the same name. Rename or remove one" if headers else "no columns"
        raise InputError(f"{key}: has {fault}.")
    columns = {}
    for level, name in enumerate(frame.index.names):
        labels = frame.index.get_level_values(level)
        numbers_the_rows = name is None and (labels.dtype.kind in "iu" or labels.empty)
        unnamed = "index" if frame.index.nlevels == 1 else f"level_{level}"
        if not numbers_the_rows:
            columns[unnamed if name is None else cell_text(name)] = pd.Series(labels)
    return columns | {header: frame.iloc[:, position] for position, header in enumerate(headers)}


def _headers(columns: pd.Index) -> list[str]:
    """Several levels make one header, as in 'F 0-4', without the name of the values that a pivot puts on top."""
    if not isinstance(columns, pd.MultiIndex):
        return [cell_text(label) for label in columns]
    spread = {label[0] for label in columns if any(part != "" for part in label[1:])}
    only_names_values = columns.names[0] is None and len(spread) == 1
    headers = []
    for label in columns:
        parts = label[1:] if only_names_values and label[0] in spread else label
        headers.append(" ".join(filter(None, map(cell_text, parts))))
    return headers


def _array(column: pd.Series) -> Any:
    """Numbers stay numbers. All else is text, so that '0301' keeps its zero and a column may mix 84 with '85+'."""
    if column.dtype.kind in "iuf" and not isinstance(column.dtype, pd.SparseDtype):
        return pa.array(column, from_pandas=True)
    if pd.api.types.infer_dtype(column) == "string":
        return pa.array(column, from_pandas=True).cast(pa.large_string())
    try:
        codes, values = pd.factorize(column)
    except TypeError:
        codes, values = pd.factorize(column.map(str))
    texts = pa.array([cell_text(value) for value in values.tolist()], pa.large_string())
    return texts.take(pa.array(codes, mask=codes < 0))
