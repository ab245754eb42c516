"""The last stage: where the results came from, and what was noticed on the way."""

import pandas as pd

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import Work
from lustrum.assets.machinery.stage import Tables
from lustrum.resources.outputs.notices.withholding import ADVICE, Audience
from lustrum.resources.store import schema
from lustrum.resources.store.stage_folders import read_record

_INVENTED = "These data are invented. They describe no real place or person."


def _audience(work: Work) -> Audience | None:
    if not (publish := work.setting(settings.PUBLISH)) or not work.has(schema.AREAS):
        return None
    groups = work.frame(schema.AREA_GROUPS)
    return Audience(loading.geography(work), groups, publish, work.setting(settings.CONTROLS_BY))


def report(work: Work) -> Tables:
    """Publishes the results in one step, and writes report.html. A row an input file, with its hash."""
    notices = {("note", _INVENTED): work.stage} if work.setting(settings.INVENTED) else {}
    audience, withheld = _audience(work), False
    for stored in work.upstream:
        if record := read_record(stored.folder):
            found = [("warning", message) for message in record.findings.warnings]
            found += [("note", message) for message in record.findings.notes]
            for level, message in found:
                told = audience.told(message, record.findings.subjects.get(message, ())) if audience else message
                withheld |= level == "warning" and told != message
                notices.setdefault((level, told), f"{stored.stage} {stored.key}".strip())
    rows = [("warning", work.stage, ADVICE)] if withheld else []
    rows += [(level, asset, message) for (level, message), asset in notices.items()]
    return {
        schema.INPUTS: pd.DataFrame(work.setting(settings.INPUT_HASHES).items(), columns=["path", "sha256"]),
        schema.NOTICES: pd.DataFrame(rows, columns=["level", "asset", "message"]),
    }
