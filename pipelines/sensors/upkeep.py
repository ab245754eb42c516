"""The sensor `upkeep`: it keeps what Dagster shows true, and sees a backfill or a failed refresh through."""

from contextlib import ExitStack

import dagster as dg
from filelock import Timeout

from lustrum.assets.graph import GRAPH
from lustrum.assets.machinery.dagster_assets import ONLY_STALE
from lustrum.assets.machinery.ledger import Ledger
from lustrum.assets.machinery.lineage import Lineage
from lustrum.assets.machinery.plan import Plan
from lustrum.assets.machinery.stage import By
from lustrum.pipelines.connections import kept_open
from lustrum.pipelines.definitions import BACKFILL
from lustrum.pipelines.locking import close_dead_runs, turn
from lustrum.pipelines.sensors.retries import Answer, Attempts, Refreshes
from lustrum.resources.errors import InputError
from lustrum.resources.store.manifest import FILE_NAME

_RECENT = 50
"""How many of the instance's last runs are looked through."""


def keep_up(shape: Lineage, attempts: Attempts, refreshes: Refreshes, now: float) -> Answer:
    file, out, instance = shape.plan.file, shape.plan.out, refreshes.instance
    with ExitStack() as stack:
        try:
            stack.enter_context(turn(out, None))
        except Timeout:
            return dg.SkipReason("A run is under way.")
        stack.enter_context(kept_open(instance))
        close_dead_runs(instance, out)
        try:
            plan = stack.enter_context(Plan(file, out, GRAPH))
            plan.findings.stop_on_problems()
        except InputError as error:
            Ledger(shape, instance).doubt()
            return dg.SkipReason(str(error))
        due = Ledger(Lineage(plan, shape.names), instance).reconcile()

    last = _last_asked_for(shape, refreshes)
    if last and not last.dagster_run.is_finished:
        return dg.SkipReason("A run is under way.")
    if last and last.dagster_run.run_id != attempts.cause:
        run, published = last.dagster_run, (out / FILE_NAME).stat().st_mtime if (out / FILE_NAME).exists() else 0
        attempts.begin(run.run_id, now)
        attempts.made = int(run.job_name == refreshes.job)
        ended = run.status == dg.DagsterRunStatus.CANCELED or (run.job_name == refreshes.job and run.is_success)
        attempts.open = not ended and (last.end_time or now) > published
    if not due:
        attempts.open = False
    if attempts.open:
        return attempts.next(refreshes, now, plan.project.operations.settle_seconds)
    return dg.SkipReason(f"{len(due)} steps are due." if due else "The results are up to date.")


def _last_asked_for(shape: Lineage, refreshes: Refreshes) -> dg.RunRecord | None:
    """The last backfill, or refresh by hand or by the schedule. A sensor sees to the refreshes that it launched."""
    stages, names = shape.plan.stages, shape.names
    for record in refreshes.instance.get_run_records(limit=_RECENT):
        run = record.dagster_run
        if ONLY_STALE in run.tags or Attempts.TAG in run.tags:
            continue
        assets = {names.key(stage.name) for stage in stages if stage.by is By.PERIOD or "dagster/backfill" in run.tags}
        jobs = (refreshes.job, names.of(BACKFILL), names.of("count_and_smooth"))
        if run.job_name in jobs or assets.intersection(run.asset_selection or ()):
            return record
    return None
