"""Transition counts that were exported from a secure site, with their moves and children."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lustrum.engine.ages import FIVE_YEARLY, GROUP, HIGHEST_OPEN_AGE, LOWEST_OPEN_AGE, OPEN, AgeGrid
from lustrum.engine.rates.reconciling import beyond_protection, ending_at, with_all_children
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import EXITS, SCHEMES, SEXES, Array, scheme_of
from lustrum.resources import limits
from lustrum.resources.errors import Findings, InputError, Notice
from lustrum.resources.project.file import ExportedCounts, month_and_day
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.forms import COUNT, SEX, YEAR, Form, Label, Number
from lustrum.resources.reading.files.labels import one_of
from lustrum.resources.reading.files.tables import TableCache, place, without_repeats
from lustrum.resources.reading.inputs.ages import with_sex_letters
from lustrum.resources.reading.inputs.areas import AREA
from lustrum.resources.reading.inputs.census import SITUATION
from lustrum.resources.reading.inputs.geography import Allocation, Geography, unknown_areas
from lustrum.resources.reading.inputs.recoding import Tally, on_todays_areas
from lustrum.resources.store.cubes import to_array
from lustrum.resources.store.layouts import UNLINKED, Layout

_STATE = Label(one_of({state: "" for scheme in SCHEMES for state in scheme.destinations}, "a state"))
_AGE = Number(-GROUP, HIGHEST_OPEN_AGE, whole=True)
_FLAG = Label(one_of({"true": "1", "false": "0"}, "true or false"))
COUNTS = Form(
    {"period": YEAR, "area": AREA, "sex": SEX, "age": _AGE, "origin": _STATE, "destination": _STATE, "persons": COUNT},
    {
        "inferred": _FLAG,
        "interpolated": _FLAG,
        "length": Number(1, GROUP, whole=True),
        "snapshot_day": Label(month_and_day),
    },
)
_MOVES = Form(
    {"period": YEAR, "origin_area": AREA, "destination_area": AREA, "sex": SEX, "age": _AGE, "persons": COUNT}
)
_CHILDREN = Form({"period": YEAR, "area": AREA, "situation": SITUATION, "age": _AGE, "children": COUNT})


class Protection(NamedTuple):
    """Counts were rounded to multiples of `number`, or else those below it were removed."""

    number: int
    is_rounding: bool


def grid_of_export(files: Files, cache: TableCache) -> AgeGrid:
    """The ages and the step that it was counted at."""
    rows = cache.table(files, COUNTS, Findings())
    lengths = set(rows["length"].unique()) if "length" in rows else {GROUP}
    if lengths not in ({1}, {GROUP}):
        raise InputError(f"{file_names(files)}: its periods must all have the length 1, or all 5.")
    if lengths == {GROUP}:
        return FIVE_YEARLY
    inferred = "inferred" in rows and (rows["inferred"] == "true").any()
    return AgeGrid(1, max(int(rows["age"].max()), LOWEST_OPEN_AGE) if inferred else HIGHEST_OPEN_AGE)


def day_of_export(files: Files, cache: TableCache) -> str | None:
    """As MM-DD, if the counts say."""
    rows = cache.table(files, COUNTS, Findings())
    days = rows["snapshot_day"].unique().tolist() if "snapshot_day" in rows else [None]
    if len(days) > 1:
        raise InputError(f"{file_names(files)}: its periods must all have the same 'snapshot_day'.")
    return days[0] and str(days[0])


def exported_years(files: Files, cache: TableCache) -> list[int]:
    """The years of the snapshots behind the counts."""
    rows, step = cache.table(files, COUNTS, Findings()), grid_of_export(files, cache).step
    counted = rows["period"][rows["interpolated"] == "false"] if "interpolated" in rows else rows["period"]
    periods = rows["period"].unique().tolist()
    starts = [period for period in periods if period - step not in periods]
    return sorted({*starts, *(counted.unique() + step).tolist(), max(periods) + step})


def protection_of(files: Files, cache: TableCache) -> Protection | None:
    """Counts of persons that have not been protected have some of 1, so the smallest tells what was done."""
    persons = cache.table(files, COUNTS, Findings())["persons"]
    persons = persons[(persons > 0) & ~persons.isin([source.suppressed for source in files])]
    if not 2 <= (smallest := persons.min()) <= limits.PROTECTION:
        return None
    return Protection(int(np.ceil(smallest)), is_rounding=bool((persons % smallest == 0).all()))


def _period(
    files: Files, form: Form, period: int, ages: tuple[int, ...], cache: TableCache, findings: Findings
) -> pd.DataFrame:
    rows = cache.table(files, form, findings)
    rows = rows[rows["period"] == period].astype({"age": int})
    if (odd := ~rows["age"].isin(ages)).any():
        mend = f"Write one of {', '.join(map(str, ages[:3]))} ... {ages[-1]}."
        findings.problems.append(f"{place(rows[odd])}: {rows['age'][odd].iloc[0]} is no age group here. {mend}")
    return without_repeats(rows[~odd], [key for key, kind in form.required.items() if kind is not COUNT], findings)


def _counts(files: Files, period: int, cache: TableCache, findings: Findings) -> pd.DataFrame:
    grid = grid_of_export(files, cache)
    rows = _period(files, COUNTS, period, (-grid.step, *grid.ages), cache, findings)
    impossible = rows["origin"].isin(EXITS) & rows["destination"].isin(EXITS)
    impossible |= (rows["origin"] == EXITS[0]) != (rows["age"] == -grid.step)
    if (impossible := impossible & (rows["persons"] > 0)).any():
        findings.problems.append(
            f"{place(rows[impossible])}: this transition cannot happen. One of its ends must be a situation, and "
            f"age {-grid.step} goes with the origin m10 alone."
        )
    if rows.empty:
        raise InputError(*findings.problems or [f"{file_names(files)}: has no rows for the period {period}. Add them."])
    return with_sex_letters(rows[~impossible])


def exported_snapshot(
    files: Files, year: int, is_last: bool, geography: Geography, cache: TableCache, findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The population at a period's start; for the last year, at the last period's end."""
    grid = grid_of_export(files, cache)
    rows = _counts(files, year - grid.step * is_last, cache, findings)
    rows["situation"] = rows["destination" if is_last else "origin"].astype("str")
    rows["age"] = np.minimum(rows["age"] + grid.step * is_last, grid.open_age)
    rows = geography.carry(rows[~rows["situation"].isin(EXITS)], _era(rows, geography), findings, "persons")
    snapshot = rows.groupby(["area", "sex", "age", "situation"], observed=True, as_index=False)[["persons"]].sum()
    snapshot["age_to"] = np.where(snapshot["age"] == grid.open_age, OPEN, snapshot["age"] + grid.step - 1)
    return snapshot, rows.groupby("source", observed=True)["persons"].sum().rename_axis("area").reset_index()


