"""The list of areas, their groupings and their centres."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lustrum.resources import limits
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.file import AreaList
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.forms import TEXT, Form, Label, Number
from lustrum.resources.reading.files.labels import is_total, plain
from lustrum.resources.reading.files.tables import place, read_table, without_repeats

_WIDEST_KM = 20_000
_COORDINATES = {
    "lon": Number(-180, 180, gaps=True),
    "lat": Number(-90, 90, gaps=True),
    "x": Number(-_WIDEST_KM * 2, _WIDEST_KM * 2, gaps=True),
    "y": Number(-_WIDEST_KM * 2, _WIDEST_KM * 2, gaps=True),
}


def _code(text: str) -> str:
    """A spreadsheet or a data frame may have written 301 as 301.0."""
    return text.removesuffix(".0") if text.removesuffix(".0").isdigit() else text


AREA = Label(_code)


def read_areas(section: AreaList, findings: Findings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The areas in order of code, so that the order of rows changes nothing; and their groups."""
    gappy = Label(gaps=True)
    form = Form(
        {"area": AREA, "name": gappy, "region": TEXT, **dict.fromkeys(section.groups, gappy)}, {"district": gappy}
    )
    rows = read_table(section.path, form, findings)
    if len(rows) > limits.AREAS:
        raise InputError(f"{file_names(section.path)}: has {len(rows):,} rows; the limit is {limits.AREAS:,} areas.")
    rows = without_repeats(rows, ["area"], findings).astype({name: "str" for name in form.kinds if name in rows})
    if (totals := rows["area"].map(is_total) & (rows["area"].str.len() > 3)).any():
        findings.notes.append(f"{place(rows[totals])}: is a total, and was left out.")
    areas = rows[~totals].sort_values("area", ignore_index=True)
    areas["name"] = areas["name"].fillna(areas["area"])
    groupings = [name for name in ("region", "district", *section.groups) if name in areas]
    for name in groupings:
        first = areas[name].groupby(areas[name].map(lambda text: plain(text).rstrip("."), "ignore")).transform("first")
        if (odd := areas[name].notna() & (areas[name] != first)).any():
            findings.problems.append(
                f"{place(areas[odd])}: the {name} '{areas[name][odd].iloc[0]}' is also written '{first[odd].iloc[0]}'. "
                "Write it one way."
            )
    groups = areas.assign(all="all").melt("area", ["all", *dict.fromkeys(groupings)], "grouping", "group_name")
    areas["district"] = areas["district"].fillna(areas["region"]) if "district" in areas else areas["region"]
    return areas, groups.dropna()


def check_published(publish: Sequence[str], regions: list[str], findings: Findings) -> None:
    if unknown := [region for region in publish if region not in regions]:
        findings.problems.append(f"[areas] publish: '{unknown[0]}' is no region. The regions are {listed(regions)}.")


def read_centres(files: Files, codes: list[str], findings: Findings) -> tuple[pd.DataFrame, bool | None]:
    """x and y for each area, NaN where not given; and whether they are degrees, if there are any."""
    rows = read_table(files, Form({"area": AREA}, _COORDINATES), findings)
    rows = rows.astype({"area": "str"}).drop_duplicates("area").set_index("area")
    for pair in (["lon", "lat"], ["x", "y"]):
        if all(name in rows for name in pair) and rows[pair].notna().any(axis=None):
            return rows[pair].set_axis(["x", "y"], axis=1).reindex(codes), pair[0] == "lon"
    for name, other in (("lon", "lat"), ("lat", "lon"), ("x", "y"), ("y", "x")):
        if name in rows and other not in rows:
            raise InputError(f"{file_names(files)}: has the column '{name}', but no column '{other}'. Add it.")
    return pd.DataFrame(np.nan, index=codes, columns=["x", "y"]), None
