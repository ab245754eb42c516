"""Dagster's web UI and daemon for one project."""

import json
import os
import signal
import socket
import subprocess
import sys
import urllib.request
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from lustrum.assets.graph import GRAPH
from lustrum.assets.machinery.ledger import Ledger
from lustrum.assets.machinery.lineage import Lineage
from lustrum.assets.machinery.plan import Plan
from lustrum.pipelines.cli.watchdog import GRACE_SECONDS, ProcessTree, watched
from lustrum.pipelines.instance import is_own, open_instance
from lustrum.pipelines.locking import close_dead_runs, turn
from lustrum.pipelines.sensors.input_changes import state_of
from lustrum.pipelines.workspace import project_definitions
from lustrum.resources.errors import InputError
from lustrum.resources.project.file import load_project
from lustrum.resources.store.fingerprints import files_in
from lustrum.resources.store.scratch import sweep_private_folders

_LOOPBACK = "127.0.0.1"
_LOOK_SECONDS, _RELOAD_SECONDS = 2, 180


def serve(file: Path, out: Path, port: int, notify: Callable[[str], None]) -> int:
    """Run the web UI and the daemon until interrupted, or until the terminal is closed. Returns the exit status."""
    project_definitions(file, out)
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, os.name == "posix")
        try:
            probe.bind((_LOOPBACK, port))
        except OSError:
            raise InputError(f"Port {port} is in use. Choose another with --port.") from None
    # A shell's `&` leaves interrupts ignored, and a child would inherit that. Under `nohup`, a hangup stays ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if os.name == "posix" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.default_int_handler)

    with ExitStack() as stack:
        with turn(out, notify), Plan(file, out, GRAPH) as plan:
            instance, alone = stack.enter_context(open_instance(out)), False
            with suppress(Timeout):
                alone = bool(stack.enter_context(FileLock(out / "ui.lock", timeout=0))) and is_own(instance, out)
            close_dead_runs(instance, out, also_unsigned=alone)
            Ledger(lineage := Lineage(plan), instance).reconcile()
        notify(f"Starting Dagster on http://{_LOOPBACK}:{port}. Stop it with Ctrl-C.")
        reloader, server = _Reloader(file, out, port, lineage.shape), _start(file, out, port, instance.root_directory)
        with watched(server.pid):
            status = _supervise(server, reloader.look)
        sweep_private_folders()  # A run that had to be killed has left its own.
        with suppress(Timeout), turn(out, None):
            close_dead_runs(instance, out, also_unsigned=alone)
        return status


def _start(file: Path, out: Path, port: int, home: str) -> subprocess.Popen[bytes]:
    """In a process group of its own, so that all of it can be stopped."""
    return subprocess.Popen(
        [sys.executable, *f"-m dagster dev -m lustrum.pipelines.workspace -h {_LOOPBACK} -p {port}".split()],
        env=os.environ | {"DAGSTER_HOME": home, "LUSTRUM_PROJECT": str(file), "LUSTRUM_OUT": str(out)},
        cwd=home,
        stdout=sys.stderr,
        start_new_session=True,
    )


def _supervise(server: subprocess.Popen[bytes], look: Callable[[], None]) -> int:
    tree = ProcessTree(server.pid)
    try:
        while True:
            with suppress(subprocess.TimeoutExpired):
                return min(abs(server.wait(_LOOK_SECONDS)), 1)
            tree.look()
            look()
    except KeyboardInterrupt:
        tree.interrupt()
        with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
            server.wait(GRACE_SECONDS)
        return 0
    finally:
        tree.kill()
        server.wait()


class _Reloader:
    """Has Dagster load the definitions again when the project gains or loses a partition, an asset or a schedule."""

    def __init__(self, file: Path, out: Path, port: int, shape: str) -> None:
        self._file, self._out, self._port, self._shape = file, out, port, shape
        self._seen = self._handled = ""

    def look(self) -> None:
        # The server may not be listening yet. A fault in the project is the sensors' to show.
        with suppress(InputError, OSError):
            before, self._seen = self._seen, state_of([self._file, *files_in(load_project(self._file))])
            if before == self._seen != self._handled:
                with suppress(InputError), Plan(self._file, self._out, GRAPH) as plan:
                    if not plan.findings.problems and (shape := Lineage(plan).shape) != self._shape:
                        self._reload()
                        self._shape = shape
                self._handled = self._seen

    def _reload(self) -> None:
        query = json.dumps({"query": "mutation { reloadWorkspace { __typename } }"}).encode()
        address = f"http://{_LOOPBACK}:{self._port}/graphql"
        request = urllib.request.Request(address, query, {"Content-Type": "application/json"})
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=_RELOAD_SECONDS).close()
