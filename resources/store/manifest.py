"""`OUT/manifest.json`: the one file that says which stored tables are the results.

Tables never change once stored, and the manifest is replaced in a single step. So a reader sees the last
complete results or the new ones, never a mix.
"""

import json
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from lustrum.resources.errors import InputError

FORMAT_VERSION = 2
"""Version 1 lacks the fields after `previous`, and their defaults describe it."""
FILE_NAME = "manifest.json"
REPORT = "report.html"


@dataclass(frozen=True)
class Manifest:
    name: str
    invented: bool
    program_version: str
    created: str
    fingerprint: str
    """Of the project file, the inputs and the code together."""
    settings: dict[str, Any]
    inputs: dict[str, str]
    tables: dict[str, list[str]]
    """Each table's Parquet files, relative to OUT."""
    sizes: dict[str, int]
    """Of every stored file, to notice a copy that is not whole."""
    views: dict[str, str]
    """For each public table, the SQL condition on the rows that are published."""
    previous: list[str] = field(default_factory=list)
    """The files of the results before these, kept for readers that still have them open."""
    formulas: dict[str, str] = field(default_factory=dict)
    """SQL for each view that has no files of its own. The names of tables stand in braces."""
    step: int = 5
    day: str = "01-01"
    surveys: dict[str, Any] = field(default_factory=dict)
    """What a first look at the snapshots' files found, under hashes of them."""
    format_version: int = FORMAT_VERSION

    def files_of(self, view: str) -> list[str]:
        parts = re.findall(r"\{(\w+)\}", self.formulas[view]) if view in self.formulas else [view]
        return [file for table in parts for file in self.tables[table]]

    def missing_files(self, out: Path) -> list[str]:
        return [name for name, size in self.sizes.items() if size_of(out / name) != size]

    def write(self, out: Path) -> None:
        write_whole(out / FILE_NAME, json.dumps(asdict(self), indent=1, ensure_ascii=False).encode())


def read_manifest(out: Path) -> Manifest | None:
    """None where nothing has been published yet."""
    file = out / FILE_NAME
    try:
        content = json.loads(file.read_bytes())
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{out}: these results have format version {content['format_version']}, and this Lustrum reads "
                f"up to version {FORMAT_VERSION}. Upgrade Lustrum, or use another results folder."
            )
        return Manifest(**{entry.name: content[entry.name] for entry in fields(Manifest) if entry.name in content})
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError):
        mend = "Use another results folder; or, if these are damaged results, remove that file and run again."
        raise InputError(f"{file}: cannot be read as Lustrum's record of results. {mend}") from None


def size_of(file: Path) -> int | None:
    try:
        return file.stat().st_size
    except OSError:
        return None


def write_whole(file: Path, content: bytes) -> None:
    with replacing(file) as draft:
        draft.write_bytes(content)


@contextmanager
def replacing(file: Path) -> Iterator[Path]:
    """A draft to write, which then replaces the file in one step, so that it is never seen half written."""
    draft = file.with_name(f".lustrum-{uuid.uuid4().hex}.draft")
    try:
        yield draft
        flush(draft)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)
    flush(file.parent)


def flush(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk. Windows has no such step for folders."""
    if os.name == "posix" or path.is_file():
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
