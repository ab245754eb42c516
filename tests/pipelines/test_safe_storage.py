"""A reader sees the last complete results or the new ones, whatever happens to a run."""

import errno
import json
import os
import shutil
import subprocess
import sys

import duckdb
import pytest

import lustrum
from lustrum.engine.scenarios import levers
from lustrum.pipelines.instance import dagster_home, open_instance
from lustrum.resources.errors import CheckError
from lustrum.resources.store import stage_folders as store

from cases import assert_same_tables, census_project, command, compute, rewrite, value

TOTAL = "SELECT sum(persons) FROM population WHERE year = 2030"
KILLER = """
import importlib, os, signal, sys
module, name, calls = importlib.import_module(sys.argv[1]), sys.argv[2], [int(sys.argv[3])]
owner = getattr(module, name.split(".")[0]) if "." in name else module
real = getattr(owner, name.split(".")[-1])
def deadly(*arguments, **options):
    calls[0] -= 1
    if not calls[0]:
        os.kill(os.getpid(), signal.SIGKILL)
    return real(*arguments, **options)
setattr(owner, name.split(".")[-1], deadly)
import lustrum
lustrum.run(sys.argv[4])
"""


def change_controls(folder, more=7):
    rewrite(folder / "controls.csv", lambda t: t.assign(persons=t["persons"].astype(int) + more))


@pytest.fixture(scope="module")
def before_and_after(tmp_path_factory):
    folder = tmp_path_factory.mktemp("storage")
    old = compute(file := census_project(folder / "project", (2015, 2020), controls=True))
    dagster_home(old.path)
    change_controls(file.parent)
    return old, compute(file, folder / "new")


@pytest.fixture
def project(before_and_after, tmp_path):
    """New controls, beside the results of the old ones."""
    return shutil.copytree(before_and_after[0].path.parent, tmp_path / "project")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "function", "call", "published"),
    [
        ("lustrum.resources.store.stage_folders", "write_parquet", 3, False),
        ("lustrum.assets.machinery.publication", "render_report", 1, False),
        ("lustrum.resources.store.manifest", "Manifest.write", 1, False),
        ("lustrum.resources.store.stage_folders", "Store.tidy", 1, True),
    ],
)
def test_a_killed_run_leaves_whole_results_and_the_next_recovers(
    before_and_after, project, module, function, call, published
):
    killed = subprocess.run([sys.executable, "-c", KILLER, module, function, str(call), project], check=False)
    assert killed.returncode == -9
    assert_same_tables(lustrum.Results(project / "results"), before_and_after[published])
    assert_same_tables(lustrum.run(project), before_and_after[1])
    if not published:
        assert not list(project.glob("results/drafts/*"))
        with open_instance(project / "results") as instance:
            assert all(run.is_finished for run in instance.get_runs())


@pytest.mark.slow
def test_a_full_disk_leaves_the_last_results(before_and_after, project, monkeypatch):
    def write_half(table, file, invented):
        file.write_bytes(b"PAR1")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(store, "write_parquet", write_half)
        lustrum.run(project)
    assert_same_tables(lustrum.Results(project / "results"), before_and_after[0])
    assert_same_tables(compute(project / "lustrum.toml"), before_and_after[1])


@pytest.mark.slow
def test_a_failed_check_names_the_areas_and_stores_nothing(before_and_after, project, monkeypatch):
    (file := project / "lustrum.toml").write_text(file.read_text() + "[scenarios.broken]\n")
    monkeypatch.setattr(levers, "scale_exits", lambda rows, *factors: rows * 0.9)
    with pytest.raises(CheckError, match="probabilities_sum_to_one, for 0101, 0102"):
        lustrum.run(project)
    assert_same_tables(lustrum.Results(project / "results"), before_and_after[0])
    assert len(list(project.glob("results/tables/projected_probabilities/*"))) == 1


@pytest.mark.slow
def test_bad_input_exits_with_2_and_leaves_the_last_results(before_and_after, project):
    rewrite(project / "census_2020.csv", lambda t: t.replace({"area": {"0102": "9999"}}))
    rewrite(project / "controls.csv", lambda t: t.drop(columns="year"))
    done = command("run", project)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "unknown area '9999'" in done.stderr and "controls.csv: has no column 'year'" in done.stderr
    assert_same_tables(lustrum.Results(project / "results"), before_and_after[0])


@pytest.mark.slow
def test_two_commands_at_once_leave_the_whole_results_of_one(before_and_after, project, tmp_path):
    other = shutil.copytree(project, tmp_path / "other", ignore=shutil.ignore_patterns("results"))
    change_controls(other, -7)
    words = [sys.executable, "-m", "lustrum", "run", "--out", project / "results"]
    runs = [subprocess.Popen([*words, folder], stderr=subprocess.DEVNULL) for folder in (project, other)]
    assert [run.wait() for run in runs] == [0, 0]
    found = lustrum.Results(project / "results")
    (same,) = [results for results in before_and_after if value(results, TOTAL) == pytest.approx(value(found, TOTAL))]
    assert_same_tables(found, same)


@pytest.mark.slow
def test_an_open_connection_neither_blocks_a_run_nor_changes_under_it(before_and_after, project):
    with lustrum.Results(project / "results").connect() as connection:
        assert value(compute(project / "lustrum.toml"), TOTAL) == pytest.approx(value(before_and_after[1], TOTAL))
        assert connection.sql(TOTAL).fetchall()[0][0] == pytest.approx(value(before_and_after[0], TOTAL))


@pytest.mark.slow
def test_only_two_generations_are_kept(project):
    for _ in range(3):
        change_controls(project)
        compute(project / "lustrum.toml")
    assert len(list(project.glob("results/tables/population/*"))) == 2


def test_moved_results_answer_queries_from_lustrum_and_from_duckdb(before_and_after, project, tmp_path, monkeypatch):
    moved = (project / "results").rename(tmp_path / "elsewhere")
    shutil.rmtree(project)
    assert_same_tables(lustrum.Results(moved), before_and_after[0])
    monkeypatch.chdir(moved)
    connection = duckdb.connect().execute((moved / "views.sql").read_text())
    assert connection.sql(TOTAL).fetchall()[0][0] == pytest.approx(value(before_and_after[0], TOTAL))


def test_a_newer_format_is_refused_by_name(project):
    manifest = project / "results" / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format_version": 99}))
    for words in (("run", project), ("query", project / "results", "SELECT 1")):
        done = command(*words)
        assert done.returncode == 2 and "format version 99" in done.stderr
