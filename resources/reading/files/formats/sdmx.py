"""SDMX-CSV 1 and 2: columns that name the structure, then the dimensions, OBS_VALUE, and the attributes."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from lustrum.resources.errors import InputError, Notice
from lustrum.resources.project.sources import Source
from lustrum.resources.reading.files.formats.cross_tables import CrossTable, multiples_along
from lustrum.resources.reading.files.formats.delimited import rows_below
from lustrum.resources.reading.files.formats.dimensions import MEASURE, Dimension, factorized, role_by_name
from lustrum.resources.reading.files.formats.figures import decimal_mark, figures_of
from lustrum.resources.reading.files.formats.grid import Grid

_FIRST = re.compile(r"DATAFLOW|STRUCTURE(\[.*\])?")
_FLOWS = ("DATAFLOW", "STRUCTURE_ID")
_UNPAIRED = re.compile(r"DATAFLOW|STRUCTURE(\[.*\]|_ID|_NAME)?|ACTION|LAST UPDATE|SERIES_KEY|OBS_KEY|KEY")
_ATTRIBUTE = re.compile(r"OBS_\w+|CONF_STATUS|UNIT_MULT|DECIMALS|TIME_FORMAT|COMMENT\w*|.*\[.*\]")
_CODE_AND_LABEL = re.compile(r"([\w@$*.+-]+): ?(.*)", re.DOTALL)


def read(grid: Grid, source: Source) -> CrossTable | None:
    headers = [cell.partition(":")[0].strip() for cell in grid.head[0]]
    if not _FIRST.fullmatch(headers[0]) or "OBS_VALUE" not in headers:
        return None
    rows, remarks = rows_below(grid), []
    if "ACTION" in headers and (deleted := rows[headers.index("ACTION")] == "D").any():
        rows = rows.loc[~deleted]
        remarks.append(Notice("deleted_rows", count=deleted.sum()))

    value, components = headers.index("OBS_VALUE"), _components(headers)
    keys = [position for position in components if position < value and not _ATTRIBUTE.fullmatch(headers[position])]
    # A row with part of a key and no figure only carries attributes.
    rows = rows.loc[~(rows[keys].isin(["", "~"]).any(axis=1) & (rows[value] == ""))]
    keys += [position for position in components if position > value and role_by_name(headers[position])]

    def dimension(position: int) -> Dimension:
        label = components[position]
        return _split(Dimension.of(headers[position], rows[position], None if label is None else rows[label]))

    dimensions = [dimension(position) for position in keys]
    flows = [Dimension.of(name, rows[headers.index(name)], role=MEASURE) for name in _FLOWS if name in headers]
    dimensions += [flow for flow in flows if len(flow.codes) > 1]
    _refuse_repeats(dimensions, rows.index, grid.name)

    decimal = "." if grid.separator == "," else decimal_mark(source, factorized(rows[value])[1])
    figures = figures_of(rows[value], decimal, grid.name)
    unit = next((own for own in dimensions if own.name.upper() in ("UNIT", "UNIT_MEASURE")), None)
    multiples = multiples_along(unit, unit.codes) if unit else None
    if "UNIT_MULT" in headers and headers.index("UNIT_MULT") in components:
        powers = _powers(dimension(headers.index("UNIT_MULT")), grid.name)
        multiples = powers if multiples is None else powers.where(powers != 1, multiples)
    return CrossTable(Notice("named_format", text="SDMX-CSV"), dimensions, figures, "OBS_VALUE", multiples, remarks)


def _components(headers: list[str]) -> dict[int, int | None]:
    """The position of each column of codes, and of its labels: with STRUCTURE_NAME, they follow it."""
    positions = [position for position, header in enumerate(headers) if not _UNPAIRED.fullmatch(header)]
    if "STRUCTURE_NAME" not in headers:
        return dict.fromkeys(positions)
    return {position: position + 1 if position + 1 < len(headers) else None for position in positions[::2]}


def _split(dimension: Dimension) -> Dimension:
    """Cells such as 'F: Females'."""
    pairs = [_CODE_AND_LABEL.fullmatch(code) for code in dimension.codes]
    is_timed = any(re.search(r"T\d\d:\d\d", code) for code in dimension.codes)
    all_paired = all(pair or not code for pair, code in zip(pairs, dimension.codes, strict=True))
    if dimension.labels or is_timed or not all_paired:
        return dimension
    codes, labels = ([pair[part] if pair else "" for pair in pairs] for part in (1, 2))
    return replace(dimension, codes=codes, labels=labels)


def _powers(exponents: Dimension, name: str) -> pd.Series:
    if not all(re.fullmatch(r"(-?\d\d?)?", code) for code in exponents.codes):
        raise InputError(f"{name}: UNIT_MULT holds no powers of ten, such as 0 or 3. Download it with its codes.")
    return pd.Series(np.array([10.0 ** int(code or 0) for code in exponents.codes])[exponents.positions])


def _refuse_repeats(dimensions: list[Dimension], rows: pd.Index, name: str) -> None:
    repeats = pd.DataFrame(dict(enumerate(dimension.positions for dimension in dimensions))).duplicated()
    if repeats.any():
        raise InputError(
            f"{name}, row {rows[int(repeats.argmax())]}: gives an observation a second time. Download it with codes "
            "and without its history, and keep every dimension left of OBS_VALUE."
        )
