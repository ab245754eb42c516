"""What a stage's declaration may look at, and the settings that it picks from there."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from lustrum.engine.calendar import Calendar
from lustrum.resources.errors import Findings
from lustrum.resources.project.file import Project
from lustrum.resources.project.scenarios import Scenario

T = TypeVar("T")
WHOLE = ""
"""The only partition of a stage that has none."""


@dataclass(frozen=True)
class Scope:
    """The project, its dates, and one partition."""

    project: Project
    calendar: Calendar
    input_hashes: Mapping[str, str]
    placed: bool
    """Whether the areas have coordinates."""
    remarks: Findings
    """What was noticed in settling the calendar."""
    key: str = WHOLE

    @property
    def year(self) -> int:
        """The partition's year, or its period's first."""
        return int(self.key)

    @property
    def scenario(self) -> Scenario:
        return self.project.scenarios.get(self.key) or Scenario()


@dataclass(frozen=True, eq=False)
class Setting(Generic[T]):
    """A value that stages may declare in `uses`. It is None where the project lacks its section."""

    read: Callable[[Scope], T | None]

    def __call__(self, scope: Scope) -> T | None:
        return self.read(scope)


Condition = Callable[[Scope], object]
