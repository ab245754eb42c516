"""A damaged file is named when it is read, and made anew by the next run."""

import json
import os
import shutil
import subprocess
import sys

import pytest

import lustrum
from lustrum.assets.graph import GRAPH
from lustrum.assets.machinery import execution
from lustrum.assets.machinery.plan import Plan
from lustrum.assets.machinery.publication import is_published
from lustrum.resources.outputs.exports.counts import export_counts
from lustrum.resources.outputs.exports.selection import Selection
from lustrum.resources.outputs.exports.writing import export_results
from lustrum.resources.outputs.report.writing import write_report

from cases import ROOT, assert_same_tables, census_project, command, compute, rewrite, value

KILLED_AT_A_RENAME = """
import os, pathlib, signal, sys
import lustrum
real = pathlib.Path.replace
def replace(draft, file):
    if file.name == sys.argv[2]:
        os.kill(os.getpid(), signal.SIGKILL)
    return real(draft, file)
pathlib.Path.replace = replace
lustrum.run(sys.argv[1])
"""


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return compute(census_project(tmp_path_factory.mktemp("damage"), (2015, 2020), controls=True))


@pytest.fixture
def out(whole, tmp_path):
    return shutil.copytree(whole.path.parent, tmp_path / "project") / "results"


def flip_a_bit(file, position=None):
    """The file keeps its size and its time, as on a failing disk."""
    content, state = bytearray(file.read_bytes()), file.stat()
    content[len(content) // 2 if position is None else position] ^= 1
    file.write_bytes(content)
    os.utime(file, ns=(state.st_atime_ns, state.st_mtime_ns))


def stored(out, table):
    return next(out.glob(f"tables/*/*/{table}.parquet"))


def published(out):
    with Plan(out.parent / "lustrum.toml", out, GRAPH) as plan:
        return is_published(plan)


@pytest.mark.slow
def test_a_flipped_bit_is_named_by_a_query_and_mended_by_a_run(whole, out):
    flip_a_bit(stored(out, "population"))
    done = command("query", out, "SELECT sum(persons) FROM population")
    assert done.returncode == 2 and "the table population" in done.stderr and "lustrum run" in done.stderr
    assert not published(out)
    assert "Nothing has changed" not in command("run", out.parent).stderr
    assert_same_tables(lustrum.Results(out), whole)
    assert "Nothing has changed" in command("run", out.parent).stderr


@pytest.mark.parametrize(
    ("table", "read"),
    [
        ("population", lambda results: results["population"]),
        ("population", lambda results: results.connect()),
        ("population", lambda results: results.query("SHOW TABLES; FROM query_table('popu' || 'lation')")),
        ("areas", lambda results: results["population"]),
        ("_centres", write_report),
        ("components", lambda results: export_results(results, results.path / "a.xlsx", Selection([], []))),
        ("transition_counts", lambda results: export_counts(results, results.path / "counts")),
    ],
)
def test_every_reader_names_a_table_that_was_damaged_after_it_read_it(out, table, read):
    read(results := lustrum.Results(out))
    flip_a_bit(stored(out, table))
    with pytest.raises(lustrum.InputError, match=f"the table {table} .* damaged"):
        read(results)


def test_a_query_of_other_tables_is_answered(out):
    flip_a_bit(stored(out, "population"), 100)
    results = lustrum.Results(out)
    assert value(results, "SELECT count(*) FROM components") and len(results.query("SHOW TABLES"))
    flip_a_bit(stored(out, "population"), -1)
    with pytest.raises(lustrum.InputError, match="the table population"):
        results.query("SHOW TABLES")


def test_no_flipped_bit_in_a_stages_record_goes_unseen(out):
    with Plan(out.parent / "lustrum.toml", out, GRAPH) as plan:
        file = plan.folder(*plan.tasks[0]) / "stage.json"
        for position in range(file.stat().st_size):
            flip_a_bit(file, position)
            assert plan.record(*plan.tasks[0]) is None
            flip_a_bit(file, position)
        assert plan.record(*plan.tasks[0])


@pytest.mark.parametrize(("text", "offset"), [(b'"step": 5', 8), (b'"tables":', 8), (b'"checksum":', 3)])
def test_a_damaged_manifest_is_named_and_made_anew(whole, out, text, offset):
    flip_a_bit(out / "manifest.json", (out / "manifest.json").read_bytes().rindex(text) + offset)
    with pytest.raises(lustrum.InputError, match=r"manifest\.json: is damaged"):
        lustrum.Results(out)
    assert_same_tables(compute(out.parent / "lustrum.toml"), whole)


def test_another_programs_manifest_is_left_alone(out, tmp_path):
    (tmp_path / "manifest.json").write_text(json.dumps({"name": "a web page"}))
    with pytest.raises(lustrum.InputError, match="Use another results folder"):
        lustrum.run(out.parent, tmp_path)


def test_computing_a_stage_again_does_not_damage_the_published_results(whole, out, monkeypatch):
    conform = execution.conform
    monkeypatch.setattr(execution, "conform", lambda *given: conform(*given)[::-1])
    with Plan(out.parent / "lustrum.toml", out, GRAPH) as plan:
        execution.execute(plan, *next(task for task in plan.tasks if task[0].name == "snapshots"))
    assert published(out)


@pytest.mark.parametrize("name", ["report.html", "views.sql"])
def test_a_damaged_report_or_list_of_views_is_made_anew(out, name):
    flip_a_bit(out / name)
    assert not published(out)


def test_writing_the_report_again_leaves_the_results_up_to_date(out):
    assert command("report", out).returncode == 0 and published(out)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["manifest.json", "report.html", "views.sql"])
def test_a_run_mends_a_killed_publication_even_with_the_inputs_put_back(whole, out, name):
    rewrite(out.parent / "controls.csv", lambda table: table.assign(persons=table["persons"].astype(int) + 7))
    assert subprocess.run([sys.executable, "-c", KILLED_AT_A_RENAME, out.parent, name], check=False).returncode == -9
    if (out / "manifest.json").read_bytes() == (whole.path / "manifest.json").read_bytes():
        assert (out / "report.html").read_bytes() == (whole.path / "report.html").read_bytes()
    else:
        assert not published(out)
    shutil.copy(whole.path.parent / "controls.csv", out.parent)
    assert_same_tables(results := lustrum.run(out.parent), whole)
    assert (out / "views.sql").read_text() == (whole.path / "views.sql").read_text()
    assert (out / "report.html").read_bytes() == write_report(results).read_bytes()


def test_a_change_to_the_pipelines_is_a_new_version(tmp_path):
    shutil.copytree(ROOT / "lustrum", tmp_path / "lustrum", ignore=shutil.ignore_patterns("__pycache__"))
    words = [sys.executable, "-c", "from lustrum.resources.store.fingerprints import *; print(code_version())"]
    before = subprocess.check_output(words, cwd=tmp_path)
    with (tmp_path / "lustrum" / "pipelines" / "running.py").open("a") as file:
        file.write("\n")
    assert subprocess.check_output(words, cwd=tmp_path) != before
