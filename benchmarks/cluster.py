"""A trial of `lustrum run --cluster`: Redis, PostgreSQL and two Celery workers on loopback run the demo.

The result must equal the local one. Needs Debian's redis-server and postgresql. Everything is stopped afterwards.
"""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import combinations
from pathlib import Path

import dagster as dg
import pandas as pd
from redis import Redis

import lustrum
from lustrum.pipelines.starting import ensure_demo

_HOST = "127.0.0.1"
_INSTANCE = """\
storage:
  postgres:
    postgres_url: {env: LUSTRUM_POSTGRES}
telemetry: {enabled: false}
compute_logs: {module: dagster._core.storage.noop_compute_log_manager, class: NoOpComputeLogManager}
"""


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((_HOST, 0))
        return int(probe.getsockname()[1])


def _program(name: str) -> str:
    found = shutil.which(name) or max(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), default=None)
    if not found:
        sys.exit(f"{name} is not installed. On Debian: apt-get install redis-server postgresql")
    return str(found)


@contextmanager
def _server(command: list[str], log: Path, ready: str, user: str | None = None) -> Iterator[None]:
    with log.open("w") as stream:
        process = subprocess.Popen(
            command, stdout=stream, stderr=stream, cwd=log.parent, user=user, start_new_session=True
        )
    try:
        deadline = time.monotonic() + 180
        while ready not in log.read_text():
            if process.poll() is not None or time.monotonic() > deadline:
                sys.exit(f"{command[0]} did not start:\n{log.read_text()}")
            time.sleep(0.2)
        yield
    finally:
        process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            process.wait(20)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def _cluster(folder: Path) -> Iterator[None]:
    password, redis, postgres = secrets.token_hex(), _free_port(), _free_port()
    # PostgreSQL refuses to run as root.
    user = "postgres" if os.geteuid() == 0 else None
    (base := folder / "postgres").mkdir(mode=0o700)
    (base / "password").write_text(password)
    if user:
        folder.chmod(0o711)
        shutil.chown(base, user)
    create = [
        _program("initdb"),
        "-D",
        "data",
        "-U",
        "lustrum",
        "-E",
        "UTF8",
        "-A",
        "scram-sha-256",
        "--pwfile",
        "password",
    ]
    subprocess.run(create, cwd=base, user=user, check=True, stdout=subprocess.DEVNULL)
    (folder / "dagster.yaml").write_text(_INSTANCE)
    os.environ["DAGSTER_HOME"] = str(folder)
    os.environ["LUSTRUM_BROKER"] = f"redis://:{password}@{_HOST}:{redis}/0"
    os.environ["LUSTRUM_POSTGRES"] = f"postgresql+psycopg2://lustrum:{password}@{_HOST}:{postgres}/postgres"
    with ExitStack() as stack:
        command = [_program("postgres"), "-D", "data", "-h", _HOST, "-p", str(postgres), "-k", ""]
        stack.enter_context(_server(command, base / "log", "ready to accept connections", user))
        command = [
            _program("redis-server"),
            "--bind",
            _HOST,
            "--port",
            str(redis),
            "--save",
            "",
            "--requirepass",
            password,
        ]
        stack.enter_context(_server(command, folder / "redis.log", "Ready to accept connections"))
        dg.DagsterInstance.get().dispose()
        broker = os.environ["LUSTRUM_BROKER"]
        for name in ("one", "two"):
            command = [
                sys.executable,
                "-m",
                "celery",
                "-A",
                "dagster_celery.app",
                "-b",
                broker,
                "--result-backend",
                broker,
            ]
            command += ["worker", "-n", f"{name}@lustrum", "-Q", "dagster", "-c", "1", "-l", "INFO"]
            stack.enter_context(_server(command, folder / f"{name}.log", f"{name}@lustrum ready"))
        yield


def _side_by_side(job: str) -> bool:
    with dg.DagsterInstance.get() as instance:
        runs = instance.get_run_records(dg.RunsFilter(job_name=job))
    spans = [(run.start_time or 0, run.end_time or 0) for run in runs]
    return any(max(a[0], b[0]) < min(a[1], b[1]) for a, b in combinations(spans, 2))


def _redis_holds(text: bytes) -> bool:
    with Redis.from_url(os.environ["LUSTRUM_BROKER"]) as redis:
        return any(
            text in str(redis.get(key)).replace("\\", "").encode() for key in redis.scan_iter("celery-task-meta-*")
        )


def main(folder: Path) -> None:
    os.environ.pop("DAGSTER_HOME", None)
    ensure_demo(folder / "demo")
    local = lustrum.run(folder / "demo")
    with _cluster(folder):
        command = [
            sys.executable,
            "-m",
            "lustrum",
            "run",
            str(folder / "demo"),
            "--out",
            str(folder / "shared"),
            "--cluster",
        ]
        subprocess.run(command, check=True, timeout=900)
        if not _redis_holds(b'"preview"'):
            sys.exit("No preview passed through Redis. Mend what docs/deployment.md says of it.")
        steps = [(folder / f"{name}.log").read_text().count("succeeded in") for name in ("one", "two")]
        if not all(steps) or not all(map(_side_by_side, ("count_and_smooth", "project"))):
            sys.exit(f"The work was not shared. Steps by worker: {steps}.")
    shared = lustrum.Results(folder / "shared")
    for name in {*local.tables, *shared.tables}:
        first, second = (results.query(f"FROM {name} ORDER BY ALL") for results in (local, shared))
        pd.testing.assert_frame_equal(first, second, rtol=1e-9, atol=1e-9, obj=name)
    print(f"Two workers ran {steps[0]} and {steps[1]} steps. All {len(local.tables)} tables equal the local run's.")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
