"""The one factory of Dagster definitions, shared by the UI, the command line, the cluster and the tests."""

from collections.abc import Iterator
from pathlib import Path

import dagster as dg

from lustrum.assets.graph import GRAPH
from lustrum.assets.machinery.dagster_assets import build_assets
from lustrum.assets.machinery.plan import Plan
from lustrum.assets.machinery.stage import By, Stage

_JOB_NAMES = {By.YEAR: "read_inputs", By.PERIOD: "count_and_smooth", By.SCENARIO: "project", None: "compute"}


class ProjectPlan(dg.ConfigurableResource[Plan]):
    """The project as it stands when a run starts."""

    project_file: str
    out: str

    def create_resource(self, context: dg.InitResourceContext) -> Iterator[Plan]:  # type: ignore[override]
        with Plan(Path(self.project_file), Path(self.out), GRAPH) as plan:
            yield plan


def stretches(plan: Plan) -> dict[str, list[Stage]]:
    """The graph cut into jobs, since a Dagster job cannot span two partitionings."""
    found: list[tuple[By | None, list[Stage]]] = []
    for stage in plan.stages:
        if not found or (stage.by and found[-1][0] not in (None, stage.by)):
            found.append((stage.by, []))
        found[-1] = (found[-1][0] or stage.by, [*found[-1][1], stage])
    return {_JOB_NAMES[by]: stages for by, stages in found}


def build_definitions(
    plan: Plan, executor: dg.ExecutorDefinition = dg.in_process_executor, share_plan: bool = False
) -> dg.Definitions:
    """The in-process executor is the default: a process for each step would cost more than most steps do.

    With `share_plan`, runs use this very plan, and what it has loaded. Otherwise each reads the project anew.
    """
    anew = ProjectPlan(project_file=str(plan.file), out=str(plan.out))
    jobs = stretches(plan)
    if periods := [stage for stage in plan.stages if stage.by is By.PERIOD]:
        jobs["backfill_periods"] = periods
    return dg.Definitions(
        assets=build_assets(plan),
        jobs=[dg.define_asset_job(name, [stage.name for stage in stages]) for name, stages in jobs.items()],
        resources={"plan": plan if share_plan else anew},
        executor=executor,
    )
