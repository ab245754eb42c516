"""Official totals by year: for the whole project or any grouping of its areas, and in any detail."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lustrum.engine.ages import OPEN, AgeGrid, age_label
from lustrum.engine.calendar import Day
from lustrum.engine.reconstruction.splitting import common_bounds
from lustrum.engine.states import SEXES, Integers
from lustrum.engine.step.calibration import Calibration
from lustrum.resources.errors import Findings, InputError, Notice, listed
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.forms import AGE, COUNT, DATE, SEX, Form
from lustrum.resources.reading.files.labels import TOTAL, is_total, plain
from lustrum.resources.reading.files.tables import place, read_table, without_repeats
from lustrum.resources.reading.inputs.ages import check_ages, is_five_yearly, spans_in, with_sex_letters
from lustrum.resources.reading.inputs.areas import AREA
from lustrum.resources.store.cubes import to_array

EVERYWHERE = "all"
_WIDEST_GAP = 10
_SOME = 30


@dataclass(frozen=True)
class Grouping:
    """The groups of areas that controls are given for."""

    name: str
    groups: list[str]
    positions: Integers
    """Each area's group. Areas in none share a last one, which has no name."""

    @classmethod
    def of(cls, name: str, area_groups: pd.DataFrame, codes: list[str], section: str = "[controls]") -> "Grouping":
        members = area_groups[area_groups["grouping"] == name].set_index("area")["group_name"].reindex(codes)
        positions, groups = pd.factorize(pd.Series(codes) if name == "area" else members, sort=True)
        if not len(groups):
            known = listed([*area_groups["grouping"].unique(), "area"], 12)
            raise InputError(f"{section} by: the areas have no grouping '{name}'. Choose from {known}.")
        return cls(name, groups.tolist(), np.where(positions < 0, len(groups), positions))


def _form(by: str) -> Form:
    optional = {"region": AREA, by: AREA, "sex": SEX, "age": AGE}
    return Form({"year": DATE, "persons": COUNT}, optional, value="persons", others="refused", lone_totals=True)


def in_full_detail(files: Files, years: Sequence[int]) -> bool:
    """Whether these years' controls are by region, sex and five-year group."""
    rows = read_table(files, replace(_form("region"), others="ignored"), Findings())
    if not {"region", "sex", "age"} <= set(rows.columns):
        return False
    rows = rows[rows["year"].isin(years)]
    return bool((rows["sex"] != TOTAL).all()) and is_five_yearly(spans_in(rows))


def read_controls(
    files: Files, grouping: Grouping, years: Sequence[int], grid: AgeGrid, day: Day, findings: Findings
) -> pd.DataFrame:
    """The controls of these years, in the finest bands that fit both their own and the grid. No sex means both."""
    name = file_names(files)
    rows = read_table(files, _form(grouping.name), findings, day=day)
    column = column_of_groups(rows, grouping, name, "[controls]")
    rows = without_repeats(rows, ["year", column, "sex", "age"], findings)
    rows = rows.assign(sex=rows.get("sex", TOTAL), age=rows.get("age", 0), age_to=rows.get("age_to", OPEN))
    if column in rows and not (len(grouping.groups) > 1 and rows[column].astype("str").map(is_total).all()):
        rows = with_known_groups(rows.assign(region=rows[column].astype("str")), grouping, name, findings)
    elif len(grouping.groups) == 1:
        rows = rows.assign(region=grouping.groups[0])
    else:
        findings.note("controls_of_all_areas", file=name, grouping=in_words(grouping))
        grouping = Grouping(EVERYWHERE, [EVERYWHERE], np.zeros_like(grouping.positions))
        rows = rows.assign(region=EVERYWHERE)
    rows = rows[rows["year"].isin(years)]
    _report_free_years(rows, grouping.groups, years, name, findings)

    rows = rows.assign(band=0, band_to=OPEN)
    for (region, year), own in rows.groupby(["region", "year"]):
        if len(findings.problems) < 4:
            check_ages(own, f"{name}, {region} in {year}", findings)
        bounds = np.intersect1d(common_bounds(spans_in(own)), grid.ages)
        band = np.searchsorted(bounds, own["age"], "right") - 1
        rows.loc[own.index, ["band", "band_to"]] = np.column_stack([bounds, [*(bounds[1:] - 1), OPEN]])[band]
    rows = rows.assign(age=rows["band"], age_to=rows["band_to"])
    summed = rows.groupby(["year", "region", "sex", "age", "age_to"], as_index=False)[["persons"]].sum()
    return with_sex_letters(summed).assign(grouping=grouping.name)


def column_of_groups(rows: pd.DataFrame, grouping: Grouping, name: str, section: str) -> str:
    """The grouping's own name, or else `region`. A table for the whole project may have neither."""
    column = grouping.name if grouping.name in rows else "region"
    if column not in rows and grouping.name != "region" and len(grouping.groups) > 1:
        raise InputError(f"{name}: has no column '{grouping.name}', which {section} by names. Add it.")
    return column


