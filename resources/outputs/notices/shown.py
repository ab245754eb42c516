"""The warnings and notes of stored results, ready for a page, a sheet or the terminal."""

from collections.abc import Iterable

import pandas as pd

from lustrum.resources.errors import Findings
from lustrum.resources.outputs.figures import Figures
from lustrum.resources.outputs.notices.french import in_french
from lustrum.resources.outputs.notices.withholding import Audience
from lustrum.resources.reading.inputs.geography import Geography


def published_notices(figures: Figures) -> pd.DataFrame:
    """In English. Results of format 1 stored theirs with every area named."""
    notices = figures.frame("notices")
    if figures.manifest.format_version == 1 and (audience := audience_of(figures)):
        return notices.assign(message=notices["message"].map(audience.told))
    return notices


def shown_notices(figures: Figures) -> pd.DataFrame:
    """In the project's language."""
    notices = published_notices(figures)
    return notices.assign(message=_in_language(notices["message"], figures))


def shown_warnings(findings: Findings, figures: Figures) -> list[str]:
    """Those that arose beside these results, and were not stored with them."""
    warnings = findings.warnings
    if audience := audience_of(figures):
        warnings = [audience.told(warning, findings.subjects.get(warning, ())) for warning in warnings]
    return _in_language(warnings, figures)


def audience_of(figures: Figures) -> Audience | None:
    """None if everything is published."""
    settings = figures.manifest.settings
    if not (publish := settings.get("areas", {}).get("publish")) or not figures.has("areas"):
        return None
    geography = Geography(figures.frame("areas"), figures.frame("_area_changes"))
    return Audience(geography, figures.frame("area_groups"), publish, settings.get("controls", {}).get("by", "region"))


def _in_language(messages: Iterable[str], figures: Figures) -> list[str]:
    return [in_french(message) if figures.language == "fr" else message for message in messages]
