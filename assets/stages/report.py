"""The last stage: where the results came from, and what was noticed on the way."""

import pandas as pd

from lustrum.assets import settings
from lustrum.assets.machinery.stage import Tables
from lustrum.assets.machinery.work import Work
from lustrum.resources.store import schema
from lustrum.resources.store.stage_folders import read_record

_INVENTED = "These data are invented. They describe no real place or person."


def report(work: Work) -> Tables:
    """Publishes the results in one step, and writes report.html. A row an input file, with its hash."""
    notices = {("note", _INVENTED): work.stage} if work.setting(settings.INVENTED) else {}
    for stored in work.upstream:
        if record := read_record(stored.folder):
            found = [("warning", message) for message in record.findings.warnings]
            found += [("note", message) for message in record.findings.notes]
            for notice in found:
                notices.setdefault(notice, f"{stored.stage} {stored.key}".strip())
    rows = [(level, asset, message) for (level, message), asset in notices.items()]
    return {
        schema.INPUTS: pd.DataFrame(work.setting(settings.INPUT_HASHES).items(), columns=["path", "sha256"]),
        schema.NOTICES: pd.DataFrame(rows, columns=["level", "asset", "message"]),
    }
