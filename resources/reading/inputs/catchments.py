"""Catchments: groupings whose members are parts of areas."""

import pandas as pd

from lustrum.resources.errors import Findings, InputError
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.forms import TEXT, Form, Number
from lustrum.resources.reading.files.tables import place, read_table, without_repeats
from lustrum.resources.reading.inputs.areas import AREA, refuse_two_spellings
from lustrum.resources.reading.inputs.geography import Geography

_FORM = Form({"area": AREA, "catchment": TEXT}, {"share": Number(0, 1)}, others="refused")
_NOISE = 1e-6
_ROUNDING = 0.015
"""Shares such as three times 0.33 are meant to be a whole."""


def read_catchments(name: str, files: Files, geography: Geography, findings: Findings) -> pd.DataFrame:
    """Rows of `area_groups`. With no column `share`, each area lies wholly in its catchment."""
    rows = geography.of_today(read_table(files, _FORM, findings))
    rows = rows.assign(catchment=rows["catchment"].astype("str"), share=rows.get("share", 1.0))
    refuse_two_spellings(rows, "catchment", findings)
    rows = without_repeats(rows, ["area", "catchment"], findings)

    by_area = rows.groupby("area")["share"]
    if len(excess := rows[by_area.cumsum() > 1 + _NOISE]):
        area = excess["area"].iloc[0]
        raise InputError(
            f"{place(excess)}: the shares of area '{area}' sum to {by_area.sum()[area]:.6g}. Give each catchment its "
            "'share' of the area's people, so that they sum to at most 1."
        )
    if not rows["share"].any():
        raise InputError(f"{file_names(files)}: every share is 0, so no catchment has anyone in it.")
    covered = by_area.sum().reindex(geography.codes, fill_value=0)
    if len(uncovered := covered.index[covered < 1 - _ROUNDING]):
        findings.note("outside_catchments", file=file_names(files), areas=uncovered)
    rows = rows[rows["share"] > 0].sort_values(["catchment", "area"])
    return rows.assign(grouping=name, group_name=rows["catchment"])[["area", "grouping", "group_name", "share"]]
