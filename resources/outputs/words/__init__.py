"""The text of the report and the workbook, in the project's language and for its calendar.

Each TOML file here holds one topic's texts, as key = ["English", "français"]. {day} is the day that the project's
dates refer to. A file's table `yearly` replaces some texts where step = 1. The warnings and notes of notices.toml
have typed fields, and are worded by `notices.wording`.
"""

import tomllib
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

from lustrum.engine.calendar import Day

NOTICES = "notices.toml"


class Words(dict[str, str]):
    """A name with no translation stands as it is."""

    def __missing__(self, key: str) -> str:
        return key


def read_topic(name: str) -> dict[str, Any]:
    return tomllib.loads(files(__name__).joinpath(name).read_text("utf-8"))


def read_words(language: str, step: int, day: Day) -> Words:
    names = [file.name for file in files(__name__).iterdir()]
    topics = [read_topic(name) for name in names if name.endswith(".toml") and name != NOTICES]
    yearly = [topic.pop("yearly", {}) for topic in topics]
    pairs = {key: pair for texts in topics + (yearly if step == 1 else []) for key, pair in texts.items()}
    words = {key: pair[language == "fr"] for key, pair in pairs.items()}
    written = day_in_words(day, words)
    return Words({key: text.replace("{day}", written) for key, text in words.items()})


def day_in_words(day: Day, words: dict[str, str]) -> str:
    ordinal = words["first_of_month"] if day.day == 1 else day.day
    return f"{ordinal} {words['months'].split()[day.month - 1]}"


def in_runs(numbers: Iterable[int]) -> str:
    """As in "2009–2015, 2019, 2020"."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs)
