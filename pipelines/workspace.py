"""All of a project's definitions. `workspace.yaml` loads the project in LUSTRUM_PROJECT, or else the demo."""

import os
from pathlib import Path

import dagster as dg
from filelock import FileLock

from lustrum.assets.graph import GRAPH
from lustrum.assets.machinery.lineage import Lineage, Names
from lustrum.assets.machinery.plan import Plan
from lustrum.pipelines.api import locate
from lustrum.pipelines.automation import automation
from lustrum.pipelines.definitions import build_definitions, ledger_resource
from lustrum.pipelines.starting import ensure_demo
from lustrum.resources.store.manifest import read_manifest


def project_definitions(file: Path, out: Path, names: Names | None = None, alone: bool = True) -> dg.Definitions:
    """Definitions that are not `alone` leave the deployment's executor to its owner."""
    read_manifest(out)
    with Plan(file, out, GRAPH) as plan:
        plan.findings.stop_on_problems()
        lineage = Lineage(plan, names or Names())
        return dg.Definitions.merge(
            build_definitions(lineage, ledger_resource(lineage, one_process=alone)),
            automation(lineage),
            dg.Definitions(executor=dg.in_process_executor if alone else None),
        )


@dg.definitions
def definitions() -> dg.Definitions:
    project = Path(os.environ.get("LUSTRUM_PROJECT") or "lustrum-demo")
    if not os.environ.get("LUSTRUM_PROJECT"):
        with FileLock(".lustrum-demo.lock"):
            if not (project / "lustrum.toml").exists():
                ensure_demo(project)
    return project_definitions(*locate(project, os.environ.get("LUSTRUM_OUT")))