def exported_counts(
    section: ExportedCounts, period: int, geography: Geography, layout: Layout, cache: TableCache, findings: Findings
) -> tuple[Transitions, pd.DataFrame]:
    """Protected counts are reconciled with their children and with the next period, unless they are too far apart."""
    rows, protection = _counts(section.path, period, cache, findings), protection_of(section.path, cache)
    if scheme_of([*rows["origin"].unique(), *rows["destination"].unique()]) != layout.scheme:
        raise InputError(f"{file_names(section.path)}: mixes situations of two schemes. Keep to one.")
    era = _era(rows, geography)
    units = {code: geography.allocation(code, era) for code in sorted(rows["area"].unique())}
    own = Layout([code for code, parts in units.items() if parts], layout.scheme, layout.grid)
    square, tied = to_array(rows, own.counts, "persons"), None
    moves = _moves(section.moves, period, units, own, cache, findings)
    if section.children:
        children = _period(section.children, _CHILDREN, period, (UNLINKED, *layout.grid.mothers_ages), cache, findings)
        tied = to_array(children, own.children, "children")
        # An area's children are in so many counts of the two tables, and each may be out by the protection.
        slack = protection.number * (tied[0].size + len(SEXES) * tied.shape[-1]) if protection else 0.01
        if not np.allclose(tied.sum((1, 2)), square[:, :, 0].sum((1, 2, 3)), atol=slack):
            findings.problems.append(
                f"{file_names(section.children)}: its children of {period} do not add up to those born in "
                f"{file_names(section.path)}. Export both from the same results."
            )
    inferred = "inferred" in rows and bool((rows["inferred"] == "true").any())
    tally = Tally([units[code] for code in own.areas], square, tied, moves, inferred)
    counts, moves = on_todays_areas(tally, geography, layout)
    if protection:
        finish = _start_of(section.path, period + layout.grid.step, geography, layout, cache)
        blur = geography.gather(np.full(len(tally.units), float(protection.number)), tally.units)
        if finish is None or not beyond_protection(counts, finish, blur).any():
            counts = _reconciled(counts, finish, period, protection, findings)
    return counts, moves


