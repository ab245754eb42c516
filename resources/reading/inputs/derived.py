"""The rates and the counts of a derived figure, such as pupils."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lustrum.engine.ages import GROUP, LOWEST_OPEN_AGE, OLDEST, OPEN, AgeGrid, age_label
from lustrum.engine.calendar import Calendar
from lustrum.engine.states import SEXES
from lustrum.resources.errors import Findings, InputError, Notice, listed
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.forms import AGE, SEX, TEXT, YEAR, Form, Label, Number
from lustrum.resources.reading.files.labels import BARE, TOTAL, UNKNOWN, is_total
from lustrum.resources.reading.files.spans import with_age_spans
from lustrum.resources.reading.files.tables import place, read_batches, read_table, row_of, without_repeats
from lustrum.resources.reading.inputs.areas import AREA, refuse_two_spellings
from lustrum.resources.reading.inputs.geography import UNDATED, Geography

ALL = "all"
"""The category where none is given, and the grouping and group of a rate for all areas."""
_PER_CENT = 1.5
"""A rate above this may be in per cent. It may also be right, as for visits to a doctor."""
_COUNTS = Form(
    {"area": AREA, "year": YEAR, "persons": Number(low=0, gaps=True, counts=True)},
    {"category": TEXT},
    value="persons",
    others="summed",
)


def read_rates(
    files: Files, geography: Geography, groups: pd.DataFrame, grid: AgeGrid, findings: Findings
) -> pd.DataFrame:
    """A row a category, year, place, sex and band of ages. `groups` are the rows of `area_groups` with whole areas."""
    groupings = ["area", *(name for name in groups["grouping"].unique() if name != ALL)]
    optional = {"sex": SEX, "category": TEXT, "year": YEAR} | dict.fromkeys(groupings, Label(AREA.parse, gaps=True))
    form = Form({"age": AGE, "rate": Number(low=0)}, optional, value="rate", others="refused")
    # Rates do not add up, so they are read row by row, without the search for totals and subtotals.
    parts = list(read_batches(files, form, findings))
    findings.stop_on_problems()
    if not any(map(len, parts)):
        raise InputError(f"{file_names(files)}: has no rows to read. Check 'where', 'exclude' and 'range'.")
    rows = pd.concat([_completed(part, findings) for part in parts], ignore_index=True)
    rows = _placed(_categorised(rows, findings), groupings, geography, groups)
    _refuse_overlaps(rows)

    if rows["rate"].max() > _PER_CENT:
        highest = rows.nlargest(1, "rate")
        findings.warn("derived_rate_high", place=row_of(highest), number=float(highest["rate"].iloc[0]))
    if cutting := sorted({span for span in zip(rows["age"], rows["age_to"], strict=True) if not grid.fits(*span)}):
        findings.note("derived_ages_split", file=file_names(files), ages=[age_label(*span) for span in cutting])
    reached = {*rows.merge(groups, on=["grouping", "group_name"], suffixes=("_given", ""))["area"], *rows["area"]}
    if left_out := [code for code in geography.codes if code not in reached]:
        findings.warn("derived_no_rates", file=file_names(files), areas=left_out)
    return rows.assign(sex=np.array(SEXES)[rows["sex"]])


def read_counts(
    files: Files, categories: Sequence[str], geography: Geography, calendar: Calendar, findings: Findings
) -> pd.DataFrame:
    """A row a year, area and category. An empty or suppressed cell is no count."""
    rows = _categorised(read_table(files, _COUNTS, findings), findings)
    if len(missing := rows[rows["persons"].isna()]):
        findings.warn("derived_counts_missing", place=row_of(missing), count=len(missing))
        rows = rows.drop(missing.index)
    if (rows["category"] != ALL).any() and len(unknown := rows[~rows["category"].isin(categories)]):
        raise InputError(
            f"{place(unknown)}: the category '{unknown['category'].iloc[0]}' has no rates. Those with rates are "
            f"{listed(categories, 12)}. Give it some, map it with 'values', or leave it out with 'exclude'."
        )
    rows = without_repeats(geography.by_code(rows), ["year", "area", "category"], findings)
    first, last = calendar.past_years[0], calendar.future_years[-1]
    used = rows["year"].between(first, last)
    if not used.any():
        raise InputError(f"{file_names(files)}: has no count from {first} to {last}, the years of the population.")
    if not used.all():
        findings.note("derived_counts_unused", file=file_names(files), years=sorted(set(rows["year"][~used])))
    rows = geography.carry_dated(rows[used], "persons", findings)
    return rows.groupby(["year", "area", "category"], as_index=False)[["persons"]].sum()


def _completed(rows: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """With a year, one sex and the last age in every row."""
    rows = rows.assign(year=rows.get("year", UNDATED), sex=rows.get("sex", TOTAL))
    if len(unknown := rows[(rows["sex"] == UNKNOWN) | (rows["age"] == UNKNOWN)]):
        raise InputError(f"{place(unknown)}: a rate needs a known sex and age. Leave the row out with 'exclude'.")
    # A published table gives both sexes, or all ages, beside its finer rows.
    table = [rows[key] for key in rows if key not in ("sex", "age", "age_to", "rate", "row")]
    for column, term in (("sex", "both_sexes"), ("age", "all_ages")):
        within = [*table, *([rows["age"]] if column == "sex" else [])]
        is_total_row = rows[column] == TOTAL
        beside_finer = is_total_row & ~is_total_row.groupby(within, observed=True, dropna=False).transform("all")
        if beside_finer.any():
            count = beside_finer.sum()
            findings.note("rows_of_totals", file=rows["file"].iloc[0], count=count, term=Notice(term))
        rows = rows[~beside_finer]
    rows = _with_last_ages(rows.replace({"age": {TOTAL: 0}, "age_to": {TOTAL: OPEN}}))
    both = rows["sex"] == TOTAL
    return pd.concat([rows[~both], *(rows[both].assign(sex=sex) for sex in range(len(SEXES)))]).sort_index()


def _with_last_ages(rows: pd.DataFrame) -> pd.DataFrame:
    """Plain numbers are single ages, or lower bounds if they go by fives. Rates end where their ages end.

    So the top one is open only if it is as old as an open group.
    """
    ages, bare = rows["age"], rows["age_to"] == BARE
    bounds = np.unique(ages[bare])
    by_fives = len(bounds) > 1 and not (bounds % GROUP).any() and np.diff(bounds).min() == GROUP
    last = (ages + (GROUP - 1 if by_fives else 0)).mask((ages == ages.max()) & (ages >= LOWEST_OPEN_AGE), OPEN)
    return with_age_spans(rows.assign(age_to=rows["age_to"].mask(bare, last)))


def _categorised(rows: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """A total beside the categories is left out, since it would count them twice."""
    names = rows["category"].astype("str").fillna(ALL) if "category" in rows else pd.Series(ALL, rows.index)
    rows = rows.assign(category=names.mask(names.map(is_total), ALL))
    refuse_two_spellings(rows, "category", findings)
    if (totals := rows["category"] == ALL).any() and not totals.all():
        findings.note("total_row", place=row_of(rows[totals]))
        return rows[~totals]
    return rows


def _placed(rows: pd.DataFrame, groupings: Sequence[str], geography: Geography, groups: pd.DataFrame) -> pd.DataFrame:
    """A row is for the narrowest place that it names, and for all areas if it names none."""
    sizes = groups.groupby("grouping")["group_name"].nunique().to_dict() | {"area": np.inf}
    rows = rows.assign(grouping=ALL, group_name=ALL)
    for grouping in sorted(set(groupings) & set(rows.columns), key=lambda name: (sizes[name], name)):
        known = geography.codes if grouping == "area" else groups["group_name"][groups["grouping"] == grouping].unique()
        named = rows.dropna(subset=grouping).astype({grouping: "str"})
        named = named[named[grouping].isin(known) | ~named[grouping].map(is_total).astype(bool)]
        named = geography.of_today(named) if grouping == "area" else named
        if len(unknown := named[~named[grouping].isin(known)]):
            raise InputError(
                f"{place(unknown)}: '{unknown[grouping].iloc[0]}' is no {grouping}. Choose from {listed(known)}."
            )
        rows.loc[named.index, "grouping"], rows.loc[named.index, "group_name"] = grouping, named[grouping]
    return rows.assign(area=rows["group_name"].where(rows["grouping"] == "area"))


def _refuse_overlaps(rows: pd.DataFrame) -> None:
    keys = ["category", "year", "grouping", "group_name", "sex"]
    rows = rows.assign(age=rows["age"].clip(upper=OLDEST)).sort_values([*keys, "age", "row"])
    before = rows.groupby(keys)[["age", "age_to", "row"]].shift()
    if len(late := rows[rows["age"] <= before["age_to"]]):
        low, high, row = before.loc[late.index[0]].astype(int)
        raise InputError(
            f"{place(late)}: the ages {age_label(*late[['age', 'age_to']].iloc[0])} overlap the ages "
            f"{age_label(low, high)} of row {row}. Give each age one rate, or tell the rows apart by a 'category'."
        )