def with_known_groups(rows: pd.DataFrame, grouping: Grouping, name: str, findings: Findings) -> pd.DataFrame:
    given, groups = rows["region"], grouping.groups
    spelled = {plain(group).lstrip("0"): group for group in groups}
    known = {text: text if text in groups else spelled.get(plain(text).lstrip("0")) for text in given.unique()}
    rows = rows.assign(region=given.map(known))
    strangers = rows[rows["region"].isna()]
    if unknown := [text for text, group in known.items() if group is None]:
        lacking = [group for group in groups if group not in known.values()]
        if lacking and not all(map(is_total, unknown)):
            findings.problems.append(
                f"{place(strangers)}: unknown {grouping.name} {listed(map(repr, unknown))}, while "
                f"{listed(lacking)} has no control. Map one to the other with 'values', or use 'exclude'."
            )
        else:
            findings.note("groups_without_areas", file=name, grouping=in_words(grouping), labels=unknown)
    return rows.drop(index=strangers.index)


def in_words(grouping: Grouping) -> Notice | str:
    """A grouping of the user's own keeps its name in every language."""
    own = {"area": Notice("by_area"), "district": Notice("by_district"), "region": Notice("by_region")}
    return own.get(grouping.name, grouping.name)


def _report_free_years(
    rows: pd.DataFrame, groups: list[str], years: Sequence[int], name: str, findings: Findings
) -> None:
    last = rows.groupby("region")["year"].max().reindex(groups, fill_value=0)
    for year, ended in last[last < max(years, default=0)].groupby(last):
        later = [other for other in years if other > int(str(year))]
        if year:
            findings.warn("controls_end", file=name, groups=ended.index, years=later, year=year)
        else:
            findings.warn("no_controls", file=name, groups=ended.index, years=later)
    reached = np.searchsorted(years, last, "right")
    if rows.groupby("region")["year"].nunique().sum() < reached.sum():
        findings.note("controls_interpolated", file=name)


def calibrations(rows: pd.DataFrame, grouping: Grouping, years: Sequence[int], grid: AgeGrid) -> list[Calibration]:
    """One for each year, from the rows that `read_controls` gives."""
    shape = (int(grouping.positions.max()) + 1, len(SEXES), len(grid))
    each = np.arange(np.prod(shape)).reshape(shape)
    controls, blocks = np.full((len(years), each.size), np.nan), np.tile(each.ravel(), (len(years), 1))
    groups = pd.Index(grouping.groups).get_indexer(pd.Index(rows["region"]))
    for group, (year, sex, low, high, persons) in zip(
        groups, rows[["year", "sex", "age", "age_to", "persons"]].itertuples(index=False), strict=True
    ):
        cells = each[group, SEXES.index(sex) if sex in SEXES else slice(None), grid.span(low, high)].ravel()
        controls[years.index(year), cells], blocks[years.index(year), cells] = persons / len(cells), cells[0]
    return [
        Calibration(grouping.positions, totals.reshape(shape), blocks=numbers.reshape(shape))
        for totals, numbers in zip(controls, blocks, strict=True)
    ]


def check_scale(rows: pd.DataFrame, latest: pd.Series, files: Files, findings: Findings) -> None:
    """Refuse controls in another unit than the groups' `latest` populations."""
    totals = rows.groupby(["region", "year"], observed=True)["persons"].sum().groupby("region").first()
    for region, total in totals.items():
        if latest[str(region)] and not 1 / _WIDEST_GAP < total / latest[str(region)] < _WIDEST_GAP:
            findings.problems.append(
                f"{file_names(files)}: {region}'s first control is {total:,.0f} persons, against "
                f"{latest[str(region)]:,.0f} in the last snapshot. Give persons, not thousands, for the same areas."
            )


def check_empty_groups(
    rows: pd.DataFrame, grouping: Grouping, snapshot: pd.DataFrame, codes: list[str], files: Files, findings: Findings
) -> None:
    """Warn of a control that all but empties a group. Its side effects, as on births, would mislead."""
    by_area = to_array(snapshot, {"area": codes, "sex": SEXES, "age": range(snapshot["age"].max() + 1)}, "persons")
    today = np.zeros((grouping.positions.max() + 1, *by_area.shape[1:]))
    np.add.at(today, grouping.positions, by_area)
    starts, ends = snapshot.groupby("age", as_index=False)["age_to"].max().to_numpy().T
    emptied = []
    for row in rows.to_dict("records"):
        whole_bands = starts[(starts >= row["age"]) & (ends <= row["age_to"])]
        sexes = SEXES.index(row["sex"]) if row["sex"] in SEXES else slice(None)
        now = today[grouping.groups.index(row["region"])][sexes][..., whole_bands].sum()
        if now > _SOME and row["persons"] < now / _WIDEST_GAP:
            sex = f"{row['sex']} " if row["sex"] in SEXES else ""
            cell = {"group": row["region"], "cohort_text": sex + age_label(row["age"], row["age_to"])}
            emptied.append(Notice("low_control", year=row["year"], figure=row["persons"], today_figure=now, **cell))
    if emptied:
        findings.warn("controls_near_empty", file=file_names(files), groups=emptied)
