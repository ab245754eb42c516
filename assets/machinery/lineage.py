"""A plan's graph as Dagster sees it: the keys, the input files, and which partitions read which."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import dagster as dg

from lustrum.assets.machinery.plan import Plan, Task
from lustrum.assets.machinery.scope import WHOLE
from lustrum.resources.store.fingerprints import digest, files_in

PROJECT_FILE = "project_file"
"""The source that has a partition for each task, whose data version is the task's fingerprint.

Dagster looks one edge up, and knows nothing of settings. Through this source it sees exactly what `lustrum run` does.
"""

Node = tuple[str, str]
"""An asset's name, and one of its partitions."""


@dataclass(frozen=True)
class Names:
    """With a prefix, several projects fit in one deployment."""

    prefix: tuple[str, ...] = ()

    def key(self, name: str) -> dg.AssetKey:
        return dg.AssetKey([*self.prefix, name])

    def of(self, name: str) -> str:
        """For a job, a sensor, a group or a resource."""
        return "_".join([*self.prefix, name])


def label(task: Task) -> str:
    return f"{task[0].name} {task[1]}".strip()


@dataclass(frozen=True)
class Lineage:
    plan: Plan
    names: Names = Names()

    @cached_property
    def files(self) -> dict[Path, Node]:
        """Each section's files are one source. It has a partition for each, unless all its readers read the one."""
        plan, project = self.plan, self.plan.project
        read = {task: set(files_in(list(plan.settings(*task).values()))) for task in plan.tasks}
        found: dict[Path, Node] = {}
        for field in type(project).model_fields:
            paths = [path for path in files_in(getattr(project, field)) if path not in found]
            readers = {stage for stage, key in plan.tasks if read[stage, key].intersection(paths)}
            whole = all(read[task].issuperset(paths) for task in plan.tasks if task[0] in readers) and len(paths) == 1
            for path in paths:
                # Dagster refuses these characters in a partition's name.
                name = re.sub(r"\.{3,}|[\x00-\x1f]", "_", plan.origin.name_of(path))
                found[path] = f"{field.rstrip('_')}_files", WHOLE if whole else name
        return found

    @cached_property
    def partitions(self) -> dict[str, list[str]]:
        """Of every asset, sources first."""
        found = {PROJECT_FILE: list(map(label, self.plan.tasks))}
        for name, key in self.files.values():
            found.setdefault(name, []).append(key)
        return found | {stage.name: self.plan.partitions(stage) for stage in self.plan.stages}

    @cached_property
    def reads(self) -> dict[Node, dict[str, list[str]]]:
        """For each task, the partitions that it reads of each other asset."""
        found: dict[Node, dict[str, list[str]]] = {}
        for stage, key in self.plan.tasks:
            nodes = [(PROJECT_FILE, label((stage, key)))]
            nodes += [self.files[path] for path in files_in(list(self.plan.settings(stage, key).values()))]
            nodes += [(needed.name, other) for needed, other in self.plan.upstream(stage, key) if needed is not stage]
            found[stage.name, key] = {name: [key for other, key in nodes if other == name] for name, _ in nodes}
        return found

    @property
    def shape(self) -> str:
        """Changes whenever definitions that were built on it must be loaded again."""
        return digest(self.partitions, list(self.reads.values()), self.plan.project.operations.model_dump())

    def parents(self, name: str) -> list[str]:
        return list(dict.fromkeys(parent for key in self.partitions[name] for parent in self.reads[name, key]))

    def is_partitioned(self, name: str) -> bool:
        return self.partitions[name] != [WHOLE]

    def partitions_def(self, name: str) -> dg.StaticPartitionsDefinition | None:
        return dg.StaticPartitionsDefinition(self.partitions[name]) if self.is_partitioned(name) else None

    def dependencies(self, name: str) -> list[dg.AssetDep]:
        return [
            dg.AssetDep(self.names.key(parent), partition_mapping=self._mapping(name, parent))
            for parent in self.parents(name)
        ]

    def _mapping(self, name: str, parent: str) -> dg.PartitionMapping | None:
        if not self.is_partitioned(parent):
            return None
        if not self.is_partitioned(name):
            return dg.SpecificPartitionsPartitionMapping(self.reads[name, WHOLE][parent])
        readers: dict[str, list[str]] = {}
        for key in self.partitions[name]:
            for other in self.reads[name, key].get(parent, ()):
                readers.setdefault(other, []).append(key)
        return dg.StaticPartitionMapping(readers)
