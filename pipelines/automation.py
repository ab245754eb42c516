"""Keeping results fresh unattended: a job, the schedule that runs it, and a sensor on the inputs."""

import json
import time
from contextlib import suppress
from pathlib import Path

import dagster as dg
import psutil

from lustrum.assets.graph import GRAPH
from lustrum.assets.machinery.plan import Plan
from lustrum.pipelines.progress import Progress
from lustrum.pipelines.running import refresh, stale_tasks
from lustrum.resources.errors import InputError, listed
from lustrum.resources.project.file import load_project
from lustrum.resources.store.fingerprints import digest, file_state, files_in


def automation(plan: Plan) -> dg.Definitions:
    """The job reads the project file anew, so a newly listed snapshot needs no reload of the definitions."""
    file, out, settings = plan.file, plan.out, plan.project.operations

    @dg.op
    def compute_what_is_stale(context: dg.OpExecutionContext) -> None:
        try:
            due = refresh(file, out, Progress(), instance=context.instance)
        except InputError as error:
            raise dg.Failure(str(error), allow_retries=False) from None
        context.log.info(f"Computed {listed((f'{stage.name} {key}'.strip() for stage, key in due), 99) or 'nothing'}.")

    @dg.job(name="refresh", executor_def=dg.in_process_executor)
    def job() -> None:
        """Does what `lustrum run` does. The assets are computed in runs of their own."""
        compute_what_is_stale()

    @dg.sensor(
        job=job,
        minimum_interval_seconds=min(settings.settle_seconds, 30),
        default_status=dg.DefaultSensorStatus.RUNNING if settings.watch else dg.DefaultSensorStatus.STOPPED,
    )
    def input_changes(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Refreshes the results once a changed or newly listed input is completely written."""
        answer, cursor = watch(file, out, context.cursor, time.time())
        context.update_cursor(cursor)
        return answer

    schedules = []
    if settings.schedule:
        try:
            schedule = dg.ScheduleDefinition(
                "scheduled_refresh",
                job=job,
                cron_schedule=settings.schedule,
                execution_timezone=settings.timezone,
                default_status=dg.DefaultScheduleStatus.RUNNING,
            )
            schedules.append(schedule)
        except dg.DagsterInvalidDefinitionError:
            raise InputError(
                f"[operations]: '{settings.schedule}' in '{settings.timezone}' is no cron schedule and time zone. "
                "Write them like '0 3 * * 1' and 'Europe/Brussels'."
            ) from None
    return dg.Definitions(jobs=[job], sensors=[input_changes], schedules=schedules)


def watch(file: Path, out: Path, cursor: str | None, now: float) -> tuple[dg.RunRequest | dg.SkipReason, str | None]:
    """One look at the inputs. They are complete once none has changed for a while, and none is open for writing."""
    try:
        project = load_project(file)
    except InputError as error:
        return dg.SkipReason(str(error)), None
    files = [file, *files_in(project)]
    if missing := [path.name for path in files if not path.exists()]:
        return dg.SkipReason(f"Waiting for {listed(missing)}."), None
    state = digest([(str(path), file_state(path)) for path in files])
    seen, since, handled = json.loads(cursor) if cursor else (None, now, False)
    if seen != state:
        since, handled = now, False
    if handled:
        return dg.SkipReason("No input has changed."), cursor
    if now - since < project.operations.settle_seconds or _open_for_writing(files):
        return dg.SkipReason("Waiting for the inputs to be completely written."), json.dumps([state, since, False])
    cursor = json.dumps([state, since, True])
    # Bad input goes on to a run, whose failure is seen and says why.
    with suppress(InputError), Plan(file, out, GRAPH) as plan:
        if not plan.findings.problems and not stale_tasks(plan):
            return dg.SkipReason("The results are up to date."), cursor
    return dg.RunRequest(run_key=state), cursor


def _open_for_writing(files: list[Path]) -> bool:
    """Seen only for this machine's processes, and only on Linux. Elsewhere, the wait has to do."""
    if not psutil.LINUX:
        return False
    names = {str(path.resolve()) for path in files}
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if any(held.path in names and held.mode != "r" for held in process.open_files()):
                return True
    return False
