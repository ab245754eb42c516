"""Dagster's own record of runs: in `OUT/dagster`, unless DAGSTER_HOME names another."""

import os
from contextlib import suppress
from pathlib import Path

import dagster as dg

from lustrum.resources.store.manifest import write_whole
from lustrum.resources.store.scratch import owned_folder

REFRESH = "lustrum/refresh"
"""The tag of the job `refresh`."""
_FORMAT_1 = """\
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
"""As it stands in results of format 1. Unless a user has edited it, it is replaced."""
_SETTINGS = f"""\
{_FORMAT_1.partition("    max_concurrent_runs")[0]}\
    max_concurrent_runs: 8
    tag_concurrency_limits:
      - {{key: {REFRESH}, limit: 1}}
retention:
  schedule: {{purge_after_days: 90}}
  sensor:
    purge_after_days: {{skipped: 1, failure: 7, success: 90}}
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
    with suppress(FileNotFoundError):
        if (home / "dagster.yaml").read_text() == _FORMAT_1:
            write_whole(home / "dagster.yaml", _SETTINGS.encode())
    return home


def open_instance(out: Path) -> dg.DagsterInstance:
    return dg.DagsterInstance.from_config(str(dagster_home(out)))


def is_own(instance: dg.DagsterInstance, out: Path) -> bool:
    return not instance.is_ephemeral and Path(instance.root_directory).resolve() == (out / "dagster").resolve()
