"""The assets, jobs and resources of one project, shared by the UI, the command line, the cluster and the tests."""

from collections.abc import Iterator
from contextlib import ExitStack

import dagster as dg

from lustrum.assets.graph import GRAPH
from lustrum.assets.machinery.dagster_assets import PLAN, TABLES, build_assets
from lustrum.assets.machinery.ledger import Ledger
from lustrum.assets.machinery.lineage import Lineage
from lustrum.assets.machinery.plan import Plan
from lustrum.assets.machinery.stage import By, Stage
from lustrum.pipelines.connections import kept_open
from lustrum.pipelines.io_manager import StoredTables
from lustrum.pipelines.locking import sign, turn

BACKFILL = "backfill_periods"
_JOB_NAMES = {By.YEAR: "read_inputs", By.PERIOD: "count_and_smooth", By.SCENARIO: "project", None: "compute"}


def ledger_resource(shape: Lineage, takes_turn: bool = True, one_process: bool = False) -> dg.ResourceDefinition:
    """Reads the project anew for each run. A cluster's workers take no turn, since their leader holds the lock."""
    file, out, names = shape.plan.file, shape.plan.out, shape.names

    @dg.resource(description="The project as it stands when a run gets its turn.")
    def resource(context: dg.InitResourceContext) -> Iterator[Ledger]:
        assert context.instance and context.log and context.run
        if one_process:
            sign(context.instance, context.run.run_id)
        with ExitStack() as stack:
            if takes_turn:
                stack.enter_context(turn(out, context.log.info))
            stack.enter_context(kept_open(context.instance))
            plan = stack.enter_context(Plan(file, out, GRAPH))
            plan.findings.stop_on_problems()
            if takes_turn:
                Ledger(Lineage(plan, names), context.instance).reconcile()
            yield Ledger(Lineage(plan, names), context.instance)
            if takes_turn:
                Ledger(Lineage(plan, names), context.instance).reconcile()

    return resource


def jobs_of(plan: Plan) -> dict[str, list[Stage]]:
    """The graph, cut wherever its partitioning changes, since a Dagster job cannot span two. Every stage is in one."""
    cuts: list[tuple[By | None, list[Stage]]] = []
    for stage in plan.stages:
        if not cuts or (stage.by and cuts[-1][0] not in (None, stage.by)):
            cuts.append((stage.by, []))
        cuts[-1] = (cuts[-1][0] or stage.by, [*cuts[-1][1], stage])
    jobs: dict[str, list[Stage]] = {}
    for by, stages in cuts:
        name = _JOB_NAMES[by]
        jobs[f"{name}_{len(jobs) + 1}" if name in jobs else name] = stages
    return jobs


def build_definitions(
    lineage: Lineage, ledger: Ledger | dg.ResourceDefinition, executor: dg.ExecutorDefinition = dg.in_process_executor
) -> dg.Definitions:
    """A project's assets, jobs and resources. They run in process, since a process would cost more than most steps."""
    plan, names = lineage.plan, lineage.names
    jobs = jobs_of(plan)
    if periods := [stage for stage in plan.stages if stage.by is By.PERIOD]:
        jobs[BACKFILL] = periods
    return dg.Definitions(
        assets=build_assets(lineage),
        jobs=[
            dg.define_asset_job(names.of(job), [names.key(stage.name) for stage in stages], executor_def=executor)
            for job, stages in jobs.items()
        ],
        resources={names.of(PLAN): ledger, names.of(TABLES): StoredTables(plan.file, plan.out)},
    )
