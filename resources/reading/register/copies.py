"""A register's snapshots and exits, read into compact files in a private folder.

Persons' records go no further than that folder, and only counts leave this package.
"""

import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock

from lustrum.engine.ages import HIGHEST_OPEN_AGE, OPEN
from lustrum.engine.calendar import NEW_YEAR, YEARS_END, Day
from lustrum.engine.states import REGISTER_SCHEME, SEXES, Integers
from lustrum.resources.errors import Findings, InputError, Notice, OutOfMemoryError
from lustrum.resources.outputs.notices.wording import in_english
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.dates import UNSAID, code_of
from lustrum.resources.reading.files.discretion import discreetly
from lustrum.resources.reading.files.formats.grid import BATCH_ROWS
from lustrum.resources.reading.files.forms import BIRTH, SEX, YEAR, Form, Identifier, Label
from lustrum.resources.reading.files.labels import one_of
from lustrum.resources.reading.files.tables import place, read_batches
from lustrum.resources.reading.inputs.areas import AREA
from lustrum.resources.reading.inputs.geography import Allocation, Geography
from lustrum.resources.reading.register import situations
from lustrum.resources.reading.register.packing import SITUATIONS, pack
from lustrum.resources.store import database
from lustrum.resources.store.cubes import to_table
from lustrum.resources.store.fingerprints import by_content, digest

OLDEST_AGE = 125
_FEWEST_IN_AN_AREA = 10

_PERSONS = Form(
    {"person_id": Identifier(), "area": AREA, "sex": SEX},
    {"birth_year": YEAR, "birth_date": BIRTH, "household_id": Identifier(gaps=True), **situations.COLUMNS},
    personal=True,
)
_REASONS = {
    "death": "d dead died deces decede overlijden overleden tod sterbefall",
    "emigration": "e emigrated emigre emigratie auswanderung fortzug",
}
_EXITS = Form({"person_id": Identifier(), "year": YEAR, "reason": Label(one_of(_REASONS, "a reason"))}, personal=True)


@dataclass
class Persons:
    """One snapshot: a Parquet file of id, household, age and cell (unit, sex and situation)."""

    file: Path
    name: str
    has_households: bool = False
    sizes: Counter[str] = field(default_factory=Counter)
    """Persons by the file's own area codes."""
    findings: Findings = field(default_factory=Findings)

    @property
    def sql(self) -> str:
        return database.parquet([self.file])


