"""A statistical table as dimensions and one figure for each of their combinations, and its grid in long form."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
import pandas as pd

from lustrum.engine.states import Integers
from lustrum.resources.errors import Findings, InputError, Notice
from lustrum.resources.reading.files.formats.dimensions import MEASURE, Dimension, columns_of, with_roles
from lustrum.resources.reading.files.formats.figures import multiple_of
from lustrum.resources.reading.files.formats.grid import Grid, refuse_too_many
from lustrum.resources.reading.files.vocabulary import header_key

_ANY_SPARSENESS_CELLS = 5_000_000
_MOST_CELLS_PER_FIGURE = 100


@dataclass(frozen=True)
class CrossTable:
    format: Notice
    dimensions: Sequence[Dimension]
    figures: pd.Series
    """Indexed by the row of the file in which each stands."""
    value_header: str = "value"
    multiples: pd.Series | None = None
    """For each figure, 1,000 if it counts thousands."""
    remarks: Sequence[Notice] = ()

    def grid(self, name: str, sheet: str | None, findings: Findings) -> Grid:
        columns: dict[str, pd.Categorical[str]] = {}
        roles, remarks = {"persons": self.value_header}, list(self.remarks)
        taken = {header_key(dimension.name) for dimension in self.dimensions}
        for dimension in with_roles(self.dimensions):
            texts, own_roles = columns_of(dimension, taken)
            if any(header in columns or header == self.value_header for header in texts):
                raise InputError(f"{name}: two of its dimensions have the same name. Rename one.")
            columns |= {header: dimension.column(categories) for header, categories in texts.items()}
            roles |= own_roles
            taken |= set(map(header_key, texts))
            if dimension.role == MEASURE and len(dimension.codes) > 1:
                header, choices = next(iter(texts.items()))
                remarks.append(Notice("measures_offered", column=header, labels=choices))

        figures = self.figures
        if self.multiples is not None and (factors := sorted(set(self.multiples.unique()) - {1})):
            figures = _multiplied(figures, self.multiples)
            remarks.append(Notice("units_multiplied", numbers=factors))
        frame = pd.DataFrame(dict(enumerate([*columns.values(), figures.to_numpy()])), index=figures.index)
        if not frame.index.is_monotonic_increasing:
            frame = frame.sort_index(kind="stable")

        def body(identifiers: Collection[int], batched: bool) -> Iterator[pd.DataFrame]:
            # Noted only now, so that a sheet that is passed over leaves no note.
            findings.note("read_as", file=name, format=self.format, remarks=remarks)
            yield frame.copy(deep=False)

        return Grid(name, sheet, [[*columns, self.value_header]], 0, body, typed=True, rows=len(frame), roles=roles)


def _multiplied(figures: pd.Series, multiples: pd.Series) -> pd.Series:
    # Rounded, since 1.001 × 1000 is not 1001 in binary.
    products = (pd.to_numeric(figures, errors="coerce").to_numpy() * multiples.to_numpy()).round(6)
    return figures.where(np.isnan(products), products)


def multiples_along(dimension: Dimension, units: Sequence[str]) -> pd.Series:
    """From the unit of each of a dimension's categories."""
    return pd.Series(np.array([multiple_of(unit) for unit in units])[dimension.positions])


def count_cells(sizes: Sequence[int], given: int, name: str) -> int:
    """Of a full table, of which the file holds `given`. A few bytes can declare more than any memory holds."""
    cells = prod(sizes)
    refuse_too_many(cells, name)
    if cells > max(_ANY_SPARSENESS_CELLS, _MOST_CELLS_PER_FIGURE * given):
        raise InputError(
            f"{name}: declares {cells:,} cells and fills only {given:,}. Download it again, with only the "
            "categories that you need."
        )
    return cells


def positions_along(sizes: Sequence[int], axis: int) -> Integers:
    """In a full table whose last dimension changes fastest."""
    run = np.repeat(np.arange(sizes[axis], dtype=np.min_scalar_type(-sizes[axis])), prod(sizes[axis + 1 :]))
    return np.tile(run, prod(sizes[:axis]))


def unfolded(columns: pd.DataFrame, name: str) -> tuple[pd.Series, Integers]:
    """The cells of a wide table row by row, and the place of each among the columns."""
    refuse_too_many(columns.size, name)
    rows, width = columns.shape
    cells = pd.Series(columns.to_numpy(dtype=object).ravel(), index=columns.index.repeat(width), dtype=object)
    return cells, np.tile(np.arange(width), rows)
