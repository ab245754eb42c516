"""What every format is turned into: a grid of cells with numbered rows."""

import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import islice

import pandas as pd

from lustrum.resources.errors import InputError
from lustrum.resources.project.sources import RANGE

HEAD_ROWS = 200
BATCH_ROWS = 1_000_000
MOST_CELLS = 50_000_000
"""Of a table that is unfolded in memory."""

Body = Callable[[Collection[int], bool], Iterator[pd.DataFrame]]
"""Given the columns that hold identifiers and whether to read in batches, gives all the rows.
Columns are labelled by position from 0, and rows by their number from 1."""


@dataclass(frozen=True)
class Grid:
    name: str
    sheet: str | None
    head: list[list[str]]
    """The first rows of the range, in which to look for the header."""
    first_row: int
    body: Body
    separator: str | None = None
    typed: bool = False
    """The header is known, and there are no titles or notes. Rows made from one line share its number."""
    rows: int | None = None
    roles: Mapping[str, str] = field(default_factory=dict)
    """From the reader's names (area, name, sex, age, year, persons) to their headers, where the format tells."""


Sheets = Mapping[str | None, Callable[[], list[Grid]]]
"""For each table of a file, the ways in which it might be read. A file's only table may have no name."""


@dataclass(frozen=True)
class Window:
    """A `range`, as slices of rows and columns from 0."""

    rows: slice
    columns: slice

    @classmethod
    def of(cls, text: str | None) -> "Window":
        left, top, right, bottom = match.groups() if (match := RANGE.fullmatch(text or "")) else ("A", 1, "", "")
        return cls(
            slice(int(top) - 1, int(bottom) if bottom else None),
            slice(column_number(left), column_number(right) + 1 if right else None),
        )

    def head(self, rows: Iterator[list[str]]) -> list[list[str]]:
        """Cells left of the range are blanked, so that columns keep their letters."""
        kept = islice(islice(rows, self.rows.start, self.rows.stop), HEAD_ROWS)
        return [[""] * self.columns.start + [cell.strip() for cell in row[self.columns]] for row in kept]

    def crop(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame.loc[self.rows.start + 1 : self.rows.stop].iloc[:, self.columns]


def column_number(letters: str) -> int:
    """A is 0, and AA is 26."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def column_letters(position: int) -> str:
    """0 is A, and 26 is AA."""
    return (column_letters(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)


def cell_text(value: object) -> str:
    """A typed cell as text. A fraction gets an exponent, so that its point is never taken for thousands."""
    if isinstance(value, float):
        if value != value:
            return ""
        return str(int(value)) if value.is_integer() else f"{value}" if "e" in f"{value}" else f"{value}e0"
    if isinstance(value, date):
        return value.isoformat()[:10]
    return "" if value is None else unicodedata.normalize("NFC", str(value).strip())


def refuse_too_many(cells: int, name: str) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"{name}: unfolds to over {MOST_CELLS:,} cells, which is the limit for its format. Download only the "
            "years and areas that you need, or save it as CSV or Parquet with a row for each count."
        )
