"""Reading every input, and listing all that is wrong at once."""

from dataclasses import dataclass, field
from pathlib import Path

from lustrum.assets.graph import GRAPH
from lustrum.assets.machinery.execution import execute, stored_places
from lustrum.assets.machinery.plan import Plan
from lustrum.engine.calendar import Calendar
from lustrum.resources.errors import Findings
from lustrum.resources.outputs.notices.withholding import Audience
from lustrum.resources.outputs.notices.wording import Wording
from lustrum.resources.project.origin import Origin
from lustrum.resources.store import schema
from lustrum.resources.store.scratch import private_folder
from lustrum.resources.store.stage_folders import read_parquet


@dataclass
class Checked:
    """The findings in English, with every area named, and what was understood of the snapshots."""

    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    calendar: Calendar = field(default_factory=Calendar)
    snapshots: list[dict[str, object]] = field(default_factory=list)
    """The rows of `snapshot_totals`."""


def check_project(file: Path | Origin) -> Checked:
    """Run the stages that read input, into a folder that is then thrown away.

    A stage goes on past faulty rows, so that the stages after it can look for faults of their own.
    """
    findings, checked, english = Findings(), Checked(), Wording()
    with findings.carrying_on(), private_folder() as scratch, Plan(file, scratch, GRAPH) as plan:
        findings.absorb(plan.findings)
        if len(plan.stages) == 1:
            findings.problems.append(f"{file.name}: has no section to run. `lustrum init` writes an example.")
        for stage, key in plan.tasks:
            dated = all(plan.partitions(need.stage) for need in stage.needs if need.stage in plan.stages)
            required = [need.stage for need in stage.needs if not need.optional]
            upstream = [task for task in plan.upstream(stage, key) if task[0] in required]
            if stage.reads_input and dated and all(plan.record(*task) for task in upstream):
                with findings.carrying_on():
                    findings.absorb(execute(plan, stage, key, despite_problems=True).findings)
        checked.calendar = plan.calendar
        english = Wording("en", Audience(stored_places(plan), (), "region").names)
        for stage, key in plan.tasks:
            if schema.SNAPSHOT_TOTALS in stage.tables and plan.record(stage, key):
                totals = plan.folder(stage, key) / schema.SNAPSHOT_TOTALS.file_name
                checked.snapshots = read_parquet([totals]).to_pylist()
        for path in plan.inputs:
            if not path.exists() and not any(str(path) in problem for problem in findings.problems):
                findings.problems.append(
                    f"{path}: there is no such file. Supply it, or mend its path in the project file."
                )
    checked.problems = list(dict.fromkeys(findings.problems))
    checked.warnings = list(dict.fromkeys(map(english, findings.warnings)))
    checked.notes = list(dict.fromkeys(map(english, findings.notes)))
    return checked
