"""Text, workbooks and Parquet, each seen as a grid of cells with numbered rows."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from fnmatch import fnmatch
from itertools import islice

import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv
import pyarrow.parquet as pq
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.sources import RANGE, Source
from lustrum.resources.reading.files.unpacking import Content, find_encoding

HEAD_ROWS = 200
BATCH_ROWS = 1_000_000
_LARGE_BYTES = 500_000
_SEPARATORS = "\t;|, "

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
    """Parquet: the header is the schema, and there are no titles or notes."""
    rows: int | None = None
    roles: Mapping[str, str] = field(default_factory=dict)
    """From the reader's names (area, name, sex, age, year, persons) to their headers, where the format tells."""


@dataclass(frozen=True)
class _Window:
    """A `range`, as slices of rows and columns from 0."""

    rows: slice
    columns: slice

    @classmethod
    def of(cls, text: str | None) -> "_Window":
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


def cell_text(value: object) -> str:
    """A typed cell as text. A fraction gets an exponent, so that its point is never taken for thousands."""
    if isinstance(value, float):
        if value != value:
            return ""
        return str(int(value)) if value.is_integer() else f"{value}" if "e" in f"{value}" else f"{value}e0"
    if isinstance(value, date):
        return value.isoformat()[:10]
    return "" if value is None else unicodedata.normalize("NFC", str(value).strip())


def grids_of(contents: list[Content], source: Source, findings: Findings) -> list[list[Grid]]:
    """For each sheet or archive member that `sheet` allows, the ways in which it might be read."""
    window, choices, offered = _Window.of(source.range), [], []
    for content in contents:
        start = content.start(4)
        if start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            try:
                book = CalamineWorkbook.from_filelike(content.stream)
                offered += book.sheet_names
                names = [name for name in book.sheet_names if _is_chosen(name, source)]
                choices += [[_sheet(content, book.get_sheet_by_name(name), window)] for name in names]
            except CalamineError as error:
                raise InputError(f"{content.name}: the workbook cannot be opened. Save it again.") from error
        elif content.member is None or _is_chosen(content.member, source):
            offered += [content.member] if content.member else []
            choices.append([_parquet(content)] if start == b"PAR1" else _text(content, source, window, findings))
        else:
            offered.append(content.member)
    for wanted in source.sheet:
        if offered and not any(_matches(name, wanted) for name in offered):
            raise InputError(f"{source.path.name}: has no sheet '{wanted}'. It has {listed(offered, 12)}.")
    return choices


def _matches(name: str, pattern: str) -> bool:
    return name.strip().casefold() == pattern.casefold() or fnmatch(name, pattern)


def _is_chosen(name: str, source: Source) -> bool:
    return not source.sheet or any(_matches(name, pattern) for pattern in source.sheet)


