"""The flat-file CSV (ffcsv) of GENESIS: four columns for each variable, then the figures.

The older layout has German headers and a column for each measure. The newer has English headers and one `value`.
"""

import re
from dataclasses import replace

import pandas as pd

from lustrum.resources.errors import InputError, Notice
from lustrum.resources.project.sources import Source
from lustrum.resources.reading.files.formats.cross_tables import CrossTable, multiples_along, unfolded
from lustrum.resources.reading.files.formats.delimited import rows_below
from lustrum.resources.reading.files.formats.dimensions import MEASURE, Dimension, factorized
from lustrum.resources.reading.files.formats.figures import decimal_mark, figures_of
from lustrum.resources.reading.files.formats.grid import Grid

_VARIABLE = re.compile(r"\d+_(variable|merkmal)_code")
_ROLES = {
    "area": re.compile(r"DINSG|DLAND\w?|REGBEZ|KREISE|GEMEIN|GEO[A-Z]{2}\d"),
    "sex": re.compile(r"GES|GESCH\d"),
    "age": re.compile(r"ALT(\d{3}|[A-Z]\d\d|ER\d|GR\d)\w*"),
}


def read(grid: Grid, source: Source) -> CrossTable | None:
    headers = [cell.lower() for cell in grid.head[0]]
    if headers[0] not in ("statistics_code", "statistik_code") or headers[4:5] not in (["time"], ["zeit"]):
        return None
    rows = rows_below(grid)
    starts = [position for position, header in enumerate(headers[:-3]) if _VARIABLE.fullmatch(header)]
    dimensions = [Dimension.of(grid.head[0][4], rows[4], role="year")]
    dimensions += [_variable(rows, start, grid.head[0][start]) for start in starts]

    if {"value", "value_unit", "value_variable_code", "value_variable_label"} <= set(headers):
        named = rows.set_axis(headers, axis=1)
        cells = rows[headers.index("value")]
        unit = Dimension.of("unit", named["value_unit"], role=MEASURE)
        measure = Dimension.of("value_variable_code", named["value_variable_code"], named["value_variable_label"])
        dimensions += [replace(measure, role=MEASURE), unit]
        multiples = multiples_along(unit, unit.codes)
    else:
        measures = {p: header for p, header in enumerate(grid.head[0]) if "__" in header and not header.endswith("__q")}
        if not measures:
            raise InputError(
                f"{grid.name}: is a flat-file CSV of GENESIS with no column of figures. Download it again."
            )
        cells, across = unfolded(rows[list(measures)], grid.name)
        measure = Dimension(MEASURE, list(measures.values()), across, role=MEASURE)
        dimensions = [*(dimension.repeated(len(measures)) for dimension in dimensions), measure]
        multiples = multiples_along(measure, [header.rpartition("__")[2] for header in measure.codes])

    figures = figures_of(cells, decimal_mark(source, factorized(cells)[1]), grid.name)
    return CrossTable(Notice("genesis_format"), dimensions, figures, multiples=multiples)


def _variable(rows: pd.DataFrame, start: int, header: str) -> Dimension:
    """Named by its code. Where levels of geography share the columns, by that of most rows."""
    name = str(rows[start].mode().iloc[0]) if len(rows) else header
    role = next((role for role, pattern in _ROLES.items() if pattern.fullmatch(name)), None)
    dimension = Dimension.of(name, rows[start + 2], rows[start + 3], role)
    # A total has a label and no code.
    codes = [code or label for code, label in zip(dimension.codes, dimension.labels or dimension.codes, strict=True)]
    return replace(dimension, codes=codes, aliases=factorized(rows[start + 1])[1])
