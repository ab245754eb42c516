"""Household situations by district, and counts of households by area."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lustrum.engine.ages import GROUPS
from lustrum.engine.results.households import HouseholdModel, fit_shares
from lustrum.engine.states import CENSUS_SCHEME, REGISTER_SCHEME, SEXES, Array, Scheme, scheme_of, shares
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.household_keys import Households
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.forms import AGE, COUNT, DATE, SEX, YEAR, Form, Label
from lustrum.resources.reading.files.labels import is_total, one_of
from lustrum.resources.reading.files.tables import read_table
from lustrum.resources.reading.inputs.ages import check_ages, is_five_yearly, spans_in, spread_over_groups
from lustrum.resources.reading.inputs.areas import AREA
from lustrum.resources.reading.inputs.census import SITUATION, with_one_scheme
from lustrum.resources.reading.inputs.geography import UNDATED, Geography
from lustrum.resources.store.cubes import to_array

_type = one_of(dict.fromkeys((*CENSUS_SCHEME.types, *REGISTER_SCHEME.types, "collective"), ""), "a type of household")
_SHARES = Form(
    {"sex": SEX, "age": AGE, "situation": SITUATION, "persons": COUNT},
    {"district": AREA, "year": YEAR},
    value="persons",
    others="summed",
)
_COUNTS = Form(
    {"area": AREA, "year": DATE, "households": COUNT},
    {"type": Label(lambda text: "all" if is_total(text) else _type(text))},
    value="households",
    others="summed",
)


def read_households(section: Households, geography: Geography, findings: Findings) -> tuple[pd.DataFrame, pd.DataFrame]:
    situations = pd.DataFrame(columns=["year", "district", "sex", "age", "situation", "persons"])
    counts = pd.DataFrame(columns=["year", "area", "type", "households"])
    with findings.carrying_on():
        situations = _read_shares(section.shares, geography, findings)
    with findings.carrying_on():
        counts = read_counts(section.counts, geography, findings) if section.counts else counts
    scheme = scheme_of(situations["situation"].unique())
    if len(situations) and scheme and (foreign := set(counts["type"]) - {"all", *scheme.types}):
        findings.problems.append(
            f"{file_names(section.counts)}: the type {listed(sorted(foreign))} does not go with the situations in "
            f"{file_names(section.shares)}, whose types are {listed(scheme.types, 9)}. Map it with 'values'."
        )
    return situations, counts


def has_five_yearly_shares(files: Files) -> bool:
    return is_five_yearly(spans_in(read_table(files, _SHARES, Findings())))


def _read_shares(files: Files, geography: Geography, findings: Findings) -> pd.DataFrame:
    name = file_names(files)
    rows = with_one_scheme(read_table(files, _SHARES, findings), name, findings)
    if (rows["situation"] == "all").all():
        raise InputError(f"{name}: has only totals in the column 'situation'. Give each situation its rows.")
    check_ages(rows, name, findings)
    if "district" in rows:
        rows = rows[~rows["district"].astype("str").map(is_total)]
        spelled = {district.lstrip("0"): district for district in geography.areas["district"]}
        rows["district"] = rows["district"].astype("str").map(lambda code: spelled.get(code.lstrip("0"), code))
        if lacking := sorted(set(spelled.values()) - set(rows["district"])):
            findings.warnings.append(
                f"{name}: has no rows for district {listed(lacking)}, which takes the country's shares."
            )
    rows = spread_over_groups(rows).assign(district=rows.get("district", ""), year=rows.get("year", UNDATED))
    keys = ["year", "district", "sex", "age", "situation"]
    return rows.groupby(keys, observed=True, as_index=False)[["persons"]].sum()


def read_counts(files: Files, geography: Geography, findings: Findings) -> pd.DataFrame:
    """Private households by year, area and type; the type is `all` where a year has no others."""
    rows = read_table(files, _COUNTS, findings)
    rows["type"] = rows["type"].astype("str") if "type" in rows else "all"
    if (collective := rows["type"] == "collective").any():
        number = rows["households"][collective].sum()
        findings.notes.append(f"{file_names(files)}: {number:,.0f} collective households were left out.")
    parts = []
    for year, dated in rows[~collective].groupby("year"):
        typed = dated[dated["type"] != "all"]
        parts.append(geography.carry(typed if len(typed) else dated, int(str(year)), findings, "households"))
        if lacking := sorted(set(geography.codes) - set(parts[-1]["area"])):
            findings.warnings.append(
                f"{file_names(files)}: has no count for area {listed(lacking)} in {year}, which follows the others."
            )
    return (
        pd.concat(parts or [rows])
        .groupby(["year", "area", "type"], observed=True, as_index=False)[["households"]]
        .sum()
    )


def count_arrays(counts: pd.DataFrame, areas: list[str], scheme: Scheme) -> dict[int, Array]:
    """(area, type) by year, of one column where types are not told apart; NaN for an area with no count."""
    arrays = {}
    for year in sorted(counts["year"].unique().tolist()):
        rows = counts[counts["year"] == year]
        types = ["all"] if (rows["type"] == "all").all() else scheme.types
        arrays[year] = to_array(rows, {"area": areas, "type": types}, "households")
        arrays[year][~pd.Index(areas).isin(rows["area"])] = np.nan
    return arrays


def shares_model(
    situations: pd.DataFrame, counts: pd.DataFrame, areas: pd.DataFrame, populations: Mapping[int, Array]
) -> HouseholdModel | None:
    """From the latest shares and all the counts that are dated up to the last of `populations`."""
    known = situations[situations["year"] <= max(populations)]
    if known.empty or not (scheme := scheme_of(known["situation"].unique())):
        return None
    districts = sorted({*known["district"], *areas["district"]})
    axes = {"district": districts, "sex": SEXES, "age": GROUPS, "situation": scheme.situations}
    persons = to_array(known[known["year"] == known["year"].max()], axes, "persons")
    base = shares(np.where(persons.sum(-1, keepdims=True) > 0, persons, persons.sum(0)))
    dated = count_arrays(counts[counts["year"] <= max(populations)], areas["area"].tolist(), scheme)
    return fit_shares(scheme, base[pd.Index(districts).get_indexer(pd.Index(areas["district"]))], dated, populations)
