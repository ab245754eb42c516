"""The dwellings that stand at the last snapshot."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lustrum.engine.households.headship import ALL
from lustrum.engine.households.stock import Stock
from lustrum.engine.states import ratio
from lustrum.resources.errors import Findings, InputError
from lustrum.resources.project.household_keys import Dwellings
from lustrum.resources.project.sources import file_names
from lustrum.resources.reading.files.forms import COUNT, YEAR, Form, Label
from lustrum.resources.reading.files.labels import is_total, plain
from lustrum.resources.reading.files.tables import place, read_table, without_repeats
from lustrum.resources.reading.inputs.areas import AREA
from lustrum.resources.reading.inputs.geography import Geography
from lustrum.resources.reading.inputs.households import LARGEST_SIZE, TEXT_OR_TOTAL, size_in
from lustrum.resources.store.cubes import to_array

_SUITS = {"studio": 1, "flat": 3, "house": LARGEST_SIZE}
_EMPTY = ["vacant", "second_homes"]
_EMPTIEST = 0.9


def _size(text: str) -> str:
    if not is_total(text) and not size_in(text):
        raise ValueError("is not the size of the largest household that the dwellings suit. Write 1, 2, ... or 6+")
    return ALL if is_total(text) else text


_DETAIL = {"year": YEAR, "size": Label(_size), "type": TEXT_OR_TOTAL}
_STOCK = Form({"area": AREA, "dwellings": COUNT}, {**_DETAIL, **dict.fromkeys(_EMPTY, COUNT)})


def read_stock(section: Dwellings, geography: Geography, jump_off: int, findings: Findings) -> pd.DataFrame:
    """Dwellings by area and size. The size is empty if the table gives neither sizes nor types."""
    name, rows = file_names(section.stock), read_table(section.stock, _STOCK, findings)
    rows = without_repeats(rows, ["area", "year", "size", "type"], findings)
    year = None
    if "year" in rows:
        year = int(min(rows["year"].unique(), key=lambda other: (abs(other - jump_off), other)))
        rows = rows[rows["year"] == year]
        if year != jump_off:
            findings.warn("stock_of_other_year", file=name, year=year, last_year=jump_off)
    for key in {"size", "type"} & set(rows.columns):
        part = rows[key] != ALL
        if (lone := ~rows["area"].isin(rows["area"][part])).all():
            rows = rows.drop(columns=key)
        elif (lone := lone & rows["area"].map(geography.spelling).notna()).any():
            raise InputError(
                f"{place(rows[lone])}: this area has only a total. Give each {key} for all areas, or none."
            )
        else:
            rows = rows[part]
    given = [column for column in _EMPTY if column in rows]
    if given and (beyond := rows[given].sum(axis=1) > rows["dwellings"]).any():
        findings.problems.append(
            f"{place(rows[beyond])}: has more in {' and '.join(given)} than in 'dwellings', which includes them."
        )
    rows = geography.carry(rows.assign(size=_sizes(rows, section.sizes)), year, findings, "dwellings")
    rows[given] = rows[given].mul(rows["share"], axis=0)
    if lacking := sorted(set(geography.codes) - set(rows["area"])):
        findings.warn("stock_lacks_areas", file=name, areas=lacking)
    return rows.groupby(["area", "size"], observed=True, as_index=False, dropna=False)[["dwellings", *given]].sum()


def suited_sizes(given: Mapping[str, int]) -> dict[str, int]:
    """For each type, the largest household that it suits."""
    return _SUITS | {plain(name): size for name, size in given.items()}


def _sizes(rows: pd.DataFrame, given: Mapping[str, int]) -> pd.Series | float:
    if "size" in rows:
        return rows["size"].astype("str").map(size_in)
    if "type" not in rows:
        return np.nan
    sizes = rows["type"].astype("str").map(plain).map(suited_sizes(given))
    if len(unknown := rows[sizes.isna()]):
        raise InputError(
            f"{place(unknown)}: the type '{unknown['type'].iloc[0]}' has no size. Give the largest household that it "
            f'suits, as in [dwellings] sizes = {{ "{unknown["type"].iloc[0]}" = 4 }}.'
        )
    return sizes


def counted_stock(rows: pd.DataFrame, areas: list[str], usual: Stock) -> Stock:
    """The stock from its counted rows. An area whose vacant dwellings are counted keeps their share."""
    rows = rows.assign(size=rows["size"].fillna(1).astype(int))
    axes = {"area": areas, "size": range(1, int(rows["size"].max()) + 1)}
    counted = pd.Index(areas).isin(rows["area"])
    dwellings, vacant, second = (to_array(rows.fillna(0), axes, name) for name in ("dwellings", *_EMPTY))
    vacancy = usual.vacancy
    if rows["vacant"].notna().any():
        vacancy = np.where(counted, np.minimum(ratio(vacant.sum(1), (dwellings - second).sum(1)), _EMPTIEST), vacancy)
    return Stock(vacancy, usual.demolition, usual.step, second, np.where(counted[:, None], dwellings, np.nan))
