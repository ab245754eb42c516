"""Dagster's own record of runs: in `OUT/dagster`, unless DAGSTER_HOME names another."""

import os
from pathlib import Path

import dagster as dg

from lustrum.resources.store.scratch import owned_folder

_SETTINGS = """\
telemetry:
  enabled: false
nux:
  enabled: false
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
concurrency:
  runs:
    max_concurrent_runs: 2
"""


def dagster_home(out: Path) -> Path:
    """A new instance is made aside and then named, so that a kill cannot leave half of one."""
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    if named := os.environ.get("DAGSTER_HOME"):
        return Path(named)
    home = out / "dagster"
    if not home.exists():
        with owned_folder(out / "drafts", "draft-") as owned:
            draft = owned / "dagster"
            draft.mkdir()
            (draft / "dagster.yaml").write_text(_SETTINGS)
            with dg.DagsterInstance.from_config(str(draft)) as instance:
                instance.get_runs(limit=1)
                instance.all_asset_keys()
            if not home.exists():
                draft.rename(home)
    return home


def open_instance(out: Path) -> dg.DagsterInstance:
    return dg.DagsterInstance.from_config(str(dagster_home(out)))
