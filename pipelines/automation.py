"""Keeping results fresh unattended: the job `refresh`, and the schedule and sensors that launch it."""

from time import time as _now

import dagster as dg

from lustrum.assets.machinery.lineage import Lineage, label
from lustrum.pipelines.instance import REFRESH
from lustrum.pipelines.locking import sign
from lustrum.pipelines.progress import Progress
from lustrum.pipelines.running import refresh
from lustrum.pipelines.sensors.input_changes import watch
from lustrum.pipelines.sensors.retries import Answer, Attempts, Refreshes
from lustrum.pipelines.sensors.upkeep import keep_up
from lustrum.resources.errors import CheckError, InputError, listed

_LOOK_SECONDS = 30
_UPKEEP_SECONDS = 10


def automation(shape: Lineage) -> dg.Definitions:
    """The job reads the project file anew, so a newly listed snapshot needs no reload of the definitions."""
    file, out, settings, names = shape.plan.file, shape.plan.out, shape.plan.project.operations, shape.names

    @dg.op(name=names.of("compute_what_is_stale"))
    def compute_what_is_stale(context: dg.OpExecutionContext) -> None:
        sign(context.instance, context.run_id)
        try:
            due = refresh(file, out, _Logged(context.log), instance=context.instance, names=names)
        except (InputError, CheckError) as error:
            raise dg.Failure(str(error), allow_retries=False) from None
        context.log.info(f"Computed {listed(map(label, due), 99) or 'nothing'}.")

    @dg.job(name=names.of("refresh"), executor_def=dg.in_process_executor, tags={REFRESH: "true"})
    def job() -> None:
        """Does what `lustrum run` does. The assets are computed in runs of their own."""
        compute_what_is_stale()

    @dg.sensor(
        name=names.of("input_changes"),
        job=job,
        minimum_interval_seconds=min(settings.settle_seconds, _LOOK_SECONDS),
        default_status=dg.DefaultSensorStatus.RUNNING if settings.watch else dg.DefaultSensorStatus.STOPPED,
    )
    def input_changes(context: dg.SensorEvaluationContext) -> Answer:
        """Refreshes the results once a changed or newly listed input is completely written."""
        with Attempts.kept_in(context) as attempts:
            return watch(file, out, attempts, Refreshes(context.instance, job.name), _now())

    @dg.sensor(
        name=names.of("upkeep"),
        job=job,
        minimum_interval_seconds=_UPKEEP_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def upkeep(context: dg.SensorEvaluationContext) -> Answer:
        """Marks what is stale, closes runs that died, and follows a backfill or a failed refresh with a refresh."""
        with Attempts.kept_in(context) as attempts:
            return keep_up(shape, attempts, Refreshes(context.instance, job.name), _now())

    schedules = []
    if settings.schedule:
        try:
            schedule = dg.ScheduleDefinition(
                names.of("scheduled_refresh"),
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
    return dg.Definitions(jobs=[job], sensors=[input_changes, upkeep], schedules=schedules)


class _Logged(Progress):
    def __init__(self, log: dg.DagsterLogManager) -> None:
        self._log = log

    def notify(self, message: str) -> None:
        self._log.info(message)
