"""What `workspace.yaml` loads: the project in LUSTRUM_PROJECT, or else the demo."""

import os
from pathlib import Path

import dagster as dg
from filelock import FileLock

from lustrum.assets.graph import GRAPH
from lustrum.assets.machinery.plan import Plan
from lustrum.pipelines.api import locate
from lustrum.pipelines.automation import automation
from lustrum.pipelines.definitions import build_definitions
from lustrum.pipelines.starting import ensure_demo
from lustrum.resources.store.manifest import read_manifest


def project_definitions(file: Path, out: Path) -> dg.Definitions:
    read_manifest(out)
    with Plan(file, out, GRAPH) as plan:
        plan.findings.stop_on_problems()
        return dg.Definitions.merge(build_definitions(plan), automation(plan))


@dg.definitions
def definitions() -> dg.Definitions:
    project = Path(os.environ.get("LUSTRUM_PROJECT") or "lustrum-demo")
    if not os.environ.get("LUSTRUM_PROJECT"):
        with FileLock(".lustrum-demo.lock"):
            if not (project / "lustrum.toml").exists():
                ensure_demo(project)
    return project_definitions(*locate(project, os.environ.get("LUSTRUM_OUT")))
