"""The persons of two snapshots, paired by identifier and counted.

Identifiers that are numbers are paired by one sort, which is a fraction of a join's work but cannot spill. DuckDB
joins all others.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from lustrum.engine.states import Integers, Mask
from lustrum.resources.reading.files.discretion import discreetly
from lustrum.resources.reading.register.copies import OLDEST_AGE, Persons, RegisterCopies
from lustrum.resources.reading.register.packing import PER_UNIT

ABSENT = -1
AGES = OLDEST_AGE + 1
_MOST_SORTED = 100_000_000
"""Records, of 8 bytes each."""
_AT_ONCE = 100_000
_SOURCE_BITS = 2
_DEAD, _DIED = 1, 2


@dataclass(frozen=True)
class Pairs:
    """How many persons have each fate."""

    before: Integers
    """`cell * AGES + age` in the first snapshot, or ABSENT."""
    after: Integers
    died: Mask
    """Within the period."""
    dead: Mask
    """Within the period, or before it."""
    persons: Integers


def paired(copies: RegisterCopies, first: Persons, second: Persons, deaths: Persons | None, years: range) -> Pairs:
    files = [first, second, *filter(None, [deaths])]
    bits = (len(copies.units) * PER_UNIT * AGES).bit_length()
    with discreetly("[register]"):
        if not copies.memory and (records := _records(files, years, bits)) is not None:
            return _by_sorting(records, bits)
    with copies.connect() as connection:
        return _by_joining(connection, files, years)


def with_common_ids(connection: duckdb.DuckDBPyConnection, *files: Persons) -> list[str]:
    """SQL for each file, with identifiers as text in all if they are text in any."""
    kinds = {str(connection.sql(f"SELECT person_id FROM {persons.sql}").types[0]) for persons in files}
    as_text = "REPLACE (person_id::VARCHAR AS person_id)" if "VARCHAR" in kinds else ""
    return [f"(SELECT * {as_text} FROM {persons.sql})" for persons in files]


def _by_joining(connection: duckdb.DuckDBPyConnection, files: Sequence[Persons], years: range) -> Pairs:
    start, end, *exits = with_common_ids(connection, *files)
    dead = exits[0] if exits else f"(SELECT person_id, 0 AS year FROM {start} LIMIT 0)"
    found = connection.execute(f"""
        WITH deaths AS (
            SELECT person_id, max(year) >= {years.start} AS died FROM {dead} WHERE year < {years.stop} GROUP BY ALL
        )
        SELECT coalesce(a.cell * {AGES} + a.age, {ABSENT}) AS before,
            coalesce(b.cell * {AGES} + b.age, {ABSENT}) AS after,
            coalesce(died, false) AS died, died IS NOT NULL AS dead, count(*) AS persons
        FROM {start} a FULL JOIN {end} b ON a.person_id = b.person_id
        LEFT JOIN deaths ON deaths.person_id = coalesce(a.person_id, b.person_id)
        GROUP BY ALL""").fetchnumpy()
    return Pairs(**{name: np.asarray(column) for name, column in found.items()})


def _records(files: Sequence[Persons], years: range, bits: int) -> Integers | None:
    """Each record as one number: its identifier, its file, and in `bits` what it says. None if they do not fit."""
    opened = [pq.ParquetFile(persons.file) for persons in files]
    size = sum(file.metadata.num_rows for file in opened)
    numbers = all(pa.types.is_signed_integer(file.schema_arrow.field("person_id").type) for file in opened)
    if not numbers or size > _MOST_SORTED or 2 * bits + _SOURCE_BITS > 63:
        return None
    records, at = np.empty(size, dtype=np.int64), 0
    widest = 1 << (63 - bits - _SOURCE_BITS)
    for source, file in enumerate(opened):
        for identifiers, said in _statements(file, years):
            if identifiers.min(initial=0) < -widest or identifiers.max(initial=0) >= widest:
                return None
            records[at : at + len(said)] = (identifiers << _SOURCE_BITS | source) << bits | said
            at += len(said)
    return records


def _statements(file: pq.ParquetFile, years: range) -> Iterator[tuple[Integers, Integers]]:
    """Identifiers, and a snapshot's cell and age, or whether an exit came before or within the period. 0 is nothing."""
    is_snapshot = "cell" in file.schema_arrow.names
    for batch in file.iter_batches(_AT_ONCE, columns=["person_id", *(["cell", "age"] if is_snapshot else ["year"])]):
        identifiers, *others = (column.to_numpy().astype(np.int64, copy=False) for column in batch)
        if is_snapshot:
            cell, age = others
            yield identifiers, cell * AGES + age - ABSENT
        else:
            (year,) = others
            yield identifiers, (year < years.stop) * (_DEAD + _DIED * (year >= years.start))


def _by_sorting(records: Integers, bits: int) -> Pairs:
    """Sorted, a person's records stand together. They are folded into one number, the fate, in the same array."""
    records.sort()
    below_identifier, said = (1 << (bits + _SOURCE_BITS)) - 1, (1 << bits) - 1
    start = persons = 0
    while start < len(records):
        rest = records[start:]
        part = rest[: rest.searchsorted(rest[:_AT_ONCE][-1] | below_identifier, "right")]
        identifiers, source = part >> (bits + _SOURCE_BITS), part >> bits & (1 << _SOURCE_BITS) - 1
        firsts = np.flatnonzero(np.r_[True, identifiers[1:] != identifiers[:-1]])
        records[persons : persons + len(firsts)] = np.bitwise_or.reduceat((part & said) << (source * bits), firsts)
        start, persons = start + len(part), persons + len(firsts)

    fates, counts = np.unique(records[:persons], return_counts=True)
    before, after, exits = (fates & said) + ABSENT, (fates >> bits & said) + ABSENT, fates >> (2 * bits)
    seen = (before != ABSENT) | (after != ABSENT)
    return Pairs(before[seen], after[seen], exits[seen] & _DIED > 0, exits[seen] & _DEAD > 0, counts[seen])
