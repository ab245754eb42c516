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
_BATCH_ROWS = 500_000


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
    known = {name: pa.array(labels) for name, labels in axes.items()}
    arrays, seen = [np.zeros(shape) for _ in values], np.zeros(shape, dtype=bool)
    # In batches, so that the working arrays stay small beside the table.
    for batch in table.to_batches(_BATCH_ROWS):
        cell, found = np.zeros(len(batch), dtype=np.int64), np.ones(len(batch), dtype=bool)
        for name, labels in known.items():
            position = _positions(batch[name], labels)
            cell *= len(labels)
            cell += position
            found &= position >= 0
        rows = slice(None) if found.all() else found
        seen.ravel()[cell[rows]] = True
        for array, name in zip(arrays, values, strict=True):
            np.add.at(array.ravel(), cell[rows], np.asarray(batch[name], dtype=float)[rows])
    if absent != 0:
        for array in arrays:
            array[~seen] = absent
    return arrays


def positions_in(column: pa.ChunkedArray, labels: Sequence[str]) -> Integers:
    """Each cell's position among the labels."""
    known = pa.array(labels)
    return np.concatenate([_positions(chunk, known) for chunk in column.chunks])


def _positions(column: pa.Array, labels: pa.Array) -> Integers:
    """−1 for a value that is not among the labels."""
    if pa.types.is_dictionary(column.type):
        return np.asarray(_positions(column.dictionary, labels)[column.indices.to_numpy()])
    return np.asarray(pc.index_in(column, labels.cast(column.type) if len(column) else column).fill_null(-1))
