"""What a stage sees while it runs."""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar

import pandas as pd
import pyarrow as pa

from lustrum.assets.machinery.scope import Setting
from lustrum.resources.errors import Findings
from lustrum.resources.store.cubes import Cube
from lustrum.resources.store.schema import Table
from lustrum.resources.store.scratch import private_folder
from lustrum.resources.store.stage_folders import as_frame, read_batches, read_parquet

T = TypeVar("T")


class RunState:
    """What the stages of one run share. None of it changes a result."""

    def __init__(self, memory: str | None) -> None:
        self.memory = memory
        self.memo: dict[object, Any] = {}
        """What this process has already loaded."""
        self._folder: Path | None = None
        self._cleanup, self._lock = ExitStack(), Lock()

    @property
    def private_folder(self) -> Path:
        with self._lock:
            if self._folder is None:
                self._folder = self._cleanup.enter_context(private_folder())
            return self._folder

    def once(self, slot: object, load: Callable[[], T]) -> T:
        """A partition that runs beside another waits for it to load what both need."""
        with self._lock:
            lock = self.memo.setdefault((Lock, slot), Lock())
        with lock:
            if slot not in self.memo:
                self.memo[slot] = load()
        loaded: T = self.memo[slot]
        return loaded

    def shared(self, kind: type[T]) -> T:
        """The run's one instance of a class."""
        return self.once(kind, kind)

    def keep_only(self, folders: Collection[Path]) -> None:
        """Forget what was loaded from, or handed on with, the tables in any other folder."""
        for slot in list(self.memo):
            if isinstance(slot, Loaded) and any(file.parent not in folders for file in slot.files):
                del self.memo[slot]

    def close(self) -> None:
        self.memo.clear()
        self._cleanup.close()


@dataclass(frozen=True)
class Loaded:
    """The memo's slot for something that was made of stored tables."""

    files: tuple[Path, ...]
    what: Hashable = None
    """None for what their stage handed on."""


@dataclass(frozen=True)
class Stored:
    """One partition of a stage that is needed."""

    stage: str
    key: str
    tables: Collection[Table]
    folder: Path


@dataclass
class StageContext:
    """One partition of one stage. It holds only what the stage declares, so nothing stale can be missed."""

    stage: str
    partition: str
    settings: Mapping[Setting[Any], Any]
    upstream: Sequence[Stored]
    run_state: RunState
    progress: Callable[[float], None]
    findings: Findings = field(default_factory=Findings)
    made: dict[Table, pa.Table | Cube] = field(default_factory=dict)
    handed_on: dict[Table, object] = field(default_factory=dict)
    """What a table was made from, so that this run's later stages need not rebuild it. It must not be changed."""
    _of_own: dict[object, tuple[pa.Table, Any]] = field(default_factory=dict)

    @property
    def year(self) -> int:
        """The partition's year, or its period's first."""
        return int(self.partition)

    def optional(self, setting: Setting[T]) -> T | None:
        if setting not in self.settings:
            raise LookupError(f"The stage {self.stage} reads a setting that is not in its `uses`.")
        value: T | None = self.settings[setting]
        return value

    def setting(self, setting: Setting[T]) -> T:
        value = self.optional(setting)
        if value is None:
            raise LookupError(f"The stage {self.stage} reads a setting that this project lacks.")
        return value

    def has(self, table: Table) -> bool:
        return table in self.made or bool(self.files(table))

    def keys(self, table: Table) -> list[str]:
        """The partitions of a table that this stage may read."""
        return [stored.key for stored in self.upstream if table in stored.tables]

    def files(self, table: Table, key: object = None) -> list[Path]:
        holders = [stored for stored in self.upstream if table in stored.tables]
        files = [stored.folder / table.file_name for stored in holders if key is None or stored.key == str(key)]
        return [file for file in files if file.exists()]

    def table(self, table: Table, key: object = None, columns: Collection[str] | None = None) -> pa.Table:
        """A needed table, or one partition of it. A check may also read what its stage has just made."""
        if table in self.made:
            return own.whole() if isinstance(own := self.made[table], Cube) else own
        if not (files := self.files(table, key)):
            raise LookupError(f"The stage {self.stage} needs no stored table {table.name}.")
        return read_parquet(files, columns)

    def batches(self, table: Table, key: object, columns: Collection[str]) -> Iterator[pa.RecordBatch]:
        """A stored table that need not fit in memory."""
        if not (files := self.files(table, key)):
            raise LookupError(f"The stage {self.stage} needs no stored table {table.name}.")
        return chain.from_iterable(read_batches(file, columns) for file in files)

    def frame(self, table: Table, key: object = None) -> pd.DataFrame:
        return as_frame(self.table(table, key))

    def received(self, kind: type[T], table: Table, key: object) -> T | None:
        """What the stage that made this partition of a table handed on, if it ran in this process."""
        slot = Loaded(tuple(self.files(table, key)))
        found = self.handed_on.get(table) if table in self.made else self.run_state.memo.get(slot)
        return found if isinstance(found, kind) else None

    def remember(self, load: Callable[[], T], table: Table, *keys: object, given: Hashable = None) -> T:
        """Load once a run whatever `load` makes of these partitions of a table. The result must not be changed."""
        name = getattr(load, "func", load).__qualname__
        if table in self.made:
            if self._of_own.get((name, given), (None,))[0] is not self.made[table]:
                self._of_own[name, given] = self.made[table], load()
            loaded: T = self._of_own[name, given][1]
            return loaded
        files = tuple(file for key in keys or [None] for file in self.files(table, key))
        return self.run_state.once(Loaded(files, (name, given)), load)
