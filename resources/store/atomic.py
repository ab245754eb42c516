"""Replacing files in one step, so that none is ever seen half written."""

import os
import re
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from lustrum.resources.errors import InputError

_ABANDONED_SECONDS = 3600


@contextmanager
def replacing(*files: Path) -> Iterator[list[Path]]:
    """Give a draft to write for each file. Once all are on the disk, they take the files' places, in order."""
    drafts = [file.with_name(f".lustrum-{uuid.uuid4().hex}.draft") for file in files]
    try:
        yield drafts
        for draft in drafts:
            flush(draft)
        for draft, file in zip(drafts, files, strict=True):
            try:
                draft.replace(file)
            except PermissionError:
                raise InputError(
                    f"{file}: cannot be replaced. If it is open in another program, close it. Otherwise check that you "
                    "may write to it."
                ) from None
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)
    for folder in {file.parent for file in files}:
        flush(folder)


def write_together(contents: Mapping[Path, bytes]) -> None:
    with replacing(*contents) as drafts:
        for draft, content in zip(drafts, contents.values(), strict=True):
            draft.write_bytes(content)


def remove_abandoned_drafts(folder: Path) -> None:
    """Remove the drafts that a killed process left in a folder."""
    for draft in folder.glob(".lustrum-*.draft"):
        with suppress(OSError):
            is_old = time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS
            if is_old and re.fullmatch(r"\.lustrum-[0-9a-f]{32}", draft.stem):
                draft.unlink()


def flush(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk. Windows has no such step for folders."""
    if os.name == "posix" or path.is_file():
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
