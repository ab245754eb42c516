"""Refusing a column that is not read, where it could confine a row to an area, a sex, a year or a category."""

import re

import pandas as pd

from lustrum.resources.errors import InputError, listed
from lustrum.resources.project.sources import Source
from lustrum.resources.reading.files.forms import Form, Label
from lustrum.resources.reading.files.headers import Header
from lustrum.resources.reading.files.numbers import is_number, is_suppressed
from lustrum.resources.reading.files.vocabulary import any_of, header_key, plain, words

_MANY_FIGURES = 10
_WHOLE_NUMBER = re.compile(r"\d+(\.0)?")
_NOT_PLACES = ("year", "period", "sex", "age", "measure")


def refuse_narrowing_columns(
    cells: pd.DataFrame, unread: list[int], header: Header, source: Source, form: Form
) -> None:
    """`cells` holds text, and its columns are positions in the header. A column that `where` names has been seen."""
    chosen = {header.position(name) for name in source.where}
    codes = {name: at for name, at in header.found.items() if isinstance(form.kinds[name], Label)}
    codes = {name: at for name, at in codes.items() if name not in _NOT_PLACES}
    refused = [
        at
        for at in unread
        if at not in chosen
        and _holds_labels(_spaced(header.cells[at]), cells[at])
        and not any(_describes(at, name, code, cells, header) for name, code in codes.items())
    ]
    if not refused:
        return
    first = header.title(refused[0])
    label = "..." if header.hides_cells else next(filter(None, cells[refused[0]]))[:40]
    free = [name for name in form.optional if name not in header.found and name not in source.constants]
    mends = [f'Choose its rows with where = {{ "{first}" = "{label}" }}']
    mends += [f"say with 'columns' that it is one of {listed(free)}"] if free else []
    raise InputError(
        f"{header.grid.name}: the column {listed(repr(header.title(at)) for at in refused)} is not read, so a row "
        f"that is meant for a part would count for the whole. {'; '.join(mends)}; or remove the column."
    )


def _spaced(title: str) -> str:
    return header_key(title).replace("_", " ")


def _holds_labels(title: str, cells: pd.Series) -> bool:
    """False for a column that is empty, or holds notes, one unit or further figures."""
    texts = {text for text in cells.unique() if text}
    if not texts or title in words("note") or (title in words("unit") and len(texts) == 1):
        return False
    if not all(is_number(text) or is_suppressed(text) for text in texts) or not any(map(is_number, texts)):
        return True
    if any(title in words(meaning) for meaning in ("area", "sex", "age", "year")):
        return True
    # Codes and years are whole numbers too, but few. Many of them would show as rows that stand twice.
    are_whole = all(_WHOLE_NUMBER.fullmatch(text) for text in texts if is_number(text))
    are_counts = title in words("persons") or len(texts) >= _MANY_FIGURES
    return are_whole and not are_counts


def _describes(at: int, name: str, code: int, cells: pd.DataFrame, header: Header) -> bool:
    """Whether a column only gives the name of each code in the column `name`, or the place that each area lies in."""
    if (cells.groupby(code)[at].nunique() > 1).any():
        return False
    title = _spaced(header.cells[at])
    subject = plain(re.sub(any_of("label" if re.search(any_of("label"), title) else "name"), "", title))
    if name == "area" and subject in (*words("area"), "district"):
        return True
    return subject != title and set(subject.split()) <= {name, *_spaced(header.cells[code]).split()}
