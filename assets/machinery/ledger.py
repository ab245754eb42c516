"""Keeping Dagster's record of the assets true to the store.

Dagster calls a partition stale when a parent's data version differs from the one in its last materialization. So a
task that is stored has a materialization with its parents' present versions, and one that is due has a version in
`project_file` that its last materialization did not see.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import dagster as dg
from dagster._core.definitions.asset_checks.asset_check_evaluation import AssetCheckEvaluationTargetMaterializationData

from lustrum.assets.machinery.descriptions import describe
from lustrum.assets.machinery.lineage import PROJECT_FILE, Lineage, Node, label
from lustrum.assets.machinery.plan import Plan, Task
from lustrum.assets.machinery.publication import is_published
from lustrum.assets.machinery.scope import WHOLE
from lustrum.assets.machinery.stage import Stage
from lustrum.resources.errors import listed
from lustrum.resources.store.fingerprints import code_version, digest
from lustrum.resources.store.stage_folders import Record

_VERSION = "dagster/data_version"
_INPUT_VERSION, _INPUT_POINTER = "dagster/input_data_version/", "dagster/input_event_pointer/"


def stale_tasks(plan: Plan) -> list[Task]:
    stale = [task for task in plan.tasks[:-1] if not plan.record(*task)]
    return stale if not stale and is_published(plan) else [*stale, plan.tasks[-1]]


@dataclass(frozen=True)
class _Entry:
    """Dagster's last event for one partition."""

    record: dg.EventLogRecord | None = None

    @property
    def id(self) -> int:
        return self.record.storage_id if self.record else 0

    @property
    def tags(self) -> Mapping[str, str]:
        event = self.record and (self.record.asset_materialization or self.record.asset_observation)
        return (event.tags if event else None) or {}

    @property
    def version(self) -> str:
        return self.tags.get(_VERSION, "NULL")


