"""How a stage of the graph is declared. `dagster_assets` makes a Dagster asset of each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from inspect import cleandoc
from typing import Any

from lustrum.assets.machinery.context import StageContext
from lustrum.assets.machinery.scope import Condition, Scope, Setting
from lustrum.resources.errors import Notice
from lustrum.resources.store.layouts import Tables as Tables
from lustrum.resources.store.schema import Table


class By(Enum):
    """What a stage has a partition for. The value is the column that holds it."""

    YEAR = "year"
    PERIOD = "period"
    SCENARIO = "scenario"


def always(scope: Scope) -> bool:
    return True


def projects(scope: Scope) -> bool:
    return scope.project.projects


@dataclass(frozen=True)
class Need:
    """A stage to be read. By default: the same partition, a period's own snapshots, or else all of it."""

    stage: "Stage"
    when: Condition = always
    """Asked for each partition of the stage that has the need."""
    pick: Callable[[Scope], Sequence[object]] | None = None
    optional: bool = False
    """`lustrum check` goes on without it, if it could not be read."""


@dataclass(frozen=True)
class Check:
    """A claim about a stage's tables. `test` returns what breaks it, such as areas."""

    test: Callable[[StageContext], Sequence[str | Notice]]
    blocking: bool

    @property
    def name(self) -> str:
        return self.test.__name__

    @property
    def claim(self) -> str:
        return cleandoc(self.test.__doc__ or "")


def must(test: Callable[[StageContext], Sequence[str]]) -> Check:
    return Check(test, blocking=True)


def should(test: Callable[[StageContext], Sequence[str | Notice]]) -> Check:
    """A check that only warns. It returns codes or phrases, and words/notices.toml has its claim under its name."""
    return Check(test, blocking=False)


@dataclass(frozen=True, eq=False)
class Stage:
    compute: Callable[[StageContext], Tables]
    group: str
    tables: tuple[Table, ...]
    when: Condition
    needs: tuple[Need, ...]
    uses: tuple[Setting[Any], ...]
    by: By | None
    checks: tuple[Check, ...]
    reads_input: bool
    follows_base: Condition

    @property
    def name(self) -> str:
        return self.compute.__name__

    @property
    def description(self) -> str:
        return cleandoc(self.compute.__doc__ or "")


def stage(
    group: str,
    tables: Sequence[Table],
    *,
    when: Condition = projects,
    needs: Sequence[Stage | Need] = (),
    uses: Sequence[Setting[Any]] = (),
    by: By | None = None,
    checks: Sequence[Check] = (),
    reads_input: bool = False,
    follows_base: Condition = lambda scope: False,
) -> Callable[[Callable[[StageContext], Tables]], Stage]:
    """Declare a stage. Its function's name is the asset key, and its docstring the description.

    `tables` are what it may return. It sees only the settings in `uses` and the tables of its `needs`, and is
    stale when they change. `lustrum check` runs those that are marked `reads_input`.
    A scenario for which `follows_base` holds is computed after the base, and may read what this stage made of that.
    """
    wanted = tuple(need if isinstance(need, Need) else Need(need) for need in needs)
    return lambda compute: Stage(
        compute, group, tuple(tables), when, wanted, tuple(uses), by, tuple(checks), reads_input, follows_base
    )
