"""Household situations by district, and counts of households by area."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lustrum.engine.ages import GROUP, GROUPS
from lustrum.engine.households.headship import ALL, headship_shares
from lustrum.engine.households.model import Counts, population_at
from lustrum.engine.states import CENSUS_SCHEME, REGISTER_SCHEME, SEXES, Array, Scheme, scheme_of, shares
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.household_keys import Households
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.forms import AGE, DATE, SEX, YEAR, Label, table_of_counts
from lustrum.resources.reading.files.labels import is_total, one_of
from lustrum.resources.reading.files.tables import place, read_table, row_of
from lustrum.resources.reading.inputs.ages import check_ages, is_five_yearly, spans_in, spread_over_groups
from lustrum.resources.reading.inputs.areas import AREA
from lustrum.resources.reading.inputs.census import SITUATION, with_one_scheme
from lustrum.resources.reading.inputs.geography import UNDATED, Geography
from lustrum.resources.store.cubes import to_array

LARGEST_SIZE = 20
_FEW = 5
"""So many households above an area's population may come of rounding, or of a count's other date."""

_TYPES = tuple(dict.fromkeys((*CENSUS_SCHEME.types, *REGISTER_SCHEME.types)))
_type = one_of(dict.fromkeys((*_TYPES, "collective"), ""), "a type of household")


def size_in(text: str) -> int | None:
    """From '3', '6+' or '5 persons or more'. None for a span, such as '2-3', and for words."""
    numbers = re.findall(r"\d+", text.removesuffix(".0"))
    if len(numbers) != 1 or not int(numbers[0]) or re.search(r"<|≤|-\s*\d|up to|less|fewer|under|moins", text.lower()):
        return None
    over = re.search(r">(?!=)|more than|\bover\s*\d|plus de|meer dan|mehr als", text.lower())
    return min(int(numbers[0]) + bool(over), LARGEST_SIZE)


TYPE = Label(lambda text: ALL if is_total(text) else _type(text))
TEXT_OR_TOTAL = Label(lambda text: ALL if is_total(text) else text)
_SHARES = table_of_counts({"sex": SEX, "age": AGE, "situation": SITUATION}, {"district": AREA, "year": YEAR})
_COUNTS = table_of_counts({"area": AREA, "year": DATE}, {"type": TYPE, "size": TEXT_OR_TOTAL}, "households")


def read_households(
    section: Households, geography: Geography, populations: Mapping[int, Array], findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The shares, the counts by type, and the counts by size."""
    situations = pd.DataFrame(columns=["year", "district", "sex", "age", "situation", "persons"])
    counts, sizes = (pd.DataFrame(columns=["year", "area", key, "households"]) for key in ("type", "size"))
    with findings.carrying_on():
        situations = _read_shares(section.shares, geography, findings) if section.shares else situations
    with findings.carrying_on():
        if section.counts:
            counts, sizes = _read_counts(section.counts, geography, populations, findings)
    scheme = scheme_of(situations["situation"].unique())
    if len(situations) and scheme and (foreign := set(counts["type"]) - {ALL, *scheme.types}):
        findings.problems.append(
            f"{file_names(section.counts)}: the type {listed(sorted(foreign))} does not go with the situations in "
            f"{file_names(section.shares)}, whose types are {listed(scheme.types, 9)}. Map it with 'values'."
        )
    return situations, counts, sizes


def has_five_yearly_shares(files: Files) -> bool:
    return not files or is_five_yearly(spans_in(read_table(files, _SHARES, Findings())))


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
            findings.warn("shares_lack_districts", file=name, districts=lacking)
    rows = spread_over_groups(rows).assign(district=rows.get("district", ""), year=rows.get("year", UNDATED))
    keys = ["year", "district", "sex", "age", "situation"]
    return rows.groupby(keys, observed=True, as_index=False)[["persons"]].sum()