@dataclass
class Ledger:
    """Use it only while holding the folder's lock: it remembers what it has read."""

    lineage: Lineage
    instance: dg.DagsterInstance
    _read: dict[str, dict[str, _Entry]] = field(default_factory=dict)

    def reconcile(self) -> list[Task]:
        """Observe the sources, and restate what is stored but not recorded so. Returns what is due."""
        plan = self.lineage.plan
        due = stale_tasks(plan)
        self._observe(self.source_versions(due))
        for stage in plan.stages:
            tasks = [(stage, key) for key in plan.partitions(stage) if (stage, key) not in due]
            records = {task: record for task in tasks if not self._agrees(task) and (record := plan.record(*task))}
            for event in self.materializations(records, recomputed=()):
                self.instance.report_runless_asset_event(event)
            for evaluation in self.checks(stage) if records else ():
                self.instance.report_runless_asset_event(evaluation)
        return due

    def doubt(self) -> None:
        """The project can no longer be read, so what is published is not what it asks for."""
        self._observe({(PROJECT_FILE, label(self.lineage.plan.tasks[-1])): "unreadable"})

    def source_versions(self, due: Iterable[Task]) -> dict[Node, str]:
        plan = self.lineage.plan
        versions = {node: plan.inputs[path][:20] for path, node in self.lineage.files.items()}
        versions |= {(PROJECT_FILE, label(task)): self._fingerprint(task) for task in plan.tasks}
        for stage, key in due:
            if self._last(stage.name, key).version == self._fingerprint((stage, key)):
                versions[PROJECT_FILE, label((stage, key))] += " lost"
        return versions

    def materializations(
        self, records: Mapping[Task, Record], recomputed: Iterable[Task]
    ) -> Iterator[dg.AssetMaterialization]:
        """One for each task, all of one stage. The caller stores them before it asks the ledger anything more."""
        self._observe({(PROJECT_FILE, label(task)): self._fingerprint(task) for task in records})
        for (stage, key), record in records.items():
            said = (key or "all") if (stage, key) in recomputed else "nothing"
            metadata = describe(self.lineage.plan, (stage, key), record) | {"recomputed": dg.MetadataValue.text(said)}
            asset, tags = self.lineage.names.key(stage.name), self._provenance((stage, key))
            yield dg.AssetMaterialization(asset, partition=key or None, metadata=metadata, tags=tags)
            self._read.pop(stage.name, None)

    def checks(self, stage: Stage, unstored: Iterable[Record] = ()) -> Iterator[dg.AssetCheckEvaluation]:
        """A check speaks for the whole asset: for every partition that is stored, and any that it has just stopped."""
        if not stage.checks:
            return
        plan = self.lineage.plan
        records = [*filter(None, (plan.record(stage, key) for key in plan.partitions(stage))), *unstored]
        target = None
        if last := max((self._last(stage.name, key) for key in plan.partitions(stage)), key=lambda e: e.id).record:
            target = AssetCheckEvaluationTargetMaterializationData(
                storage_id=last.storage_id, run_id=last.run_id, timestamp=last.timestamp
            )
        for check in stage.checks:
            broken = list(dict.fromkeys(item for record in records for item in record.checks[check.name]))
            yield dg.AssetCheckEvaluation(
                self.lineage.names.key(stage.name),
                check.name,
                passed=not broken,
                metadata={"count": len(broken), "where": listed(broken, 50)},
                target_materialization_data=target,
                severity=dg.AssetCheckSeverity.ERROR if check.blocking else dg.AssetCheckSeverity.WARN,
            )

    def _fingerprint(self, task: Task) -> str:
        return self.lineage.plan.folder(*task).name

    def _provenance(self, task: Task) -> dict[str, str]:
        """The tags that Dagster writes for a single partition, and cannot for a range."""
        stage, key = task
        tags = {
            _VERSION: self._fingerprint(task),
            "dagster/code_version": code_version(),
            "dagster/data_version_is_user_provided": "true",
        }
        for parent in self.lineage.parents(stage.name):
            partitioned, asset = self.lineage.is_partitioned(parent), self.lineage.names.key(parent).to_user_string()
            keys = self.lineage.reads[stage.name, key].get(parent, []) if partitioned else [WHOLE]
            entries = [self._last(parent, other) for other in keys]
            versions = [entry.version for entry in entries]
            tags[_INPUT_VERSION + asset] = versions[0] if len(versions) == 1 else digest(versions)
            tags[_INPUT_POINTER + asset] = str(max((entry.id for entry in entries), default=0) or "NULL")
        return tags

    def _agrees(self, task: Task) -> bool:
        """A parent's later event of the same version changes nothing. One in `project_file` may follow a pruning."""
        own = _INPUT_POINTER + self.lineage.names.key(PROJECT_FILE).to_user_string()
        written, wanted = (
            {name: value for name, value in tags.items() if name == own or not name.startswith(_INPUT_POINTER)}
            for tags in (self._last(task[0].name, task[1]).tags, self._provenance(task))
        )
        return written == wanted

    def _observe(self, versions: Mapping[Node, str]) -> None:
        changed = {node: version for node, version in versions.items() if self._last(*node).version != version}
        for (name, key), version in changed.items():
            event = dg.AssetObservation(self.lineage.names.key(name), partition=key or None, tags={_VERSION: version})
            self.instance.report_runless_asset_event(event)
            self._read.pop(name, None)

    def _last(self, name: str, key: str) -> _Entry:
        if name not in self._read:
            self._read[name] = {record.partition_key or WHOLE: _Entry(record) for record in self._fetch(name)}
        return self._read[name].get(key, _Entry())

    def _fetch(self, name: str) -> Iterable[dg.EventLogRecord]:
        asset, instance = self.lineage.names.key(name), self.instance
        fetch, kind = instance.fetch_observations, dg.DagsterEventType.ASSET_OBSERVATION
        if any(stage.name == name for stage in self.lineage.plan.stages):
            fetch, kind = instance.fetch_materializations, dg.DagsterEventType.ASSET_MATERIALIZATION
        if not self.lineage.is_partitioned(name):
            return fetch(asset, limit=1).records
        ids = list(instance.get_latest_storage_id_by_partition(asset, kind).values())
        return fetch(dg.AssetRecordsFilter(asset, storage_ids=ids), limit=len(ids)).records if ids else []
