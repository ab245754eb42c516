"""Reading a table from the files that the project names."""

from collections.abc import Iterable, Iterator
from threading import Lock

import numpy as np
import pandas as pd

from lustrum.engine.calendar import Day
from lustrum.resources import limits
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files import totals
from lustrum.resources.reading.files.cells import Cells
from lustrum.resources.reading.files.dates import on_one_day
from lustrum.resources.reading.files.forms import AGE, Form, Label
from lustrum.resources.reading.files.grids import grids_of
from lustrum.resources.reading.files.headers import find_headers
from lustrum.resources.reading.files.labels import is_total
from lustrum.resources.reading.files.rows import matching, records
from lustrum.resources.reading.files.unpacking import unpacked
from lustrum.resources.store.fingerprints import by_content, digest


def read_table(
    files: Files, form: Form, findings: Findings, year: int | None = None, day: Day | None = None
) -> pd.DataFrame:
    """The form's columns, with `file` and `row` to say where each record stands; of one `year`, if it has years.

    Of several dates in a year, that of `day` is read. Faulty rows are left out and listed in `findings.problems`.
    A file of no use raises InputError.
    """
    return assemble(read_batches(files, form, findings), files, form, findings, year, day)


def assemble(
    batches: Iterable[pd.DataFrame], files: Files, form: Form, findings: Findings, year: int | None, day: Day | None
) -> pd.DataFrame:
    parts, problems = [], len(findings.problems)
    years: set[int] = set()
    for part in batches:
        name = str(part["file"].cat.categories[0])
        if year is not None and "year" in part:
            years.update(part["year"].unique().tolist())
            part = part[part["year"] == year]
        if "day" in part:
            part = on_one_day(part, day, name, findings)
        keys = [key for key, kind in form.kinds.items() if isinstance(kind, Label) and key in part]
        lone = [key for key in keys if form.lone_totals and key not in ("sex", "age")]
        part = totals.without_sex_and_age_totals(part, lone, name, findings)
        if form.kinds.get("age") is AGE and "age" in part:
            part = totals.with_age_spans(part)
        if form.others == "summed" and form.value:
            spans = ["age_to"] if "age_to" in part else []
            part = totals.summed_over_others(part, keys + spans, form.value, name, findings)
        if "age_to" in part and form.value:
            others = [key for key in keys if key != "age"]
            part = totals.without_age_subtotals(part, others, form.value, name, findings)
        parts.append(part)
    if len({frozenset(part.columns) for part in parts}) > 1:
        raise InputError(f"{file_names(files)}: these parts of one table do not have the same columns.")
    if not any(map(len, parts)):
        if len(findings.problems) > problems:
            findings.stop_on_problems()
        if years and year not in years:
            raise InputError(f"{file_names(files)}: has no rows for {year}. Its years are {listed(sorted(years))}.")
        mend = "Check 'where', 'exclude' and 'range', and that it is not all totals."
        raise InputError(f"{file_names(files)}: has no rows to read. {mend}")
    return pd.concat(parts, ignore_index=True)


def read_batches(files: Files, form: Form, findings: Findings) -> Iterator[pd.DataFrame]:
    """Typed records, a sheet at a time; a register's come in batches, so that it need not fit in memory."""
    for source in files:
        with unpacked(source.path) as contents:
            for header in find_headers(grids_of(contents, source, findings), source, form):
                rows = 0
                for raw in records(header, source, form, findings):
                    rows += len(raw)
                    if max(rows, header.grid.rows or 0) > limits.PERSONS:
                        limit = f"{limits.PERSONS:,} persons a snapshot"
                        raise InputError(f"{header.grid.name}: has more rows than the limit of {limit}.")
                    table = Cells(raw, header, source, form, findings).typed()
                    name = pd.Categorical.from_codes(np.zeros(len(table), np.int8), pd.Index([header.grid.name]))
                    yield table.assign(file=name, row=table.index).reset_index(drop=True)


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


def without_total_rows(table: pd.DataFrame, column: str, findings: Findings) -> pd.DataFrame:
    """For a column that no list checks. A short code, such as T, is not taken for a total."""
    totals = matching(table[column], lambda text: len(text) > len("all") and is_total(text))
    if not totals.any() or totals.all():
        return table
    findings.notes.append(f"{place(table.loc[totals])}: is a total, and was left out.")
    return table.loc[~totals]


def without_repeats(table: pd.DataFrame, keys: list[str], findings: Findings) -> pd.DataFrame:
    """For a table in which each combination of `keys` may stand only once."""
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
