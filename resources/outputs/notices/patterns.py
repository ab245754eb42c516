"""Takes a message apart again, by the patterns of patterns.toml.

Messages are raised and stored as English text. A pattern says what each part of one is, so that a code is never
mistaken for a year or a count. The kinds of hole are:

    text, list                     The user's own words, and a list of them
    number, year, row, sex, age    What they say
    figure                         A number that is, or may be, one area's
    area, region, district, group  A place. A group is one that the controls are given for
    label                          A cell of a file, which may be a place's name
    the name of a table            One of that table's phrases, or else the user's own words
    a key of SERIES                Several of another kind
"""

import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files
from string import Formatter
from typing import NamedTuple

NO_FIGURE = "[…]"
_NUMBER = r"[+-]?(?:\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]\d+)?|inf|nan)%?"
_MORE = r" and ([\d,]+) more"
_SHAPES = {
    "number": _NUMBER,
    "figure": f"{_NUMBER}|{re.escape(NO_FIGURE)}",
    "year": r"\d+",
    "years": r"\d[\d, –]*(?: and \d+ more)?",
    "row": r"\d+",
    "sex": "[MF]",
    "age": r"\d+(?:-\d+|\+)?",
    "day": r"\d+ \w+",
    "causes": ".*",
}


class Series(NamedTuple):
    """How several things of one kind stand in a hole."""

    kind: str
    separator: str = ", "
    before: str = ""
    after: str = ""
    """With `before`, what tells a separator from the same characters within an item."""

    def split(self, text: str) -> tuple[list[str], int]:
        """The items that are written, and how many more there are."""
        more = re.search(f"{_MORE}$", text)
        written = text[: more.start()] if more else text
        items = re.split(f"(?<={self.before}){self.separator}(?={self.after})", written)
        return items, int(more[1].replace(",", "")) if more else 0


SERIES = {
    **{f"{kind}s": Series(kind) for kind in ("area", "region", "district", "group", "label", "fault", "detail")},
    **{f"{kind}s": Series(kind) for kind in ("number", "year", "day", "date")},
    "list": Series("text"),
    "controls": Series("control", "; "),
    "guesses": Series("guess", after="'"),
    "sums": Series("sum", after="'"),
    "remarks": Series("remark", " ", r"\.", r"[A-Z\d]"),
    "causes": Series("cause", " ", r"\.", "[A-Z]"),
}


def kind_of(hole: str) -> str:
    return hole.rstrip("0123456789")


@dataclass(frozen=True)
class Pattern:
    english: str
    french: str

    @cached_property
    def pieces(self) -> list[tuple[str, str | None]]:
        """Each stretch of fixed words, and the hole after it."""
        return [(words, hole) for words, hole, _, _ in Formatter().parse(self.english)]

    @cached_property
    def _expression(self) -> re.Pattern[str]:
        parts = [
            re.escape(words) + (f"(?P<{hole}>{_SHAPES.get(kind_of(hole), '.+?')})" if hole else "")
            for words, hole in self.pieces
        ]
        return re.compile("".join(parts), re.DOTALL)

    def holes_in(self, text: str) -> dict[str, str] | None:
        found = all(words in text for words, _ in self.pieces) and self._expression.fullmatch(text)
        return found.groupdict() if found else None


class Phrase(NamedTuple):
    pattern: Pattern
    holes: dict[str, str]

    def rewritten(self, rewrite: Callable[[str, str], str]) -> dict[str, str]:
        """`rewrite` is given each hole's text and kind."""
        return {hole: rewrite(text, kind_of(hole)) for hole, text in self.holes.items()}


@cache
def catalogue() -> dict[str, list[Pattern]]:
    """By table. Those with the most fixed words come first, since a looser one may fit the same text."""
    tables = tomllib.loads(files(__package__).joinpath("patterns.toml").read_text("utf-8"))
    tables["message"] |= tables["former"]
    return {
        name: sorted((Pattern(*pair) for pair in table.items()), key=lambda p: -sum(len(w) for w, _ in p.pieces))
        for name, table in tables.items()
    }


def recognise(text: str, kind: str) -> Phrase | None:
    for pattern in catalogue().get(kind, []):
        if (holes := pattern.holes_in(text)) is not None:
            return Phrase(pattern, holes)
    return None
