"""The last stage: where the results came from, and what was noticed on the way."""

import pandas as pd

from lustrum.assets import settings
from lustrum.assets.machinery.context import StageContext
from lustrum.assets.machinery.stage import Tables
from lustrum.resources.errors import Notice
from lustrum.resources.outputs.notices.withholding import PLACE_TABLES, Audience
from lustrum.resources.outputs.notices.wording import Wording
from lustrum.resources.store import schema
from lustrum.resources.store.stage_folders import read_record


def report(context: StageContext) -> Tables:
    """Publishes the results in one step, and writes report.html. A row an input file, with its hash."""
    places = {table: context.frame(table) for table in PLACE_TABLES if context.has(table)}
    audience = Audience(places, context.setting(settings.PUBLISH), context.setting(settings.CONTROLS_BY))
    found = [("note", context.stage, Notice("invented_data"))] if context.setting(settings.INVENTED) else []
    for stored in context.upstream:
        if record := read_record(stored.folder):
            asset = f"{stored.stage} {stored.key}".strip()
            found += [("warning", asset, warning) for warning in record.findings.warnings]
            found += [("note", asset, note) for note in record.findings.notes]
    told = [(level, asset, audience.withheld(notice)) for level, asset, notice in found]
    if any(row[0] == "warning" and row != whole for row, whole in zip(told, found, strict=True)):
        told.insert(0, ("warning", context.stage, Notice("some_withheld")))
    english = Wording("en", audience.names)
    rows = [(level, asset, english(notice), notice.to_json()) for level, asset, notice in told]
    notices = pd.DataFrame(rows, columns=["level", "asset", "message", "notice"]).drop_duplicates(["level", "message"])
    return {
        schema.INPUTS: pd.DataFrame(context.setting(settings.INPUT_HASHES).items(), columns=["path", "sha256"]),
        schema.NOTICES: notices,
        schema.NOTICE_FIELDS: notices,
    }
