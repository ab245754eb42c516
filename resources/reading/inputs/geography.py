"""Carrying the codes of any date into today's areas, through mergers, splits and chains of them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from lustrum.engine.states import Array
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.sources import Files
from lustrum.resources.reading.files.forms import YEAR, Form, Label, Number
from lustrum.resources.reading.files.labels import is_plainly_total, is_total, plain
from lustrum.resources.reading.files.tables import place, read_table, row_of, without_repeats
from lustrum.resources.reading.inputs.areas import AREA

Allocation = dict[str, float]
"""Today's areas that an older one became, with their shares of it. Empty for an unknown code."""

UNDATED = 0
_CHANGE = Form({"from": AREA, "to": AREA}, {"year": Label(YEAR.parse, gaps=True), "share": Number(0, 1, gaps=True)})


def read_changes(files: Files, areas: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """The columns old, new, year and share."""
    parts = [read_table((source,), _CHANGE, findings) for source in files]
    rows = pd.concat([pd.DataFrame(columns=["from", "to", "year", "share", "file", "row"]), *parts])
    rows = rows.rename(columns={"from": "old", "to": "new"}).reset_index(drop=True)
    rows = rows.fillna({"year": UNDATED, "share": 1}).astype({"old": "str", "new": "str", "year": int, "share": float})
    # The same code may have lost its zeros in one cell and kept them in another.
    spelling = Geography(areas, rows[:0]).spelling
    rows[["old", "new"]] = rows[["old", "new"]].map(lambda code: spelling(code) or code)
    rows = without_repeats(rows, ["old", "new", "year"], findings)
    totals = rows.groupby(["old", "year"])["share"].transform("sum")
    if (wrong := (totals - 1).abs() > 1e-3).any():
        findings.problems.append(
            f"{place(rows[wrong])}: the shares of area '{rows['old'][wrong].iloc[0]}' sum to "
            f"{totals[wrong].iloc[0]:g}. Give each part of a split a share, the part that keeps the code too."
        )
    rows["share"] /= totals.where(totals > 0, 1)
    lasting = rows["old"].isin(areas["area"]) & (rows["old"] != rows["new"]) & (rows["year"] == UNDATED)
    if lasting.any():
        findings.problems.append(
            f"{place(rows[lasting])}: area '{rows['old'][lasting].iloc[0]}' changes, yet is still in the list of "
            "areas. Give the year of the change, or take the area off the list."
        )
    geography = Geography(areas, rows)
    ends = [geography.allocation(new, year) for new, year in zip(rows["new"], rows["year"], strict=True)]
    if (lost := pd.Series([not end for end in ends], rows.index, dtype=bool)).any():
        findings.problems.append(
            f"{place(rows[lost])}: area '{rows['new'][lost].iloc[0]}' is not in the list of areas, and no further "
            "change leads from it to one that is. Add it, or mend the chain."
        )
    return rows


class Geography:
    def __init__(self, areas: pd.DataFrame, changes: pd.DataFrame) -> None:
        self.areas = areas
        self.codes: list[str] = areas["area"].tolist()
        self.position = {code: position for position, code in enumerate(self.codes)}
        self._changes: dict[str, dict[int, Allocation]] = defaultdict(dict)
        for old, new, year, share in changes[["old", "new", "year", "share"]].sort_values("year").to_numpy():
            self._changes[old].setdefault(int(year), {})[new] = float(share)
        self._changes = dict(self._changes)

    @cached_property
    def _without_zeros(self) -> dict[str, list[str]]:
        matches = defaultdict(list)
        for code in {*self.codes, *self._changes}:
            matches[code.lstrip("0")].append(code)
        return matches

    @cached_property
    def eras(self) -> list[int]:
        """A year in each span between changes, latest first."""
        years = {year for changes in self._changes.values() for year in changes if year != UNDATED}
        return [*sorted(years, reverse=True), min(years, default=UNDATED + 2) - 1]

    @cached_property
    def splits(self) -> list[Allocation]:
        """Every way in which an older area is divided among today's."""
        found = [self.allocation(code, year) for code in sorted(self._changes) for year in self.eras]
        return list({tuple(sorted(parts.items())): parts for parts in found if len(parts) > 1}.values())

    def spelling(self, code: str) -> str | None:
        """The known code; with its leading zeros restored, if only one fits."""
        if code in self.position or code in self._changes:
            return code
        matches = self._without_zeros.get(code.lstrip("0"), [])
        return matches[0] if len(matches) == 1 else None

    def by_code(self, rows: pd.DataFrame) -> pd.DataFrame:
        """For a table that is typed by hand: replace any area's name by its code."""
        codes: dict[str, str] = {}
        for text in rows["area"].unique():
            named = [] if self.spelling(text) else self.areas["area"][self._names == plain(text)].tolist()
            if len(named) > 1:
                where = place(rows[rows["area"] == text])
                raise InputError(f"{where}: '{text}' is the name of the areas {listed(named)}. Give its code.")
            codes[text] = named[0] if named else text
        return rows.assign(area=rows["area"].astype("str").map(codes))

    def of_today(self, rows: pd.DataFrame) -> pd.DataFrame:
        """For a table of rates or shares, which no merger can carry: each row must name one of today's areas."""
        rows = self.by_code(rows)
        rows = rows.assign(area=rows["area"].map(lambda code: self.spelling(code) or code))
        if len(unknown := rows[~rows["area"].isin(self.codes)]):
            raise InputError(
                f"{place(unknown)}: unknown area {listed(repr(code) for code in unknown['area'].unique())}. Give the "
                "code or the name that it has in the list of areas, or leave it out with 'exclude'."
            )
        return rows

    @cached_property
    def _names(self) -> pd.Series:
        return self.areas["name"].map(plain)

    def allocation(self, code: str, year: int, stop_at: Collection[str] = ()) -> Allocation:
        """Where the people of `code`, as it was in `year`, are today; or at the first of `stop_at` on the way."""
        return self._follow(self.spelling(code) or code, year, stop_at, ())

    def _follow(self, code: str, year: int, stop_at: Collection[str], path: tuple[tuple[str, int], ...]) -> Allocation:
        changes = {when: parts for when, parts in self._changes.get(code, {}).items() if (code, when) not in path}
        later = [when for when in changes if when > year]
        if code in stop_at or (code in self.position and not later):
            return {code: 1.0}
        if not changes:
            return {}
        # A code that no longer exists is carried on even in a file dated after its end.
        when = later[0] if later else max(changes)
        total: Allocation = defaultdict(float)
        for new, share in changes[when].items():
            onward = self._follow(self.spelling(new) or new, max(year, when), stop_at, (*path, (code, when)))
            if not onward:
                return {}
            for area, part in onward.items():
                total[area] += share * part
        return {area: share for area, share in total.items() if share > 0}

    def links(self, units: Iterable[Allocation]) -> pd.DataFrame:
        """A row for each part of each unit: the positions `unit` and `area`, and `share`."""
        rows = [(n, self.position[area], share) for n, parts in enumerate(units) for area, share in parts.items()]
        return pd.DataFrame(rows, columns=["unit", "area", "share"]).astype({"unit": int, "area": int, "share": float})

    def gather(self, counts: Array, units: Sequence[Allocation]) -> Array:
        """From (unit, ...) to (area, ...)."""
        links = self.links(units)
        matrix = csr_array((links["share"], (links["area"], links["unit"])), (len(self.codes), len(units)))
        return np.asarray(matrix @ counts.reshape(len(units), -1)).reshape(-1, *counts.shape[1:])

    def era_of(self, codes: Iterable[str]) -> int:
        """For an undated file: the latest era in which its codes cover the most areas."""
        codes = list(codes)
        return max(self.eras, key=lambda year: len({area for code in codes for area in self.allocation(code, year)}))

    def carry(self, rows: pd.DataFrame, year: int | None, findings: Findings, value: str | None = None) -> pd.DataFrame:
        """Put rows on today's areas, with a row and a `share` for each part of a split.

        `value`, a count, is shared out. An unknown code is a problem, unless it is a total of known ones.
        """
        codes = rows["area"].astype("category").cat.remove_unused_categories()
        year = self.era_of(codes.cat.categories) if year is None else year
        found = {code: self.allocation(code, year) for code in codes.cat.categories}
        if value:
            self._refuse_two_spellings(rows, [code for code, parts in found.items() if parts], findings)
        if unknown := [code for code, parts in found.items() if not parts]:
            self._account_for(unknown, rows, value, findings)
        carried = rows.drop(columns=["area", "share"], errors="ignore").assign(source=codes, unit=codes.cat.codes)
        links = self.links(found.values())
        carried = carried.merge(links, on="unit").drop(columns="unit")
        carried["area"] = pd.Categorical.from_codes(carried["area"].to_numpy(), pd.Index(self.codes))
        return carried.assign(**{value: carried[value] * carried["share"]}) if value else carried

    def carry_dated(self, rows: pd.DataFrame, value: str, findings: Findings) -> pd.DataFrame:
        """Put counts on today's areas, each from the areas of its own `year`."""
        eras = [next((era for era in self.eras if era <= year), self.eras[-1]) for year in rows["year"]]
        rows = pd.concat(self.carry(own, int(str(era)), findings) for era, own in rows.groupby(np.array(eras)))
        return rows.assign(**{value: rows[value] * rows["share"]}, area=rows["area"].astype("str"))

    def _refuse_two_spellings(self, rows: pd.DataFrame, codes: list[str], findings: Findings) -> None:
        """0301 and 301 are one area. They may share its rows, but must not each have the same one."""
        spelled = {code: self.spelling(code) for code in codes}
        if len(set(spelled.values())) == len(spelled):
            return
        keys = [key for key in ("year", "period", "sex", "age", "situation", "type") if key in rows]
        cells = rows[rows["area"].isin(codes)].drop_duplicates(["area", *keys])
        twice = cells.assign(area=cells["area"].astype("str").map(spelled)).duplicated(["area", *keys])
        if twice.any():
            code = cells["area"][twice].iloc[0]
            findings.problems.append(
                f"{place(cells[twice])}: area '{spelled[code]}' has these rows twice, with and without its leading "
                "zeros. Remove one set, or list both as areas."
            )

    def _account_for(self, unknown: list[str], rows: pd.DataFrame, value: str | None, findings: Findings) -> None:
        names = {plain(name) for grouping in ("region", "district") for name in self.areas[grouping].unique()}
        totals = [code for code in unknown if (is_plainly_total if value else is_total)(code)]
        if value and len(unknown) < rows["area"].nunique():
            sums = rows.groupby("area", observed=True, sort=False)[value].sum()
            totals += [code for code in unknown if plain(code) in names] + self._sums_of_others(unknown, sums)
            counted = float(sums[~sums.index.isin(unknown)].sum())
            totals += [code for code in unknown if is_total(code) and abs(sums[code] - counted) < 0.02 * counted]
            self._check_total([code for code in totals if is_total(code)], sums, counted, rows, findings)
        if totals:
            findings.note("totals_of_areas", file=rows["file"].iloc[0], labels=list(dict.fromkeys(totals)))
        if unknown := [code for code in unknown if code not in totals]:
            findings.problems.append(unknown_areas(unknown, place(rows[rows["area"].isin(unknown)])))

    @staticmethod
    def _check_total(codes: list[str], sums: pd.Series, counted: float, rows: pd.DataFrame, findings: Findings) -> None:
        """The largest row that is named as a total should be that of all the areas."""
        if not codes or not counted:
            return
        code = max(codes, key=lambda code: sums[code])
        if abs(sums[code] - counted) > 0.002 * counted:
            findings.warn(
                "areas_miss_total",
                place=row_of(rows[rows["area"] == code]),
                label=code,
                stated_count=sums[code],
                read_count=counted,
            )
        else:
            findings.note("areas_meet_total", file=rows["file"].iloc[0], label=code)

    def _sums_of_others(self, unknown: list[str], sums: pd.Series) -> list[str]:
        """The unknown codes that hold just as many as the country, a region, a district, or the rows beside them."""
        known = sums[~sums.index.isin(unknown)]
        homes = [self.position[next(iter(self.allocation(code, self.eras[-1]) or self.codes))] for code in known.index]
        groups = Counter({float(known.sum()): len(known)})
        for grouping in ("region", "district"):
            for _, members in known.groupby(self.areas[grouping].to_numpy()[homes]):
                groups[float(members.sum())] += len(members)
        candidates = np.array([total for total, members in groups.items() if members > 1])
        running = np.concatenate([[0], sums.where(~sums.index.isin(unknown), 0).cumsum()])
        found = []
        for code in unknown[:2000]:
            at = int(np.flatnonzero(sums.index == code)[0])
            beside = np.abs(np.delete(running, slice(max(at - 1, 0), at + 3)) - running[at])
            if sums[code] > 0 and np.isclose(np.concatenate([candidates, beside]), sums[code], 1e-9).any():
                found.append(code)
        # A chance match must not hide a real area: totals leave none of the listed areas without rows.
        return found if len(known) >= len(self.codes) else []


def unknown_areas(codes: list[str], where: str) -> str:
    return (
        f"{where}: unknown area {listed(repr(code) for code in codes)}. Add it to the list of areas, carry it into "
        'one with [areas] changes, or, if it is a total, leave it out with exclude = { area = "..." }.'
    )
