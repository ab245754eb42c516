"""The keys of `[operations]`. docs/operations.md explains them."""

import re
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import Field, ValidationInfo, field_validator

from lustrum.resources.project.sources import Keys

_NAMED_SCHEDULES = {"@hourly", "@daily", "@midnight", "@weekly", "@monthly", "@yearly", "@annually"}
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_WEEKDAYS = "sun mon tue wed thu fri sat"
_FIELDS = ((59, ""), (23, ""), (31, "l"), (12, _MONTHS), (7, f"{_WEEKDAYS} l"))
"""The highest number and the words of each field of a cron line, from the minute to the weekday. L means the last."""


def _is_cron(text: str) -> bool:
    """Dagster has the last word on the rarer forms, so this must refuse nothing that Dagster takes."""
    fields = text.lower().split()
    if len(fields) != len(_FIELDS):
        return text.lower() in _NAMED_SCHEDULES
    if fields[2] in ("30", "31") and fields[3] in ("2", "02", "feb"):
        return False
    for field, (highest, words) in zip(fields, _FIELDS, strict=True):
        if not re.fullmatch(r"[\w*?,/#()-]+", field) or re.search(r"/0+\b", field):
            return False
        # A step, as in */90, may pass the highest number. R is a random choice.
        for part in re.findall(r"\d+|[^\W\d]+", re.sub(r"/\d+", "", field)):
            if not (int(part) <= highest if part.isdecimal() else part in (*words.split(), "r")):
                return False
    return True


class Operations(Keys):
    timezone: str = "UTC"
    schedule: str | None = None
    watch: bool = True
    settle_seconds: Annotated[int, Field(ge=1)] = 30
    keep_runs: Annotated[int, Field(ge=1)] = 100
    memory: str | None = None

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            if name not in ("", "utc", "UTC"):
                ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"'{name}' is no time zone. Write its IANA name, such as 'Europe/Brussels'.") from None
        return name

    @field_validator("schedule")
    @classmethod
    def _cron(cls, text: str | None, info: ValidationInfo) -> str | None:
        if text and not _is_cron(text):
            zone = f" in '{info.data['timezone']}'" if info.data.get("timezone") else ""
            raise ValueError(
                f"'{text}'{zone} is no cron schedule. Write the minute, hour, day, month and weekday, as in "
                "'0 3 * * 1' for Mondays at 3:00, or a name such as '@daily'."
            )
        return text

    @field_validator("memory")
    @classmethod
    def _some_memory(cls, text: str | None) -> str | None:
        if text is not None and not ((amount := re.fullmatch(r"(\d+(\.\d+)?) ?[KMGT]i?B", text)) and float(amount[1])):
            raise ValueError(
                f"'{text}' is no amount of memory. Write a number above zero and its unit, such as '2GB' or '600MB', "
                "or remove the key."
            )
        return text
