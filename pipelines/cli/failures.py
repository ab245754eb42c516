"""How a command ends when it cannot finish: in one line with the mend, and with an exit status that fits."""

import errno
import os
import signal
import socket
import sys
from threading import Thread
from typing import NamedTuple, TextIO

from lustrum.pipelines.signals import STOPPING, deadly_signals
from lustrum.resources.errors import CheckError, InputError, OutOfMemoryError, causes

_KEPT = "The last complete results are kept."
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_DAGSTERS_ASIDE = "Exception while writing logger call to event log"


class Ending(NamedTuple):
    message: str
    status: int


class Signals:
    """Which signal, if any, has told this process to stop."""

    def __init__(self) -> None:
        # Ending by an exception lets private folders and drafts be removed.
        for number in deadly_signals():
            signal.signal(number, signal.default_int_handler)
        # Dagster puts in handlers of its own, but Python writes each signal's number here whoever handles it.
        self._reader, self._writer = socket.socketpair()
        self._writer.setblocking(False)
        signal.set_wakeup_fd(self._writer.fileno(), warn_on_full_buffer=False)
        self._received: int | None = None
        self._watcher = Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def _watch(self) -> None:
        while number := self._reader.recv(1):
            if number[0] in (signal.SIGINT, *STOPPING):
                self._received = self._received or number[0]
                # If it is not loaded, no query is under way.
                database = sys.modules.get("lustrum.resources.store.database")
                if interrupt_all := getattr(database, "interrupt_all", None):
                    interrupt_all()

    def close(self) -> None:
        signal.set_wakeup_fd(-1)
        self._writer.close()
        self._watcher.join()
        self._reader.close()

    def ending(self) -> Ending | None:
        """The message and exit status for the signal received, if any. Call it after `close`."""
        if not self._received:
            return None
        how = "Ctrl-C" if self._received == signal.SIGINT else signal.Signals(self._received).name
        return Ending(f"Stopped by {how}. {_KEPT} Run the command again to go on.", 128 + self._received)


def ending_of(error: BaseException) -> Ending | None:
    """The message and exit status for an error, even a wrapped one. None for a bug, whose traceback is wanted."""
    if isinstance(error, InputError):
        return Ending("\n".join(f"Error: {problem}" for problem in error.problems), 2)
    for cause in causes(error):
        if reason := _reason(cause):
            return Ending(f"Stopped: {' '.join(reason.split()).rstrip('.')}. {_KEPT}", 1)
    return Ending(f"Stopped: {error}. {_KEPT}", 1) if isinstance(error, OSError) else None


def _reason(error: BaseException) -> str | None:
    kind, sqlite = type(error).__name__, getattr(error, "sqlite_errorname", "")
    if isinstance(error, CheckError | OutOfMemoryError):
        return str(error)
    if isinstance(error, MemoryError) or kind == "OutOfMemoryException":
        return 'out of memory. Close other programs, or have a run use less with [operations] memory = "2GB"'
    if sqlite.startswith(("SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_PERM")):
        return (
            f"Dagster could not open its history ({error}). Check that you may write to the folder `dagster` of the "
            "results, or to DAGSTER_HOME if it is set. Free some space if its disk is full"
        )
    if sqlite.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
        return (
            f"Dagster could not write its history ({error}), as on a full disk. Free some space where the "
            "results are, or DAGSTER_HOME if it is set, and run again"
        )
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        what = error.filename or "a file"
        return (
            f"there is no room to write {what} ({os.strerror(error.errno)}). Free some space where the results "
            "are and in TMPDIR, and run again"
        )
    return None


class WithoutDagstersAsides:
    """A stream that drops what Dagster prints of each event it fails to store, since it then raises the same error."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        return len(text) if text.startswith(_DAGSTERS_ASIDE) else self._stream.write(text)

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)
