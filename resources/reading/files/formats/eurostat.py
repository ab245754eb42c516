r"""Eurostat's TSV: `unit,sex,age,geo\time`, then a column for each period, with flags after the figures."""

import re

import pandas as pd

from lustrum.resources.errors import InputError, Notice
from lustrum.resources.project.sources import Source
from lustrum.resources.reading.files.formats.cross_tables import CrossTable, multiples_along, unfolded
from lustrum.resources.reading.files.formats.delimited import rows_below
from lustrum.resources.reading.files.formats.dimensions import Dimension, factorized
from lustrum.resources.reading.files.formats.figures import figures_of
from lustrum.resources.reading.files.formats.grid import Grid

_CORNER = re.compile(r"(\w+(?:,\w+)*)\\(\w+)")
_FLAGS = re.compile(r"(?<=[\d:]) +[a-zA-Z@|]+$")


def read(grid: Grid, source: Source) -> CrossTable | None:
    corner = _CORNER.fullmatch(grid.head[0][0])
    # A lone `age\year` heads many a table that is not Eurostat's.
    if not corner or grid.separator != "\t" or not ("," in corner[1] or corner[1] == "geo"):
        return None
    names, rows = corner[1].split(","), rows_below(grid)
    periods = {position: header for position, header in enumerate(grid.head[0]) if position and header}
    positions, keys = factorized(rows[0])
    parts = [key.split(",") for key in keys]
    for position, codes in enumerate(parts):
        if len(codes) != len(names):
            raise InputError(
                f"{grid.name}, row {rows.index[positions == position][0]}: does not start with {len(names)} codes, "
                "as the header of this Eurostat TSV does. Download it again."
            )
    series = pd.DataFrame(parts, columns=range(len(names))).iloc[positions]
    cells, across = unfolded(rows[list(periods)], grid.name)
    dimensions = [Dimension.of(name, series[place]).repeated(len(periods)) for place, name in enumerate(names)]
    dimensions.append(Dimension(corner[2], list(periods.values()), across))
    unit = next((dimension for dimension in dimensions if dimension.name.lower() == "unit"), None)
    figures = figures_of(cells, ".", grid.name, lambda text: _FLAGS.sub("", text))
    multiples = multiples_along(unit, unit.codes) if unit else None
    return CrossTable(Notice("eurostat_format"), dimensions, figures, multiples=multiples)
