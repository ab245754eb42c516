"""The last stage: where the results came from, and what was noticed on the way."""

import pandas as pd

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import StageContext
from lustrum.assets.machinery.stage import Tables
from lustrum.resources.outputs.notices.withholding import ADVICE, Audience
from lustrum.resources.store import schema
from lustrum.resources.store.stage_folders import read_record

_INVENTED = "These data are invented. They describe no real place or person."


def _audience(context: StageContext) -> Audience | None:
    if not (publish := context.setting(settings.PUBLISH)) or not context.has(schema.AREAS):
        return None
    groups = context.frame(schema.AREA_GROUPS)
    return Audience(loading.geography(context), groups, publish, context.setting(settings.CONTROLS_BY))


def report(context: StageContext) -> Tables:
    """Publishes the results in one step, and writes report.html. A row an input file, with its hash."""
    notices = {("note", _INVENTED): context.stage} if context.setting(settings.INVENTED) else {}
    audience, withheld = _audience(context), False
    for stored in context.upstream:
        if record := read_record(stored.folder):
            found = [("warning", message) for message in record.findings.warnings]
            found += [("note", message) for message in record.findings.notes]
            for level, message in found:
                told = audience.told(message, record.findings.subjects.get(message, ())) if audience else message
                withheld |= level == "warning" and told != message
                notices.setdefault((level, told), f"{stored.stage} {stored.key}".strip())
    rows = [("warning", context.stage, ADVICE)] if withheld else []
    rows += [(level, asset, message) for (level, message), asset in notices.items()]
    return {
        schema.INPUTS: pd.DataFrame(context.setting(settings.INPUT_HASHES).items(), columns=["path", "sha256"]),
        schema.NOTICES: pd.DataFrame(rows, columns=["level", "asset", "message"]),
    }
