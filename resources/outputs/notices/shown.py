"""The warnings and notes of stored results, ready for a page, a sheet or the terminal."""

from collections.abc import Iterable

import pandas as pd

from lustrum.resources.errors import Notice
from lustrum.resources.outputs.figures import Figures
from lustrum.resources.outputs.notices.withholding import PLACE_TABLES, Audience
from lustrum.resources.outputs.notices.wording import Wording


def published_notices(figures: Figures) -> pd.DataFrame:
    """In English. Results of format 1 stored theirs with every area named."""
    notices = figures.frame("notices")
    if figures.manifest.format_version == 1 and (audience := audience_of(figures)).is_limited:
        return notices.assign(message=list(map(audience.former_message, notices["message"], notices["level"])))
    return notices


def shown_notices(figures: Figures) -> pd.DataFrame:
    """In the project's language."""
    notices = published_notices(figures)
    return notices.assign(message=in_language(notices["message"], figures))


def in_language(messages: Iterable[str], figures: Figures, table: str = "_notices") -> list[str]:
    """Word stored messages anew, from the notices that `table` keeps for them.

    A message stays as it is if an earlier release kept no notice for it, or one that the catalogue no longer has.
    """
    if figures.language == "en" or not figures.has(table):
        return list(messages)
    kept = dict(figures.frame(table)[["message", "notice"]].to_numpy())
    wording = Wording(figures.language, audience_of(figures).names)

    def worded(message: str) -> str:
        try:
            return wording(Notice.from_json(kept[message])).strip()
        except KeyError:
            return message

    return list(map(worded, messages))


def audience_of(figures: Figures) -> Audience:
    settings = figures.manifest.settings
    tables = {table: figures.frame(table.name) for table in PLACE_TABLES if figures.has(table.name)}
    publish, controls_by = (
        settings.get("areas", {}).get("publish", ()),
        settings.get("controls", {}).get("by", "region"),
    )
    return Audience(tables, publish, controls_by)