@dataclass(frozen=True)
class RegisterCopies:
    """A register, opened in a private folder. Each file is read once, however often it is asked for."""

    snapshots: Mapping[int, Files]
    exits: Files
    max_contradictions: float
    day: Day
    geography: Geography
    folder: Path
    memory: str | None
    opened: dict[str, Persons]

    @property
    def units(self) -> list[Allocation]:
        """Today's areas, then the older ones that were split among them."""
        return [*({code: 1.0} for code in self.geography.codes), *self.geography.splits]

    @contextmanager
    def connect(self) -> Iterator[duckdb.DuckDBPyConnection]:
        with discreetly("[register]"):
            try:
                with database.connect(self.folder / f"spill-{uuid.uuid4().hex}", self.memory) as connection:
                    yield connection.execute("SET preserve_insertion_order = false")
            except duckdb.OutOfMemoryException:
                if not self.memory:
                    raise
                raise OutOfMemoryError(
                    f'[operations] memory = "{self.memory}" is too little for this register. Raise it, or remove it.'
                ) from None

    def persons(self, year: int) -> Persons:
        return self._once(self.snapshots[year], year, lambda persons: self._clean(self.snapshots[year], year, persons))

    def deaths(self) -> Persons | None:
        """A file of id and year."""

        def read(deaths: Persons) -> None:
            batches = read_batches(self.exits, _EXITS, deaths.findings)
            _write((rows.loc[rows["reason"] == "death", ["person_id", "year"]] for rows in batches), deaths)

        return self._once(self.exits, None, read) if self.exits else None

    def _once(self, files: Files, year: int | None, read: Callable[[Persons], None]) -> Persons:
        """Two periods that run side by side share a snapshot, and the second waits for the first to read it."""
        key = digest(by_content(files), year)
        with FileLock(self.folder / f"{key}.lock"), discreetly(file_names(files)):
            if key not in self.opened:
                read(persons := Persons(self.folder / f"{key}.parquet", file_names(files)))
                self.opened[key] = persons
        return self.opened[key]

    def tolerate(self, found: int, among: int, what: Notice, treatment: Notice, findings: Findings) -> None:
        """A few contradictions are treated and reported. Above the project's share, they stop the run."""
        if found > self.max_contradictions * among:
            findings.problems.append(
                f"{in_english(what)}: {found:,} of {among:,}, over the {self.max_contradictions:.2%} that [register] "
                "max_contradictions allows. Mend the register, or raise that share."
            )
        elif found:
            findings.warn("contradictions", contradiction=what, count=found, total_count=among, treatment=treatment)

    def _clean(self, files: Files, year: int, persons: Persons) -> None:
        batches = read_batches(files, _PERSONS, persons.findings)
        first = next(batches)
        if "birth_year" not in first and "birth_date" not in first:
            raise InputError(
                f"{persons.name}: has no column 'birth_year' or 'birth_date'. Add one, or name it in 'columns'."
            )
        situations.check_columns(first, persons.name)
        persons.has_households = "household_id" in first
        _write((self._coded(rows, year, persons) for rows in chain([first], batches)), persons)
        if not persons.sizes:
            raise InputError(*persons.findings.problems or [f"{persons.name}: has no rows to read."])
        total = persons.sizes.total()
        with self.connect() as connection:
            if repeats := self._repeats(connection, persons):
                twice = f"SELECT max(row) AS row FROM {persons.sql} GROUP BY person_id HAVING count(*) > 1"
                ((row,),) = connection.execute(f"SELECT min(row) FROM ({twice})").fetchall()
                what = Notice("duplicate_persons", file=persons.name, row=row)
                self.tolerate(repeats, total, what, Notice("counted_once"), persons.findings)
                once = "QUALIFY row_number() OVER (PARTITION BY person_id ORDER BY cell, age, row) = 1"
                _rewrite(connection, persons, f"FROM {persons.sql} {once}")
            if situations.needs_households(first):
                ((odd, households),) = connection.execute(situations.odd_households(persons.sql)).fetchall()
                what = Notice("odd_households", file=persons.name)
                self.tolerate(odd, households, what, Notice("eldest_is_head"), persons.findings)
                _rewrite(connection, persons, situations.from_relations(persons.sql))

    def _repeats(self, connection: duckdb.DuckDBPyConnection, persons: Persons) -> int:
        """Sorting numbers takes under half the work of DuckDB's count, but cannot spill."""
        file = pq.ParquetFile(persons.file)
        if not self.memory and pa.types.is_integer(file.schema_arrow.field("person_id").type):
            identifiers = np.sort(file.read(["person_id"])[0].to_numpy())
            return int((identifiers[1:] == identifiers[:-1]).sum())
        ((repeats,),) = connection.execute(f"SELECT count(*) - count(DISTINCT person_id) FROM {persons.sql}").fetchall()
        return int(repeats)

    def _coded(self, rows: pd.DataFrame, year: int, persons: Persons) -> pd.DataFrame:
        areas = rows["area"].astype("category").cat
        units = np.array([self._unit(code, year) for code in areas.categories], dtype=np.int32)[areas.codes]
        if (unknown := units < 0).any():
            persons.findings.problems.append(_unknown_areas(rows[unknown]))
        age = self._ages(rows, year, persons.name)
        if (odd := (age < 0) | (age > OLDEST_AGE)).any():
            persons.findings.problems.append(
                f"{place(rows[odd])}: a person born after {self.day} {year}, or aged over {OLDEST_AGE} then "
                f"({odd.sum():,} such rows). Mend the birth year, or the year of the snapshot."
            )
        situation, role = situations.coded(rows, persons.findings)
        kept = [name for name in ("person_id", "household_id", "row") if name in rows]
        coded = rows[kept].astype({"row": np.int32}).assign(cell=pack(units, rows["sex"], situation), age=age)
        if situations.needs_households(rows):
            coded["role"] = role
        good = ~unknown & ~odd
        counts = np.bincount(areas.codes[good], minlength=len(areas.categories))
        persons.sizes.update({code: int(count) for code, count in zip(areas.categories, counts, strict=True) if count})
        return coded if good.all() else coded[good]

    def _ages(self, rows: pd.DataFrame, year: int, name: str) -> Integers:
        """Whole years lived on the snapshot's day. On 1 January, no one has had that year's birthday."""
        exact = "birth_date" in rows and self.day not in (NEW_YEAR, YEARS_END)
        born = rows["birth_date" if exact or "birth_year" not in rows else "birth_year"].to_numpy(np.int16)
        age = year - 1 - born + (self.day == YEARS_END)
        if exact:
            days = np.abs(rows["day"].to_numpy())
            age += (days != UNSAID) & (days <= code_of(self.day)) | (born == year) & (days == UNSAID)
        elif self.day not in (NEW_YEAR, YEARS_END) and (born == year).any():
            raise InputError(
                f"{name}: a year of birth does not give a person's age on {self.day}. Give 'birth_date'; the year "
                "and month are enough, as in 1984-03."
            )
        return np.asarray(age, dtype=np.int16)

    def _unit(self, code: str, year: int) -> int:
        parts = self.geography.allocation(code, year)
        if len(parts) > 1:
            return len(self.geography.codes) + self.geography.splits.index(parts)
        return self.geography.position[next(iter(parts))] if parts else -1


