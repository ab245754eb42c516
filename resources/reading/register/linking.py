"""The counting rules for two snapshots of a register."""

import numpy as np
import pandas as pd

from lustrum.engine.ages import AgeGrid
from lustrum.engine.states import DEATH, EMIGRATION, FEMALE, MOVE, Array, Integers, Mask
from lustrum.resources.errors import Findings, Notice
from lustrum.resources.reading.inputs.recoding import Tally
from lustrum.resources.reading.register.copies import RegisterCopies
from lustrum.resources.reading.register.packing import PER_UNIT, SITUATIONS, unpack
from lustrum.resources.reading.register.pairing import ABSENT, AGES, paired

_FEWEST_LINKED = 0.2
_MOST_UNMATCHED = 0.1
"""Some deaths are of infants and immigrants whom no snapshot saw."""
_STATES = SITUATIONS + 3


def link(copies: RegisterCopies, period: int, gap: int, grid: AgeGrid, findings: Findings) -> Tally:
    """The counting rules of Sanderson et al., over `gap` years. One whose sex or cohort changes leaves and arrives.

    The counts have a first place for each step of the gap, for those born in it.
    """
    first, second, deaths = copies.persons(period), copies.persons(period + gap), copies.deaths()
    findings.absorb(deaths.findings if deaths else Findings())
    years, born = range(period, period + gap), gap // grid.step
    pairs, places = paired(copies, first, second, deaths, years), len(grid) + born
    left, sex, origin, age_due, age = _cohorts(pairs.before, gap, gap, grid)
    reached, later_sex, destination, age_found, cohort = _cohorts(pairs.after, 0, gap, grid)

    persons, was_there, is_there = pairs.persons, pairs.before != ABSENT, pairs.after != ABSENT
    both = was_there & is_there
    linked = both & (sex == later_sex) & (age == cohort)
    changed = both & ((age_due != age_found) | (sex != later_sex))
    present, in_both = int(persons[was_there].sum()), int(persons[both].sum())
    if in_both < _FEWEST_LINKED * present:
        findings.problems.append(
            f"{first.name} and {second.name}: only {in_both:,} of {present:,} persons are in both. Write 'person_id' "
            "the same way in each, leading zeros included."
        )
    what = Notice("changed_persons", file=first.name, other_file=second.name)
    copies.tolerate(int(persons[changed].sum()), in_both, what, Notice("counted_as_migrants"), findings)
    revived = int(persons[pairs.dead & is_there].sum())
    copies.tolerate(revived, present, Notice("revived_persons", file=second.name), Notice("counted_as_alive"), findings)

    with copies.connect() as connection:
        of_period = f"WHERE year BETWEEN {years[0]} AND {years[-1]}"
        (recorded,) = connection.sql(f"SELECT count(*) FROM {deaths.sql} {of_period}").fetchall()[0] if deaths else (0,)
    if (unmatched := recorded - persons[pairs.died].sum()) > _MOST_UNMATCHED * recorded:
        findings.warn("unmatched_deaths", count=unmatched, total_count=recorded, year=period)
    elif not recorded:
        findings.warn("no_deaths", first_year=period, last_year=years[-1])

    stays, moved = linked & (left == reached), linked & (left != reached)
    exit_ = _STATES + np.where(moved, MOVE, np.where(pairs.died & ~both, DEATH, EMIGRATION))
    entry = _STATES + np.where(moved, MOVE, np.where(cohort < 0, DEATH, EMIGRATION))
    shape = (len(copies.units), 2, places, _STATES, _STATES)
    square = _count(shape, (left, sex, age + born, origin, np.where(stays, destination, exit_)), persons, was_there)
    square += _count(shape, (reached, later_sex, cohort + born, entry, destination), persons, is_there & ~stays)
    moves = {"origin_area": left, "destination_area": reached, "sex": sex, "age": age, "persons": persons}
    return Tally(copies.units, square, None, pd.DataFrame({name: column[moved] for name, column in moves.items()}))


def _cohorts(cells_and_ages: Integers, later: int, gap: int, grid: AgeGrid) -> tuple[Integers, ...]:
    """The unit, sex and situation; the age at the gap's end, which is `later`; and the cohort's place at its start."""
    cells, ages = np.divmod(cells_and_ages.astype(np.int32), AGES)
    ages += later
    return *unpack(cells), ages, np.minimum(ages, grid.open_age + gap) // grid.step - gap // grid.step


def _count(shape: tuple[int, ...], axes: tuple[Integers, ...], persons: Integers, chosen: Mask) -> Array:
    cells = np.ravel_multi_index(tuple(axis[chosen] for axis in axes), shape)
    return np.bincount(cells, persons[chosen], int(np.prod(shape))).reshape(shape).astype(float, copy=False)


def children_by_mother(copies: RegisterCopies, year: int, since: int, grid: AgeGrid) -> Array | None:
    """(unit, none or the woman's age, situation): each child shared equally among its household's women.

    The children are those of the step that ended `since` years before the snapshot, and the ages those of its end.
    """
    persons = copies.persons(year)
    if not persons.has_households:
        return None
    places, youngest = 1 + len(grid.mothers_ages), grid.mothers_ages[0] + since
    with copies.connect() as connection:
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
    children = np.zeros((len(copies.units), places, SITUATIONS))
    np.add.at(children, (unit, mother, situation), (shared["children"] / shared["women"]).to_numpy())
    return children
