"""Two snapshots of a register, joined by person in DuckDB and counted."""

import duckdb
import numpy as np
import pandas as pd

from lustrum.engine.ages import AgeGrid
from lustrum.engine.states import DEATH, EMIGRATION, FEMALE, MOVE, Array, Integers, Mask
from lustrum.resources.errors import Findings
from lustrum.resources.reading.inputs.recoding import Tally
from lustrum.resources.reading.register.packing import PER_UNIT, SITUATIONS, unpack
from lustrum.resources.reading.register.vault import Persons, Vault

_ABSENT = -1
_FEWEST_LINKED = 0.2
_MOST_UNMATCHED = 0.1
"""Some deaths are of infants and immigrants whom no snapshot saw."""
_STATES = SITUATIONS + 3


def link(vault: Vault, period: int, gap: int, grid: AgeGrid, findings: Findings) -> Tally:
    """The report's counting rules, over `gap` years. A person whose sex or cohort changes is counted out, and in again.

    The counts have a first place for each step of the gap, for those born in it.
    """
    first, second, deaths = vault.persons(period), vault.persons(period + gap), vault.deaths()
    findings.absorb(deaths.findings if deaths else Findings())
    years, born = range(period, period + gap), gap // grid.step
    with vault.connect() as connection:
        pairs = connection.execute(_pairs(connection, first, second, deaths, years, grid)).fetchnumpy()
        of_period = f"WHERE year BETWEEN {years[0]} AND {years[-1]}"
        (recorded,) = connection.sql(f"SELECT count(*) FROM {deaths.sql} {of_period}").fetchall()[0] if deaths else (0,)
    before, after, persons = (np.asarray(pairs[name]) for name in ("before", "after", "persons"))
    flags = {name: np.asarray(pairs[name], dtype=bool) for name in ("died", "dead", "reborn")}
    places = len(grid) + born
    (left, sex, origin), (reached, later_sex, destination) = unpack(before // places), unpack(after // places)
    age, cohort = before % places - born, after % places - born

    both = (before != _ABSENT) & (after != _ABSENT)
    linked = both & (sex == later_sex) & (age == cohort)
    changed = both & (flags["reborn"] | (sex != later_sex))
    _report(
        vault, first, second, persons, (before != _ABSENT, both, changed, flags["dead"] & (after != _ABSENT)), findings
    )

    if (unmatched := recorded - persons[flags["died"]].sum()) > _MOST_UNMATCHED * recorded:
        findings.warnings.append(
            f"[register] exits: {unmatched:,} of {recorded:,} deaths from {period} are of no one in the snapshots, so "
            "the dead may count as emigrants. Write 'person_id' the same way in all, leading zeros included."
        )
    elif not recorded:
        findings.warnings.append(
            f"[register] exits gives no death from {period} to {years[-1]}: all who vanish count as emigrants."
        )

    stays, moved = linked & (left == reached), linked & (left != reached)
    exit_ = _STATES + np.where(moved, MOVE, np.where(flags["died"] & ~both, DEATH, EMIGRATION))
    entry = _STATES + np.where(moved, MOVE, np.where(cohort < 0, DEATH, EMIGRATION))
    shape = (len(vault.units), 2, places, _STATES, _STATES)
    square = _count(
        shape, (left, sex, age + born, origin, np.where(stays, destination, exit_)), persons, before != _ABSENT
    )
    square += _count(
        shape, (reached, later_sex, cohort + born, entry, destination), persons, (after != _ABSENT) & ~stays
    )
    moves = {"origin_area": left, "destination_area": reached, "sex": sex, "age": age, "persons": persons}
    return Tally(vault.units, square, None, pd.DataFrame({name: column[moved] for name, column in moves.items()}))


def with_common_ids(connection: duckdb.DuckDBPyConnection, *files: Persons) -> list[str]:
    """SQL for each file, with identifiers as text in all if they are text in any."""
    kinds = {str(connection.sql(f"SELECT person_id FROM {persons.sql}").types[0]) for persons in files}
    as_text = "REPLACE (person_id::VARCHAR AS person_id)" if "VARCHAR" in kinds else ""
    return [f"(SELECT * {as_text} FROM {persons.sql})" for persons in files]


def _pairs(
    connection: duckdb.DuckDBPyConnection,
    first: Persons,
    second: Persons,
    deaths: Persons | None,
    years: range,
    grid: AgeGrid,
) -> str:
    start, end, *exits = with_common_ids(connection, first, second, *filter(None, [deaths]))
    dead = exits[0] if exits else f"(SELECT person_id, 0 AS year FROM {start} LIMIT 0)"
    gap = len(years)
    places, last = len(grid) + gap // grid.step, grid.open_age + gap
    return f"""
        WITH deaths AS (
            SELECT person_id, max(year) >= {years.start} AS died FROM {dead} WHERE year < {years.stop} GROUP BY ALL
        )
        SELECT coalesce(a.cell * {places} + least(a.age + {gap}, {last}) // {grid.step}, {_ABSENT}) AS before,
            coalesce(b.cell * {places} + least(b.age, {last}) // {grid.step}, {_ABSENT}) AS after,
            coalesce(died, false) AS died, died IS NOT NULL AS dead,
            coalesce(b.age - a.age != {gap}, false) AS reborn, count(*) AS persons
        FROM {start} a FULL JOIN {end} b ON a.person_id = b.person_id
        LEFT JOIN deaths ON deaths.person_id = coalesce(a.person_id, b.person_id)
        GROUP BY ALL"""


def _report(
    vault: Vault, first: Persons, second: Persons, persons: Integers, kinds: tuple[Mask, ...], findings: Findings
) -> None:
    present, both, changed, revived = (int(persons[kind].sum()) for kind in kinds)
    names = f"{first.name} and {second.name}"
    if both < _FEWEST_LINKED * present:
        findings.problems.append(
            f"{names}: only {both:,} of {present:,} persons are in both. Write 'person_id' the same way in each, "
            "leading zeros included."
        )
    treatment = "Those who change cell are counted as leaving for abroad and arriving from it."
    vault.tolerate(changed, both, f"{names}: persons whose sex or birth year changes", treatment, findings)
    what = f"{second.name}: dead persons who reappear after the year of their death"
    vault.tolerate(revived, present, what, "They are counted as alive.", findings)


def _count(shape: tuple[int, ...], axes: tuple[Integers, ...], persons: Integers, chosen: Mask) -> Array:
    cells = np.ravel_multi_index(tuple(axis[chosen] for axis in axes), shape)
    return np.bincount(cells, persons[chosen], int(np.prod(shape))).reshape(shape).astype(float, copy=False)


def children_by_mother(vault: Vault, year: int, since: int, grid: AgeGrid) -> Array | None:
    """(unit, none or the woman's age, situation): each child shared equally among its household's women.

    The children are those of the step that ended `since` years before the snapshot, and the ages those of its end.
    """
    persons = vault.persons(year)
    if not persons.has_households:
        return None
    places, youngest = 1 + len(grid.mothers_ages), grid.mothers_ages[0] + since
    with vault.connect() as connection:
        shared = connection.execute(f"""
            WITH everyone AS NOT MATERIALIZED (SELECT *, cell // {PER_UNIT} AS unit FROM {persons.sql}),
            children AS (
                SELECT unit, household_id, cell * {places} AS cell, count(*) AS children FROM everyone
                WHERE age BETWEEN {since} AND {since + grid.step - 1} GROUP BY ALL
            ),
            women AS (
                SELECT unit, household_id, list(cell * {places} + 1 + (age - {youngest}) // {grid.step}) AS cells
                FROM everyone SEMI JOIN children USING (unit, household_id)
                WHERE cell // {SITUATIONS} % 2 = {FEMALE}
                    AND age BETWEEN {youngest} AND {youngest + (places - 1) * grid.step - 1}
                GROUP BY ALL
            )
            SELECT cell, women, sum(children)::BIGINT AS children FROM (
                SELECT unnest(coalesce(cells, [cell])) AS cell, coalesce(len(cells), 1) AS women, children
                FROM children LEFT JOIN women USING (unit, household_id)
            ) GROUP BY ALL ORDER BY ALL""").df()
    cells, mother = np.divmod(shared["cell"].to_numpy(), places)
    unit, _, situation = unpack(cells)
    children = np.zeros((len(vault.units), places, SITUATIONS))
    np.add.at(children, (unit, mother, situation), (shared["children"] / shared["women"]).to_numpy())
    return children
