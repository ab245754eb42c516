"""Keeping `OUT/dagster` from growing for ever. An office's own instance is never pruned."""

from pathlib import Path

import dagster as dg
from dagster._core.instance.utils import RUNLESS_RUN_ID
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.schema import AssetCheckExecutionsTable

from lustrum.pipelines.instance import is_own

_SLACK = 1.25
"""Pruning is put off until there is this much more than is kept, since every asset must then be restated."""


def prune(instance: dg.DagsterInstance, out: Path, keep: int) -> None:
    """Delete all but the last runs, and the events that belong to no run. The ledger must be reconciled afterwards."""
    events = instance.event_log_storage
    if not (is_own(instance, out) and isinstance(events, SqliteEventLogStorage)):
        return
    if instance.get_runs_count() <= _SLACK * keep:
        return
    old = [run.run_id for run in instance.get_runs()[keep:] if run.is_finished]
    events.delete_events(RUNLESS_RUN_ID)
    for run_id in old:
        instance.delete_run(run_id)
        # Dagster leaves behind the run's emptied database, and its checks.
        for ending in ("", "-wal", "-shm"):
            Path(events.path_for_shard(run_id) + ending).unlink(missing_ok=True)
    with events.index_connection() as connection:
        checks = AssetCheckExecutionsTable
        connection.execute(checks.delete().where(checks.c.run_id.in_([RUNLESS_RUN_ID, *old])))
