"""Telling from its first rows that a file may hold persons' records, whatever the project lists it as."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from statistics import mode

from lustrum.resources.reading.files.labels import SEX_WORDS
from lustrum.resources.reading.files.numbers import is_number
from lustrum.resources.reading.files.vocabulary import header_key, plain, words

PERSONAL_HEADERS = {"person_id", "birth_date", "date_of_birth", "household_id"}
_USUAL_COLUMNS = ("area", "sex", "age", "year", "persons")

Rows = Sequence[Sequence[str]]


def may_be_a_record(row: Sequence[str], below: Rows, expected: Collection[str] = ()) -> bool:
    """Whether a supposed header may be one more of the rows below it, as in a file that has no header.

    Each column votes. A header differs from its cells, as a word over numbers does, or is a known name for a column.
    A record's cell comes again below, or has the others' form. A tie counts as a record, which is the safer error.
    """
    names = {header_key(name) for name in (*expected, *_USUAL_COLUMNS, *PERSONAL_HEADERS)}
    synonyms = {header_key(word) for column in _USUAL_COLUMNS for word in words(column)}
    ages_across, for_record, for_header = _counts_up(row), 0, 0
    for position, cell in enumerate(row):
        cells = _column(below, position)
        if not cell:
            continue
        if ages_across and cell.isdecimal():
            for_header += 1
        elif cell in cells:
            for_record += 1
        elif cell in names:
            # Only as the reader spells it: with a capital, it may be a person's name.
            return False
        elif header_key(cell) in names | synonyms or (cells and _form(cell) != mode(map(_form, cells))):
            for_header += 1
        elif _form(cell) != "words":
            for_record += 1
    return for_record >= for_header


def identifies_persons(header: Sequence[str], below: Rows, figures: Collection[int]) -> bool:
    """Whether a column is named as only a register's are, or each row has a sex and a long number of its own.

    The columns at `figures` are known to hold counts, which may be long too.
    """
    if PERSONAL_HEADERS & set(map(header_key, header)):
        return True
    columns = [_column(below, position) for position in range(len(header)) if position not in figures]
    has_sexes = any(len(texts := set(map(plain, set(cells)))) == 2 and texts <= set(SEX_WORDS) for cells in columns)
    return has_sexes and any(
        len(set(cells)) == len(below) and all(re.search(r"\d{8}", cell) for cell in cells) for cells in columns
    )


def _column(rows: Rows, position: int) -> list[str]:
    return [row[position] for row in rows if position < len(row) and row[position]]


def _form(cell: str) -> str:
    if re.fullmatch(r"(19|20)\d\d", cell):
        return "year"
    if is_number(cell):
        return "number"
    return "code" if re.search(r"\d", cell) else "words"


def _counts_up(row: Sequence[str]) -> bool:
    """As the ages or the years across a header do."""
    steps = [later - earlier for earlier, later in pairwise(int(c) for c in row if c.isdecimal() and len(c) < 5)]
    return sum(step in (1, 5, 10) for step in steps) > max(2, 0.6 * len(steps))
