"""Finding the header among titles, and the years, ages or sexes that a wide table has across it."""

import re
from dataclasses import dataclass

from lustrum.resources.errors import InputError, listed, nearest_hint
from lustrum.resources.project.sources import Source
from lustrum.resources.reading.files import labels
from lustrum.resources.reading.files.forms import Form
from lustrum.resources.reading.files.grids import Grid, column_number
from lustrum.resources.reading.files.labels import header_key

SHEET = -1
"""The position of the column `sheet`, which holds the sheet's name."""
_ACROSS = ("year", "sex", "age")
_DATED = re.compile(
    r"(?<!\d)(\d\d?[./]\d\d?[./]|\d\d-\d\d-|\d\d?(?:er|st|th|\.)? ?(?:jan|ju[nli]|de[cz])\w*\.? )?"
    r"(1[5-9]\d\d|2[0-2]\d\d)(?(1)|(?:[-./]\d\d[-./]\d\d|\.0|-?[qk][1-4]|m\d\d)?)(?!\d)"
)


@dataclass(frozen=True)
class Header:
    grid: Grid
    cells: list[str]
    last_row: int
    found: dict[str, int]
    """The position of each column of the form that the file has."""
    across: dict[int, dict[str, str]]
    """For each column of values in a wide table, the year, sex or age that it stands for."""
    problems: list[str]

    def position(self, name: str) -> int | None:
        """Of a column named as in the form, as in the file, or by its letter."""
        return self.found.get(name, next(iter(_positions(self.cells, name, self.grid)), None))


def find_headers(choices: list[list[Grid]], source: Source, form: Form) -> list[Header]:
    """The header of each sheet asked for; or, where none was, of the only one that holds the table."""
    headers = [
        min((_header(grid, source, form) for grid in grids), key=lambda h: (bool(h.problems), -len(h.found)))
        for grids in choices
    ]
    usable = [header for header in headers if not header.problems]
    if not source.sheet and len(usable) > 1:
        raise InputError(
            f"{source.path.name}: several sheets or files in it hold such a table: "
            f'{listed(header.grid.sheet for header in usable)}. Choose with sheet = "...".'
        )
    if not source.sheet and not usable:
        raise InputError(*max(headers, key=lambda header: len(header.found)).problems)
    if source.sheet and len(usable) < len(headers):
        raise InputError(*(problem for header in headers for problem in header.problems))
    return usable


def _positions(cells: list[str], name: str, grid: Grid) -> list[int]:
    if re.fullmatch(r"\$[A-Z]{1,3}", name):
        return [column_number(name[1:])] if column_number(name[1:]) < max(map(len, grid.head)) else []
    key = header_key(name)
    found = [position for position, cell in enumerate(cells) if header_key(cell) == key]
    return found or ([SHEET] if key == "sheet" and grid.sheet else [])


def _header(grid: Grid, source: Source, form: Form) -> Header:
    if not any(any(row) for row in grid.head):
        return Header(grid, [], 0, {}, {}, [f"{grid.name}: is empty."])
    names = {name: source.columns.get(name, (name,)) for name in form.kinds if name not in source.constants}
    keys = {header_key(header) for headers in names.values() for header in headers}
    matches = [len(keys & {header_key(cell) for cell in row}) for row in grid.head]
    filled = [sum(map(bool, row)) for row in grid.head]
    if max(matches):
        index = max(range(len(matches)), key=lambda row: (matches[row], filled[row] > 1))
    else:
        index = next(row for row, cells in enumerate(filled) if cells >= (1 if source.range else max(filled) - 1))
    cells = grid.head[index] + [""] * (max(map(len, grid.head)) - len(grid.head[index]))
    place, found, problems = f"{grid.name}, row {grid.first_row + index}", {}, []

    for name, headers in names.items():
        positions = next(filter(None, (_positions(cells, header, grid) for header in headers)), [])
        if len(positions) > 1:
            mend = f'Choose one by its letter, as in columns = {{ {name} = "$C" }}.'
            problems.append(f"{place}: has the column '{cells[positions[0]]}' {len(positions)} times. {mend}")
        if positions:
            found[name] = positions[0]

    across: dict[int, dict[str, str]] = {}
    last = index
    if form.value in names and form.value not in found:
        lacking = [name for name in _ACROSS if name in names and name not in found]
        across, last = _across(grid, index, set(found.values()), lacking, problems)
    given = {*found, *(name for column in across.values() for name in column), *([form.value] if across else [])}
    # With no match at all, the supposed header may be a person's row.
    seen = [cell for cell in cells if cell and not (form.personal and (not found or re.search(r"\d{3}", cell)))]
    for name, headers in names.items():
        if name not in given and (name in form.required or name not in headers):
            has = f" It has {listed(seen, 12)}.{nearest_hint(headers[0], seen)}" if seen else ""
            problems.append(
                f"{grid.name}: has no column '{' or '.join(headers)}'.{has} Add it, or give its name in the "
                f'project file: columns = {{ {name} = "..." }}.'
            )
    return Header(grid, cells, grid.first_row + last, found, across, problems)


