"""Published births, deaths and moves, in any detail."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from lustrum.engine.ages import OPEN, age_label
from lustrum.engine.states import SEXES, Array
from lustrum.resources.errors import Findings, listed
from lustrum.resources.project.sources import Files, Source, file_names
from lustrum.resources.reading.files.forms import AGE, COUNT, SEX, Form, Label, table_of_counts
from lustrum.resources.reading.files.labels import TOTAL, is_total, one_of, parse_year
from lustrum.resources.reading.files.tables import place, read_table
from lustrum.resources.reading.inputs.ages import with_sex_letters
from lustrum.resources.reading.inputs.areas import AREA
from lustrum.resources.reading.inputs.geography import Geography

T = TypeVar("T")
Snapshots = Mapping[int, pd.DataFrame]
ALL_KINDS = "all"
_YOUNGEST_MOTHER, _OLDEST_MOTHER = 10, 65
_AGES = 140
_SIZEABLE = 2000
"""A smaller area can go a year without a birth, a death or a move."""
_kind = one_of({"internal": "domestic national", "abroad": "international external foreign overseas"}, "a kind of move")


def _first_year(text: str) -> int:
    """Mid-year to mid-year is written 2010/11 or 2010-2011."""
    both = re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", text)
    if len(both) == 2 and int(both[1]) == int(both[0]) + 1:
        return int(both[0])
    if re.fullmatch(r"\d{4} ?[-/–] ?\d\d", text) and (int(text[:4]) + 1) % 100 != int(text[-2:]):
        raise ValueError("is not one year. Give each year's events, under the year in which it begins")
    return parse_year(text)


_YEAR = Label(_first_year)
_KIND = Label(lambda text: ALL_KINDS if is_total(text) else _kind(text))
_EVENTS = replace(table_of_counts({"year": _YEAR, "area": AREA}, {"sex": SEX, "age": AGE}), lone_totals=True)
_MIGRANTS = replace(_EVENTS, optional={**_EVENTS.optional, "kind": _KIND})
_MOVES = replace(_EVENTS, required={"year": _YEAR, "origin": AREA, "destination": AREA, "persons": COUNT})


def _read(files: Files, form: Form, findings: Findings) -> pd.DataFrame:
    rows = read_table(files, form, findings)
    detail = {"sex": rows.get("sex", TOTAL), "age": rows.get("age", 0), "age_to": rows.get("age_to", OPEN)}
    return rows.assign(year=rows["year"].astype("str").astype(int), **detail)


def _on_todays_areas(rows: pd.DataFrame, geography: Geography, findings: Findings) -> pd.DataFrame:
    """Carry the rows onto today's areas. Offices use a year's own codes, the next year's, or today's."""
    eras = {
        year: max((year, year + 1, *geography.eras), key=lambda era: _reach(geography, own["area"], era))
        for year, own in ((int(str(year)), own) for year, own in rows.groupby("year"))
    }
    latest = {year: max((era for era in geography.eras if era <= own), default=own) for year, own in eras.items()}
    parts = rows.groupby(rows["year"].map(latest))
    carried = pd.concat(geography.carry(own, int(str(era)), findings, "persons") for era, own in parts)
    return carried.drop(columns=["source", "share"])


def _reach(geography: Geography, codes: pd.Series, era: int) -> int:
    if len(geography.eras) == 1:
        return 0
    return len({area for code in codes.unique() for area in geography.allocation(code, era)})


def _summed(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    summed = rows.groupby(["year", *keys], observed=True, as_index=False)[["persons"]].sum()
    return with_sex_letters(summed) if "sex" in keys else summed


def _report_gaps(rows: pd.DataFrame, files: Files, snapshots: Snapshots, findings: Findings) -> pd.DataFrame:
    """The rows, with a zero for each small area that lacks a year. A larger area that lacks one gets a warning."""
    keys = [key for key in ("year", "kind") if key in rows]
    sizes = snapshots[max(snapshots)].groupby("area")["persons"].sum()
    expected = rows[keys].drop_duplicates().merge(sizes.rename("size").rename_axis("area").reset_index(), how="cross")
    seen = rows[[*keys, "area"]].drop_duplicates().astype({"area": "str"})
    absent = expected.merge(seen, how="left", indicator=True).query("_merge == 'left_only'")
    if len(unknown := absent[absent["size"] > _SIZEABLE]):
        areas, years = unknown["area"].unique(), sorted(unknown["year"].unique())
        findings.warn("events_lack_areas", file=file_names(files), areas=areas, years=years)
    none = absent.loc[absent["size"] <= _SIZEABLE, [*keys, "area"]].assign(sex=TOTAL, age=0, age_to=OPEN, persons=0.0)
    return pd.concat([rows, none]) if len(none) else rows


def _refuse_one_sex(rows: pd.DataFrame, findings: Findings) -> None:
    totals = rows.groupby("year")["persons"].sum()
    for sex, label in enumerate(SEXES):
        own = rows[rows["sex"] == sex].groupby("year")["persons"].sum().reindex(totals.index)
        if len(years := totals.index[(own == totals) & (totals > 100)]):
            findings.problems.append(
                f"{place(rows[rows['year'].isin(years)])}: has only sex {label} in {listed(years)}. Add the other."
            )


def read_births(files: Files, geography: Geography, snapshots: Snapshots, findings: Findings) -> pd.DataFrame:
    """Births by year, area and the mother's age, on today's areas."""
    rows = _on_todays_areas(_read(tuple(map(_by_mother, files)), _EVENTS, findings), geography, findings)
    strange = (rows["age_to"] < _YOUNGEST_MOTHER) | (rows["age"] > _OLDEST_MOTHER)
    if len(wrong := rows[strange & (rows["persons"] > 0)]):
        ages = age_label(wrong["age"].iloc[0], wrong["age_to"].iloc[0])
        findings.problems.append(f"{place(wrong)}: has births to mothers aged {ages}. Its age must be the mother's.")
    _refuse_more_than_people(rows.assign(sex=TOTAL, age=0, age_to=OPEN), snapshots, "births", findings)
    return _summed(_report_gaps(rows, files, snapshots, findings), ["area", "age", "age_to"])


def read_deaths(files: Files, geography: Geography, snapshots: Snapshots, findings: Findings) -> pd.DataFrame:
    rows = _on_todays_areas(_read(files, _EVENTS, findings), geography, findings)
    _refuse_one_sex(rows, findings)
    _refuse_more_than_people(rows, snapshots, "deaths", findings)
    _refuse_more_than_people(rows.assign(sex=TOTAL, age=0, age_to=OPEN), snapshots, "deaths", findings)
    return _summed(_report_gaps(rows, files, snapshots, findings), ["area", "sex", "age", "age_to"])


def read_migrants(files: Files, geography: Geography, snapshots: Snapshots, findings: Findings) -> pd.DataFrame:
    """Arrivals or departures. With no `kind`, a row is of both."""
    rows = _on_todays_areas(_read(files, _MIGRANTS, findings), geography, findings)
    rows = rows.assign(kind=rows["kind"].astype("str") if "kind" in rows else ALL_KINDS)
    _refuse_one_sex(rows, findings)
    keys = ["area", "sex", "age", "age_to", "kind"]
    kinds = rows.groupby("year")["kind"].agg(frozenset)
    if len(twice := kinds.index[kinds.map(len) == 3]):
        findings.note("rows_of_both_kinds", file=file_names(files))
    rows = rows[~(rows["year"].isin(twice) & (rows["kind"] == ALL_KINDS))]
    if len(mixed := rows[rows["year"].isin(kinds.index[kinds.map(lambda own: len(own) == 2 and ALL_KINDS in own)])]):
        findings.problems.append(
            f"{place(mixed[mixed['kind'] == ALL_KINDS])}: is a total, beside rows of only one kind. Give both "
            "internal and abroad, or leave one of the two out with 'exclude'."
        )
    summed = _summed(_report_gaps(rows, files, snapshots, findings), keys)
    return summed.assign(kind=summed["kind"].where(summed["kind"] != ALL_KINDS))


def read_moves(files: Files, geography: Geography, findings: Findings) -> pd.DataFrame:
    """Moves by year, origin, destination, sex and age. Those within one of today's areas are left out."""
    rows = _read(tuple(map(_at_both_ends, files)), _MOVES, findings)
    for end in ("origin", "destination"):
        rows = _on_todays_areas(rows.rename(columns={end: "area"}), geography, findings)
        rows = rows.rename(columns={"area": f"{end}_area"})
    within = rows["origin_area"].cat.codes == rows["destination_area"].cat.codes
    if stayed := rows["persons"][within].sum():
        findings.note("moves_within_area", file=file_names(files), count=stayed)
    _refuse_one_sex(rows, findings)
    return _summed(rows[~within & (rows["persons"] > 0)], ["origin_area", "destination_area", "sex", "age", "age_to"])


