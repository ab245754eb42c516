"""What a table's ages must be, and how they are put on the projection's."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from lustrum.engine.ages import FIVE_YEARLY, GROUP, GROUPS, HIGHEST_OPEN_AGE, OPEN, AgeGrid, age_label
from lustrum.engine.rates.life_tables import OLDEST
from lustrum.engine.reconstruction.splitting import Span, split_bands
from lustrum.engine.states import SEXES, Array, Integers, Mask, shares
from lustrum.resources.errors import Findings, listed
from lustrum.resources.store.cubes import Axes, to_array

LOWEST_OPEN_GROUP = 60
_USUAL_OPEN_GROUP, _NO_ONE_OLDER = 75, 99
_OLDEST_SINGLE = OLDEST - 1
_NO_GAPS_ABOVE = 5_000
"""In a smaller table, a single age may be absent because no one has it."""


def spans_in(rows: pd.DataFrame) -> list[Span]:
    """The different age bands, youngest first."""
    keys = np.sort(pd.unique(rows["age"].to_numpy(np.int64) * (OPEN + 1) + rows["age_to"].to_numpy(np.int64)))
    return [divmod(int(key), OPEN + 1) for key in keys]


def open_age(spans: Sequence[Span]) -> int:
    """Where the open group starts; with none, the age after the last."""
    return min((low for low, high in spans if high == OPEN), default=spans[-1][1] + 1)


def split_places(spans: Sequence[Span], grid: AgeGrid) -> Mask:
    """The grid's ages that share a band with another."""
    split = np.zeros(len(grid), dtype=bool)
    for span in spans:
        places = grid.span(*span)
        split[places] |= places.stop - places.start > 1
    return split


def is_five_yearly(spans: Sequence[Span]) -> bool:
    return not split_places(spans, FIVE_YEARLY).any()


def check_ages(rows: pd.DataFrame, name: str, findings: Findings, lowest_open: int = 0) -> None:
    """Each sex must have every age up to the open group, which starts no lower than `lowest_open`."""
    spans = spans_in(rows)
    top, oldest = open_age(spans), spans[-1][1]
    if lowest_open and top < lowest_open:
        findings.problems.append(
            f"{name}: its ages end at {age_label(*spans[-1])}, and a projection needs them up to {lowest_open}+ at "
            "least. If the oldest rows are missing, add them; otherwise get a finer table."
        )
        return
    if GROUPS[-1] <= top < _NO_ONE_OLDER and oldest != OPEN:
        findings.problems.append(
            f"{name}: its ages end at {age_label(*spans[-1])}, with no open group. Add the older ages; or, if that "
            f'group holds them, set values = {{ age = {{ "{age_label(*spans[-1])}" = "{spans[-1][0]}+" }} }}.'
        )
    if lowest_open and top < _USUAL_OPEN_GROUP and oldest == OPEN:
        findings.warn("low_open_age", file=name, age=top)
    for sex in sorted({*rows["sex"].unique(), *range(len(SEXES))} if (rows["sex"] >= 0).any() else {-1}):
        label = f" for sex {SEXES[sex]}" if sex >= 0 else ""
        covered = np.zeros(OPEN + 1, dtype=bool)
        for low, high in spans_in(rows.loc[rows["sex"] == sex, ["age", "age_to"]]):
            covered[low : high + 1] = True
        if not covered.any():
            findings.problems.append(f"{name}: has no rows{label}. Add them, or mend 'values' or 'where'.")
        elif gaps := _gaps(covered, rows["persons"].sum() > _NO_GAPS_ABOVE):
            findings.problems.append(
                f"{name}: the age group {listed(gaps)} is missing{label}. Add its rows, with 0 if it is empty."
            )


def _gaps(covered: Mask, sizeable: bool) -> list[str]:
    gaps = []
    for low, high in zip(GROUPS, FIVE_YEARLY.last_ages, strict=True):
        group = covered[low : high + 1]
        if not group.any():
            gaps.append(age_label(low, high))
        elif high != OPEN and sizeable:
            gaps += [str(low + year) for year in np.flatnonzero(~group)]
    return gaps


def on_grid(snapshot: pa.Table, axes: Axes, grid: AgeGrid, lived: Callable[[], Array]) -> tuple[Array, Mask]:
    """A snapshot's (area, sex, age, situation), and which of its ages were split out of wider bands."""
    keys = snapshot["age"].to_numpy().astype(np.int64) * (OPEN + 1) + snapshot["age_to"].to_numpy()
    known = np.sort(pd.unique(keys))
    spans = [divmod(int(key), OPEN + 1) for key in known]
    axes = {name: axes[name] for name in ("area", "situation", "sex")} | {"span": known}
    persons = to_array(snapshot.append_column("span", pa.array(keys)), axes, "persons")
    if (split := split_places(spans, grid)).any():
        cells = grid.summed(split_bands(persons, spans, lived()), axis=-1)
    else:
        cells = persons @ np.eye(len(grid))[grid.place([low for low, _ in spans])]
    return np.ascontiguousarray(np.moveaxis(cells, 1, -1)), split


def spread_over_groups(rows: pd.DataFrame) -> pd.DataFrame:
    """With `age` as five-year groups and `sex` as its letters. A band's persons go evenly to its ages."""
    parts = []
    for low, high in spans_in(rows):
        ages = np.arange(low, max(low + 1, GROUPS[-1] + GROUP) if high == OPEN else high + 1)
        places, years = np.unique(FIVE_YEARLY.place(ages), return_counts=True)
        parts.append(pd.DataFrame({"age": low, "age_to": high, "group": places * GROUP, "part": years / len(ages)}))
    rows = with_sex_letters(rows).merge(pd.concat(parts), on=["age", "age_to"])
    return rows.assign(age=rows["group"], persons=rows["persons"] * rows["part"])


def with_sex_letters(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(sex=pd.Categorical.from_codes(rows["sex"].to_numpy(), pd.Index(SEXES)))


def common_bounds(spans: pd.DataFrame) -> Integers:
    """The lower bounds of the finest age groups into which all these rows of `age` and `age_to` fit."""
    low, high = spans[["age", "age_to"]].drop_duplicates().to_numpy().T
    closed = high != OPEN
    if (low == high)[closed].all():
        # Past 100, the top of a table of single ages is only the oldest person who happens to be alive.
        return np.arange(min([*low[~closed & (low <= HIGHEST_OPEN_AGE)], low.max(), _OLDEST_SINGLE]) + 1)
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
