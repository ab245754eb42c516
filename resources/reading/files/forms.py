"""What a table is expected to hold."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Literal

from lustrum.resources.reading.files.dates import parse_birth, parse_date
from lustrum.resources.reading.files.labels import parse_sex, parse_table_age, parse_year


@dataclass(frozen=True)
class Label:
    """A column of few different values, each parsed once."""

    parse: Callable[[str], object] = str
    gaps: bool = False


@dataclass(frozen=True)
class Number:
    low: float = -inf
    high: float = inf
    gaps: bool = False
    """Empty and suppressed cells are NaN, and no problem."""
    counts: bool = False
    """Usually whole, so that a lone '1.234' is in doubt even between commas."""
    whole: bool = False


@dataclass(frozen=True)
class Identifier:
    """Text that is never shown."""

    gaps: bool = False


Kind = Label | Number | Identifier

TEXT = Label()
SEX = Label(parse_sex)
AGE = Label(parse_table_age)
"""Read as two columns: `age`, and `age_to`, the last age of the group."""
YEAR = Label(parse_year)
DATE = Label(parse_date)
"""Read as two columns: the year, and `day`."""
BIRTH = Label(parse_birth)
COUNT = Number(low=0, counts=True)
NUMBER = Number()


@dataclass(frozen=True)
class Form:
    required: Mapping[str, Kind]
    optional: Mapping[str, Kind] = field(default_factory=dict)
    value: str | None = None
    """The column that a wide table spreads out, under years, ages or sexes."""
    others: Literal["ignored", "summed", "numbers"] = "ignored"
    """What becomes of the file's other columns."""
    lone_totals: bool = False
    """Rows for both sexes, or for all ages, are kept where there are no finer ones."""
    personal: bool = False
    """Rows are persons: errors give the row and the column, and never a cell or a supposed header."""
    years: frozenset[int] = frozenset()
    """If any are given, a faulty cell of another year is no problem."""

    @property
    def kinds(self) -> dict[str, Kind]:
        return {**self.required, **self.optional}


def table_of_counts(labels: Mapping[str, Kind], optional: Mapping[str, Kind], value: str = "persons") -> Form:
    """A table with one count a row, which is summed over any column that is not listed."""
    return Form({**labels, value: COUNT}, optional, value, "summed")
