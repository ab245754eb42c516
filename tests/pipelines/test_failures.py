"""What stops a command from outside gives one line with the mend, and no traceback."""

import re
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from cases import AREAS, census_project, command, compute, register_project

pytestmark = pytest.mark.slow

SIGNALLED = """
import importlib, os, sys, time
from lustrum.pipelines.cli import main
number, module, name = int(sys.argv.pop(1)), importlib.import_module(sys.argv.pop(1)), sys.argv.pop(1)
def signalled(*given):
    os.kill(os.getpid(), number)
    time.sleep(20)
setattr(module, name, signalled)
main()
"""
FULL_DISK = """
import resource, sys
from lustrum.pipelines.cli import main
from lustrum.resources.store.stage_folders import Store
commit, calls = Store.commit, [int(sys.argv.pop(1))]
def fill():
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
def commit_and_fill(*given):
    record = commit(*given)
    calls[0] -= 1
    if not calls[0]:
        fill()
    return record
Store.commit = commit_and_fill
if not calls[0]:
    fill()
main()
"""


def script(text, *arguments):
    return subprocess.run(
        [sys.executable, "-c", text, *map(str, arguments)], capture_output=True, text=True, check=False
    )


def only_line(done):
    lines = [line for line in done.stderr.splitlines() if not re.match(r"\[\d+/\d+\]", line)]
    assert len(lines) == 1, done.stderr
    return lines[0]


@pytest.mark.parametrize(
    ("number", "name", "module", "function"),
    [
        (signal.SIGINT, "Ctrl-C", "lustrum.resources.store.stage_folders", "write_parquet"),
        (signal.SIGTERM, "SIGTERM", "lustrum.resources.store.stage_folders", "write_parquet"),
        (signal.SIGTERM, "SIGTERM", "lustrum.resources.store.fingerprints", "file_hash"),
    ],
)
def test_a_signal_stops_a_run(tmp_path, number, name, module, function):
    done = script(SIGNALLED, int(number), module, function, "run", census_project(tmp_path, (2015, 2020)))
    assert f"Stopped by {name}" in only_line(done) and done.returncode == 128 + number
    assert not list(tmp_path.glob("results/drafts/*"))


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return compute(census_project(tmp_path_factory.mktemp("failures"), (2015, 2020))).path


def test_a_signal_stops_a_query(out, tmp_path):
    sql = f"COPY (SELECT 1) TO '{tmp_path}/begun.csv'; SELECT sum(hash(range)) FROM range(1000000000000)"
    with subprocess.Popen([sys.executable, "-m", "lustrum", "query", out, sql], stderr=subprocess.PIPE) as query:
        try:
            while not (tmp_path / "begun.csv").exists():
                assert query.poll() is None
                time.sleep(0.05)
            time.sleep(0.5)
            query.terminate()
            assert query.wait(20) == 143 and len(query.stderr.readlines()) == 1
        finally:
            query.kill()


def test_too_little_memory_names_the_setting(tmp_path):
    persons = pd.DataFrame({"person_id": range(100), "area": AREAS["area"][0], "sex": "F", "birth_year": 1980})
    snapshots = dict.fromkeys((2000, 2005), persons.assign(situation="m1"))
    done = command("run", register_project(tmp_path, snapshots, options='[operations]\nmemory = "100KB"'))
    assert 'memory = "100KB" is too little' in only_line(done) and done.returncode == 1


def test_a_query_that_runs_out_of_memory_says_what_to_do(out):
    sql = "SET memory_limit = '50MB'; SELECT count(DISTINCT range) FROM range(10000000)"
    done = command("query", out, sql)
    assert "SET temp_directory" in only_line(done) and done.returncode == 1


@pytest.mark.parametrize("stages", [0, 2])
def test_a_full_disk_under_dagsters_history_says_so(tmp_path, stages):
    done = script(FULL_DISK, stages, "run", census_project(tmp_path, (2015, 2020)))
    assert "Free some space" in only_line(done) and done.returncode == 1
    assert command("run", tmp_path).returncode == 0
