"""Ending a process group when its starter is killed. The watchdog is a process that waits for its input to close.

Linux's parent-death signal will not do. It comes once for each of the parent's threads, and a second interrupt makes
`dagster dev` quit without stopping its web server and daemon.
"""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

GRACE_SECONDS = 10
"""How long an interrupted server has to stop by itself."""


@contextmanager
def watched(leader: int) -> Iterator[None]:
    """If this process is killed within the block, the leader's group ends too. Windows has no such groups."""
    if os.name != "posix":
        yield
        return
    command = [sys.executable, "-I", __file__, str(leader)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as watchdog:
        try:
            yield
        finally:
            watchdog.kill()


def _end(leader: int) -> None:
    deadline = time.monotonic() + GRACE_SECONDS
    with suppress(ProcessLookupError):
        os.kill(leader, signal.SIGINT)
        while time.monotonic() < deadline:
            time.sleep(0.1)
            os.kill(leader, 0)
    with suppress(ProcessLookupError):
        os.killpg(leader, signal.SIGKILL)


if __name__ == "__main__":
    sys.stdin.read()
    _end(int(sys.argv[1]))
