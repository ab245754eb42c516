import json
import signal
import socket
import subprocess
import sys
import time
import urllib.request

import dagster as dg
import psutil
import pytest

import lustrum
from lustrum.pipelines.automation import watch
from lustrum.pipelines.instance import open_instance
from lustrum.pipelines.workspace import project_definitions

from cases import census_project, compute, replace_text, rewrite, value


def test_the_sensor_waits_until_a_file_is_still_and_closed(tmp_path):
    file, cursor = census_project(tmp_path, (2015, 2020)), None

    def launches(now):
        nonlocal cursor
        answer, cursor = watch(file, tmp_path / "results", cursor, now)
        return isinstance(answer, dg.RunRequest)

    compute(file)
    assert [launches(0), launches(40)] == [False, False]
    replace_text(file, "{ ", '{ 2010 = "census_2010.csv", ')
    assert not launches(80)
    lines = (tmp_path / "census_2015.csv").read_text()
    with (tmp_path / "census_2010.csv").open("w") as arriving:
        arriving.write(lines[:500])
        arriving.flush()
        assert [launches(120), launches(160 if psutil.LINUX else 121)] == [False, False]
        arriving.write(lines[500:])
    assert [launches(200), launches(210), launches(240), launches(280)] == [False, False, True, False]


def test_a_wrong_schedule_is_refused(tmp_path):
    file = census_project(tmp_path, sections='[operations]\nschedule = "at night"')
    with pytest.raises(lustrum.InputError, match="'at night' in 'UTC' is no cron schedule"):
        project_definitions(file, tmp_path / "results")


def eventually(test):
    for _ in range(600):
        if found := test():
            return found
        time.sleep(0.5)
    pytest.fail("The daemon did not get there.")


def test_the_ui_serves_the_graph_and_its_daemon_launches_the_sensors_and_the_schedules_runs(tmp_path):
    operations = '[operations]\nschedule = "* * * * *"\nsettle_seconds = 1\n'
    out = compute(file := census_project(tmp_path, (2015, 2020), sections=operations, controls=True)).path
    rewrite(tmp_path / "controls.csv", lambda t: t.assign(persons=1000))
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]

    def succeeded(tag):
        return [
            run for run in instance.get_runs(dg.RunsFilter(job_name="refresh")) if tag in run.tags and run.is_success
        ]

    with open_instance(out) as instance, (tmp_path / "ui.log").open("w") as log:
        ui = subprocess.Popen([sys.executable, "-m", "lustrum", "ui", file, "--port", str(port)], stderr=log)
        try:
            eventually(lambda: succeeded("dagster/schedule_name"))
            # Whichever came first, this change is the sensor's to find.
            rewrite(tmp_path / "controls.csv", lambda t: t.assign(persons=1200))
            eventually(lambda: value(lustrum.Results(out), "SELECT max(persons) FROM controls") == 1200)
            eventually(lambda: succeeded("dagster/sensor_name"))
            query = json.dumps({"query": "{ assetNodes { assetKey { path } } }"}).encode()
            request = urllib.request.Request(
                f"http://127.0.0.1:{port}/graphql", query, {"Content-Type": "application/json"}
            )
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
                assert "smoothed_probabilities" in response.read().decode()
            children = psutil.Process(ui.pid).children(recursive=True)
        finally:
            ui.send_signal(signal.SIGTERM)
            assert ui.wait(90) == 0
    assert not [child for child in psutil.wait_procs(children, 30)[1] if child.status() != psutil.STATUS_ZOMBIE]