def _unknown_areas(rows: pd.DataFrame) -> str:
    """The error for unknown areas. It quotes no cell, which may be a person's number, name or birthday."""
    codes = rows["area"].nunique()
    more = f" ({len(rows):,} rows have this fault; different codes: {codes:,})" if len(rows) > 1 else ""
    return (
        f"{place(rows)}, column 'area': the cell is an unknown area{more}. Mend the row, add the area to the list "
        "of areas, or carry it into one with [areas] changes."
    )


def register_areas(files: Files, findings: Findings) -> list[str]:
    """The codes in a snapshot. One that few persons have may be someone's own number, and is never shown."""
    sizes: Counter[str] = Counter()
    form = Form({"area": AREA}, personal=True)
    for rows in read_batches(files, form, findings):
        sizes.update({str(code): count for code, count in rows["area"].value_counts().items() if count})
    if rare := [code for code, count in sizes.items() if count < _FEWEST_IN_AN_AREA]:
        faulty = (rows[rows["area"].isin(rare)] for rows in read_batches(files, form, Findings()))
        raise InputError(
            f"{place(next(filter(len, faulty)))}: {len(rare):,} codes in the column 'area' have under "
            f"{_FEWEST_IN_AN_AREA} persons. Mend those rows, or list the areas in [areas] path."
        )
    return list(sizes)


def register_snapshot(copies: RegisterCopies, year: int, findings: Findings) -> tuple[pa.Table, pd.DataFrame]:
    """Counts by single age on today's areas, and totals on the register's own codes."""
    persons = copies.persons(year)
    findings.absorb(persons.findings)
    ages = np.arange(OLDEST_AGE + 1)
    by_cell = np.zeros((len(copies.units), len(SEXES), SITUATIONS, len(ages)))
    for batch in pq.ParquetFile(persons.file).iter_batches(BATCH_ROWS, columns=["cell", "age"]):
        np.add.at(by_cell.ravel(), batch["cell"].to_numpy().astype(np.int64) * len(ages) + batch["age"].to_numpy(), 1.0)
    counted = copies.geography.gather(by_cell.swapaxes(2, 3), copies.units)
    oldest = max(ages[counted.sum((0, 1, 3)) > 0].max(), HIGHEST_OPEN_AGE)
    axes = {"area": copies.geography.codes, "sex": SEXES, "age": ages.tolist(), "situation": REGISTER_SCHEME.situations}
    rows = to_table(axes, counted > 0, persons=counted, age_to=np.where(ages < oldest, ages, OPEN)[:, None])
    return rows, pd.DataFrame(sorted(persons.sizes.items()), columns=["area", "persons"])


def _write(batches: Iterable[pd.DataFrame], persons: Persons) -> None:
    """Identifiers that are numbers in one part and text in another become text in all, so 007 is never 7."""
    drafts: dict[pa.Schema, tuple[Path, pq.ParquetWriter]] = {}
    with ExitStack() as stack:
        for rows in batches:
            table = pa.Table.from_pandas(rows, preserve_index=False).replace_schema_metadata()
            if any(known.names != table.column_names for known in drafts):
                raise InputError(f"{persons.name}: these parts of one table do not have the same columns.")
            if table.schema not in drafts:
                draft = persons.file.with_suffix(f".part{len(drafts)}")
                writer = pq.ParquetWriter(
                    draft, table.schema, compression="none", use_dictionary=False, write_statistics=False
                )
                drafts[table.schema] = draft, stack.enter_context(writer)
            drafts[table.schema][1].write_table(table, row_group_size=250_000)
    files = [draft for draft, _ in drafts.values()]
    if len(files) == 1:
        files[0].replace(persons.file)
        return
    with database.connect() as connection:
        _rewrite(connection, persons, " UNION ALL ".join(f"FROM {database.parquet([file])}" for file in files))
    for file in files:
        file.unlink()


def _rewrite(connection: duckdb.DuckDBPyConnection, persons: Persons, sql: str) -> None:
    draft = persons.file.with_suffix(".draft")
    connection.execute(f"COPY ({sql}) TO {database.literal(str(draft))} (FORMAT parquet)")
    draft.replace(persons.file)
