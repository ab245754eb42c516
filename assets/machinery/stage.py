"""How a stage of the graph is declared. `dagster_assets` makes a Dagster asset of each."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from inspect import cleandoc
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa

from lustrum.resources.project.file import Project

if TYPE_CHECKING:
    from lustrum.assets.machinery.plan import Plan
    from lustrum.assets.machinery.work import Step

Tables = Mapping[str, pa.Table | pd.DataFrame]
WHOLE = ""
"""The only partition of a stage that has none."""


class By(Enum):
    """What a stage has a partition for. The value is the column that holds it."""

    YEAR = "year"
    PERIOD = "period"
    SCENARIO = "scenario"


@dataclass(frozen=True)
class Need:
    """A stage to be read. By default: the same partition, a period's two years, or else all of it."""

    stage: Stage
    when: Callable[[Project], object] = lambda project: True
    pick: Callable[[Plan, str], Sequence[str]] | None = None
    optional: bool = False
    """`lustrum check` goes on without it, if it could not be read."""


@dataclass(frozen=True)
class Check:
    """A claim about a stage's tables. `test` returns what breaks it, such as areas."""

    test: Callable[[Step], Sequence[str]]
    blocking: bool

    @property
    def name(self) -> str:
        return self.test.__name__

    @property
    def claim(self) -> str:
        return cleandoc(self.test.__doc__ or "")


def must(test: Callable[[Step], Sequence[str]]) -> Check:
    return Check(test, blocking=True)


def should(test: Callable[[Step], Sequence[str]]) -> Check:
    return Check(test, blocking=False)


@dataclass(frozen=True, eq=False)
class Stage:
    compute: Callable[[Step], Tables]
    group: str
    tables: tuple[str, ...]
    when: Callable[[Project], object]
    needs: tuple[Need, ...]
    uses: tuple[str, ...]
    by: By | None
    checks: tuple[Check, ...]
    reads_input: bool

    @property
    def name(self) -> str:
        return self.compute.__name__

    @property
    def description(self) -> str:
        return cleandoc(self.compute.__doc__ or "")


def stage(
    group: str,
    tables: str,
    *,
    when: Callable[[Project], object] = lambda project: project.projects,
    needs: Sequence[Stage | Need] = (),
    uses: str = "",
    by: By | None = None,
    checks: Sequence[Check] = (),
    reads_input: bool = False,
) -> Callable[[Callable[[Step], Tables]], Stage]:
    """Declare a stage. Its function's name is the asset key, and its docstring the description.

    `tables` are what it may return, and `uses` the settings that it reads, as dotted paths in the project;
    a method on the way is called with the partition. A stage sees only these settings and the tables of its
    `needs`, and is stale when they change. `lustrum check` runs those that are marked `reads_input`.
    """
    wanted = tuple(need if isinstance(need, Need) else Need(need) for need in needs)
    return lambda compute: Stage(
        compute, group, tuple(tables.split()), when, wanted, tuple(uses.split()), by, tuple(checks), reads_input
    )
