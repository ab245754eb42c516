"""Telling a census that counted no sexes from one whose sexes were only not recognised."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from lustrum.resources.errors import Findings, InputError
from lustrum.resources.project.sources import Files, Source
from lustrum.resources.reading.files.forms import Form
from lustrum.resources.reading.files.labels import SEX_WORDS, TOTAL, parse_sex, plain
from lustrum.resources.reading.files.rows import OTHER, alike, distinct
from lustrum.resources.reading.files.tables import Batch, read_sources

SAY_SO = 'constants = { sex = "total" }'
"""How a project says that a table is to be read with no sexes, whatever it looks like."""
_MOST_SEXES = 5
"""Men, women, others, the unknown, and their total."""
_CELL = ("year", "day", "area", "age", "age_to", "situation")


def read_with_or_without_sex(files: Files, form: Form, findings: Findings) -> list[Batch]:
    """The rows lack the column `sex` if the project says so, or if the table has none and shows no sign of any."""
    sexless = replace(form, required={name: kind for name, kind in form.required.items() if name != "sex"})
    if all(_sex_of(source.constants.get("sex", "")) == TOTAL for source in files):
        return list(read_sources(tuple(map(_without_constant_sex, files)), sexless, findings))
    own = Findings()
    try:
        batches = list(read_sources(files, form, own))
    except InputError as refusal:
        if not any("no column 'sex'" in problem for problem in refusal.problems) or any(map(_names_sex, files)):
            raise
        try:
            batches = list(read_sources(files, sexless, own := Findings()))
        except InputError:
            raise refusal from None
        if sign := next(_signs_of_sex(batches), None):
            way_out = f" It is not taken for a census with no sexes, since {sign}. If it is one, set {SAY_SO}."
            raise InputError(refusal.problems[0] + way_out, *refusal.problems[1:]) from None
    findings.absorb(own)
    return batches


def _sex_of(text: str) -> int | None:
    with suppress(ValueError):
        return parse_sex(text) if text else None
    return None


def _without_constant_sex(source: Source) -> Source:
    """A column of sexes is then summed over, like any other that the form does not list."""
    options = {key: getattr(source, key) for key in ("constants", "columns", "values")}
    return source.model_copy(
        update={key: {name: own[name] for name in own if name != "sex"} for key, own in options.items()}
    )


def _names_sex(source: Source) -> bool:
    return any("sex" in own for own in (source.columns, source.values, source.where, source.exclude, source.constants))


def _speaks_of_a_sex(texts: Iterable[str]) -> bool:
    """Of lone letters only M and F count, since the others stand for too many things."""
    words = {word for text in texts for word in re.findall(r"[^\W\d_]+", plain(text))}
    return any(word in SEX_WORDS and (len(word) > 1 or word in "mf") for word in words)


def _signs_of_sex(batches: Sequence[Batch]) -> Iterator[str]:
    """No sign quotes the file, whose rows may be persons'."""
    for rows, source in batches:
        others = [name for name in rows.columns if name.startswith(OTHER)]
        if _speaks_of_a_sex([*rows["file"].cat.categories, *(text for own in source.where.values() for text in own)]):
            yield "its name, or what 'where' chooses, speaks of one sex"
        if _speaks_of_a_sex(name.removeprefix(OTHER) for name in others):
            yield "one of its columns is headed by a sex"
        cell = [name for name in _CELL if name in rows]
        for name in others:
            labels = set(distinct(rows[name])[1]) - {""}
            if len(labels) > _MOST_SEXES:
                continue
            if any(_sex_of(label) in (0, 1) and not label.isdecimal() for label in labels):
                yield "one of its columns holds sexes"
            if alike(rows, [*cell, name]).max(initial=0) > alike(rows, cell).max(initial=0):
                yield "one of its columns splits each age into a few parts, which may be the sexes"
    cells = (rows.filter(items=_CELL).drop_duplicates() for rows, _ in batches)
    if len(batches) > 1 and pd.concat(cells).duplicated().any():
        yield "its parts hold the same areas and ages, and may be one for each sex"
