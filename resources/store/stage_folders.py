"""Where each stage's tables are kept: `OUT/tables/ASSET/FINGERPRINT/`, written whole or not at all."""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lustrum.resources.errors import Findings
from lustrum.resources.store import schema
from lustrum.resources.store.atomic import flush, remove_abandoned_drafts
from lustrum.resources.store.checksums import file_checksum, is_intact, sealed, unsealed
from lustrum.resources.store.manifest import RECORD
from lustrum.resources.store.ownership import DRAFTS, TABLES
from lustrum.resources.store.schema import Table
from lustrum.resources.store.scratch import owned_folder, sweep

_BATCH_ROWS = 500_000
_INVENTED = {b"lustrum": b"Invented data: no real place or person."}


@dataclass(frozen=True)
class Record:
    """What a stage left: kept beside its tables, so that it need not run again to be described."""

    partition: str
    rows: dict[str, int]
    sizes: dict[str, int]
    findings: Findings
    checks: dict[str, list[str]]
    """For each check, what broke it."""
    checksums: dict[str, str] = field(default_factory=dict)


def read_record(folder: Path) -> Record | None:
    """A stored stage's record. None unless every file of it is as it was written."""
    try:
        content = unsealed(json.loads((folder / RECORD).read_bytes()))
        content["findings"] = Findings.from_stored(content["findings"])
        record = Record(**content)
    except (OSError, ValueError, TypeError, KeyError):
        return None
    intact = all(is_intact(folder / name, size, record.checksums[name]) for name, size in record.sizes.items())
    return record if intact else None


@dataclass(frozen=True)
class Store:
    out: Path

    def folder(self, asset: str, fingerprint: str) -> Path:
        return self.out / TABLES / asset / fingerprint

    def commit(
        self, folder: Path, tables: Mapping[Table, Iterable[pa.Table]], record: Record, invented: bool = False
    ) -> Record:
        """Write to a draft folder, then give it its name in one step."""
        with owned_folder(self.out / DRAFTS, "draft-") as owned:
            draft = owned / "tables"
            draft.mkdir()
            for table, content in tables.items():
                write_parquet(content, draft / table.file_name, invented)
            record.sizes.update({file.name: file.stat().st_size for file in sorted(draft.iterdir())})
            record.checksums.update({name: file_checksum(draft / name) or "" for name in record.sizes})
            # The same rows may come in another order. The manifest vouches for the stored bytes, so those stay.
            if (stored := read_record(folder)) and stored != record:
                return stored
            (draft / RECORD).write_text(json.dumps(sealed(asdict(record))), encoding="utf-8")
            for path in [*draft.iterdir(), draft]:
                flush(path)
            folder.parent.mkdir(parents=True, exist_ok=True)
            try:
                draft.rename(folder)
            except OSError:
                if not folder.is_dir():
                    raise
                # The same content again: swap it file by file, so that a reader never finds one gone.
                for name in [*record.sizes, RECORD]:
                    (draft / name).replace(folder / name)
            flush(folder.parent)
        return record

    def tidy(self, keep: Iterable[str]) -> None:
        """Remove the stored stages that hold none of these files, and the drafts of runs that died."""
        kept = {(self.out / name).parent for name in keep}
        for record in list(self.out.glob(f"{TABLES}/*/*/{RECORD}")):
            if record.parent not in kept and re.fullmatch("[0-9a-f]{20}", record.parent.name):
                # Windows removes no file that a reader has open. The record then stays, for the next run to try again.
                with suppress(OSError):
                    _remove_stage(record.parent)
        sweep(self.out / DRAFTS, "draft-")
        remove_abandoned_drafts(self.out)


def _remove_stage(folder: Path) -> None:
    """Remove a stage's tables, then its record, and then its folder unless the user has put something there."""
    try:
        names = set(json.loads((folder / RECORD).read_bytes())["sizes"])
    except (ValueError, KeyError, TypeError):
        names = {table.file_name for table in schema.TABLES.values()}
    for file in list(folder.iterdir()):
        if file.name in names:
            file.unlink()
    (folder / RECORD).unlink()
    folder.rmdir()


def conform(table: Table, content: pa.Table | pd.DataFrame, constants: Mapping[str, str | int]) -> pa.Table:
    """Give a table its declared columns and types. A column that it lacks is a constant, or else null."""
    declared = table.columns
    if isinstance(content, pd.DataFrame):
        kept = [column.name for column in declared if column.name in content]
        content = pa.Table.from_pandas(content[kept], preserve_index=False)
    columns = {}
    for column in declared:
        kind = pa.type_for_alias(column.type)
        if column.name in content.column_names:
            values = content[column.name]
            is_labels = pa.types.is_dictionary(values.type) and kind == pa.string()
            columns[column.name] = values.cast(pa.dictionary(pa.int32(), kind) if is_labels else kind)
        elif isinstance(constant := constants.get(column.name), str):
            columns[column.name] = pa.DictionaryArray.from_arrays(np.zeros(len(content), np.int32), [constant])
        else:
            columns[column.name] = pa.repeat(pa.scalar(constant, kind), len(content))
    return pa.table(columns)


def write_parquet(parts: Iterable[pa.Table], file: Path, invented: bool = False) -> None:
    """Write the parts as one file. A label that is never null in the first part must be so in all, which is quicker."""
    parts = iter(parts)
    table = next(parts)
    labels = [column.name for column in table.schema if not pa.types.is_floating(column.type)]
    dates = [name for name in labels if name in ("year", "period")]
    always = {name for name in labels if len(table) and not table[name].null_count}
    columns = pa.schema([column.with_nullable(column.name not in always) for column in table.schema])
    with pq.ParquetWriter(file, columns, use_dictionary=labels, write_statistics=dates, store_schema=False) as writer:
        for part in chain([table], parts):
            writer.write_table(part.cast(columns))
        if invented:
            writer.add_key_value_metadata(_INVENTED)


def is_own_parquet(file: Path, table: Table) -> bool:
    """Whether `write_parquet` wrote this table to the file. Other writers give another name, or store more about it."""
    try:
        about = pq.read_metadata(file)
    except (OSError, pa.ArrowException):
        return False
    is_bare = about.created_by.startswith("parquet-cpp") and (about.metadata or _INVENTED) == _INVENTED
    return bool(is_bare and about.schema.names[:4] == [column.name for column in table.columns[:4]])


def read_parquet(files: Sequence[Path], columns: Collection[str] | None = None) -> pa.Table:
    """Parquet files as one table. Text comes as dictionaries, which keeps millions of repeated codes small."""
    texts = [column.name for column in pq.read_schema(files[0]) if pa.types.is_string(column.type)]
    parts = [pq.ParquetFile(file, read_dictionary=texts).read(columns) for file in files]
    return pa.concat_tables([pa.table(part.columns, names=part.column_names) for part in parts])


def read_batches(file: Path, columns: Collection[str]) -> Iterator[pa.RecordBatch]:
    """As `read_parquet`, for a table that need not fit in memory."""
    texts = [column.name for column in pq.read_schema(file) if pa.types.is_string(column.type)]
    yield from pq.ParquetFile(file, read_dictionary=texts).iter_batches(_BATCH_ROWS, columns=list(columns))


def as_frame(table: pa.Table) -> pd.DataFrame:
    """An Arrow table as a DataFrame, with text as plain strings."""
    plain = [f.with_type(pa.string()) if pa.types.is_dictionary(f.type) else f for f in table.schema]
    frame: pd.DataFrame = table.cast(pa.schema(plain)).to_pandas()
    return frame
