"""What a table's ages must be, to be summed into the projection's groups."""

import numpy as np
import pandas as pd

from lustrum.engine.rates.life_tables import OLDEST
from lustrum.engine.states import AGES, SEXES, STEP, Array, Integers, shares
from lustrum.resources.errors import Findings, listed
from lustrum.resources.reading.files.labels import OPEN
from lustrum.resources.reading.files.totals import age_label
from lustrum.resources.store.cubes import Axes, to_array

_OLDEST_SINGLE = OLDEST - 1
_NO_GAPS_ABOVE = 5_000
"""In a smaller table, a single age may be absent because no one has it."""


def check_ages(rows: pd.DataFrame, name: str, findings: Findings, five_years: bool = True) -> None:
    """Each sex must have every age up to the open group, and no group may straddle two of the projection's."""
    spans = rows[["sex", "age", "age_to"]].drop_duplicates()
    bounds = spans[["age", "age_to"]].drop_duplicates().sort_values("age").to_numpy()
    top = int(min(bounds[bounds[:, 1] == OPEN, 0], default=OPEN))
    if five_years and top < AGES[-1]:
        findings.problems.append(
            f"{name}: its open age group is {top}+, and a projection needs groups up to 85+. If the oldest rows "
            "are missing, add them; otherwise split that group, or get a finer table."
        )
    wide = [age_label(a, b) for a, b in bounds if b != OPEN and a < AGES[-1] and a // STEP != b // STEP]
    if five_years and wide:
        findings.problems.append(
            f"{name}: the age group {listed(wide)} does not fit within 0-4, 5-9 and so on. Give finer ages; "
            "or, if it is a subtotal, leave it out with 'exclude'."
        )
    for sex, label in enumerate(SEXES):
        covered = np.zeros(OPEN + 1, dtype=bool)
        for low, high in spans.loc[spans["sex"] == sex, ["age", "age_to"]].to_numpy():
            covered[low : high + 1] = True
        if not covered.any():
            findings.problems.append(f"{name}: has no rows for sex {label}. Add them, or mend 'values' or 'where'.")
            continue
        gaps = []
        for low in AGES:
            group = covered[low : low + STEP] if low < AGES[-1] else covered[low:]
            if not group.any():
                gaps.append(age_label(low, low + STEP - 1 if low < AGES[-1] else OPEN))
            elif low < AGES[-1] and rows["persons"].sum() > _NO_GAPS_ABOVE:
                gaps += [str(low + year) for year in np.flatnonzero(~group)]
        if gaps:
            findings.problems.append(
                f"{name}: the age group {listed(gaps)} is missing for sex {label}. Add its rows, with 0 if it is empty."
            )


def five_year_groups(rows: pd.DataFrame) -> pd.DataFrame:
    """With `age` as the projection's lower bounds and `sex` as its letters."""
    ages = np.minimum(rows["age"] // STEP * STEP, AGES[-1])
    return with_sex_letters(rows).assign(age=ages)


def with_sex_letters(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(sex=pd.Categorical.from_codes(rows["sex"].to_numpy(), pd.Index(SEXES)))


def common_bounds(spans: pd.DataFrame) -> Integers:
    """The lower bounds of the finest age groups into which all these rows of `age` and `age_to` fit."""
    low, high = spans[["age", "age_to"]].drop_duplicates().to_numpy().T
    closed = high != OPEN
    if (low == high)[closed].all():
        # Past 100, the top of a table of single ages is only the oldest person who happens to be alive.
        return np.arange(min([*low[~closed & (low <= 100)], low.max(), _OLDEST_SINGLE]) + 1)
    return np.array([age for age in np.unique(low) if not ((low < age) & (age <= high)).any()])


def on_age_groups(rows: pd.DataFrame, axes: Axes, bounds: Integers, alive: Array) -> Array:
    """(..., sex, group) persons. A row that spans several groups is spread as the life table's survivors."""
    keys = rows["age"].astype(int) * (OPEN + 1) + rows["age_to"]
    spans = np.sort(keys.unique())
    persons = to_array(rows.assign(span=keys), {**axes, "sex": SEXES, "span": spans.tolist()}, "persons")
    low, high = np.minimum(spans // (OPEN + 1), OLDEST - 1), spans % (OPEN + 1)
    high = np.where((high == OPEN) & (low > 100), low, high)
    within = (low[:, None] <= np.arange(OLDEST)) & (np.arange(OLDEST) <= high[:, None])
    spread = np.add.reduceat(shares(within * (alive[:, None] + 1e-300)), bounds, axis=-1)
    return np.asarray(np.einsum("...sk,skg->...sg", persons, spread, optimize=True))