def _start_of(files: Files, period: int, geography: Geography, layout: Layout, cache: TableCache) -> Array | None:
    """None if there is no such period. The faults of its rows are told when it is read itself."""
    if not (cache.table(files, COUNTS, Findings())["period"] == period).any():
        return None
    return to_array(
        exported_snapshot(files, period, False, geography, cache, Findings())[0], layout.population, "persons"
    )


def _reconciled(
    counts: Transitions, finish: Array | None, period: int, protection: Protection, findings: Findings
) -> Transitions:
    """Counts that add up already are left exactly as they are."""
    gaps = 0.0 if finish is None else np.abs(finish - counts.finish).sum()
    untied = np.abs(counts.newborn.sum((1, 2)) - counts.mothers.sum((1, 2)) - counts.unlinked.sum(1)).sum()
    if gaps + untied < 0.5:
        return counts
    findings.warn(
        "counts_reconciled",
        treatment=Notice("counts_rounded" if protection.is_rounding else "counts_removed", count=protection.number),
        year=period,
        count=round(gaps),
        number=gaps / max(counts.finish.sum(), 1),
        children_count=round(untied),
    )
    return with_all_children(counts) if finish is None or gaps < 0.5 else ending_at(counts, finish)


def exported_areas(files: Files, cache: TableCache) -> list[str]:
    return list(cache.table(files, COUNTS, Findings())["area"].unique())


def _era(rows: pd.DataFrame, geography: Geography) -> int:
    """Counts stand on the areas of the project that made them, whatever their period."""
    return geography.era_of(rows["area"].unique())


def _moves(
    files: Files, period: int, units: dict[str, Allocation], own: Layout, cache: TableCache, findings: Findings
) -> pd.DataFrame:
    ends = ["origin_area", "destination_area"]
    if not files:
        if sum(map(len, units.values())) > len({area for parts in units.values() for area in parts}):
            findings.warn("transitions_lack_moves")
        return pd.DataFrame(columns=[*ends, "sex", "age", "persons"]).astype(int)
    rows = _period(files, _MOVES, period, own.grid.ages, cache, findings)
    position = {code.lstrip("0"): n for n, code in enumerate(own.areas)} | {code: n for n, code in enumerate(own.areas)}
    moves = rows[ends].astype("str").apply(lambda codes: codes.map(position))
    if (unknown := moves.isna()).any(axis=None):
        codes = sorted(set(rows[ends].to_numpy()[unknown]))
        raise InputError(unknown_areas(codes, place(rows[unknown.any(axis=1)])))
    return pd.DataFrame(moves, dtype=int).assign(
        sex=rows["sex"], age=own.grid.place(rows["age"]), persons=rows["persons"]
    )
