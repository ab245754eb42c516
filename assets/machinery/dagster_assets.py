"""A Dagster asset for each stage, with its partitions, checks and description."""

import re
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import dagster as dg
import pyarrow.parquet as pq

from lustrum.assets.machinery.execution import execute
from lustrum.assets.machinery.plan import Plan
from lustrum.assets.machinery.publication import publish
from lustrum.assets.machinery.scope import WHOLE
from lustrum.assets.machinery.stage import Stage
from lustrum.resources.errors import CheckError, listed
from lustrum.resources.store.fingerprints import code_version
from lustrum.resources.store.stage_folders import Record

ONLY_STALE = "lustrum/only_stale"
"""A run's tag: keep what is fresh. Without it, as when launched by hand, the chosen assets are recomputed."""
RECOMPUTE = "lustrum/recompute"
"""A run's tag: a period to recompute all the same."""
_PREVIEW_ROWS = 6
_AT_ONCE = 2
"""Partitions computed side by side, unless memory is limited. A second one fills the core that NumPy leaves idle."""

Event = dg.AssetCheckResult | dg.MaterializeResult[None]


def build_assets(plan: Plan) -> list[dg.AssetsDefinition]:
    with warnings.catch_warnings():
        # Backfill policies are in beta, which is why pyproject.toml holds Dagster to one minor version.
        warnings.simplefilter("ignore", dg.BetaWarning)
        return [_asset(plan, stage) for stage in plan.stages]


def partitions_of(plan: Plan, stage: Stage) -> dg.StaticPartitionsDefinition | None:
    return dg.StaticPartitionsDefinition(plan.partitions(stage)) if stage.by else None


def _asset(shape: Plan, stage: Stage) -> dg.AssetsDefinition:
    columns = [dg.TableColumn(c.name, c.type, c.description) for c in stage.tables[0].columns]

    @dg.asset(
        name=stage.name,
        description=stage.description,
        group_name=stage.group,
        deps=_dependencies(shape, stage),
        partitions_def=partitions_of(shape, stage),
        backfill_policy=dg.BackfillPolicy.single_run() if stage.by else None,
        check_specs=[
            dg.AssetCheckSpec(check.name, asset=stage.name, description=check.claim, blocking=check.blocking)
            for check in stage.checks
        ],
        code_version=code_version(),
        kinds={"parquet", "duckdb"},
        metadata={
            "dagster/column_schema": dg.TableSchema(columns),
            "tables": ", ".join(table.name for table in stage.tables),
        },
        required_resource_keys={"plan"},
        output_required=False,
    )
    def compute(context: dg.AssetExecutionContext) -> Iterator[Event]:
        yield from _materialize(context, context.resources.plan, stage)

    return compute


def _dependencies(plan: Plan, stage: Stage) -> list[dg.AssetDep]:
    """An edge that others imply is left out, or `areas` alone would cross the whole graph twenty times."""
    readers: dict[Stage, dict[str, list[str]]] = {}
    for key in plan.partitions(stage):
        for needed, other in plan.upstream(stage, key):
            readers.setdefault(needed, {}).setdefault(other, []).append(key)
    implied = {earlier for needed in readers for earlier in plan.ancestors[needed]}
    return [
        dg.AssetDep(needed.name, partition_mapping=dg.StaticPartitionMapping(keys) if needed.by and stage.by else None)
        for needed, keys in readers.items()
        if needed not in implied
    ]


def _materialize(context: dg.AssetExecutionContext, plan: Plan, stage: Stage) -> Iterator[Event]:
    plan.findings.stop_on_problems()
    tags, keys = context.run.tags, list(context.partition_keys) if stage.by else [WHOLE]
    kept = [key for key in keys if ONLY_STALE in tags and key != tags.get(RECOMPUTE)]
    found = {key: record for key in kept if (record := plan.record(stage, key))}
    due = [key for key in keys if key not in found]
    records = [*found.values(), *_compute(context, plan, stage, due)]
    for message in dict.fromkeys(message for record in records for message in record.findings.warnings):
        context.log.warning(message)

    for check in stage.checks:
        broken = list(dict.fromkeys(item for record in records for item in record.checks[check.name]))
        severity = dg.AssetCheckSeverity.ERROR if check.blocking else dg.AssetCheckSeverity.WARN
        metadata: dict[str, int | str] = {"count": len(broken), "where": listed(broken, 50)}
        yield dg.AssetCheckResult(passed=not broken, check_name=check.name, severity=severity, metadata=metadata)
    for record in records:
        _stop_on_failed_checks(stage, record)
    if stage is plan.stages[-1]:
        publish(plan)
    yield dg.MaterializeResult(
        metadata=_description(plan, stage, keys, records)
        | {"recomputed": ", ".join(key or "all" for key in due) or "nothing"},
        data_version=dg.DataVersion(plan.folder(stage, keys[0]).name) if len(keys) == 1 else None,
    )


def _compute(context: dg.AssetExecutionContext, plan: Plan, stage: Stage, keys: list[str]) -> list[Record]:
    """Whatever the partitions need is brought up to date first, so that any asset can be launched alone."""
    for needed, key in dict.fromkeys(task for own in keys for task in plan.upstream(stage, own)):
        if not plan.record(needed, key):
            (record,) = _compute(context, plan, needed, [key])
            _stop_on_failed_checks(needed, record)
            metadata = _description(plan, needed, [key], [record]) | {"recomputed": key or "all"}
            context.log_event(dg.AssetMaterialization(needed.name, partition=key or None, metadata=metadata))

    def compute(key: str) -> Record:
        plan.on_progress((stage, key), 0)
        record = execute(plan, stage, key)
        plan.on_progress((stage, key), 1)
        return record

    if len(keys) < 2 or plan.project.operations.memory:
        return list(map(compute, keys))
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        return list(pool.map(compute, keys))


def _stop_on_failed_checks(stage: Stage, record: Record) -> None:
    for check in stage.checks:
        if check.blocking and (broken := record.checks[check.name]):
            where = f"{stage.name} {record.partition}".strip()
            raise CheckError(f"{where} failed the check {check.name}, for {listed(broken)}: {check.claim}")


def _description(plan: Plan, stage: Stage, keys: list[str], records: list[Record]) -> dict[str, dg.MetadataValue]:
    rows = {table.name: sum(record.rows.get(table.name, 0) for record in records) for table in stage.tables}
    main = next((table for table in stage.tables if rows[table.name] and not table.private), stage.tables[0])
    file = plan.folder(stage, keys[0]) / main.file_name
    lines = ["This project has no such rows."]
    if rows[main.name] and file.exists():
        head = next(pq.ParquetFile(file).iter_batches(_PREVIEW_ROWS), None)
        if head is not None:
            cells = [head.schema.names, *(row.values() for row in head.to_pylist())]
            lines = ["| " + " | ".join(map(_markdown, row)) + " |" for row in cells]
            lines.insert(1, "|" + " --- |" * head.num_columns)
    return {
        "dagster/row_count": dg.MetadataValue.int(rows[main.name]),
        "rows": dg.MetadataValue.json(rows),
        "preview": dg.MetadataValue.md(("*Invented data.*\n\n" if plan.project.invented else "") + "\n".join(lines)),
    }


def _markdown(value: object) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else "" if value is None else " ".join(str(value).split())[:60]
    return re.sub(r"([^\w\s])", r"\\\1", text)