def _across(
    grid: Grid, index: int, taken: set[int], lacking: list[str], problems: list[str]
) -> tuple[dict[int, dict[str, str]], int]:
    """Read the header, and the rows of labels just above and below it, column by column."""
    width = max(map(len, grid.head))
    free = [position for position in range(width) if position not in taken]
    head = [row + [""] * (width - len(row)) for row in grid.head]

    def holds_labels(row: int) -> bool:
        keys_blank = all(head[row][p] in ("", head[index][p]) for p in taken if p != SHEET)
        cells = [head[row][p] for p in free if head[row][p] and head[row][p] != head[index][p]]
        known = sum(_meaning(cell, lacking) is not None for cell in cells)
        return keys_blank and len(lacking) > 1 and 2 * known > len(cells)

    first = last = index
    while first > 0 and holds_labels(first - 1):
        first -= 1
    while last + 1 < len(head) and holds_labels(last + 1):
        last += 1

    across: dict[int, dict[str, str]] = {position: {} for position in free}
    for row in range(first, last + 1):
        carried: dict[str, str] | None = None
        for position in free:
            cell = head[row][position]
            if "age" in lacking and labels.looks_like_date(cell) and not re.search(r"0?1\D0?1", cell):
                problems.append(
                    f"{grid.name}, row {grid.first_row + row}: the header '{cell}' looks like an age band that a "
                    "spreadsheet turned into a date. Format the row as text and type the bands again."
                )
            # An upper label stands over all the columns up to the next one.
            carried = _meaning(cell, lacking) if cell or row == last else carried
            across[position] |= carried or {}
    across = {position: meaning for position, meaning in across.items() if meaning and "total" not in meaning}
    # A column that names less than the others, as "Men" does beside "Men 0-4", is a subtotal.
    most = max(map(len, across.values()), default=0)
    return {position: meaning for position, meaning in across.items() if len(meaning) == most}, last


def _meaning(cell: str, lacking: list[str]) -> dict[str, str] | None:
    """The year, sex and age in a label such as '2019', 'Hommes' or 'F_0-4'."""
    text, meaning = labels.plain(cell), {}
    if labels.is_total(text):
        return {"total": text}
    if "year" in lacking and (found := _DATED.search(text)):
        meaning["year"], text = found[0], text.replace(found[0], " ")
        text = re.sub(r"^(x|y|pop|population|persons|year)[ _.]*$", "", text.strip())
    if "sex" in lacking:
        word = next((w for w in re.finditer("[a-z]+", text) if w[0] in labels.SEX_WORDS), None)
        if word:
            meaning["sex"], text = word[0], text[: word.start()] + " " + text[word.end() :]
    if text := text.strip(" _,:;/()").lstrip("- "):
        try:
            labels.parse_age(text)
        except ValueError:
            return None
        return meaning | {"age": text} if "age" in lacking else None
    return meaning or None
