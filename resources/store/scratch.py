"""Private working folders. Each is removed after use, or by the next run if its owner was killed."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

_OWNER = "owner.lock"
_UNCLAIMED_SECONDS = 60


@contextmanager
def owned_folder(parent: Path, prefix: str) -> Iterator[Path]:
    """A new folder that only this user can open, locked for as long as this process needs it."""
    parent.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
    try:
        with FileLock(folder / _OWNER, thread_local=False):
            (folder / "claimed").touch()
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def sweep(parent: Path, prefix: str) -> None:
    """Remove the folders whose lock no one holds. A lock dies with its process."""
    for folder in parent.glob(f"{prefix}*"):
        with suppress(OSError, Timeout):
            if (folder / "claimed").exists() or time.time() - folder.stat().st_mtime > _UNCLAIMED_SECONDS:
                with FileLock(folder / _OWNER, timeout=0):
                    shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def private_folder() -> Iterator[Path]:
    """For persons' records, and whatever DuckDB spills. It is never under OUT."""
    parent = Path(tempfile.gettempdir())
    sweep(parent, "lustrum-private-")
    with owned_folder(parent, "lustrum-private-") as folder:
        yield folder
