"""PC-Axis (.px): statements `KEYWORD[language]("key")=values;`, and last the DATA, stub before heading."""

import codecs
import re
from dataclasses import dataclass, replace
from math import prod

import numpy as np
import pandas as pd

from lustrum.resources.errors import Findings, InputError, Notice
from lustrum.resources.reading.files.formats.cross_tables import (
    CrossTable,
    count_cells,
    multiples_along,
    positions_along,
)
from lustrum.resources.reading.files.formats.dimensions import MEASURE, Dimension, with_roles
from lustrum.resources.reading.files.formats.figures import figures_of, multiple_of
from lustrum.resources.reading.files.formats.grid import cell_text, refuse_too_many
from lustrum.resources.reading.files.unpacking import Content, decodes, find_encoding

_START = re.compile(
    r"\s*(CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGES?|CREATION-DATE|DECIMALS|MATRIX|SUBJECT-\w+|TITLE|CONTENTS|UNITS"
    r"|STUB|HEADING|DESCRIPTION|NEXT-UPDATE|TABLEID|COPYRIGHT)(\[[\w-]+\])?\s*="
)
_KEYWORD = re.compile(r'\s*([A-Za-z][\w-]*)(?:\[([\w-]+)\])?\s*(?:\(((?:"[^"]*"|[^")])*+)\))?\s*=')
_VALUE = re.compile(r'((?:"[^"]*"|[^";])*+);')
_ITEM = re.compile(r'(?:"[^"]*"|[^",])++')
_TOKEN = re.compile(r'"[^"]*"|[^\s,;\x1a]+')
_CODED = re.compile(r"([A-Z]{0,3}\d+) +(?:- )?(\D.*)")
_PERIODS = {"A1": ("", 1), "H1": ("S", 2), "Q1": ("Q", 4), "M1": ("M", 12)}


def is_pc_axis(start: str) -> bool:
    return bool(_START.match(start))


def encoding_of(content: Content, declared: str | None, findings: Findings) -> str:
    """The setting, else UTF-8 if it is that, else CODEPAGE. With no CHARSET either, the format means DOS text."""
    start = content.start(1 << 16)
    if declared or b"\0" in start or start.startswith(codecs.BOM_UTF8) or decodes(content, "utf-8"):
        return find_encoding(content, declared, findings)
    if page := re.search(rb'CODEPAGE\s*=\s*"([\w -]+)"', start):
        return find_encoding(content, page[1].decode(), findings)
    if re.search(rb'CHARSET\s*=\s*"ANSI"', start, re.IGNORECASE):
        return find_encoding(content, None, findings)
    findings.note("read_as_dos", file=content.name)
    return "cp850"


def _damaged(place: str, cause: str) -> InputError:
    return InputError(f"{place}: this PC-Axis file {cause}. Download it again.")


def _items(text: str) -> list[str]:
    """Commas part the items. Strings that merely follow each other are one, broken over lines."""
    return [cell_text("".join(re.findall(r'"([^"]*)"', item)) or item.strip('" \r\n')) for item in _ITEM.findall(text)]


@dataclass(frozen=True)
class _Keywords:
    statements: dict[tuple[str, str, str], str]
    """By keyword, language and key. The main language has no mark."""

    def raw(self, keyword: str, key: str = "") -> str:
        return self.statements.get((keyword, "", key), "").strip()

    def items(self, keyword: str, key: str = "") -> list[str]:
        return _items(self.raw(keyword, key))

    def text(self, keyword: str, key: str = "") -> str:
        return ", ".join(self.items(keyword, key))

    def translations(self, variable: str) -> list[str]:
        names = []
        for (keyword, language, _), value in self.statements.items():
            if language and keyword in ("STUB", "HEADING") and variable in self.items(keyword):
                place = self.items(keyword).index(variable)
                names += _items(value)[place : place + 1]
        return names


def _keywords(text: str, name: str) -> tuple[_Keywords, int]:
    """The statements, and where the data start."""
    statements: dict[tuple[str, str, str], str] = {}
    position = 0
    while keyword := _KEYWORD.match(text, position):
        if keyword[1].upper() == "DATA":
            return _Keywords(statements), keyword.end()
        if not (value := _VALUE.match(text, keyword.end())):
            break
        statements[keyword[1].upper(), keyword[2] or "", ",".join(_items(keyword[3] or ""))] = value[1]
        position = value.end()
    row = text.count("\n", 0, len(text) - len(text[position:].lstrip())) + 1
    raise _damaged(f"{name}, row {row}", "lacks a quote or a semicolon, or ends before its DATA")


def read(text: str, name: str) -> CrossTable:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    keywords, start = _keywords(text, name)
    stub = keywords.items("STUB")
    variables = [_variable(keywords, variable, name) for variable in stub + keywords.items("HEADING")]
    if not variables:
        raise _damaged(name, "has neither STUB nor HEADING")
    sizes = [len(variable.codes) for variable in variables]
    refuse_too_many(prod(sizes), name)
    cells = _tokens(text, start, name)
    if any(keywords.raw("KEYS", variable) for variable in stub):
        cells = _keyed(cells, keywords, variables[: len(stub)], sizes, name)
    elif len(cells) != prod(sizes):
        raise _damaged(name, f"has {len(cells):,} cells in its DATA, where its VALUES call for {prod(sizes):,}")

    placed = [replace(variable, positions=positions_along(sizes, axis)) for axis, variable in enumerate(variables)]
    dimensions = [_with_area_codes(dimension) for dimension in with_roles(placed)]
    figures = figures_of(cells, ".", name, lambda token: token.strip('"'))
    unit = keywords.text("UNITS")
    multiples = pd.Series(np.full(len(figures), multiple_of(unit)))
    for contents in (dimension for dimension in placed if dimension.role == MEASURE):
        units = [keywords.text("UNITS", label) or unit for label in contents.labels or contents.codes]
        multiples = multiples_along(contents, units)
    return CrossTable(
        Notice("named_format", text="PC-Axis"), dimensions, figures, "DATA", multiples, _remarks(keywords)
    )


