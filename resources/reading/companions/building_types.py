"""The catalogue of buildings, budgets, and the sizes of each type of household."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lustrum.engine.families.housing_programme import Catalogue
from lustrum.engine.states import Array
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.sources import Files
from lustrum.resources.reading.companions.families import SIZE, read_sized
from lustrum.resources.reading.files.forms import COUNT, TEXT, Form, Number
from lustrum.resources.reading.files.tables import place, read_table, without_repeats, without_total_rows
from lustrum.resources.reading.inputs.areas import AREA
from lustrum.resources.store.cubes import to_array

ANY_SIZE = 20
_BUILDINGS = Form(
    {"building": TEXT, "cost": COUNT, "size": SIZE, "dwellings": Number(1, whole=True), "floor_area": Number(1)}
)
_SIZE_OF_TYPE = {"alone": 1, "married": 2, "other_2": 2, "married_1_child": 3, "other_3": 3}
_SIZE_OF_TYPE |= {"married_2_children": 4, "other_4_plus": 4}


def read_buildings(files: Files, findings: Findings) -> pd.DataFrame:
    rows = without_total_rows(read_sized(files, _BUILDINGS, ANY_SIZE, findings), "building", findings)
    first_cost = rows.groupby("building", observed=True)["cost"].transform("first")
    if (wrong := (rows["cost"] != first_cost) | (rows["cost"] <= 0)).any():
        findings.problems.append(
            f"{place(rows[wrong])}: 'cost' is that of the whole building. Make it positive, and the same on its rows."
        )
    return without_repeats(rows, ["building", "size", "floor_area"], findings)


def read_budgets(files: Files, findings: Findings) -> pd.DataFrame:
    rows = read_table(files, Form({"area": AREA, "budget": COUNT}), findings)
    return without_repeats(rows, ["area"], findings).rename(columns={"budget": "value"})


def catalogue_of(rows: pd.DataFrame, largest: int) -> tuple[Catalogue, list[str]]:
    """The catalogue and its buildings' names. A dwelling for more than the `largest` size serves the largest."""
    costs = rows.groupby("building")["cost"].first()
    rows = rows.assign(size=rows["size"].clip(upper=largest), floor_area=rows["floor_area"] * rows["dwellings"])
    names = {"building": costs.index.tolist()}
    dwellings = to_array(rows, {"size": range(1, largest + 1), **names}, "dwellings")
    return Catalogue(costs.to_numpy(), dwellings, to_array(rows, names, "floor_area")), names["building"]


def sizes_of_types(types: Sequence[str], given: Mapping[str, Sequence[float]]) -> Array:
    """(type, size): each type's shares by size. A register's types have one size each, with 4 for 4 or more."""
    known = {name: np.eye(size)[-1] for name, size in _SIZE_OF_TYPE.items() if set(types) <= set(_SIZE_OF_TYPE)}
    known = {"alone": np.ones(1)} | known | {name: np.array(parts) for name, parts in given.items()}
    whole = {name for name in types if name in known and abs(known[name].sum() - 1) <= 1e-3}
    if wrong := {*types, *given} - whole:
        raise InputError(
            f"[housing] sizes: needs shares that sum to 1 for each of {listed(types, 9)}, which fails for "
            f"{listed(sorted(wrong))}. Write them from size 1 up: sizes = {{ married = [0, 0.45, 0.2, 0.35] }}."
        )
    largest = max(len(known[name]) for name in types)
    return np.stack([np.pad(known[name] / known[name].sum(), (0, largest - len(known[name]))) for name in types])
