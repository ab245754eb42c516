"""m1...m9 for each person of a register: given, or derived from the household."""

import numpy as np
import pandas as pd

from lustrum.engine.states import REGISTER_SCHEME, Integers
from lustrum.resources.errors import Findings, InputError
from lustrum.resources.reading.files.forms import Kind, Label, Number
from lustrum.resources.reading.files.labels import one_of
from lustrum.resources.reading.files.tables import place
from lustrum.resources.reading.register.packing import PER_UNIT

_RELATIONS = {
    "head": "reference reference_person personne_de_reference chef chef_de_menage hoofd referentiepersoon bezugsperson",
    "spouse": "wife husband conjoint conjointe epoux epouse echtgenoot echtgenote ehegatte ehepartner",
    "partner": "cohabitant cohabitante cohabiting concubin concubine lebenspartner",
    "child": "son daughter enfant fils fille kind zoon dochter sohn tochter",
    "other": "autre ander andere sonstige",
    "collective": "collectif collectief institution",
}
HEAD, SPOUSE, _, CHILD, _, COLLECTIVE = range(len(_RELATIONS))
_OF_TYPE = np.array([0, 1, 2, 5, 3, 4, 7, 6, 7, 7, 5, 6, 7, 5, 6, 7, 9]) - 1
"""The situation of the reference person in each of the 16 types of Sanderson et al. (table 2), from 0."""
_M7 = 6

COLUMNS: dict[str, Kind] = {
    "situation": Label(one_of({name: name[1:] for name in REGISTER_SCHEME.situations}, "a situation")),
    "relation": Label(one_of(_RELATIONS, "a relation to the head")),
    "household_type": Number(1, 16, whole=True),
    "position": Number(0, 4, gaps=True, whole=True),
}


def check_columns(rows: pd.DataFrame, name: str) -> None:
    ways = ({"situation"}, {"household_type", "position"}, {"household_id", "relation"})
    if not any(way <= set(rows.columns) for way in ways):
        raise InputError(
            f"{name}: has no column 'situation'. Add it, or name it in 'columns'; or give 'household_id' and "
            "'relation', or 'household_type' and 'position', from which it follows."
        )


def needs_households(rows: pd.DataFrame) -> bool:
    return "situation" not in rows and not {"household_type", "position"} <= set(rows.columns)


def coded(rows: pd.DataFrame, findings: Findings) -> tuple[Integers, Integers]:
    """Each person's situation from 0, and relation to the head. The one that is not known yet is 0."""
    unknown = np.zeros(len(rows), dtype=np.int8)
    if "situation" in rows:
        return _positions(rows["situation"], REGISTER_SCHEME.situations), unknown
    if needs_households(rows):
        roles = _positions(rows["relation"], tuple(_RELATIONS))
        if (homeless := rows["household_id"].isna() & (roles != COLLECTIVE)).any():
            findings.problems.append(f"{place(rows[homeless])}: 'household_id' is empty, and needed. Fill it in.")
        return unknown, roles
    situation = _OF_TYPE[rows["household_type"].to_numpy(int)]
    if (unplaced := (situation == _M7) & ~(rows["position"] >= 1)).any():
        findings.problems.append(f"{place(rows[unplaced])}: 'position' is needed in a large household. Write 1 to 4.")
    return situation + ((situation == _M7) & (rows["position"].to_numpy() != 1)), unknown


def _positions(column: pd.Series, names: tuple[str, ...]) -> Integers:
    labels = column.astype("category").cat
    return np.array([names.index(name) for name in labels.categories], dtype=np.int8)[labels.codes]


_HOUSEHOLD = f"cell // {PER_UNIT}, household_id, role = {COLLECTIVE}"


def odd_households(persons: str) -> str:
    """SQL that counts the private households without exactly one head, and all of them."""
    heads = f"SELECT count_if(role = {HEAD}) AS heads FROM {persons} WHERE role != {COLLECTIVE} GROUP BY {_HOUSEHOLD}"
    return f"SELECT coalesce(count_if(heads != 1), 0), count(*) FROM ({heads})"


def from_relations(persons: str) -> str:
    """SQL that adds each person's situation to their cell."""
    return f"""
        SELECT person_id, household_id, row, age, role, (cell - 1 + CASE
            WHEN role = {COLLECTIVE} THEN 9
            WHEN size = 1 THEN 1
            WHEN spouses = 1 AND size = 2 + children AND children <= 2 THEN size
            WHEN size <= 3 THEN size + 3
            WHEN rank = 1 THEN 7
            ELSE 8 END)::INTEGER AS cell
        FROM (
            SELECT *, count(*) OVER home AS size,
                count_if(role = {SPOUSE}) OVER home AS spouses,
                count_if(role = {CHILD}) OVER home AS children,
                row_number() OVER (home ORDER BY role != {HEAD}, age DESC, cell) AS rank
            FROM {persons} WINDOW home AS (PARTITION BY {_HOUSEHOLD})
        )"""
