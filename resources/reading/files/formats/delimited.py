"""Text with a separator between its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice

import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from lustrum.resources.errors import InputError
from lustrum.resources.project.sources import Source
from lustrum.resources.reading.files.formats.grid import BATCH_ROWS, HEAD_ROWS, Body, Grid, Window
from lustrum.resources.reading.files.unpacking import Content

_LARGE_BYTES = 500_000
_SEPARATORS = "\t;|, "


def read(content: Content, source: Source, window: Window, encoding: str) -> list[Grid]:
    """One grid for each separator, those that give the most even rows first."""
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


def _text_body(content: Content, encoding: str, separator: str, width: int, window: Window) -> Body:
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


def rows_below(grid: Grid, header_rows: int = 1) -> pd.DataFrame:
    """For a format whose header comes first: the rows that are not blank, with a column for each header."""
    width = len(grid.head[0])
    frame = next(grid.body((), False))
    frame = frame if grid.typed else frame.iloc[header_rows:]
    filled = frame.notna() & ~frame.isin(["", "\x1a"])
    beyond = filled.iloc[:, width:].any(axis=1)
    if beyond.any():
        raise InputError(f"{grid.name}, row {beyond.idxmax()}: has more cells than the header. Download it again.")
    return frame.loc[filled.any(axis=1)].iloc[:, :width]
