"""A project, read against a results folder: which stages it has, and which of them are stale.

A stage's fingerprint covers the code, the settings and files that it uses, and the fingerprints of what it
needs. Its tables are stored under that fingerprint, so it is fresh exactly when that folder exists.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from lustrum.assets.machinery.stage import WHOLE, By, Stage
from lustrum.engine.states import STEP
from lustrum.resources.errors import Findings
from lustrum.resources.project.file import Project, load_project
from lustrum.resources.project.scenarios import BASE
from lustrum.resources.reading.inputs.dates import check_periods, projected_years, snapshot_years
from lustrum.resources.store import fingerprints
from lustrum.resources.store.scratch import private_folder
from lustrum.resources.store.stage_folders import Record, Store

Task = tuple[Stage, str]
"""One partition of a stage."""


class Plan:
    def __init__(self, file: Path, out: Path, graph: Sequence[Stage], must_project: bool = False) -> None:
        """With `must_project`, a project that has no horizon is given one, a step after its last snapshot."""
        self.file, self.out, self.store = file, out, Store(out)
        project_hash = fingerprints.file_hash(file)
        self.project: Project = load_project(file)
        self.inputs = {path: fingerprints.file_hash(path) for path in fingerprints.files_in(self.project)}
        self.findings = Findings()
        self.years: list[int] = []
        self.periods: list[int] = []
        self.future_years: list[int] = []
        with self.findings.carrying_on():
            self.years = snapshot_years(self.project)
            if must_project and self.years and not self.project.projects:
                self.project.horizon, project_hash = self.years[-1] + STEP, project_hash + " with a horizon"
            self._settle_dates(graph)

        self.stages = [stage for stage in graph if stage.when(self.project)]
        self.tasks: list[Task] = [(stage, key) for stage in self.stages for key in self.partitions(stage)]
        self.fingerprint = fingerprints.project_fingerprint(project_hash, self.input_hashes)
        self._fingerprints: dict[Task, str] = {}
        for task in self.tasks:
            self._fingerprints[task] = self._fingerprint(*task)
        self.memo: dict[object, Any] = {}
        """What this process has already loaded."""
        self.on_progress: Callable[[Task, float], None] = lambda task, done: None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.memo.clear()
        self._cleanup.close()

    @cached_property
    def private_folder(self) -> Path:
        return self._cleanup.enter_context(private_folder())

    @property
    def input_hashes(self) -> dict[str, str]:
        return {fingerprints.relative(path, self.file.parent): value for path, value in self.inputs.items()}

    def partitions(self, stage: Stage) -> list[str]:
        if stage.by is By.SCENARIO:
            return [BASE, *self.project.scenarios]
        return [str(year) for year in (self.years if stage.by is By.YEAR else self.periods)] if stage.by else [WHOLE]

    def upstream(self, stage: Stage, key: str) -> list[Task]:
        tasks = []
        for need in stage.needs:
            if need.stage in self.stages and need.when(self.project):
                keys = self.partitions(need.stage)
                if need.pick:
                    keys = [other for other in keys if other in need.pick(self, key)]
                elif stage.by and stage.by is need.stage.by:
                    keys = [key]
                elif stage.by is By.PERIOD and need.stage.by is By.YEAR:
                    keys = [key, str(int(key) + STEP)]
                tasks += [(need.stage, other) for other in keys]
        return list(dict.fromkeys(tasks))

    @cached_property
    def ancestors(self) -> dict[Stage, set[Stage]]:
        found: dict[Stage, set[Stage]] = {stage: set() for stage in self.stages}
        for stage, key in self.tasks:
            for needed, _ in self.upstream(stage, key):
                found[stage] |= {needed, *found[needed]}
        return found

    def settings(self, stage: Stage, key: str) -> dict[str, Any]:
        """The values at the stage's dotted paths; None under a section that the project lacks."""
        values = {}
        for path in stage.uses:
            value: Any = self.project
            for name in path.split("."):
                value = None if value is None else getattr(value, name)
                value = value(key) if callable(value) else value
            values[path] = value
        return values

    def folder(self, stage: Stage, key: str) -> Path:
        return self.store.folder(stage.name, self._fingerprints[stage, key])

    def record(self, stage: Stage, key: str) -> Record | None:
        """None if the stage is missing or stale."""
        return self.store.record(self.folder(stage, key))

    def _settle_dates(self, graph: Sequence[Stage]) -> None:
        if any(stage.by is By.PERIOD and stage.when(self.project) for stage in graph):
            check_periods(self.years)
            self.periods = self.years[:-1]
        if self.project.horizon is not None:
            self.future_years = projected_years(self.years[-1], self.project.horizon)

    def _fingerprint(self, stage: Stage, key: str) -> str:
        if stage is self.stages[-1]:
            return self.fingerprint
        settings = fingerprints.by_content(self.settings(stage, key))
        if "horizon" in settings:
            settings["horizon"] = self.future_years
        needs = [self._fingerprints[task] for task in self.upstream(stage, key)]
        return fingerprints.digest(fingerprints.code_version(), self.project.invented, stage.name, key, settings, needs)
