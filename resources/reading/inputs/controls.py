"""Official totals by region, year, sex and age."""

from collections.abc import Sequence

import pandas as pd

from lustrum.resources.errors import Findings, listed
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.forms import AGE, COUNT, SEX, TEXT, YEAR, Form
from lustrum.resources.reading.files.labels import plain
from lustrum.resources.reading.files.tables import place, read_table, without_repeats
from lustrum.resources.reading.inputs.ages import check_ages, five_year_groups

_CONTROLS = Form({"region": TEXT, "year": YEAR, "sex": SEX, "age": AGE, "persons": COUNT}, value="persons")
_WIDEST_GAP = 10


def read_controls(files: Files, regions: list[str], years: Sequence[int], findings: Findings) -> pd.DataFrame:
    """The controls of these regions and years, in five-year groups."""
    name, keys = file_names(files), ["year", "region", "sex", "age"]
    rows = without_repeats(read_table(files, _CONTROLS, findings), keys, findings)
    spelled = {plain(region): region for region in regions}
    given = rows["region"].astype("str")
    rows["region"] = given.map({text: text if text in regions else spelled.get(plain(text)) for text in given.unique()})
    if len(unknown := given[rows["region"].isna()].unique()):
        lacking = [region for region in regions if region not in set(rows["region"])]
        if lacking:
            findings.problems.append(
                f"{place(rows[rows['region'].isna()])}: unknown region {listed(map(repr, unknown))}, while "
                f"{listed(lacking)} has no control. Map one to the other with 'values', or use 'exclude'."
            )
        else:
            findings.notes.append(f"{name}: region {listed(unknown)} has no areas, and was left out.")
    rows = rows[rows["region"].notna() & rows["year"].isin(years)]
    if not findings.problems:
        for (region, year), group in rows.groupby(["region", "year"]):
            if len(findings.problems) < 4:
                check_ages(group, f"{name}, {region} in {year}", findings)
    for region in regions:
        if free := sorted(set(years) - set(rows["year"][rows["region"] == region])):
            findings.warnings.append(
                f"{name}: has no control for {region} in {listed(free)}, which is left as projected."
            )
    return five_year_groups(rows).groupby(keys, observed=True, as_index=False)[["persons"]].sum()


def check_scale(rows: pd.DataFrame, latest: pd.Series, files: Files, findings: Findings) -> None:
    """Refuse controls in another unit than the regions' `latest` populations."""
    totals = rows.groupby(["region", "year"], observed=True)["persons"].sum().groupby("region").first()
    for region, total in totals.items():
        if latest[str(region)] and not 1 / _WIDEST_GAP < total / latest[str(region)] < _WIDEST_GAP:
            findings.problems.append(
                f"{file_names(files)}: {region}'s first control is {total:,.0f} persons, against "
                f"{latest[str(region)]:,.0f} in the last snapshot. Give persons, not thousands, for the same areas."
            )