def _remarks(keywords: _Keywords) -> list[Notice]:
    """What the file says of its unit and its day, since a year's figure may be that of 31 December."""
    remarks = []
    for wanted in ("UNITS", "REFPERIOD"):
        keys = [key for keyword, language, key in keywords.statements if keyword == wanted and not language]
        if said := list(dict.fromkeys(f"'{keywords.text(wanted, key)}'" for key in keys)):
            remarks.append(Notice("stated_unit" if wanted == "UNITS" else "stated_period", labels=said))
    return remarks


def _variable(keywords: _Keywords, variable: str, name: str) -> Dimension:
    periods = _periods(keywords.raw("TIMEVAL", variable))
    labels = keywords.items("VALUES", variable) or periods
    codes = keywords.items("CODES", variable) or labels
    if not labels or len(codes) != len(labels):
        raise _damaged(name, f"has no VALUES for '{variable}', or not as many CODES")
    role = None
    if keywords.raw("TIMEVAL", variable):
        role, codes = "year", periods if len(periods) == len(labels) else codes
    elif variable == keywords.text("CONTVARIABLE"):
        role = MEASURE
    elif keywords.raw("MAP", variable):
        role = "area"
    return Dimension(variable, codes, np.empty(0, dtype=int), labels, role, keywords.translations(variable))


def _periods(timeval: str) -> list[str]:
    """From `TLIST(Q1),"20191","20192"` or `TLIST(Q1,"20191"-"20192")`, as 2019Q1 and 2019Q2."""
    scale = re.match(r"TLIST\s*\(\s*(\w\d)", timeval)
    if not scale or scale[1] not in _PERIODS:
        return []
    letter, in_a_year = _PERIODS[scale[1]]
    stamps = re.findall(r"(\d{4})[A-Z]?(\d{0,2})", timeval)
    counts = [int(year) * in_a_year + int(part or 1) - 1 for year, part in stamps]
    if len(counts) == 2 and re.search(r'\d"?\s*-\s*"?\d{4}', timeval):
        counts = list(range(counts[0], counts[1] + 1))
    digits = len(str(in_a_year))
    dates = [divmod(count, in_a_year) for count in counts]
    return [f"{year}{letter}{part + 1:0{digits}}" if letter else str(year) for year, part in dates]


def _with_area_codes(dimension: Dimension) -> Dimension:
    """With no CODES, offices write an area as '28079 Madrid'."""
    if dimension.role != "area" or dimension.codes != dimension.labels:
        return dimension
    matches = [_CODED.fullmatch(text) for text in dimension.codes]
    pairs = [match.groups() if match else (text, text) for match, text in zip(matches, dimension.codes, strict=True)]
    codes, labels = zip(*pairs, strict=True)
    is_coded = 2 * sum(map(bool, matches)) > len(matches) and len(set(codes)) == len(codes)
    return replace(dimension, codes=codes, labels=labels) if is_coded else dimension


def _tokens(text: str, start: int, name: str) -> pd.Series:
    """The cells of DATA, indexed by their line."""
    if text[-1] not in "; \t\n\x1a":
        raise _damaged(name, "is cut short in its DATA")
    tokens, counts, shared = [], [], dict[str, str]()
    for line in text[start:].split("\n"):
        found = _TOKEN.findall(line)
        # Equal cells share one string, or a large file would take fifty bytes for each.
        tokens += [shared.setdefault(token, token) for token in found]
        counts.append(len(found))
    first = text.count("\n", 0, start) + 1
    return pd.Series(tokens, index=np.repeat(np.arange(first, first + len(counts)), counts), dtype=object)


def _keyed(cells: pd.Series, keywords: _Keywords, stub: list[Dimension], sizes: list[int], name: str) -> pd.Series:
    """With KEYS, each row starts with its place in the stub, and rows of zeros are left out."""
    width = prod(sizes[len(stub) :])
    step = len(stub) + width
    if len(cells) % step or cells.empty:
        raise _damaged(name, f"does not have {len(stub)} keys and {width:,} cells in each row of its DATA")
    total = count_cells(sizes, len(cells), name)
    rows, lines = cells.to_numpy().reshape(-1, step), cells.index.to_numpy().reshape(-1, step)
    places = np.zeros(len(rows), dtype=int)
    for axis, variable in enumerate(stub):
        keyword = "CODES" if keywords.text("KEYS", variable.name).upper() == "CODES" else "VALUES"
        known = {key: place for place, key in enumerate(keywords.items(keyword, variable.name))}
        found = np.array([known.get(cell_text(key.strip('"')), -1) for key in rows[:, axis]])
        if (found < 0).any():
            cause = f"has a key that is not among the {keyword} of '{variable.name}'"
            raise _damaged(f"{name}, row {lines[found.argmin(), axis]}", cause)
        places = places * sizes[axis] + found
    if (repeats := pd.Index(places).duplicated()).any():
        raise _damaged(f"{name}, row {lines[repeats.argmax(), 0]}", "repeats the keys of an earlier row")
    full = np.full((total // width, width), "0", dtype=object)
    numbers = np.full(full.shape, lines[0, 0])
    full[places], numbers[places] = rows[:, len(stub) :], lines[:, len(stub) :]
    return pd.Series(full.ravel(), index=numbers.ravel(), dtype=object)
