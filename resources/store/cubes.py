"""Between the engine's arrays and long tables, which have a column for each axis."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from lustrum.engine.states import Array, Integers, Mask

Axes = Mapping[str, Any]
"""The labels along each axis of an array, in order."""
Rows: TypeAlias = pa.Table | pd.DataFrame | Iterable[pa.RecordBatch]
_BATCH_ROWS = 500_000
_PART_CELLS = 1_000_000


def to_table(axes: Axes, keep: Mask | None = None, **values: ArrayLike | pa.Array) -> pa.Table:
    """A row for each cell, or for those in `keep`. Values broadcast against the axes; NaN becomes null."""
    shape = tuple(len(labels) for labels in axes.values())
    chosen = None if keep is None or keep.all() else np.broadcast_to(keep, shape)

    positions = () if chosen is None else np.nonzero(chosen)

    def cells(array: ArrayLike) -> Array:
        whole = np.broadcast_to(array, shape)
        if chosen is None:
            return whole.ravel()
        return whole[chosen] if any(whole.strides) else np.full(len(positions[0]), whole.flat[0] if whole.size else 0)

    columns = {}
    for axis, (name, labels) in enumerate(axes.items()):
        is_text = len(labels) and isinstance(labels[0], str)
        numbers = np.arange(len(labels), dtype=np.int32) if is_text else np.array(labels, dtype=np.int32)
        along = [-1 if other == axis else 1 for other in range(len(shape))]
        own = numbers[positions[axis]] if positions else cells(numbers.reshape(along))
        columns[name] = pa.DictionaryArray.from_arrays(own, pa.array(labels), safe=False) if is_text else pa.array(own)
    columns |= {name: pa.array(cells(array), from_pandas=True) for name, array in values.items()}
    return pa.table(columns)


class Cube:
    """What `to_table` would make, left as arrays until it is written, a part at a time. For the largest tables."""

    def __init__(self, axes: Axes, keep: Mask | None = None, **values: ArrayLike) -> None:
        self.axes, self.shape = axes, tuple(len(labels) for labels in axes.values())
        self.keep = None if keep is None else np.broadcast_to(keep, self.shape)
        self.values = {name: np.broadcast_to(array, self.shape) for name, array in values.items()}

    def __len__(self) -> int:
        return int(np.prod(self.shape) if self.keep is None else np.count_nonzero(self.keep))

    def whole(self) -> pa.Table:
        """As `to_table`, without its working arrays, which are larger than the table."""
        return pa.concat_tables(self.parts())

    def parts(self) -> Iterator[pa.Table]:
        """In the order of the rows. Whole slices of the first axis, or else pieces of one."""
        (first, labels), (second, inner), *_ = self.axes.items()
        rows, columns = (max(_PART_CELLS // int(np.prod(self.shape[axis:])), 1) for axis in (1, 2))
        for top, left in product(range(0, len(labels), rows), range(0, len(inner), columns)):
            at = slice(top, top + rows), slice(left, left + columns)
            axes = {**self.axes, first: labels[at[0]], second: inner[at[1]]}
            keep = None if self.keep is None else self.keep[at]
            yield to_table(axes, keep, **{name: array[at] for name, array in self.values.items()})


def spell_out(table: pa.Table, column: str, names: Sequence[str]) -> pa.Table:
    """Replace a column of positions by the names at those positions."""
    positions = table[column].combine_chunks().cast(pa.int32())
    return table.drop(column).append_column(column, pa.DictionaryArray.from_arrays(positions, pa.array(names)))


def to_array(table: Rows, axes: Axes, value: str, absent: float = 0.0) -> Array:
    """Sum `value` into the cells of `axes`. Rows whose labels are not on the axes are passed over."""
    return to_arrays(table, axes, [value], absent)[0]


def to_arrays(table: Rows, axes: Axes, values: Sequence[str], absent: float = 0.0) -> list[Array]:
    if isinstance(table, pd.DataFrame):
        table = pa.Table.from_pandas(table[[*axes, *values]], preserve_index=False)
    shape = tuple(len(labels) for labels in axes.values())
    known = {name: pa.array(labels) for name, labels in axes.items()}
    arrays, seen = [np.zeros(shape) for _ in values], np.zeros(shape, dtype=bool)
    # In batches, so that the working arrays stay small beside the table.
    batches: Iterable[pa.RecordBatch] = table.to_batches(_BATCH_ROWS) if isinstance(table, pa.Table) else table
    for batch in batches:
        cell, found = np.zeros(len(batch), dtype=np.int64), np.ones(len(batch), dtype=bool)
        for name, labels in known.items():
            position = _positions(batch[name], labels)
            cell *= len(labels)
            cell += position
            found &= position >= 0
        rows = slice(None) if found.all() else found
        if absent != 0:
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
