"""What the stages of one run share, so that each table is loaded once. None of it changes a result."""

from collections.abc import Callable, Collection, Hashable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar

from lustrum.resources.store.scratch import private_folder

T = TypeVar("T")


@dataclass(frozen=True)
class Key:
    """What a cached value is: a function's result for some arguments, from some stored files."""

    function: object
    """None for the arrays that the files' own stage handed on."""
    arguments: Hashable = ()
    files: tuple[Path, ...] = ()


class RunCache:
    def __init__(self, memory: str | None) -> None:
        self.memory = memory
        self.values: dict[Key, Any] = {}
        self._locks: dict[Key, Lock] = {}
        self._cleanup = ExitStack()

    @property
    def private_folder(self) -> Path:
        return self.once(Key(private_folder), lambda: self._cleanup.enter_context(private_folder()))

    def once(self, key: Key, load: Callable[[], T]) -> T:
        """Load a value unless it is known. A partition that runs beside another waits for it to load what both need."""
        with self._locks.setdefault(key, Lock()):
            if key not in self.values:
                self.values[key] = load()
            loaded: T = self.values[key]
        return loaded

    def shared(self, kind: type[T]) -> T:
        """The run's one instance of a class."""
        return self.once(Key(kind), kind)

    def keep_only(self, folders: Collection[Path]) -> None:
        """Forget whatever came from the tables in any other folder."""
        for key in list(self.values):
            if any(file.parent not in folders for file in key.files):
                del self.values[key]

    def close(self) -> None:
        self.values.clear()
        self._cleanup.close()
