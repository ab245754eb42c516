"""What a stage sees while it runs, and the running of it."""

from collections.abc import Callable, Collection
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import pandas as pd
import pyarrow as pa

from lustrum.assets.machinery.plan import Plan
from lustrum.assets.machinery.stage import By, Stage
from lustrum.engine.states import STEP
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.file import Project
from lustrum.resources.store import fingerprints
from lustrum.resources.store.stage_folders import Record, as_frame, conform, read_parquet

T = TypeVar("T")


class Step:
    """One partition of one stage. It reaches only what the stage declares, so nothing stale can be missed."""

    def __init__(self, plan: Plan, stage: Stage, partition: str) -> None:
        self.plan, self.stage, self.partition = plan, stage, partition
        self.findings = Findings()
        self.made: dict[str, pa.Table] = {}

    @cached_property
    def project(self) -> Project:
        """The project, with only the settings in the stage's `uses`."""
        return cast(Project, _only(self.plan.project, self.stage.uses, self.partition))

    @property
    def year(self) -> int:
        """The partition's year, or its period's first."""
        return int(self.partition)

    @property
    def future_years(self) -> list[int]:
        return self.plan.future_years if self.project.horizon else []

    @property
    def future_periods(self) -> list[int]:
        return [year - STEP for year in self.future_years]

    def has(self, table: str) -> bool:
        return table in self.made or bool(self.files(table))

    def keys(self, table: str) -> list[str]:
        """The partitions of a table that this step may read."""
        return [key for stage, key in self.plan.upstream(self.stage, self.partition) if table in stage.tables]

    def files(self, table: str, key: object = None) -> list[Path]:
        tasks = self.plan.upstream(self.stage, self.partition)
        chosen = [(s, k) for s, k in tasks if table in s.tables and (key is None or k == str(key))]
        return [file for task in chosen if (file := self.plan.folder(*task) / f"{table}.parquet").exists()]

    def table(self, name: str, key: object = None, columns: Collection[str] | None = None) -> pa.Table:
        """A needed table, or one partition of it. A check may also read what its stage has just made."""
        if name in self.made:
            return self.made[name]
        if not (files := self.files(name, key)):
            raise LookupError(f"The stage {self.stage.name} needs no stored table {name}.")
        return read_parquet(files, columns)

    def frame(self, name: str, key: object = None) -> pd.DataFrame:
        return as_frame(self.table(name, key))

    def remember(self, load: Callable[[], T], table: str, key: object = None) -> T:
        """Load once a run whatever `load` makes of this table. The result must not be changed."""
        slot = (getattr(load, "func", load).__qualname__, *self.files(table, key))
        if slot not in self.plan.memo:
            self.plan.memo[slot] = load()
        return cast(T, self.plan.memo[slot])

    def progress(self, done: float) -> None:
        self.plan.on_progress((self.stage, self.partition), done)

    def execute(self, despite_problems: bool = False) -> Record:
        """Compute, check and store. Nothing is stored if the input has a problem or a blocking check fails."""
        try:
            tables = self.stage.compute(self)
        except InputError as error:
            raise InputError(*self.findings.problems, *error.problems) from None
        if not despite_problems:
            self.findings.stop_on_problems()
        for file in fingerprints.files_in(self.plan.settings(self.stage, self.partition)):
            if fingerprints.file_hash(file) != self.plan.inputs[file]:
                raise InputError(f"{file.name}: changed while it was being read. Run again once it is complete.")
        by = self.stage.by
        constants = {by.value: self.partition if by is By.SCENARIO else self.year} if by else {}
        self.made = {name: conform(name, tables[name], constants) for name in self.stage.tables if name in tables}

        checks = () if self.findings.problems else self.stage.checks
        broken = {check.name: list(check.test(self)) for check in checks}
        for check in checks:
            if broken[check.name] and not check.blocking:
                self.findings.warnings.append(
                    f"Unusual figures for {listed(broken[check.name])}. The norm: {check.claim}"
                )
        rows = {name: len(table) for name, table in self.made.items()}
        record = Record(self.partition, rows, {}, self.findings, broken)
        if any(broken[check.name] for check in checks if check.blocking):
            return record
        folder = self.plan.folder(self.stage, self.partition)
        return self.plan.store.commit(folder, self.made, record, self.plan.project.invented)


def _only(value: Any, paths: Collection[str], partition: str) -> Any:
    if callable(value):
        return lambda _: _only(value(partition), paths, partition)
    if value is None or "" in paths:
        return value
    heads: dict[str, list[str]] = {}
    for head, _, rest in (path.partition(".") for path in paths):
        heads.setdefault(head, []).append(rest)
    return SimpleNamespace(**{head: _only(getattr(value, head), rest, partition) for head, rest in heads.items()})
