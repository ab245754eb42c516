"""Transition counts that were exported from a secure site, with their moves and children."""

import numpy as np
import pandas as pd

from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import AGES, EXITS, MOTHERS_AGES, SCHEMES, STEP, scheme_of
from lustrum.resources.errors import Findings, InputError
from lustrum.resources.project.file import ExportedCounts
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.forms import COUNT, SEX, YEAR, Form, Label, Number
from lustrum.resources.reading.files.labels import OPEN, one_of
from lustrum.resources.reading.files.tables import place, read_table, without_repeats
from lustrum.resources.reading.inputs.ages import with_sex_letters
from lustrum.resources.reading.inputs.areas import AREA
from lustrum.resources.reading.inputs.census import SITUATION
from lustrum.resources.reading.inputs.geography import Allocation, Geography, unknown_areas
from lustrum.resources.reading.inputs.recoding import Tally, on_todays_areas
from lustrum.resources.store.cubes import to_array
from lustrum.resources.store.layouts import BORN, UNLINKED, Layout

_STATE = Label(one_of({state: "" for scheme in SCHEMES for state in scheme.destinations}, "a state"))
_AGE = Number(BORN, AGES[-1], whole=True)
COUNTS = Form(
    {"period": YEAR, "area": AREA, "sex": SEX, "age": _AGE, "origin": _STATE, "destination": _STATE, "persons": COUNT},
    {"inferred": Label(one_of({"true": "1", "false": "0"}, "true or false"))},
)
_MOVES = Form(
    {"period": YEAR, "origin_area": AREA, "destination_area": AREA, "sex": SEX, "age": _AGE, "persons": COUNT}
)
_CHILDREN = Form({"period": YEAR, "area": AREA, "situation": SITUATION, "age": _AGE, "children": COUNT})


def _period(files: Files, form: Form, period: int, ages: tuple[int, ...], findings: Findings) -> pd.DataFrame:
    rows = read_table(files, form, findings)
    rows = rows[rows["period"] == period].astype({"age": int})
    if (odd := ~rows["age"].isin(ages)).any():
        mend = f"Write one of {', '.join(map(str, ages[:3]))} ... {ages[-1]}."
        findings.problems.append(f"{place(rows[odd])}: {rows['age'][odd].iloc[0]} is no age group here. {mend}")
    return without_repeats(rows[~odd], [key for key, kind in form.required.items() if kind is not COUNT], findings)


def _counts(files: Files, period: int, findings: Findings) -> pd.DataFrame:
    rows = _period(files, COUNTS, period, (BORN, *AGES), findings)
    impossible = rows["origin"].isin(EXITS) & rows["destination"].isin(EXITS)
    impossible |= (rows["origin"] == EXITS[0]) != (rows["age"] == BORN)
    if (impossible := impossible & (rows["persons"] > 0)).any():
        findings.problems.append(
            f"{place(rows[impossible])}: this transition cannot happen. One of its ends must be a situation, and "
            "age -5 goes with the origin m10 alone."
        )
    if rows.empty:
        raise InputError(*findings.problems or [f"{file_names(files)}: has no rows for the period {period}. Add them."])
    return with_sex_letters(rows[~impossible])


def exported_snapshot(
    files: Files, year: int, is_last: bool, geography: Geography, findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The population at a period's start; for the last year, at the last period's end."""
    rows = _counts(files, year - STEP * is_last, findings)
    rows["situation"] = rows["destination" if is_last else "origin"].astype("str")
    rows["age"] = np.minimum(rows["age"] + STEP * is_last, AGES[-1])
    rows = geography.carry(rows[~rows["situation"].isin(EXITS)], _era(rows, geography), findings, "persons")
    snapshot = rows.groupby(["area", "sex", "age", "situation"], observed=True, as_index=False)[["persons"]].sum()
    snapshot["age_to"] = np.where(snapshot["age"] == AGES[-1], OPEN, snapshot["age"] + STEP - 1)
    return snapshot, rows.groupby("source", observed=True)["persons"].sum().rename_axis("area").reset_index()


def exported_counts(
    section: ExportedCounts, period: int, geography: Geography, layout: Layout, findings: Findings
) -> tuple[Transitions, pd.DataFrame]:
    rows = _counts(section.path, period, findings)
    if scheme_of([*rows["origin"].unique(), *rows["destination"].unique()]) != layout.scheme:
        raise InputError(f"{file_names(section.path)}: mixes situations of two schemes. Keep to one.")
    era = _era(rows, geography)
    units = {code: geography.allocation(code, era) for code in sorted(rows["area"].unique())}
    own = Layout([code for code, parts in units.items() if parts], layout.scheme)
    tally = Tally(
        [units[code] for code in own.areas],
        to_array(rows, own.counts, "persons"),
        None,
        _moves(section, period, units, own, findings),
        "inferred" in rows and bool((rows["inferred"] == "true").any()),
    )
    if section.children:
        children = _period(section.children, _CHILDREN, period, (UNLINKED, *MOTHERS_AGES), findings)
        tied = to_array(children, own.children, "children")
        if not np.allclose(tied.sum((1, 2)), tally.square[:, :, 0].sum((1, 2, 3)), atol=0.01):
            findings.problems.append(
                f"{file_names(section.children)}: its children of {period} do not add up to those born in "
                f"{file_names(section.path)}. Export both from the same results."
            )
        tally = Tally(tally.units, tally.square, tied, tally.moves, tally.inferred)
    return on_todays_areas(tally, geography, layout)


def _era(rows: pd.DataFrame, geography: Geography) -> int:
    """Counts stand on the areas of the project that made them, whatever their period."""
    return geography.era_of(rows["area"].unique())


def _moves(
    section: ExportedCounts, period: int, units: dict[str, Allocation], own: Layout, findings: Findings
) -> pd.DataFrame:
    ends = ["origin_area", "destination_area"]
    if not section.moves:
        if sum(map(len, units.values())) > len({area for parts in units.values() for area in parts}):
            findings.warnings.append(
                "[transitions] has no 'moves', so moves between areas that have since merged count as migration."
            )
        return pd.DataFrame(columns=[*ends, "sex", "age", "persons"]).astype(int)
    rows = _period(section.moves, _MOVES, period, AGES, findings)
    position = {code.lstrip("0"): n for n, code in enumerate(own.areas)} | {code: n for n, code in enumerate(own.areas)}
    moves = rows[ends].astype("str").apply(lambda codes: codes.map(position))
    if (unknown := moves.isna()).any(axis=None):
        codes = sorted(set(rows[ends].to_numpy()[unknown]))
        raise InputError(unknown_areas(codes, place(rows[unknown.any(axis=1)])))
    return pd.DataFrame(moves, dtype=int).assign(sex=rows["sex"], age=rows["age"] // STEP, persons=rows["persons"])
