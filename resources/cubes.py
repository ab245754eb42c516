"""Between the engine's arrays and long tables, which have a column for each axis."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from lustrum.engine.states import Array, Integers, Mask

Axes = Mapping[str, Any]
"""The labels along each axis of an array, in order."""


def to_table(axes: Axes, keep: Mask | None = None, **values: ArrayLike | pa.Array) -> pa.Table:
    """A row for each cell, or for those in `keep`. Values broadcast against the axes; NaN becomes null."""
    shape = tuple(len(labels) for labels in axes.values())
    chosen = None if keep is None or keep.all() else np.broadcast_to(keep, shape)

    def cells(array: ArrayLike) -> Array:
        whole = np.broadcast_to(array, shape)
        return whole.ravel() if chosen is None else whole[chosen]

    columns = {}
    for axis, (name, labels) in enumerate(axes.items()):
        along = [-1 if other == axis else 1 for other in range(len(shape))]
        if len(labels) and isinstance(labels[0], str):
            positions = np.arange(len(labels), dtype=np.int32).reshape(along)
            columns[name] = pa.DictionaryArray.from_arrays(cells(positions), pa.array(labels), safe=False)
        else:
            columns[name] = pa.array(cells(np.array(labels, dtype=np.int32).reshape(along)))
    columns |= {name: pa.array(cells(array), from_pandas=True) for name, array in values.items()}
    return pa.table(columns)


def spell_out(table: pa.Table, column: str, names: Sequence[str]) -> pa.Table:
    """Replace a column of positions by the names at those positions."""
    positions = table[column].combine_chunks().cast(pa.int32())
    return table.drop(column).append_column(column, pa.DictionaryArray.from_arrays(positions, pa.array(names)))


def to_array(table: pa.Table | pd.DataFrame, axes: Axes, value: str, absent: float = 0.0) -> Array:
    """Sum `value` into the cells of `axes`. Rows whose labels are not on the axes are passed over."""
    return to_arrays(table, axes, [value], absent)[0]


def to_arrays(table: pa.Table | pd.DataFrame, axes: Axes, values: Sequence[str], absent: float = 0.0) -> list[Array]:
    if isinstance(table, pd.DataFrame):
        table = pa.Table.from_pandas(table[[*axes, *values]], preserve_index=False)
    shape = tuple(len(labels) for labels in axes.values())
    cell, known = np.zeros(len(table), dtype=np.int64), np.ones(len(table), dtype=bool)
    for name, labels in axes.items():
        position = _positions(table[name], labels)
        cell *= len(labels)
        cell += position
        known &= position >= 0
    rows = slice(None) if known.all() else known
    cell, size = cell[rows], int(np.prod(shape))
    arrays = [np.bincount(cell, table[name].to_numpy()[rows], size).astype(float, copy=False) for name in values]
    if absent != 0:
        empty = np.bincount(cell, minlength=size) == 0
        for array in arrays:
            array[empty] = absent
    return [array.reshape(shape) for array in arrays]


def _positions(column: pa.ChunkedArray, labels: Sequence[str] | Sequence[int]) -> Integers:
    def among(values: pa.Array) -> Integers:
        found = pc.index_in(values, pa.array(labels).cast(values.type) if len(values) else values)
        return np.asarray(found.fill_null(-1))

    parts = [
        among(chunk.dictionary)[chunk.indices.to_numpy()] if pa.types.is_dictionary(chunk.type) else among(chunk)
        for chunk in column.chunks
    ]
    return np.concatenate(parts) if parts else np.zeros(0, dtype=np.int32)
