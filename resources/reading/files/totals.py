"""Total rows and subtotals, which must never be counted twice."""

import re

import numpy as np
import pandas as pd

from lustrum.engine.ages import GROUP, GROUPS, OPEN, age_label
from lustrum.engine.states import Integers, Mask
from lustrum.resources.errors import Findings, listed
from lustrum.resources.reading.files.labels import BARE, EITHER, TOTAL, is_total, plain
from lustrum.resources.reading.files.rows import OTHER, distinct, matching

_MANY_REPEATS = 0.05
_FEW_CATEGORIES, _MOST_CATEGORIES = 6, 200
_TIME = re.compile(r"year|annee|jaar|jahr|time|date|datum|period")
_YEARS_END = re.compile(r"12[-/.]31|31[-/. ]+(12|de[cz])|dec\w* 31")
_ALTERNATIVES = re.compile(r"unit(s|e)?( of measure)?|eenheid|einheit|variante?|scenario|version|measure|statistic")
_ALL = re.compile(r"(all|alle|tous|toutes) (?!(les )?(other|autre|andere|overige|ubrige|remaining))")
_OF_WHICH = re.compile(r"\b(of which|of whom|dont|waarvan|davon|darunter)\b")


def without_sex_and_age_totals(table: pd.DataFrame, lone: list[str], name: str, findings: Findings) -> pd.DataFrame:
    """Totals are kept only where they are all that there is for a combination of the columns `lone`."""
    for column, what in (("sex", "both sexes"), ("age_to", "all ages")):
        if column not in table:
            continue
        totals = table[column] == TOTAL
        if lone and totals.any():
            totals &= ~totals.groupby([table[key] for key in lone], observed=True).transform("all")
        if totals.any():
            findings.notes.append(f"{name}: {totals.sum():,} rows for {what} were left out.")
            table = table.loc[~totals]
    if lone and "age" in table:
        table = table.replace({"age": {TOTAL: 0}, "age_to": {TOTAL: OPEN}})
    return table


def with_age_spans(table: pd.DataFrame) -> pd.DataFrame:
    """Give plain numbers their last age: they are lower bounds if they go by fives, and the top one is open.

    A band such as 0-5 takes in 5 only where the next starts at 6.
    """
    spans = table["age_to"].to_numpy().copy()
    ages = table["age"].to_numpy()
    years = table["year"].to_numpy() if "year" in table else np.zeros(len(table))
    for year in np.unique(years[spans >= EITHER]):
        either, starts = (spans >= EITHER) & (years == year), ages[years == year]
        last = spans[either] - EITHER
        spans[either] = last + (np.isin(last + 2, starts) & ~np.isin(last + 1, starts))
    for year in np.unique(years[spans == BARE]):
        bare = (spans == BARE) & (years == year)
        bounds = np.unique(ages[bare])
        last = ages[bare]
        if len(bounds) > 2 and all(age % GROUP == 0 or age == 1 for age in bounds):
            last = _band_ends(bounds, ages[(spans == OPEN) & (years == year)])[np.searchsorted(bounds, last)]
        top = ages[years == year].max()
        labelled_top = ((spans == OPEN) & (years == year)).any()
        spans[bare] = last if labelled_top else np.where(ages[bare] == top, OPEN, last)
    return table.assign(age_to=spans)


def _band_ends(bounds: Integers, open_ages: Integers) -> Integers:
    """Each lower bound runs to the next. But one wide gap among five-year groups is a group that is missing."""
    starts = np.append(bounds, open_ages[0] if len(open_ages) and open_ages[0] > bounds[-1] else bounds[-1] + GROUP)
    widths = np.diff(starts)
    if (widths > GROUP).sum() >= (widths == GROUP).sum() / 3:
        return starts[1:] - 1
    return np.minimum(starts[1:], bounds - bounds % GROUP + GROUP) - 1


def without_age_subtotals(
    table: pd.DataFrame, keys: list[str], value: str, name: str, findings: Findings
) -> pd.DataFrame:
    """Where one age group holds others, keep the finer ones; unless they are only part of it."""
    spans = list(table[["age", "age_to"]].drop_duplicates().itertuples(index=False, name=None))
    dropped = []
    for low, high in sorted(spans, key=lambda span: span[1] - span[0]):
        if not any(low <= a and b <= high and (a, b) != (low, high) for a, b in spans):
            continue
        whole = (table["age"] == low) & (table["age_to"] == high)
        parts = (table["age"] >= low) & (table["age_to"] <= high) & ~whole
        sums = pd.DataFrame({"whole": table[value] * whole, "parts": table[value] * parts, "split": parts})
        sums = sums.groupby([table[key] for key in keys] or np.zeros(len(table)), observed=True).transform("sum")
        usable = low >= GROUPS[-1] or low // GROUP == high // GROUP
        incomplete = usable & (sums["parts"] < sums["whole"] * (1 - 1e-9))
        twice = (whole & (sums["split"] > 0) & ~incomplete) | (parts & incomplete)
        dropped += [age_label(low, high)] if twice.any() else []
        table = table.loc[~twice]
    _refuse_overlaps(table, keys, name, findings)
    if dropped:
        findings.notes.append(f"{name}: ages {listed(dropped)} stand whole and in parts, and were counted once.")
    return table


