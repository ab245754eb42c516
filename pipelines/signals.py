"""Signals that would end the process before it has removed its copies of persons' records."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from threading import current_thread, main_thread

STOPPING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK") if hasattr(signal, name)]
"""Signals that end a process at once by default. A closed terminal sends SIGHUP, or SIGBREAK on Windows."""


def deadly_signals() -> list[int]:
    """A signal that is ignored, as under `nohup`, or that the program handles, is left alone."""
    return [number for number in STOPPING if signal.getsignal(number) == signal.SIG_DFL]


@contextmanager
def tidying_before_a_signal_kills() -> Iterator[None]:
    """For a run in the user's own program: a signal still ends it, once the copies of persons' records are removed."""
    received = []

    def unwind(number: int, frame: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    numbers = deadly_signals() if current_thread() is main_thread() else []
    for number in numbers:
        signal.signal(number, unwind)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])
