"""Long series of total population, for growth curves."""

from collections.abc import Callable, Mapping
from operator import gt, lt

import numpy as np
import pandas as pd

from lustrum.resources import limits
from lustrum.resources.errors import Findings, InputError
from lustrum.resources.project.companion_keys import GrowthSeries
from lustrum.resources.project.sources import file_names
from lustrum.resources.reading.files.forms import YEAR, Form, Label, Number
from lustrum.resources.reading.files.tables import read_table, row_of, without_repeats, without_total_rows
from lustrum.resources.reading.inputs.areas import AREA

TOTAL = "total"
_LEFT_OUT: dict[str, Callable[..., pd.Series]] = {"first_year": lt, "last_year": gt, "exclude_years": pd.Series.isin}
_TOTALS = Form(
    {"area": AREA, "year": YEAR, "persons": Number(0, gaps=True, counts=True)}, {"name": Label(gaps=True)}, "persons"
)


def read_census_totals(section: GrowthSeries, findings: Findings) -> pd.DataFrame:
    """A row for every area and year, with NaN for a gap, and whether the settings let it be used."""
    rows = without_repeats(read_table(section.path, _TOTALS, findings), ["area", "year"], findings)
    rows = without_total_rows(rows, "area", findings).astype({"area": "str"})
    if (blank := rows.groupby("area")["persons"].transform("count") == 0).any():
        findings.warn("blank_census_row", place=row_of(rows.loc[blank]))
    persons = rows.pivot(index="area", columns="year", values="persons")
    if len(persons) > limits.AREAS:
        raise InputError(f"{file_names(section.path)}: has {len(persons):,} areas; the limit is {limits.AREAS:,}.")
    names = rows.astype({"name": "str"}).groupby("area")["name"].first() if "name" in rows else pd.Series(dtype="str")
    if section.total:
        persons.loc[TOTAL] = persons.drop(index=TOTAL, errors="ignore").sum(skipna=False)
    table = persons.sort_index().melt(value_name="persons", ignore_index=False).reset_index().astype({"year": int})
    table["name"] = table["area"].map(names).astype("str").fillna(table["area"])

    used, codes = np.ones(len(table), dtype=bool), {str(code).lstrip("0"): code for code in persons.index}
    for key, leaves_out in _LEFT_OUT.items():
        setting = getattr(section, key)
        for code, years in setting.items() if isinstance(setting, Mapping) else [(None, setting)] if setting else []:
            area = code if code is None or code in persons.index else codes.get(code.lstrip("0"))
            if code is not None and area is None:
                findings.problems.append(f"[growth] {key}: '{code}' is no area of {file_names(section.path)}.")
            out = leaves_out(table["year"], years)
            used &= ~(out & (code is None or table["area"] == area)).to_numpy()
    return table.assign(used=used)
