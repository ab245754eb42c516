"""Reading a table from the files that the project names."""

from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from threading import Lock
from typing import NamedTuple

import numpy as np
import pandas as pd

from lustrum.engine.calendar import Day
from lustrum.resources import limits
from lustrum.resources.errors import Findings, InputError, Notice, listed
from lustrum.resources.project.sources import Files, Source, file_names
from lustrum.resources.reading.files import spans, summing, totals
from lustrum.resources.reading.files.cells import Cells
from lustrum.resources.reading.files.dates import on_one_day
from lustrum.resources.reading.files.discretion import discreetly
from lustrum.resources.reading.files.forms import AGE, Form, Label, Number
from lustrum.resources.reading.files.grids import grids_of
from lustrum.resources.reading.files.headers import find_headers
from lustrum.resources.reading.files.labels import is_plainly_total
from lustrum.resources.reading.files.rows import matching, records
from lustrum.resources.reading.files.unpacking import unpacked
from lustrum.resources.store.fingerprints import by_content, digest


class Batch(NamedTuple):
    rows: pd.DataFrame
    source: Source


def read_table(files: Files, form: Form, findings: Findings, day: Day | None = None) -> pd.DataFrame:
    """The files as one table of the form's columns, with `file` and `row` to say where each record stands.

    Of several dates in a year, that of `day` is read. Faulty rows are left out and listed in `findings.problems`.
    A file of no use raises InputError.
    """
    return assemble(read_sources(files, form, findings), files, form, findings, None, day)


def assemble(
    batches: Iterable[Batch], files: Files, form: Form, findings: Findings, year: int | None, day: Day | None
) -> pd.DataFrame:
    parts, problems = [], len(findings.problems)
    years: set[int] = set()
    for part, source in batches:
        name = str(part["file"].cat.categories[0])
        if year is not None and "year" in part:
            years.update(part["year"].unique().tolist())
            part = part[part["year"] == year]
        if "day" in part:
            part = on_one_day(part, day, name, findings)
        parts.append(_counted_once(part, form, source, name, findings))
    if len({frozenset(part.columns) for part in parts}) > 1:
        raise InputError(f"{file_names(files)}: these parts of one table do not have the same columns.")
    if not any(map(len, parts)):
        if len(findings.problems) > problems:
            findings.stop_on_problems()
        if years and year not in years:
            raise InputError(f"{file_names(files)}: has no rows for {year}. Its years are {listed(sorted(years))}.")
        mend = "Check 'where', 'exclude' and 'range', and that it is not all totals."
        raise InputError(f"{file_names(files)}: has no rows to read. {mend}")
    if len(parts) > 1 and form.others == "summed" and form.value:
        summing.check_parts(parts, _keys(parts[0], form), form.value, findings)
    return pd.concat(parts, ignore_index=True)


def _keys(part: pd.DataFrame, form: Form) -> list[str]:
    labels = [key for key, kind in form.kinds.items() if isinstance(kind, Label) and key in part]
    return labels + (["age_to"] if "age_to" in part else [])


def _counted_once(part: pd.DataFrame, form: Form, source: Source, name: str, findings: Findings) -> pd.DataFrame:
    """Without totals and subtotals, which are checked; and without the columns that are summed over."""
    if form.kinds.get("age") is AGE and "age" in part:
        part = spans.with_age_spans(part)
    keys, value = _keys(part, form), form.value
    places = [key for key in keys if key not in ("sex", "age", "age_to")]
    cells, stated, unknown = totals.sort_out(part, places if form.lone_totals else [], name, findings)
    if not value:
        if len(unknown):
            findings.warn("unknown_rows", place=row_of(unknown), count=len(unknown))
        return cells
    if form.others == "summed":
        if source.repeats == "refuse" and value not in source.constants:
            summing.refuse_repeats(cells, keys, value, name, findings)
        cells = summing.summed_over_others(cells, keys, value, name, findings)
        stated, unknown = (summing.summed_over_others(own, keys, value, name, Findings()) for own in (stated, unknown))
    if "age_to" in cells:
        others = [key for key in keys if key not in ("age", "age_to")]
        cells = spans.without_age_subtotals(cells, others, value, name, findings)
    if isinstance(kind := form.kinds[value], Number) and kind.counts and not findings.problems:
        narrowed = bool(source.exclude or source.range or {"sex", "age"} & set(source.where))
        totals.check_totals(totals.Sorted(cells, stated, unknown), places, value, name, narrowed, findings)
    return cells


