"""The American Community Survey's tables of sex by age: B01001, its versions by race, and S0101.

A download or an answer of the API has a row for each area. The table view has the areas across.
"""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from lustrum.engine.states import Integers
from lustrum.resources.errors import InputError, Notice
from lustrum.resources.project.sources import Source
from lustrum.resources.reading.files.formats.cross_tables import CrossTable, unfolded
from lustrum.resources.reading.files.formats.delimited import rows_below
from lustrum.resources.reading.files.formats.dimensions import MEASURE, NO_ROLE, Dimension, factorized
from lustrum.resources.reading.files.formats.figures import figures_of
from lustrum.resources.reading.files.formats.grid import Grid
from lustrum.resources.reading.files.vocabulary import header_key

_TOTAL = "Total"
_VARIABLE = re.compile(r"[A-Z]{1,3}\d+[A-Z]*(_C\d\d)?_\d{3,4}[A-Z]{1,3}|H[CD]\d\d_\w+")
_ESTIMATE = re.compile(r"(B01001[A-I]?|S0101)(?:_C(\d\d))?_(\d{3})E")
_STEPS = re.compile(r"!!|; | - ")
_SAYS_NOTHING = {"", "estimate", "total", "total population", "age"}
_NO_COUNT = re.compile(r"margin of error|\bmoe\b|annotation|percent|selected age|summary indicators", re.IGNORECASE)
_MISSING = re.compile(r"-|N|\(X\)|\*+|-(\d)\1{8}(\.0+)?")
_FIRST_AGES = {
    "B01001": (0, 5, 10, 15, 18, 20, 21, 22, 25, 30, 35, 40, 45, 50, 55, 60, 62, 65, 67, 70, 75, 80, 85),
    "race": (0, 5, 10, 15, 18, 20, 25, 30, 35, 45, 55, 65, 75, 85),
    "S0101": tuple(range(0, 90, 5)),
}
_S0101_SEXES = {"01": _TOTAL, "03": "Male", "05": "Female"}
_AREA_HEADERS = ("geo_id", "geo.id", "ucgid", "id", "geography")
_NAME_HEADERS = ("name", "geo.display_label", "geographic_area_name")
_LEVELS = re.compile(r"us|region|division|state|county( subdivision)?|place|tract|block group|.* area\b.*|.*district.*")


class _Count(NamedTuple):
    sex: str
    age: str
    table: str = ""


def read(grid: Grid, source: Source) -> CrossTable | None:
    headers = grid.head[0]
    if headers[0] in ("Label (Grouping)", "Label") and any("!!" in header for header in headers):
        return _table_view(grid)
    if not any(_VARIABLE.fullmatch(header) or "!!" in header for header in headers):
        return None
    second = grid.head[1] if len(grid.head) > 1 else []
    is_labelled = any("!!" in cell or "Estimate" in cell for cell in second)
    labels = (second + [""] * len(headers))[: len(headers)] if is_labelled else headers
    counts = _counts(headers, labels)
    if not _by_sex_and_age(list(counts.values())):
        return None
    rows = rows_below(grid, 1 + is_labelled)
    cells, across = unfolded(rows[list(counts)], grid.name)
    places = [place.repeated(len(counts)) for place in _places(rows, headers, labels)]
    return _crossed(places, list(counts.values()), across, cells, grid.name)


def _counts(headers: list[str], labels: list[str]) -> dict[int, _Count]:
    """What each column of counts stands for: by its label, or by its code where it has none."""
    known = {position: code for position, header in enumerate(headers) if (code := _ESTIMATE.fullmatch(header))}
    counts = {}
    for position, label in enumerate(labels):
        code = known.get(position)
        is_wanted = code if known else _STEPS.search(label)
        if not is_wanted or _NO_COUNT.search(label):
            continue
        count = _from_code(code) if code and label == code[0] else _from_steps(_STEPS.split(label))
        if count:
            counts[position] = count._replace(table=code[1] if code else "")
        elif not known:
            # A table that splits the ages further has subtotals that this reader cannot place.
            return {}
    return counts


def _from_code(code: re.Match[str]) -> _Count | None:
    table, column, line = code[1], code[2], int(code[3])
    firsts = _FIRST_AGES.get(table, _FIRST_AGES["race"])
    ages = [_TOTAL, *(_band(first, following - 1) for first, following in pairwise(firsts)), f"{firsts[-1]}+"]
    if table == "S0101":
        lines = [_Count(_S0101_SEXES[column], age) for age in ages] if column in _S0101_SEXES else []
    else:
        lines = [_Count(_TOTAL, _TOTAL), *(_Count(sex, age) for sex in ("Male", "Female") for age in ages)]
    return lines[line - 1] if 0 < line <= len(lines) else None


def _band(first: int, last: int) -> str:
    return f"{first}-{last}" if last > first else str(first)


