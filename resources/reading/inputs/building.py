"""The dwellings that were built in past years, and those that the base projection plans."""

from collections.abc import Collection

import pandas as pd

from lustrum.engine.calendar import Calendar
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.forms import COUNT, YEAR, Form, Label, Number
from lustrum.resources.reading.files.labels import is_plainly_total, plain
from lustrum.resources.reading.files.tables import place, read_table, row_of
from lustrum.resources.reading.inputs.areas import AREA
from lustrum.resources.reading.inputs.geography import Geography

UNTYPED = "all"
KEYS = ["year", "area", "type"]
_TYPE = {"type": Label(gaps=True)}
_BUILT = Form({"area": AREA, "year": YEAR, "dwellings": Number(counts=True)}, _TYPE, "dwellings", "summed")
_STOCK = Form({"area": AREA, "year": YEAR, "stock": COUNT}, _TYPE, "stock", "summed")
_PLANNED = Form(_BUILT.required, _TYPE, "dwellings", others="refused")


def read_built(
    files: Files, geography: Geography, calendar: Calendar, findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Net additions in the years before the jump-off; and each area's stock then, if the stock is what is given."""
    name, jump_off, stock = file_names(files), calendar.snapshots[-1], None
    rows = _read_additions_or_stock(files, findings)
    if "stock" in rows:
        rows, stock = _differenced(_on_todays_areas(rows, "stock", geography, findings), name, jump_off, findings)
    else:
        rows = _on_todays_areas(rows, "dwellings", geography, findings)
    if late := sorted(set(rows["year"][rows["year"] >= jump_off])):
        findings.warn("built_late", file=name, years=late)
    if (rows := rows[rows["year"] < jump_off]).empty:
        raise InputError(f"{name}: has no building before {jump_off}. Give later years in [dwellings] planned.")
    wanted = range(min(calendar.past_years[0], jump_off - 1), jump_off)
    if unknown := [year for year in wanted if not rows["year"].min() <= year <= rows["year"].max()]:
        findings.warn("built_partly", file=name, years=unknown)
    return rows, stock


def read_planned(
    files: Files, types: Collection[str], geography: Geography, calendar: Calendar, findings: Findings
) -> pd.DataFrame:
    """`types` are those whose residents are known, or will be learnt."""
    rows, jump_off = read_table(files, _PLANNED, findings), calendar.snapshots[-1]
    if (past := rows["year"] < jump_off).any():
        findings.problems.append(
            f"{place(rows[past])}: {rows['year'][past].iloc[0]} is in the past, since the projection starts in "
            f"{jump_off}. Give dwellings of earlier years in [dwellings] built."
        )
    if (unknown := ~_types(rows).isin([UNTYPED, *types])).any():
        findings.problems.append(unknown_type(rows[unknown], types))
    if late := sorted(set(rows["year"][rows["year"] >= calendar.future_years[-1]])):
        findings.note("planned_late", file=file_names(files), years=late)
    return _on_todays_areas(rows, "dwellings", geography, findings)


def unknown_type(rows: pd.DataFrame, known: Collection[str]) -> str:
    return (
        f"{place(rows)}: the residents of the type '{rows['type'].iloc[0]}' are unknown. Choose from "
        f"{listed(known, 12)}, or give them in [dwellings] residents."
    )


def _read_additions_or_stock(files: Files, findings: Findings) -> pd.DataFrame:
    """A column `stock` is looked for first, so that it is never guessed to be the dwellings that were added."""
    try:
        form = Form({"area": AREA, "stock": COUNT}, {"dwellings": Number(counts=True)})
        is_stock = "dwellings" not in read_table(files, form, trial := Findings())
        is_stock &= not any(note.key == "guessed_columns" and "stock" in note.to_json() for note in trial.notes)
    except InputError:
        is_stock = False
    return read_table(files, _STOCK if is_stock else _BUILT, findings)


def _types(rows: pd.DataFrame) -> pd.Series:
    given = rows["type"].astype(object).fillna("") if "type" in rows else pd.Series("", rows.index)
    return given.map(lambda text: UNTYPED if not text or is_plainly_total(text) else plain(text))


def _on_todays_areas(rows: pd.DataFrame, value: str, geography: Geography, findings: Findings) -> pd.DataFrame:
    """Summed by year, area and type. A total over the types is left out where the types themselves are given."""
    is_total = rows["type"].astype(object).fillna("").map(is_plainly_total) if "type" in rows else False
    rows = geography.by_code(rows.assign(type=_types(rows)))
    has_parts = (rows["type"] != UNTYPED).groupby([rows["area"], rows["year"]], observed=True).transform("any")
    if (totals := is_total & has_parts).any():
        findings.note("total_row", place=row_of(rows[totals]))
    rows = geography.carry_dated(rows[~totals], value, findings)
    return rows.groupby(KEYS, as_index=False)[[value]].sum()


def _differenced(
    rows: pd.DataFrame, name: str, jump_off: int, findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A change in the stock is spread evenly over the years between two of an area's counts."""
    stock = rows.pivot_table("stock", "year", ["area", "type"])
    if len(stock) < 2:
        raise InputError(f"{name}: has the stock of one year, which shows no building. Give two years or more.")
    if len(late := stock.columns[stock.iloc[0].isna()].unique("area")):
        findings.warn("stock_begins_late", file=name, areas=late, year=stock.index[0])
    stock = stock.reindex(range(stock.index[0], stock.index[-1] + 1)).interpolate(limit_direction="both")
    added = stock.diff().shift(-1).iloc[:-1].rename_axis("year").melt(value_name="dwellings", ignore_index=False)
    standing = stock.T.groupby("area").sum()[[jump_off]] if jump_off in stock.index else None
    return added.reset_index(), None if standing is None else standing.set_axis(["dwellings"], axis=1).reset_index()
