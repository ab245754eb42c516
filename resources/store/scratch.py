"""Working folders. Each is removed after use, or by the next run if its owner was killed."""

import re
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

_OWNER, _CLAIMED = "owner.lock", "claimed"
_PRIVATE = "lustrum-private-"
_UNCLAIMED_SECONDS = 60


@contextmanager
def owned_folder(parent: Path, prefix: str, private: bool = False) -> Iterator[Path]:
    """A new folder, locked for as long as this process needs it.

    Only this user can open a `private` one. Any other has its parent's rights, which on Windows stay with the files
    that are moved out of it.
    """
    parent.mkdir(parents=True, exist_ok=True)
    folder = parent / f"{prefix}{uuid.uuid4().hex}"
    try:
        folder.mkdir(mode=0o700 if private else 0o777)
        with FileLock(folder / _OWNER, thread_local=False):
            (folder / _CLAIMED).touch()
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def sweep(parent: Path, prefix: str) -> None:
    """Remove the folders that `owned_folder` made and whose lock no one holds. A lock dies with its process."""
    for folder in parent.glob(f"{prefix}*"):
        with suppress(OSError, Timeout):
            is_claimed = (folder / _CLAIMED).exists()
            if re.fullmatch("[0-9a-f]{32}", folder.name.removeprefix(prefix)):
                may_go = is_claimed or time.time() - folder.stat().st_mtime > _UNCLAIMED_SECONDS
            else:
                # Earlier releases gave shorter names, which prove nothing without the two marks.
                may_go = is_claimed and (folder / _OWNER).exists()
            if may_go:
                with FileLock(folder / _OWNER, timeout=0):
                    pass
                shutil.rmtree(folder, ignore_errors=True)


def sweep_private_folders() -> None:
    sweep(Path(tempfile.gettempdir()), _PRIVATE)


@contextmanager
def private_folder() -> Iterator[Path]:
    """For persons' records, and whatever DuckDB spills. It is never under OUT."""
    sweep_private_folders()
    with owned_folder(Path(tempfile.gettempdir()), _PRIVATE, private=True) as folder:
        yield folder