def _from_steps(steps: list[str]) -> _Count | None:
    sex = age = _TOTAL
    for step in (step.strip().rstrip(":").lower() for step in steps):
        if step in ("male", "female"):
            sex = step.title()
        elif band := re.fullmatch(r"(\d+)(?: (?:to|and) (\d+))? years?", step):
            age = _band(int(band[1]), int(band[2] or band[1]))
        elif under := re.fullmatch(r"under (\d+) years?", step):
            age = _band(0, int(under[1]) - 1)
        elif over := re.fullmatch(r"(\d+) years and over", step):
            age = f"{over[1]}+"
        elif step not in _SAYS_NOTHING:
            return None
    return _Count(sex, age)


def _by_sex_and_age(counts: list[_Count]) -> bool:
    return any(_TOTAL not in (count.sex, count.age) for count in counts)


def _places(rows: pd.DataFrame, headers: list[str], labels: list[str]) -> list[Dimension]:
    """The columns that are no variables, each under its code and under its label."""
    kept = [p for p, header in enumerate(headers) if header and not _VARIABLE.fullmatch(header) and "!!" not in header]
    places: dict[str, Dimension] = {}
    for names in (headers, labels):
        for position in filter(names.__getitem__, kept):
            places.setdefault(header_key(names[position]), Dimension.of(names[position], rows[position], role=NO_ROLE))
    levels = [rows[position].astype(str) for position in kept if _LEVELS.fullmatch(headers[position])]
    area = next((key for key in _AREA_HEADERS if key in places), None)
    if area is None and levels:
        # The API gives a code in parts: the state's, the county's, and so on.
        area = "geoid"
        places[area] = Dimension.of("GEOID", sum(levels[1:], start=levels[0]))
    name = next((key for key in _NAME_HEADERS if key in places), None)
    roles = {name: "name", area or name: "area"}
    return [replace(place, role=roles.get(key, NO_ROLE)) for key, place in places.items()]


def _table_view(grid: Grid) -> CrossTable | None:
    rows, headers = rows_below(grid), grid.head[0]
    columns = {p: header.split("!!") for p, header in enumerate(headers) if p and not _NO_COUNT.search(header)}
    paths = _indented_paths(rows[0])
    lines = {row: path for row, path in paths.items() if not _NO_COUNT.search(" ".join(path))}
    block = rows.loc[list(lines), list(columns)]
    # A heading, such as AGE, has no figures.
    block = block.loc[(block.notna() & ~block.isin([""])).any(axis=1)]
    cells, across = unfolded(block, grid.name)
    kind_of_column, kinds = pd.factorize(pd.Series([tuple(steps[1:]) for steps in columns.values()], dtype=object))
    meanings = [_from_steps([*kind, *lines[row]]) for row in block.index for kind in kinds]
    counts = [count for count in meanings if count]
    if len(counts) < len(meanings) or not _by_sex_and_age(counts):
        return None
    positions = np.repeat(np.arange(len(block)), len(columns)) * len(kinds) + kind_of_column[across]
    area = Dimension.of("Geography", pd.Series([steps[0] for steps in columns.values()]), role="area")
    return _crossed([replace(area, positions=area.positions[across])], counts, positions, cells, grid.name)


def _indented_paths(labels: pd.Series) -> dict[int, list[str]]:
    """For each row, its label and those that it is indented under."""
    paths, above = {}, dict[int, str]()
    for row, label in zip(labels.index, labels.astype(str), strict=True):
        depth = len(label) - len(label.lstrip())
        above = {indent: text for indent, text in above.items() if indent < depth} | {depth: label.strip()}
        paths[row] = list(above.values())
    return paths


def _crossed(
    places: list[Dimension], counts: list[_Count], positions: Integers, cells: pd.Series, name: str
) -> CrossTable:
    def dimension(header: str, texts: list[str], role: str) -> Dimension:
        own = Dimension.of(header, pd.Series(texts), role=role)
        return replace(own, positions=own.positions[positions])

    if any(re.fullmatch(r"[\d.]+%|\d+\.\d*[1-9]\d*", text) for text in factorized(cells)[1]):
        raise InputError(f"{name}: gives the ages as per cents, as S0101 did before 2017. Download table B01001.")
    dimensions = [
        *places,
        dimension("sex", [count.sex for count in counts], "sex"),
        dimension("age", [count.age for count in counts], "age"),
    ]
    if len({count.table for count in counts}) > 1:
        dimensions.append(dimension(MEASURE, [count.table for count in counts], MEASURE))
    # Here a dash is an estimate that could not be made, and not zero.
    figures = figures_of(cells, ".", name, lambda text: "" if _MISSING.fullmatch(text) else text)
    return CrossTable(Notice("acs_format"), dimensions, figures, "Estimate", remarks=[Notice("acs_estimates")])
