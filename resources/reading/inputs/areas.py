"""The list of areas, their groupings and their centres."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lustrum.resources import limits
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.forms import TEXT, Form, Label, Number
from lustrum.resources.reading.files.labels import is_plainly_total, plain
from lustrum.resources.reading.files.tables import place, read_table, row_of, without_repeats

WIDEST_KM = 40_000
"""Coordinates beyond this are in metres."""
_COORDINATES = {
    "lon": Number(-180, 180, gaps=True),
    "lat": Number(-90, 90, gaps=True),
    "x": Number(-WIDEST_KM * 1000, WIDEST_KM * 1000, gaps=True),
    "y": Number(-WIDEST_KM * 1000, WIDEST_KM * 1000, gaps=True),
}


def _code(text: str) -> str:
    """A spreadsheet or a data frame may have written 301 as 301.0."""
    return text.removesuffix(".0") if text.removesuffix(".0").isdigit() else text


AREA = Label(_code)


ONE_REGION = "all"


def _form(groups: Sequence[str]) -> Form:
    gappy = Label(gaps=True)
    usual = {"name": gappy, "region": TEXT, "district": gappy}
    return Form({"area": AREA} | {name: gappy for name in groups if name not in ("area", *usual)}, usual)


def is_full_list(files: Files) -> bool:
    """Whether it has names and regions, and no centre in metres."""
    rows = read_table(files, Form({"area": AREA}, {**_form(()).optional, **_COORDINATES}), Findings())
    in_metres = (rows.filter(list(_COORDINATES)).abs() > WIDEST_KM).any(axis=None)
    return {"name", "region"} <= set(rows.columns) and not in_metres


def has_centres(files: Files) -> bool:
    rows = read_table(files, Form({"area": AREA}, _COORDINATES), Findings())
    return bool(rows.filter(list(_COORDINATES)).notna().any(axis=None))


def areas_from_codes(sizes: Mapping[str, float], changes: Files, name: str, findings: Findings) -> pd.DataFrame:
    """A list of areas from the last snapshot's codes, without their total or those that a change does away with."""
    whole = sum(sizes.values()) / 2
    sums = [code for code, size in sizes.items() if len(sizes) > 2 and size > 100 and abs(size - whole) < 1e-4 * whole]
    found = {code for code in sizes if code not in sums and not (len(code) > 3 and is_plainly_total(code))}
    for source in changes:
        rows = read_table((source,), Form({"from": AREA, "to": AREA}), findings).astype({"from": "str", "to": "str"})
        gone = set(rows["from"]) - set(rows["to"][rows["to"] == rows["from"]])
        found = (found | set(rows["to"])) - gone
    findings.note("no_list_of_areas", count=len(found), file=name)
    return pd.DataFrame({"area": sorted(found), "file": name, "row": 0})


def read_areas(files: Files, groups: Sequence[str], findings: Findings) -> pd.DataFrame:
    return read_table(files, _form(groups), findings)


def with_groups(rows: pd.DataFrame, groups: Sequence[str], findings: Findings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The areas in order of code, so that the order of rows changes nothing; and their groups."""
    if len(rows) > limits.AREAS:
        raise InputError(f"{rows['file'].iloc[0]}: has {len(rows):,} rows; the limit is {limits.AREAS:,} areas.")
    rows = rows.assign(name=rows.get("name", rows["area"]), region=rows.get("region", ONE_REGION))
    labels = [name for name in rows.columns if name not in ("file", "row")]
    rows = without_repeats(rows, ["area"], findings).astype(dict.fromkeys(labels, "str"))
    if (totals := rows["area"].map(is_plainly_total) & (rows["area"].str.len() > 3)).any():
        findings.note("total_row", place=row_of(rows[totals]))
    areas = rows[~totals].sort_values("area", ignore_index=True)
    areas["name"] = areas["name"].fillna(areas["area"])
    groupings = [name for name in ("region", "district", *groups) if name in areas and name != "area"]
    for name in groupings:
        refuse_two_spellings(areas, name, findings)
    members = areas.assign(all="all").melt("area", ["all", *dict.fromkeys(groupings)], "grouping", "group_name")
    areas["district"] = areas["district"].fillna(areas["region"]) if "district" in areas else areas["region"]
    return areas, members.dropna().assign(share=1.0)


def refuse_two_spellings(rows: pd.DataFrame, column: str, findings: Findings) -> None:
    """Names that differ only in case, accents or a last point would split one group in two."""
    names = rows[column]
    first = names.groupby(names.map(lambda text: plain(text).rstrip("."), "ignore")).transform("first")
    if (odd := names.notna() & (names != first)).any():
        findings.problems.append(
            f"{place(rows[odd])}: the {column} '{names[odd].iloc[0]}' is also written '{first[odd].iloc[0]}'. "
            "Write it one way."
        )


def check_published(publish: Sequence[str], regions: list[str], findings: Findings) -> None:
    if unknown := [region for region in publish if region not in regions]:
        findings.problems.append(f"[areas] publish: '{unknown[0]}' is no region. The regions are {listed(regions)}.")


def read_centres(files: Files, codes: list[str], findings: Findings) -> tuple[pd.DataFrame, bool | None]:
    """x and y for each area, NaN where not given; and whether they are degrees, if there are any."""
    if not files:
        return pd.DataFrame(np.nan, index=codes, columns=["x", "y"]), None
    rows = read_table(files, Form({"area": AREA}, _COORDINATES), findings)
    rows = rows.astype({"area": "str"}).drop_duplicates("area").set_index("area")
    for pair in (["lon", "lat"], ["x", "y"]):
        if all(name in rows for name in pair) and rows[pair].notna().any(axis=None):
            centres = rows[pair].set_axis(["x", "y"], axis=1).reindex(codes)
            return centres / (1000 if (centres.abs() > WIDEST_KM).any(axis=None) else 1), pair[0] == "lon"
    for name, other in (("lon", "lat"), ("lat", "lon"), ("x", "y"), ("y", "x")):
        if name in rows and other not in rows:
            raise InputError(f"{file_names(files)}: has the column '{name}', but no column '{other}'. Add it.")
    return pd.DataFrame(np.nan, index=codes, columns=["x", "y"]), None