def _read_counts(
    files: Files, geography: Geography, populations: Mapping[int, Array], findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Private households by type, which is `all` where an area has no others in a year; and by size."""
    name, rows = file_names(files), read_table(files, _COUNTS, findings)
    rows = rows.assign(**{key: rows[key].astype("str") if key in rows else ALL for key in ("type", "size")})
    if (collective := rows["type"] == "collective").any():
        number = _summed_over(rows[collective], "size")["households"].sum()
        findings.note("collective_households", file=name, count=number)
        if collective.all():
            raise InputError(f"{name}: has no private households. Add them, or map its types with 'values'.")
    rows = rows[~collective]

    def carried(dated: pd.DataFrame, said: Findings) -> pd.DataFrame:
        years = dated.groupby("year")
        return pd.concat(geography.carry(own, int(str(year)), said, "households") for year, own in years)

    by_type = _summed_over(rows, "size")
    typed = by_type["type"] != ALL
    by_type = carried(by_type[typed | ~_in_cell(typed, by_type, "year", "area")], findings)
    # An area that merges parts with types and parts without has only its total.
    by_type.loc[_in_cell(by_type["type"] == ALL, by_type, "year", "area"), "type"] = ALL
    _refuse_more_than_persons(by_type, populations, findings)
    lacking = {year: set(geography.codes) - set(own["area"]) for year, own in by_type.groupby("year")}
    if years := [year for year, codes in lacking.items() if codes]:
        uncounted = sorted(set.union(*lacking.values()))
        findings.warn("counts_lack_areas", file=name, areas=uncounted, years=years)

    by_size = _summed_over(rows[rows["size"] != ALL], "type")
    sizes = by_size["size"].map({text: size_in(text) for text in by_size["size"].unique()})
    if sizes.isna().any():
        odd = by_size[sizes.isna()]
        findings.warn("sizes_summed", place=row_of(odd), label=odd["size"].iloc[0])
        by_size = by_size[:0]
    elif len(by_size):
        by_size = carried(by_size.assign(size=sizes.astype(int)), Findings())
    return _sums(by_type, "type"), _sums(by_size, "size")


def _in_cell(chosen: pd.Series, rows: pd.DataFrame, *keys: str) -> pd.Series:
    """For each row, whether any with the same keys is chosen."""
    return chosen.groupby([rows[key].to_numpy() for key in keys]).transform("any")


def _summed_over(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    """Rows that count each household once, whatever its `key`: the total where there is one, and else the parts."""
    total = rows[key] == ALL
    return rows[total | ~_in_cell(total, rows, "year", "area", "size" if key == "type" else "type")]


def _sums(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    return rows.groupby(["year", "area", key], observed=True, as_index=False)[["households"]].sum()


def _refuse_more_than_persons(rows: pd.DataFrame, populations: Mapping[int, Array], findings: Findings) -> None:
    """A count outside the snapshots' dates is set against the nearest, with a tenth more allowed for each year."""
    totals, excessive = {year: persons.sum((1, 2, 3)) for year, persons in populations.items()}, []
    for year, own in rows.groupby("year") if totals else ():
        nearest = int(np.clip(int(str(year)), min(totals), max(totals)))
        own = own.assign(
            counted=own.groupby("area", observed=True)["households"].transform("sum"),
            persons=population_at(totals, nearest)[own["area"].cat.codes],
        )
        excessive.append(own[own["counted"] > own["persons"] * (1 + abs(int(str(year)) - nearest) / 10) + _FEW])
    if excessive and len(wrong := pd.concat(excessive)):
        first, others = wrong.iloc[0], wrong["area"].nunique() - 1
        findings.problems.append(
            f"{place(wrong)}: area '{first['area']}' has {first['counted']:,.0f} households in {first['year']}, but "
            f"only {first['persons']:,.0f} inhabitants{f' ({others:,} more areas likewise)' if others else ''}. "
            "Give each area's own private households, counted once."
        )


def count_arrays(counts: pd.DataFrame, areas: list[str], scheme: Scheme) -> dict[int, Array]:
    """(area, type) by year, with a last column for households of no stated type; NaN for an area with no count."""
    types = list(dict.fromkeys([*scheme.types, *counts["type"].unique()]))
    years = sorted(counts["year"].unique().tolist())
    return dict(zip(years, _counted(counts, years, areas, type=types), strict=True))


def _counted(rows: pd.DataFrame, years: Sequence[int], areas: list[str], **inner: Sequence[object]) -> Array:
    found = to_array(rows, {"year": years, "area": areas, **inner}, "households", np.nan)
    return np.where(np.isnan(found).all(-1, keepdims=True), np.nan, np.nan_to_num(found))


def usable_years(years: Sequence[int], snapshots: Sequence[int]) -> list[int]:
    """Of the counts' years, those up to the last snapshot. One long before the first has no population to go with."""
    known = sorted({year for year in years if year <= max(snapshots)})
    return [year for year in known if year >= min(snapshots) - GROUP] or known[-1:]


def counts_of(counts: pd.DataFrame, sizes: pd.DataFrame, years: list[int], areas: list[str], scheme: Scheme) -> Counts:
    """Where the years' open sizes differ, the lowest stands for all."""
    sizes = sizes[sizes["year"].isin(years)]
    largest = int(sizes.groupby("year")["size"].max().min()) if len(sizes) else 0
    return Counts(
        np.array(years, dtype=float),
        to_array(counts, {"year": years, "area": areas}, "households", np.nan),
        _counted(counts[counts["type"] != ALL], years, areas, type=scheme.types),
        _counted(sizes.assign(size=sizes["size"].clip(upper=largest)), years, areas, size=range(1, largest + 1)),
    )


def base_shares(situations: pd.DataFrame, areas: pd.DataFrame) -> tuple[Scheme, Array] | None:
    """The latest shares of each area's district, as (area, sex, group, situation)."""
    if situations.empty or not (scheme := scheme_of(situations["situation"].unique())):
        return None
    districts = sorted({*situations["district"], *areas["district"]})
    axes = {"district": districts, "sex": SEXES, "age": GROUPS, "situation": scheme.situations}
    persons = to_array(situations[situations["year"] == situations["year"].max()], axes, "persons")
    base = shares(np.where(persons.sum(-1, keepdims=True) > 0, persons, persons.sum(0)))
    return scheme, base[pd.Index(districts).get_indexer(pd.Index(areas["district"]))]


def counted_headship(counts: pd.DataFrame, areas: int) -> tuple[Scheme, Array]:
    """A scheme and default headship shares, for counts of households that come with no shares."""
    return headship_shares(tuple(name for name in _TYPES if name in set(counts["type"])) or (ALL,), areas)