def _refuse_overlaps(table: pd.DataFrame, keys: list[str], name: str, findings: Findings) -> None:
    spans = sorted(table[["age", "age_to"]].drop_duplicates().itertuples(index=False, name=None))
    crossing = [(one, other) for one in spans for other in spans if one[0] < other[0] <= one[1] < other[1]]
    cells = table.groupby(keys, observed=True).ngroup() if keys and crossing else pd.Series(0, table.index)
    for pair in crossing:
        first, second = (set(cells[(table["age"] == low) & (table["age_to"] == high)]) for low, high in pair)
        if first & second:
            labels = " and ".join(age_label(*span) for span in pair)
            findings.problems.append(f"{name}: the age groups {labels} overlap. Leave one out with 'exclude'.")
            return


def summed_over_others(table: pd.DataFrame, keys: list[str], value: str, name: str, findings: Findings) -> pd.DataFrame:
    """Drop the columns that are summed over, once sure that none of them holds its own total."""
    others = [column for column in table.columns if column.startswith(OTHER)]
    repeats = table.duplicated([*keys, *others, value])
    if repeats.mean() > _MANY_REPEATS:
        findings.warnings.append(
            f"{name}: {repeats.sum():,} of {len(table):,} rows, from row {table['row'][repeats].iloc[0]}, are "
            "repeated, as in a table pasted twice. They were summed: remove the copy if it is one."
        )
    cells = table.groupby(keys, observed=True).ngroup().rename("cell")
    summed = []
    for column in others:
        header, (codes, texts) = column.removeprefix(OTHER), distinct(table[column])
        dated = _TIME.search(plain(header)) and not re.search("birth|naiss|geb", plain(header))
        if dated and any(_YEARS_END.search(plain(text)) for text in texts):
            findings.warnings.append(
                f"{name}: '{header}' says 31 December. A snapshot stands for 1 January: give it the next year's date."
            )
        if not _varies(codes, cells):
            continue
        if not (kept := _counted_once(table[column], cells)).all():
            table, cells, codes = table.loc[kept], cells.loc[kept], codes[kept]
            findings.notes.append(f"{name}: '{header}' holds both wholes and their parts. The wholes were read.")
        if not _varies(codes, cells):
            continue
        sums = table[value].groupby(codes).sum()
        halves = sums.index[np.isclose(2 * sums, sums.sum(), rtol=1e-6)]
        if dated or _ALTERNATIVES.fullmatch(plain(header)):
            cause = "several dates" if dated else "several versions of each figure"
        elif len(halves) and 2 < len(sums) <= _MOST_CATEGORIES:
            cause = f"'{texts[halves[0]]}', which equals the sum of the others"
        else:
            # Many values may be persons' names or numbers, which no message repeats.
            shown = f" ({listed(sorted(texts[code] for code in sums.index))})" if len(sums) <= _FEW_CATEGORIES else ""
            summed.append(f"'{header}'{shown}")
            continue
        findings.problems.append(
            f"{name}: the column '{header}' would be summed over, but holds {cause}. Choose rows with "
            f'where = {{ "{header}" = "..." }}' + (", or name it as the year in 'columns'." if dated else ".")
        )
    if summed:
        findings.notes.append(f"{name}: rows were summed over {', '.join(summed)}.")
    return table.drop(columns=others)


def _varies(codes: Integers, cells: pd.Series) -> bool:
    """Whether a column tells apart the rows of one cell. An area's name or province does not."""
    one_of_each = np.zeros(len(cells) and cells.max() + 2, codes.dtype)
    one_of_each[cells.to_numpy()] = codes
    return bool((one_of_each[cells.to_numpy()] != codes).any())


def _counted_once(column: pd.Series, cells: pd.Series) -> Mask:
    """A cell's total where it has one, and else its rows but for any "of which"."""
    totals = matching(column, lambda text: is_total(text) or bool(_ALL.match(plain(text))))
    kept = ~matching(column, lambda text: bool(_OF_WHICH.search(plain(text))))
    return np.asarray(kept & (totals | ~cells.isin(cells[totals]).to_numpy()))
