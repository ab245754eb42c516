"""Published tables of population by area, sex and age."""

import numpy as np
import pandas as pd

from lustrum.engine.states import SCHEMES, SEXES, scheme_of
from lustrum.resources import limits
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.forms import AGE, COUNT, SEX, YEAR, Form, Label
from lustrum.resources.reading.files.labels import is_total, one_of
from lustrum.resources.reading.files.tables import read_table
from lustrum.resources.reading.inputs.ages import check_ages, with_sex_letters
from lustrum.resources.reading.inputs.areas import AREA
from lustrum.resources.reading.inputs.geography import Geography

_SIZEABLE, _OLD = 100, 65
_situation = one_of({name: "" for scheme in SCHEMES for name in scheme.situations}, "a situation")
SITUATION = Label(lambda text: "all" if is_total(text) else _situation(text))
CENSUS = Form(
    {"area": AREA, "sex": SEX, "age": AGE, "persons": COUNT},
    {"year": YEAR, "situation": SITUATION},
    value="persons",
    others="summed",
)


def read_census(
    files: Files, year: int, geography: Geography, five_years: bool, findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One year's population on today's areas, and its totals on the file's own codes."""
    rows = read_table(files, CENSUS, findings, year)
    name = file_names(files) + (f", year {year}" if "year" in rows else "")
    rows = geography.carry(with_one_scheme(rows, name, findings), year, findings, "persons")
    if rows.empty:
        findings.stop_on_problems()
    if not findings.problems:
        check_ages(rows, name, findings, five_years)
    if not findings.problems:
        _refuse_cut_areas(rows, name, findings)
    keys = ["area", "sex", "age", "age_to", "situation"]
    snapshot = with_sex_letters(rows).groupby(keys, observed=True, as_index=False)[["persons"]].sum()
    if not 0 < (total := snapshot["persons"].sum()) <= limits.PERSONS:
        limit = f"A snapshot needs at least one, and the limit is {limits.PERSONS:,}."
        findings.problems.append(f"{name}: holds {total:,.0f} persons. {limit}")
    _refuse_totals_among_areas(snapshot, geography, name, findings)
    sizes = rows.groupby("source", observed=True)["persons"].sum().rename_axis("area").reset_index()
    return snapshot, sizes


def with_one_scheme(rows: pd.DataFrame, name: str, findings: Findings) -> pd.DataFrame:
    """Situations of a single scheme, without their totals; `all` where there are none."""
    if "situation" not in rows:
        return rows.assign(situation="all")
    totals = rows["situation"] == "all"
    if totals.any() and not totals.all():
        findings.notes.append(f"{name}: {totals.sum():,} rows for all situations were left out.")
        rows = rows[~totals]
    if not scheme_of(found := rows["situation"].unique()):
        raise InputError(f"{name}: mixes situations of two schemes: {listed(sorted(found), 16)}. Keep to one.")
    return rows


def _refuse_cut_areas(rows: pd.DataFrame, name: str, findings: Findings) -> None:
    """An absent row is a zero, but not where a whole sex, or all its older ages, are absent from a sizeable area."""
    sizes = rows.groupby("area", observed=True)["persons"].sum()
    oldest = rows.groupby(["area", "sex"], observed=True)["age_to"].max().unstack().reindex(columns=range(len(SEXES)))
    for sex, label in enumerate(SEXES):
        cut = (oldest[sex].isna() & (sizes > _SIZEABLE)) | ((oldest[sex] < _OLD) & (sizes > 10 * _SIZEABLE))
        if cut.any():
            findings.problems.append(
                f"{name}: area {listed(cut.index[cut])} has no rows for sex {label}, or none from age {_OLD} up, as in "
                "a file that was cut short. Add them, with 0 persons if there truly are none."
            )


def _refuse_totals_among_areas(snapshot: pd.DataFrame, geography: Geography, name: str, findings: Findings) -> None:
    """A province that is in the list of areas, beside its communes, holds half of its group in each sex."""
    sexes = snapshot.pivot_table("persons", "area", "sex", aggfunc="sum", fill_value=0, observed=False)
    for grouping in (np.zeros(len(sexes)), geography.areas["region"], geography.areas["district"]):
        groups = sexes.groupby(np.asarray(grouping))
        half = np.isclose(2 * sexes, groups.transform("sum"), rtol=1e-9).all(1)
        if (half := half & (groups.transform("size") > 2) & (sexes.sum(axis=1) > 100)).any():
            findings.problems.append(
                f"{name}: area '{geography.codes[int(np.argmax(half))]}' equals the sum of the other areas of its "
                "group, and would be counted twice. Take it off the list of areas."
            )
