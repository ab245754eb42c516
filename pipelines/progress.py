"""Telling the user how far a run is."""

import threading
from typing import Self

import rich.progress
from rich.console import Console


class Progress:
    """What a run reports its progress to. This one shows nothing."""

    def start(self, tasks: int) -> None:
        """The number of tasks that are due."""

    def advance(self, task: str, done: float) -> None:
        """A task has begun (0), is under way, or has ended (1)."""

    def notify(self, message: str) -> None:
        """Something that the user is waiting for."""


class Display(Progress):
    """A bar on a terminal, and a line for each task anywhere else."""

    def __init__(self, console: Console) -> None:
        columns = (
            rich.progress.SpinnerColumn(),
            rich.progress.BarColumn(),
            rich.progress.TaskProgressColumn(),
            rich.progress.TimeElapsedColumn(),
            rich.progress.TextColumn("{task.description}", markup=False),
        )
        self._console = console
        self._bar = rich.progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
        self._task = self._bar.add_task("planning", total=None)
        self._total = 0
        self._lock = threading.Lock()
        self._done: dict[str, float] = {}

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._console.is_terminal:
            self._bar.stop()

    def start(self, tasks: int) -> None:
        self._total = tasks

    def advance(self, task: str, done: float) -> None:
        with self._lock:
            if task not in self._done and not self._console.is_terminal:
                self.notify(f"[{len(self._done) + 1}/{self._total}] {task}")
            self._done[task] = done
            self._bar.update(self._task, total=self._total, completed=sum(self._done.values()), description=task)

    def notify(self, message: str) -> None:
        self._console.print(message)
