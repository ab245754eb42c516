"""A Dagster asset for each stage and each source. They run on the project's `Ledger`, which is a resource."""

import warnings
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor

import dagster as dg
from dagster._core.definitions.source_asset import SYSTEM_METADATA_KEY_SOURCE_ASSET_OBSERVATION

from lustrum.assets.machinery.execution import execute, make_room, stored_places
from lustrum.assets.machinery.ledger import Ledger, stale_tasks
from lustrum.assets.machinery.lineage import PROJECT_FILE, Lineage
from lustrum.assets.machinery.plan import Plan, Task
from lustrum.assets.machinery.publication import publish
from lustrum.assets.machinery.scope import WHOLE
from lustrum.assets.machinery.stage import Stage
from lustrum.resources.errors import CheckError, InputError, listed
from lustrum.resources.outputs.notices.withholding import Audience
from lustrum.resources.store.fingerprints import code_version
from lustrum.resources.store.stage_folders import Record

PLAN, TABLES = "plan", "stored_tables"
"""The keys of the resources."""
ONLY_STALE = "lustrum/only_stale"
"""A run's tag: keep what is fresh. Without it, as when launched by hand, the chosen assets are recomputed."""
RECOMPUTE = "lustrum/recompute"
"""A run's tag: a period to recompute all the same."""
_AT_ONCE = 2
"""Partitions computed side by side, unless memory is limited. A second one fills the core that NumPy leaves idle."""
_LARGE_BYTES = 500_000_000
"""Partitions that need more stored tables than this are computed one at a time."""
_RECORDED = {SYSTEM_METADATA_KEY_SOURCE_ASSET_OBSERVATION: True}
"""Tells Dagster that a step has written its own events. Dagster's would give a whole range one data version."""

Event = dg.AssetMaterialization | dg.AssetCheckEvaluation | dg.AssetCheckResult | dg.Output[None]


def build_assets(lineage: Lineage) -> list[dg.AssetsDefinition | dg.SourceAsset]:
    sources = dict.fromkeys([PROJECT_FILE, *(name for name, _ in lineage.files.values())])
    with warnings.catch_warnings():
        # Backfill policies and sources are in beta, which is why pyproject.toml holds Dagster to one minor version.
        warnings.simplefilter("ignore", dg.BetaWarning)
        return [*(_source(lineage, name) for name in sources), *(_asset(lineage, s) for s in lineage.plan.stages)]


def _source(shape: Lineage, name: str) -> dg.SourceAsset:
    files = [shape.plan.origin.name_of(path) for path, node in shape.files.items() if node[0] == name]
    asked = (
        "What the project asks of each partition of each asset. Its data version is a hash of the settings, the files "
        "and the code that lead up to it."
    )

    @dg.observable_source_asset(
        key=shape.names.key(name),
        description=f"The files of [{name.removesuffix('_files')}], with a hash of each." if files else asked,
        group_name=shape.names.of("sources"),
        partitions_def=shape.partitions_def(name),
        metadata={"files": ", ".join(files or [shape.plan.origin.name])},
        required_resource_keys={shape.names.of(PLAN)},
    )
    def observe(context: dg.OpExecutionContext) -> dg.DataVersion | dg.DataVersionsByPartition:
        ledger: Ledger = getattr(context.resources, shape.names.of(PLAN))
        found = ledger.source_versions(stale_tasks(ledger.lineage.plan))
        versions = {key: dg.DataVersion(version) for (source, key), version in found.items() if source == name}
        return versions[WHOLE] if WHOLE in versions else dg.DataVersionsByPartition(versions)

    return observe


def _asset(shape: Lineage, stage: Stage) -> dg.AssetsDefinition:
    key, columns = shape.names.key(stage.name), stage.tables[0].columns

    @dg.asset(
        key=key,
        description=stage.description,
        group_name=shape.names.of(stage.group),
        deps=shape.dependencies(stage.name),
        partitions_def=shape.partitions_def(stage.name),
        backfill_policy=dg.BackfillPolicy.single_run() if stage.by else None,
        check_specs=[
            dg.AssetCheckSpec(check.name, asset=key, description=check.claim, blocking=check.blocking)
            for check in stage.checks
        ],
        code_version=code_version(),
        kinds={"parquet", "duckdb"},
        metadata={
            "dagster/column_schema": dg.TableSchema([dg.TableColumn(c.name, c.type, c.description) for c in columns]),
            "tables": ", ".join(table.name for table in stage.tables),
        },
        required_resource_keys={shape.names.of(PLAN)},
        io_manager_key=shape.names.of(TABLES),
        output_required=False,
    )
    def compute(context: dg.AssetExecutionContext) -> Iterator[Event]:
        yield from _Step(context, getattr(context.resources, shape.names.of(PLAN)), stage).run()

    return compute


