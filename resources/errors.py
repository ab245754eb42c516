"""What can go wrong, and what a user should hear of although nothing did."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches

MOST_LISTED = 6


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


@dataclass
class Findings:
    """Problems stop a run. Warnings ask for a look. Notes say how input was read."""

    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    subjects: dict[str, list[str]] = field(default_factory=dict)
    """For a message that lists places, all of them: with [areas] publish, the list is drawn up again."""

    def warn(self, message: str, about: Iterable[object]) -> None:
        self.warnings.append(message)
        self._remember(message, about)

    def note(self, message: str, about: Iterable[object]) -> None:
        self.notes.append(message)
        self._remember(message, about)

    def _remember(self, message: str, about: Iterable[object]) -> None:
        self.subjects[message] = list(dict.fromkeys([*self.subjects.get(message, []), *map(str, about)]))

    def absorb(self, other: "Findings") -> None:
        for mine, theirs in (
            (self.problems, other.problems),
            (self.warnings, other.warnings),
            (self.notes, other.notes),
        ):
            mine.extend(message for message in dict.fromkeys(theirs) if message not in mine)
        for message, about in other.subjects.items():
            self._remember(message, about)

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
    return ", ".join(names[:most]) + and_more(len(names) - most)


def and_more(count: int) -> str:
    return f" and {count:,} more" if count > 0 else ""


def nearest_hint(word: str, known: Iterable[str]) -> str:
    matches = get_close_matches(word, list(known), n=1, cutoff=0.5)
    return f" Did you mean '{matches[0]}'?" if matches else ""
