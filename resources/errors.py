"""What can go wrong, and what a user should hear of although nothing did."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from difflib import get_close_matches
from typing import Any

MOST_LISTED = 6
SHEET_MARK = ", sheet '"
"""What parts the file from the sheet in the name of a table."""


class InputError(Exception):
    """Bad input or usage. Each of `problems` names the place, the cause and the mend."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = list(dict.fromkeys(problems))

    def __str__(self) -> str:
        return "\n".join(self.problems)


class CheckError(Exception):
    """A result broke a rule that must hold. It is not stored, and the last results stay."""


class OutOfMemoryError(MemoryError):
    """Its text says what ran out of memory, and the mend."""


@dataclass(init=False)
class Notice:
    """A warning, a note or a phrase within one, as data. Its words are under its key in outputs/words/notices.toml."""

    key: str
    fields: dict[str, Any]

    def __init__(self, key: str, /, **fields: Any) -> None:
        self.key, self.fields = key, {name: _storable(value) for name, value in fields.items()}

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @staticmethod
    def from_json(text: str) -> "Notice":
        stored = json.loads(text)
        return Notice(stored["key"], **stored["fields"])


def _storable(value: Any) -> Any:
    """Arrays become lists, NumPy's numbers Python's, and a notice that was stored a notice again."""
    if isinstance(value, dict):
        return Notice(value["key"], **value["fields"])
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_storable(item) for item in value]
    return value.item() if hasattr(value, "item") else value


@dataclass
class Findings:
    """Problems stop a run. Warnings ask for a look. Notes say how input was read."""

    problems: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    notes: list[Notice] = field(default_factory=list)

    @staticmethod
    def from_stored(stored: dict[str, Any]) -> "Findings":
        return Findings(**{name: _storable(entries) for name, entries in stored.items()})

    def warn(self, key: str, /, **fields: Any) -> None:
        self.absorb(Findings(warnings=[Notice(key, **fields)]))

    def note(self, key: str, /, **fields: Any) -> None:
        self.absorb(Findings(notes=[Notice(key, **fields)]))

    def absorb(self, other: "Findings") -> None:
        """Take over what is not yet among these."""
        self.problems.extend(problem for problem in other.problems if problem not in self.problems)
        self.warnings.extend(warning for warning in other.warnings if warning not in self.warnings)
        self.notes.extend(note for note in other.notes if note not in self.notes)

    @contextmanager
    def carrying_on(self) -> Iterator[None]:
        """Record an InputError and go on, so that the problems after it are found too."""
        try:
            yield
        except InputError as error:
            self.problems.extend(error.problems)

    def stop_on_problems(self) -> None:
        if self.problems:
            raise InputError(*self.problems)


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Turn the engine's refusal of some numbers into an InputError that says where they came from."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def causes(error: BaseException) -> list[BaseException]:
    """The exception, and then each that led to it."""
    chain = [error]
    while (earlier := chain[-1].__cause__ or chain[-1].__context__) and earlier not in chain:
        chain.append(earlier)
    return chain


def listed(items: Iterable[object], most: int = MOST_LISTED) -> str:
    """'a, b, c and 4 more'"""
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def sheet_name(file: str, sheet: str | None) -> str:
    return f"{file}{SHEET_MARK}{sheet}'"


def nearest_hint(word: str, known: Iterable[str]) -> str:
    matches = get_close_matches(word, list(known), n=1, cutoff=0.5)
    return f" Did you mean '{matches[0]}'?" if matches else ""
