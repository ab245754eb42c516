"""What goes wrong around a command is named with its true mend, and leaves no person's record behind."""

import os
import shutil
import signal
import subprocess
import sys

import pandas as pd
import pytest

import lustrum
from lustrum.pipelines.instance import dagster_home
from lustrum.resources.errors import CheckError
from lustrum.resources.store.stage_folders import Store

from cases import AREAS, census_project, command, compute, register_project

HUNG_UP = """
import glob, os, signal, sys, time
import lustrum
from lustrum.pipelines.cli import main
from lustrum.resources.store.stage_folders import Store
commit = Store.commit
def hang_up(*given):
    if glob.glob(os.environ["TMPDIR"] + "/**/*.parquet", recursive=True):
        os.kill(os.getpid(), signal.SIGHUP)
        time.sleep(1)
    return commit(*given)
Store.commit = hang_up
main() if sys.argv[1] == "run" else lustrum.run(sys.argv[2])
"""
SMALL_FILES = """
import resource, sys
from lustrum.pipelines.cli import main
limit = int(sys.argv.pop(1))
resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
main()
"""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    results = compute(census_project(tmp_path_factory.mktemp("mishaps"), (2015, 2020)))
    dagster_home(results.path)
    return results


@pytest.fixture
def out(original, tmp_path):
    """Results of which only the report is due."""
    copy = shutil.copytree(original.path.parent, tmp_path / "project") / "results"
    (copy / "report.html").unlink()
    return copy


def script(text, temporary, *arguments):
    temporary.mkdir()
    words, environment = [sys.executable, "-c", text, *map(str, arguments)], os.environ | {"TMPDIR": str(temporary)}
    return subprocess.run(words, capture_output=True, text=True, check=False, env=environment)


@pytest.mark.slow
@pytest.mark.parametrize(("door", "status"), [("run", 128 + signal.SIGHUP), ("python", -signal.SIGHUP)])
def test_a_closed_terminal_leaves_no_copy_of_a_register(tmp_path, door, status):
    persons = pd.DataFrame({"person_id": range(100), "area": AREAS["area"][0], "sex": "F", "birth_year": 1980})
    file = register_project(tmp_path, dict.fromkeys((2000, 2005), persons.assign(situation="m1")))
    done = script(HUNG_UP, tmp_path / "temporary", door, file)
    assert done.returncode == status and "Traceback" not in done.stderr
    assert not list((tmp_path / "temporary").iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["history/runs.db", "history/runs/index.db", "dagster.yaml"])
def test_a_damaged_history_is_named_and_its_mend_works(out, name):
    with (out / "dagster" / name).open("ab" if name.endswith("yaml") else "wb") as file:
        file.write(b"\tdamage: [" * 500)
    done = command("run", out.parent)
    assert done.returncode == 2 and f"{out / 'dagster'}: Dagster's history of runs is damaged" in done.stderr
    assert "Traceback" not in done.stderr
    shutil.rmtree(out / "dagster")
    assert command("run", out.parent).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize("limit", [2_000, 20_000])
def test_a_full_disk_under_a_workbook_says_so_in_one_line(original, tmp_path, limit):
    done = script(SMALL_FILES, tmp_path / "temporary", limit, "export", original.path, "--to", tmp_path / "a.xlsx")
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and "Free some space" in line
    assert list(tmp_path.rglob("*")) == [tmp_path / "temporary"]


@pytest.mark.parametrize(
    ("sql", "said"),
    [("COMMIT", "no transaction"), ("", "is empty"), (" ; -- nothing", "is empty"), ("SELECT error('mine')", "mine")],
)
def test_any_fault_of_a_query_is_bad_input(original, sql, said):
    with pytest.raises(lustrum.InputError, match=said):
        original.query(sql)
    done = command("query", original.path, sql)
    assert done.returncode == 2 and said in done.stderr


def test_results_that_are_moved_in_mid_run_are_named_and_stay_whole(original, out, monkeypatch):
    commit = Store.commit

    def move_and_commit(*given):
        if not out.with_name("moved").exists():
            out.rename(out.with_name("moved"))
        return commit(*given)

    (out.parent / "lustrum.toml").write_text((out.parent / "lustrum.toml").read_text() + "[scenarios.other]\n")
    monkeypatch.setattr(Store, "commit", move_and_commit)
    with pytest.raises(CheckError, match="results was moved or removed during the run"):
        lustrum.run(out.parent)
    assert lustrum.Results(out.with_name("moved"))["population"].equals(original["population"])
