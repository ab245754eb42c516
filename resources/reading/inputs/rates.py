"""National life tables and fertility rates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.ages import OPEN
from lustrum.engine.rates.life_tables import OLDEST, Schedules, single_year_mortality, years_lived
from lustrum.engine.states import SEXES, Array, ratio
from lustrum.resources.errors import Findings
from lustrum.resources.project.sources import Files
from lustrum.resources.reading.files.forms import AGE, SEX, YEAR, Form, Number
from lustrum.resources.reading.files.tables import place, read_table, row_of, without_repeats
from lustrum.resources.reading.inputs.geography import UNDATED
from lustrum.resources.store.cubes import Axes, to_array

_LIFE_TABLE = Form({"sex": SEX, "age": AGE, "qx": Number(0, 1)}, {"year": YEAR}, value="qx", others="refused")
_FERTILITY = Form({"age": AGE, "rate": Number(0, 1)}, {"year": YEAR}, value="rate", others="refused")
_MOBILITY = Form({"age": AGE, "rate": Number(0, 0.9)}, {"sex": SEX}, value="rate", lone_totals=True, others="refused")
_SHORTEST_LIFE, _LONGEST_LIFE, _MANY_CHILDREN = 25, 92, 6


def _by_year(files: Files, form: Form, findings: Findings) -> pd.DataFrame:
    if not files:
        return pd.DataFrame(columns=["year"])
    rows = without_repeats(read_table(files, form, findings), ["year", "sex", "age"], findings)
    return (rows if "year" in rows else rows.assign(year=UNDATED)).sort_values("age")


def read_life_tables(files: Files, findings: Findings) -> pd.DataFrame:
    """qx by year, sex and single age, from complete or abridged tables."""
    parts = [pd.DataFrame(columns=["year", "sex", "age", "qx"])]
    for year, rows in _by_year(files, _LIFE_TABLE, findings).groupby("year"):
        for sex, label in enumerate(SEXES):
            table = rows[rows["sex"] == sex]
            ages, ends = table["age"].to_numpy(int), table["age_to"].to_numpy()
            if len(ages) < 3 or ages[0] != 0 or ages[-1] < 70 or (ages[1:] != ends[:-1] + 1).any():
                dated = f" in {year}" if year != UNDATED else ""
                findings.problems.append(
                    f"{place(rows)}: the life table for sex {label}{dated} must run from age 0 to 70 or more, with "
                    "no age missing. Add the missing rows."
                )
                continue
            qx = single_year_mortality(ages, table["qx"].to_numpy())
            if not _SHORTEST_LIFE < (life := years_lived(qx).sum()) < _LONGEST_LIFE:
                findings.warn("odd_life_expectancy", place=row_of(table), sex=label, number=life)
            parts.append(pd.DataFrame({"year": year, "sex": label, "age": range(OLDEST), "qx": qx}))
    return pd.concat(parts[1:] or parts)


def read_fertility(files: Files, findings: Findings) -> pd.DataFrame:
    """Births a woman by year and single age. A group's rate holds at each of its ages."""
    parts = [pd.DataFrame(columns=["year", "age", "rate"])]
    for year, rows in _by_year(files, _FERTILITY, findings).groupby("year"):
        rates, widths = np.full(OLDEST, np.nan), (rows["age_to"] - rows["age"]).tolist()
        for low, high, rate in zip(rows["age"], rows["age_to"], rows["rate"], strict=True):
            last = low + widths[max(len(widths) - 2, 0)] if high == OPEN else high
            # 'Under 15' holds births at 14 or so, and not from the cradle.
            rates[min(max(low, 14), last) if low < 10 else low : last + 1] = rate
        if np.isnan(rates[20:45]).any() or not 0 < np.nansum(rates) < 12:
            findings.problems.append(
                f"{place(rows)}: fertility must cover ages 20 to 44 at least, as births a woman a year, and sum to "
                "between 0 and 12 children. Add the missing ages, or mend the unit."
            )
        elif (children := np.nansum(rates)) > _MANY_CHILDREN:
            findings.warn("odd_fertility", place=row_of(rows), number=children)
        parts.append(pd.DataFrame({"year": year, "age": range(OLDEST), "rate": np.nan_to_num(rates)}))
    return pd.concat(parts[1:] or parts)


def read_mobility(files: Files, findings: Findings) -> pd.DataFrame:
    """The share who change area within a year, by single age: the mean of the sexes, and the last band's beyond it."""
    rows = without_repeats(read_table(files, _MOBILITY, findings), ["sex", "age"], findings)
    within = (rows[["age"]].to_numpy() <= np.arange(OLDEST)) & (np.arange(OLDEST) <= rows[["age_to"]].to_numpy())
    rates = pd.Series(ratio(rows["rate"].to_numpy() @ within, within.sum(0), np.nan))
    if rates[1:65].isna().any() or not rates.max() > 0:
        findings.problems.append(
            f"{place(rows)}: mobility must cover ages 1 to 64 at least, as the share who change area within a year. "
            "Add the missing ages."
        )
    return pd.DataFrame({"age": range(OLDEST), "rate": rates.ffill().bfill()})


def schedules_for(
    life_tables: pd.DataFrame, fertility: pd.DataFrame, years: Sequence[int], before: float = np.inf
) -> Schedules:
    """The mean over `years`, else the nearest year, among rates dated `before` a year; else the stand-ins."""

    def mean(rows: pd.DataFrame, axes: Axes, value: str) -> Array | None:
        known = sorted(year for year in rows["year"].unique() if year < before)
        if not known:
            return None
        chosen = [year for year in known if year in years] or [min(known, key=lambda y: abs(y - np.mean(years)))]
        return to_array(rows[rows["year"].isin(chosen)], axes, value) / len(chosen)

    schedules = DEFAULT_SCHEDULES
    if (mortality := mean(life_tables, {"sex": SEXES, "age": range(OLDEST)}, "qx")) is not None:
        schedules = replace(schedules, mortality=mortality, mortality_is_national=True)
    if (births := mean(fertility, {"age": range(OLDEST)}, "rate")) is not None:
        schedules = replace(schedules, fertility=births)
    return schedules