def read_batches(files: Files, form: Form, findings: Findings) -> Iterator[pd.DataFrame]:
    return (batch.rows for batch in read_sources(files, form, findings))


def read_sources(files: Files, form: Form, findings: Findings) -> Iterator[Batch]:
    """Typed records, a sheet at a time; a register's come in batches, so that it need not fit in memory."""
    rows = 0
    for source in files:
        with discreetly(source.path.name) if form.personal else nullcontext(), unpacked(source.path) as contents:
            for header in find_headers(grids_of(contents, source, findings), source, form):
                findings.notes.extend(header.notes)
                _within_limit(rows + (header.grid.rows or 0), files)
                for raw in records(header, source, form, findings):
                    _within_limit(rows := rows + len(raw), files)
                    table = Cells(raw, header, source, form, findings).typed()
                    name = pd.Categorical.from_codes(np.zeros(len(table), np.int8), pd.Index([header.grid.name]))
                    table = table.assign(file=name, row=table.index).reset_index(drop=True)
                    yield Batch(table, source)


def _within_limit(rows: int, files: Files) -> None:
    if rows > limits.ROWS:
        raise InputError(f"{file_names(files)}: has more than the limit of {limits.ROWS:,} rows in one table.")


class TableCache:
    """Tables that several stages of one run each take a part of."""

    def __init__(self) -> None:
        self._read: dict[str, tuple[pd.DataFrame, Findings]] = {}
        self._lock = Lock()

    def table(self, files: Files, form: Form, findings: Findings) -> pd.DataFrame:
        key = digest(by_content(files), list(form.kinds))
        with self._lock:
            if key not in self._read:
                own = Findings()
                self._read[key] = read_table(files, form, own), own
        rows, own = self._read[key]
        findings.absorb(own)
        return rows


def place(rows: pd.DataFrame) -> str:
    """Where the first of these records stands."""
    return f"{rows['file'].iloc[0]}, row {rows['row'].iloc[0]}"


def row_of(rows: pd.DataFrame) -> Notice:
    """As `place`, for a warning or a note."""
    return Notice("row", file=rows["file"].iloc[0], row=rows["row"].iloc[0])


def without_total_rows(table: pd.DataFrame, column: str, findings: Findings) -> pd.DataFrame:
    """The table without the rows that say "total" in a column. A short code, such as T, is not taken for that."""
    totals = matching(table[column], lambda text: len(text) > len("all") and is_plainly_total(text))
    if not totals.any() or totals.all():
        return table
    findings.note("total_row", place=row_of(table.loc[totals]))
    return table.loc[~totals]


def without_repeats(table: pd.DataFrame, keys: list[str], findings: Findings) -> pd.DataFrame:
    """The table with each combination of `keys` once. A repeat is recorded as a problem."""
    keys = [key for key in keys if key in table]
    repeats = table.duplicated(keys)
    if repeats.any():
        first = table.loc[repeats].iloc[0]
        what = ", ".join(f"{key} {'MF'[first[key]] if key == 'sex' else first[key]}" for key in keys)
        findings.problems.append(
            f"{place(table.loc[repeats])}: {what} stands twice ({repeats.sum():,} repeated rows). Remove the "
            "repeats, as from a table pasted twice, or choose rows with 'where'."
        )
    return table.loc[~repeats]