def _sheet(content: Content, sheet: CalamineSheet, window: _Window) -> Grid:
    cells = [[cell_text(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left != right:
            continue
        for row in cells[top : bottom + 1]:
            if left < len(row):
                row[left] = cells[top][left]

    def body(identifiers: Collection[int], batched: bool) -> Iterator[pd.DataFrame]:
        yield window.crop(pd.DataFrame(cells, index=range(1, len(cells) + 1), dtype="category"))

    name = f"{content.name}, sheet '{sheet.name}'"
    return Grid(name, sheet.name, window.head(iter(cells)), window.rows.start + 1, body)


def _parquet(content: Content) -> Grid:
    damaged = InputError(f"{content.name}: the Parquet file is damaged or cut short. Write it again.")
    try:
        file = pq.ParquetFile(content.stream)
    except (pa.ArrowException, OSError) as error:
        raise damaged from error
    names = file.schema_arrow.names

    def body(identifiers: Collection[int], batched: bool) -> Iterator[pd.DataFrame]:
        labels = [name for position, name in enumerate(names) if position not in identifiers]
        reader, first = pq.ParquetFile(content.stream, read_dictionary=labels), 1
        try:
            for batch in reader.iter_batches(BATCH_ROWS) if batched else [reader.read()]:
                frame = batch.replace_schema_metadata().to_pandas(date_as_object=False, integer_object_nulls=True)
                yield frame.set_axis(range(len(names)), axis=1).set_axis(range(first, first + len(frame)))
                first += len(frame)
        except (pa.ArrowException, OSError) as error:
            raise damaged from error

    return Grid(content.name, content.member, [names], 0, body, typed=True, rows=file.metadata.num_rows)


def _text(content: Content, source: Source, window: _Window, findings: Findings) -> list[Grid]:
    """One grid for each separator, those that give the most even rows first."""
    encoding = find_encoding(content, source.encoding, findings)
    sample = content.start(1 << (26 if window.rows.start > HEAD_ROWS else 19)).decode(encoding, "ignore")
    declared = re.match(r'"?sep=(.)"?\s*[\r\n]', sample)
    grids = []
    for separator in source.separator or (declared[1] if declared else _SEPARATORS):
        try:
            reader = csv.reader(io.StringIO(sample, newline=""), delimiter=separator, skipinitialspace=True)
            rows = list(islice(reader, window.rows.start + HEAD_ROWS))
        except csv.Error:
            continue
        width = max(map(len, rows), default=0)
        body = _text_body(content, encoding, separator, width, window)
        grid = Grid(content.name, content.member, window.head(iter(rows)), window.rows.start + 1, body, separator)
        even = Counter(len(row) for row in rows if len(row) > 1).most_common(1)
        grids.append((even[0][1] if even and separator != " " else 0, grid))
    if not grids:
        raise InputError(f'{content.name}: a quote (") is opened and never closed. Close or remove it.')
    return [grid for _, grid in sorted(grids, key=lambda pair: -pair[0])]


def _even_rows(content: Content, encoding: str, separator: str, width: int) -> pd.DataFrame | None:
    """The quick way, for a large file whose rows all have the same cells. None for any other."""
    if content.stream.seek(0, io.SEEK_END) < _LARGE_BYTES or separator == " " or not separator.isascii():
        return None
    names = [str(position) for position in range(width)]
    content.stream.seek(0)
    try:
        table = arrow_csv.read_csv(
            content.stream,
            arrow_csv.ReadOptions(column_names=names, encoding=encoding.removesuffix("-sig"), block_size=1 << 23),
            arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=True, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))),
        )
    except pa.ArrowException:
        return None
    frame: pd.DataFrame = table.to_pandas().set_axis(range(width), axis=1).set_axis(range(1, len(table) + 1))
    # Line breaks in a cell, and quotes after a space, take the slower reader's care.
    odd = any(frame[position].cat.categories.str.contains(r'[\r\n]|^ +"').any() for position in frame)
    return None if odd else frame


def _text_body(content: Content, encoding: str, separator: str, width: int, window: _Window) -> Body:
    def body(identifiers: Collection[int], batched: bool) -> Iterator[pd.DataFrame]:
        if not batched and (even := _even_rows(content, encoding, separator, width)) is not None:
            yield window.crop(even)
            return
        content.stream.seek(0)
        # Spare columns catch the cells of a row that is longer than the header.
        columns = list(range(width + 2))
        try:
            for frame in pd.read_csv(
                content.stream,
                sep=separator,
                encoding=encoding,
                header=None,
                names=columns,
                index_col=False,
                dtype="str",
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                chunksize=BATCH_ROWS if batched else 1 << 40,
            ):
                # Read straight as categories, a column of digits would become numbers: 1.200 and 007 would be lost.
                labels = {column: "category" for column in columns if column not in identifiers}
                yield window.crop(frame.astype(labels).set_axis(frame.index + 1))
        except pd.errors.ParserError as error:
            line = re.search(r"(line|row) (\d+)", str(error))
            place = f"{content.name}, row {int(line[2]) + (line[1] == 'row')}" if line else content.name
            raise InputError(
                f'{place}: has more cells than the header, or a quote (") that is never closed. '
                "Mend the row, or leave it out with 'range'."
            ) from None

    return body