class _Step:
    def __init__(self, context: dg.AssetExecutionContext, ledger: Ledger, stage: Stage) -> None:
        self.context, self.ledger, self.stage, self.plan = context, ledger, stage, ledger.lineage.plan

    def run(self) -> Iterator[Event]:
        self.plan.findings.stop_on_problems()
        tags = self.context.run.tags
        tasks = [(self.stage, key) for key in (self.context.partition_keys if self.stage.by else [WHOLE])]
        if not set(tasks) <= set(self.plan.tasks):
            raise InputError(f"The project no longer has this part of {self.stage.name}. Reload the definitions.")
        kept = [task for task in tasks if ONLY_STALE in tags and task[1] != tags.get(RECOMPUTE)]
        yield from self._make(self.stage, tasks, kept)
        make_room(self.plan)
        yield dg.Output(None, metadata=_RECORDED)

    def _make(self, stage: Stage, tasks: list[Task], kept: list[Task]) -> Generator[Event, None, None]:
        """Whatever the tasks need is brought up to date first, so that any asset can be launched alone."""
        plan = self.plan
        records = {task: record for task in kept if (record := plan.record(*task))}
        due = [task for task in tasks if task not in records]
        needs = dict.fromkeys(needed for task in due for needed in plan.upstream(*task) if needed not in due)
        for needed in dict.fromkeys(needed for needed, _ in needs):
            if missing := [task for task in needs if task[0] is needed and not plan.record(*task)]:
                yield from self._make(needed, missing, [])
        first = [task for task in due if any(task in plan.upstream(*other) for other in due)]
        records |= zip(first, _compute(plan, first), strict=True)
        if any(_failure(stage, records[task]) for task in first):
            tasks = [task for task in tasks if task in records]
        rest = [task for task in tasks if task not in records]
        records |= zip(rest, _compute(plan, rest), strict=True)
        for message in _warnings(plan, records.values()):
            self.context.log.warning(message)

        failures = {task: failure for task in tasks if (failure := _failure(stage, records[task]))}
        if stage is plan.stages[-1] and not failures:
            publish(plan)
        yield from self.ledger.materializations({task: records[task] for task in tasks if task not in failures}, due)
        for found in self.ledger.checks(stage, [records[task] for task in failures]):
            yield _as_result(found) if stage is self.stage else found
        for failure in failures.values():
            raise CheckError(failure)


def _warnings(plan: Plan, records: Iterable[Record]) -> list[str]:
    """For the log, without the unpublished places. While it is not known which those are, none is put into words."""
    if not (found := [warning for record in records for warning in record.findings.warnings]):
        return []
    areas, controls, places = plan.project.areas, plan.project.controls, stored_places(plan)
    if areas and areas.publish and not places:
        return ["This asset has warnings. They will be in the report and the view `notices`."]
    audience = Audience(places, areas.publish if areas else (), controls.by if controls else "region")
    return list(dict.fromkeys(map(audience.told, found)))


def _compute(plan: Plan, tasks: list[Task]) -> list[Record]:
    def compute(task: Task) -> Record:
        plan.on_progress(task, 0)
        record = execute(plan, *task)
        plan.on_progress(task, 1)
        return record

    if len(tasks) < 2 or plan.project.operations.memory or any(_is_large(plan, task) for task in tasks):
        return list(map(compute, tasks))
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        return list(pool.map(compute, tasks))


def _is_large(plan: Plan, task: Task) -> bool:
    files = (file for needed in plan.upstream(*task) for file in plan.folder(*needed).glob("*.parquet"))
    return sum(file.stat().st_size for file in files) > _LARGE_BYTES


def _failure(stage: Stage, record: Record) -> str | None:
    for check in stage.checks:
        if check.blocking and (broken := record.checks[check.name]):
            where = f"{stage.name} {record.partition}".strip()
            return f"{where} failed the check {check.name}, for {listed(broken)}: {check.claim}"
    return None


def _as_result(found: dg.AssetCheckEvaluation) -> dg.AssetCheckResult:
    """A step's own checks are among its outputs."""
    return dg.AssetCheckResult(
        passed=found.passed, check_name=found.check_name, severity=found.severity, metadata=found.metadata
    )