def _at_both_ends(source: Source) -> Source:
    """What `[events]` excludes or recodes as an area, it does as an origin and as a destination."""

    def spread(option: dict[str, T]) -> dict[str, T]:
        ends = dict.fromkeys(("origin", "destination"), option["area"]) if "area" in option else {}
        return ends | {name: value for name, value in option.items() if name != "area"}

    return source.model_copy(update={"exclude": spread(source.exclude), "values": spread(source.values)})


def _by_mother(source: Source) -> Source:
    """Read the column `mother_age` as the age."""

    def renamed(option: dict[str, T]) -> dict[str, T]:
        return {"age" if name == "mother_age" else name: value for name, value in option.items()}

    headers = source.columns.get("mother_age", ("mother_age", "mothers_age", "age_of_mother"))
    columns = renamed(source.columns) | {"age": (*headers, *source.columns.get("age", ("age",)))}
    options = {"values": renamed(source.values), "exclude": renamed(source.exclude), "where": renamed(source.where)}
    return source.model_copy(update={"columns": columns, **options})


def _refuse_more_than_people(rows: pd.DataFrame, snapshots: Snapshots, what: str, findings: Findings) -> None:
    """Refuse more events than the nearest snapshot has persons in their band. A few may have come since."""
    for year, own in rows.groupby("year"):
        nearest = min(snapshots, key=lambda other: abs(other - int(str(year))))
        people, slack = snapshots[nearest], abs(nearest - int(str(year))) + 1
        own = own.groupby(["area", "sex", "age", "age_to"], observed=True, as_index=False).agg(
            persons=("persons", "sum"), file=("file", "first"), row=("row", "first")
        )
        at_risk = _at_risk(people, own, slack)
        if len(wrong := own.assign(at_risk=at_risk)[own["persons"] > at_risk + np.minimum(at_risk / 10, 20) + 5]):
            first = wrong.iloc[0]
            findings.problems.append(
                f"{place(wrong)}: has {first['persons']:,.0f} {what} in area '{first['area']}' in {year}, among no "
                f"more than {first['at_risk']:,.0f} people. Mend the figure, or check the column and its unit."
            )
            return


def _at_risk(people: pd.DataFrame, rows: pd.DataFrame, slack: int) -> Array:
    codes = pd.Index(people["area"].unique())
    cells = codes.get_indexer(people["area"]), (people["sex"] == SEXES[1]).to_numpy(int)
    begun, ended = np.zeros((2, len(codes) + 1, len(SEXES) + 1, _AGES + 1))
    np.add.at(begun, (*cells, np.minimum(people["age"], _AGES - 1)), people["persons"])
    np.add.at(ended, (*cells, np.minimum(people["age_to"], _AGES - 1) + 1), people["persons"])
    for counted in (begun, ended):
        counted[:, TOTAL] = counted.sum(1)
        counted.cumsum(-1, out=counted)
    own = codes.get_indexer(rows["area"].astype("str")), rows["sex"].to_numpy(int)
    oldest, youngest = np.minimum(rows["age_to"] + slack, _AGES), np.clip(rows["age"] - slack, 0, _AGES - 1)
    return np.asarray(begun[(*own, oldest)] - ended[(*own, youngest)])
