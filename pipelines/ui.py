"""Dagster's web UI and daemon for one project."""

import os
import signal
import socket
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from lustrum.pipelines.instance import dagster_home
from lustrum.pipelines.workspace import project_definitions
from lustrum.resources.errors import InputError

_LOOPBACK = "127.0.0.1"
_GRACE_SECONDS = 30


def serve(file: Path, out: Path, port: int, say: Callable[[str], None]) -> int:
    """Until interrupted. Dagster runs in a process group of its own, so that all of it can be stopped."""
    project_definitions(file, out)
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, os.name == "posix")
        try:
            probe.bind((_LOOPBACK, port))
        except OSError:
            raise InputError(f"Port {port} is in use. Choose another with --port.") from None
    home = dagster_home(out)
    environment = os.environ | {"DAGSTER_HOME": str(home), "LUSTRUM_PROJECT": str(file), "LUSTRUM_OUT": str(out)}
    command = [
        sys.executable,
        "-m",
        "dagster",
        "dev",
        "-m",
        "lustrum.pipelines.workspace",
        "-h",
        _LOOPBACK,
        "-p",
        str(port),
    ]
    # A shell's `&` leaves interrupts ignored, and a child would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    say(f"Starting Dagster on http://{_LOOPBACK}:{port}. Stop it with Ctrl-C.")
    server = subprocess.Popen(command, env=environment, cwd=home, stdout=sys.stderr, start_new_session=True)
    try:
        return min(abs(server.wait()), 1)
    except KeyboardInterrupt:
        server.send_signal(signal.SIGINT if os.name == "posix" else signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
            server.wait(_GRACE_SECONDS)
        return 0
    finally:
        with suppress(ProcessLookupError, AttributeError):
            os.killpg(server.pid, signal.SIGKILL)
