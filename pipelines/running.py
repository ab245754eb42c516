"""Bringing a results folder up to date, through Dagster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

from lustrum.assets.graph import GRAPH, REPORT
from lustrum.assets.machinery.dagster_assets import ONLY_STALE, RECOMPUTE
from lustrum.assets.machinery.plan import Plan, Task
from lustrum.assets.machinery.publication import is_published
from lustrum.assets.machinery.stage import By
from lustrum.pipelines.checking import check_project
from lustrum.pipelines.definitions import build_definitions, stretches
from lustrum.pipelines.instance import open_instance
from lustrum.pipelines.progress import Progress
from lustrum.resources.errors import InputError, listed
from lustrum.resources.project.origin import Origin
from lustrum.resources.store.fingerprints import MISSING, digest
from lustrum.resources.store.manifest import read_manifest

_FOLDER_TAG = "lustrum/results"
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


@dataclass(frozen=True)
class Launch:
    """One Dagster run: some assets of one job, over a range of partitions."""

    job: str
    assets: list[dg.AssetKey]
    partitions: list[str]
    tags: dict[str, str]

    def tags_for(self, first: str, last: str) -> dict[str, str]:
        if first == last:
            return self.tags | {"dagster/partition": first}
        return self.tags | {"dagster/asset_partition_range_start": first, "dagster/asset_partition_range_end": last}


Launcher = Callable[[Plan, Sequence[Launch], dg.DagsterInstance], None]


def in_process(plan: Plan, launches: Sequence[Launch], instance: dg.DagsterInstance) -> None:
    definitions = build_definitions(plan, share_plan=True)
    for launch in launches:
        tags = launch.tags_for(launch.partitions[0], launch.partitions[-1]) if launch.partitions else launch.tags
        definitions.resolve_job_def(launch.job).execute_in_process(
            QUIET, instance, asset_selection=launch.assets, tags=tags
        )


def stale_tasks(plan: Plan) -> list[Task]:
    stale = [task for task in plan.tasks[:-1] if not plan.record(*task)]
    return stale if not stale and is_published(plan) else [*stale, plan.tasks[-1]]


def refresh(
    file: Path | Origin,
    out: Path,
    progress: Progress,
    period: int | None = None,
    must_project: bool = False,
    instance: dg.DagsterInstance | None = None,
    launcher: Launcher = in_process,
) -> list[Task]:
    """Compute what is missing or stale, and `period` in any case; then publish. Returns what was due."""
    read_manifest(out)
    try:
        with Plan(file, out, GRAPH, must_project) as plan, ExitStack() as stack:
            if plan.findings.problems or MISSING in plan.inputs.values() or plan.stages == [REPORT]:
                raise InputError(*plan.findings.problems)
            forced = _period_tasks(plan, period)
            stack.enter_context(_one_run_at_a_time(out, progress))
            if due := list(dict.fromkeys([*forced, *stale_tasks(plan)])):
                instance = instance or stack.enter_context(open_instance(out))
                tags = {ONLY_STALE: "true", _FOLDER_TAG: digest(str(out))} | (
                    {RECOMPUTE: str(period)} if period else {}
                )
                _close_dead_runs(instance, tags[_FOLDER_TAG])
                progress.start(len(due))
                plan.on_progress = lambda task, done: progress.advance(f"{task[0].name} {task[1]}".strip(), done)
                launcher(plan, _launches(plan, due, tags), instance)
            return due
    except InputError as error:
        progress.say("Looking for other problems.")
        raise InputError(*check_project(file).problems, *error.problems) from None


def _period_tasks(plan: Plan, period: int | None) -> list[Task]:
    if period is not None and period not in plan.calendar.periods:
        raise InputError(
            f"--period {period}: this project's periods start in {listed(plan.calendar.periods) or 'no year'}."
        )
    return [(stage, key) for stage, key in plan.tasks if stage.by is By.PERIOD and key == str(period)]


def _launches(plan: Plan, due: list[Task], tags: dict[str, str]) -> list[Launch]:
    launches = []
    for job, stages in stretches(plan).items():
        tasks = [(stage, key) for stage, key in due if stage in stages]
        if tasks:
            keys = next((plan.partitions(stage) for stage, _ in tasks if stage.by), [])
            partitions = [key for key in keys if any(key == other for _, other in tasks)]
            assets = [dg.AssetKey(name) for name in dict.fromkeys(stage.name for stage, _ in tasks)]
            launches.append(Launch(job, assets, partitions, tags))
    return launches


@contextmanager
def _one_run_at_a_time(out: Path, progress: Progress) -> Iterator[None]:
    """The lock dies with its process, so a killed run never blocks the next."""
    lock = FileLock(out / "run.lock")
    try:
        out.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        progress.say(f"Waiting for another run on {out}.")
        lock.acquire()
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(f"{out}: cannot hold results ({error.strerror}). Name another folder with --out.") from None
    try:
        yield
    finally:
        lock.release()


def _close_dead_runs(instance: dg.DagsterInstance, folder: str) -> None:
    """While this process holds the lock, any unfinished run that took it before was killed."""
    unfinished = [dg.DagsterRunStatus.NOT_STARTED, dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]
    for run in instance.get_runs(dg.RunsFilter(statuses=unfinished, tags={_FOLDER_TAG: folder})):
        instance.report_run_failed(run, "Its process ended before the run did.")
