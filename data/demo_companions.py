"""The demo's invented files for the companion models."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lustrum.data.building import TYPES
from lustrum.data.country import Country
from lustrum.data.lives import ADULT, People
from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.ages import GROUP, GROUPS
from lustrum.engine.states import SEXES, Array, Integers

_BUILDINGS = pd.DataFrame(
    [
        ("Studio block", 2_500_000, 1, 20, 30),
        ("Small flats", 2_300_000, 1, 6, 45),
        ("Small flats", 2_300_000, 2, 8, 62),
        ("Mixed block", 4_400_000, 2, 8, 66),
        ("Mixed block", 4_400_000, 3, 8, 85),
        ("Mixed block", 4_400_000, 4, 4, 105),
        ("Terrace", 1_500_000, 3, 2, 100),
        ("Terrace", 1_500_000, 4, 3, 125),
        ("Cottage", 240_000, 2, 1, 80),
    ],
    columns=["building", "cost", "size", "dwellings", "floor_area"],
)
_BLOCKS = 80


def write_companion_files(
    folder: Path,
    country: Country,
    people: People,
    totals: Array,
    built: Integers,
    years: Sequence[int],
    random: np.random.Generator,
) -> None:
    """`people` are those of the last snapshot. `totals` is (snapshot, area), and `built` (year, area, type)."""
    ages = pd.MultiIndex.from_product([SEXES, range(106)], names=["sex", "age"])
    life_table = pd.DataFrame({"qx": DEFAULT_SCHEDULES.mortality[:, :106].ravel().round(6)}, ages).reset_index()
    fertility = pd.DataFrame({"age": range(15, 50), "rate": DEFAULT_SCHEDULES.fertility[15:50].round(5)})
    block_dwellings, block_residents = _new_blocks(people, years[-1], random)
    tables = {
        "life_table": life_table,
        "fertility": fertility,
        "buildings": _BUILDINGS,
        "block_dwellings": block_dwellings,
        "block_residents": block_residents,
        "dwellings": _dwellings(country, built, years),
        "history": _history(country, totals, years, random),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)


def _new_blocks(people: People, year: int, random: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Younger households, the small ones in flats and the large in houses, in blocks of every mix."""
    heads = people.heads()
    young = (people.role[heads] == ADULT) & (year - people.born[heads] < 50)
    in_house = np.bincount(people.household) > 2
    flats = random.integers(0, 60, _BLOCKS)
    counts = {"flat": flats, "house": random.integers(5, 65 - flats)}
    dwellings, residents = [], []
    for kind, number in counts.items():
        homes = random.choice(np.flatnonzero(young & (in_house == (kind == "house"))), number.sum())
        members = people.copies_of(homes, 0, 0)
        block = np.repeat(np.arange(1, _BLOCKS + 1), number)[members.household]
        age = np.minimum((year - 1 - members.born) // GROUP * GROUP, GROUPS[-1])
        residents.append(pd.DataFrame({"block": block, "sex": np.array(SEXES)[members.sex], "age": age}))
        dwellings.append(pd.DataFrame({"block": range(1, _BLOCKS + 1), "type": kind, "dwellings": number}))
    cells = pd.MultiIndex.from_product([range(1, _BLOCKS + 1), SEXES, GROUPS], names=["block", "sex", "age"])
    return pd.concat(dwellings), pd.concat(residents).value_counts().reindex(cells, fill_value=0).reset_index(
        name="persons"
    )


def _dwellings(country: Country, built: Integers, years: Sequence[int]) -> pd.DataFrame:
    """The country's building, in the two types that the sample blocks tell apart."""
    flats = built[..., TYPES.index("apartment")]
    cells = pd.MultiIndex.from_product(
        [range(years[0], years[-1]), country.codes, ["flat", "house"]], names=["year", "area", "type"]
    )
    return pd.DataFrame({"dwellings": np.stack([flats, built.sum(-1) - flats], -1).ravel()}, cells).reset_index()


def _history(country: Country, totals: Array, years: Sequence[int], random: np.random.Generator) -> pd.DataFrame:
    """A century of censuses: towns filled up early, rich villages late, and poor ones emptied."""
    dates = np.arange(years[0] - 105, years[0], 10)
    gain = 0.5 + 0.5 * country.urban + 0.4 * country.wealth
    middle = years[0] - 50 - 12 * country.urban + 12 * country.wealth

    def level(year: ArrayLike) -> Array:
        return np.asarray(np.exp(gain / (1 + np.exp(np.subtract(middle, year) / 14))))

    past = totals[0] * level(dates[:, None]) / level(years[0])
    persons = np.vstack([past * random.lognormal(0, 0.015, past.shape), totals]).round().astype(int)
    return country.area_table()[["area", "name"]].join(pd.DataFrame(persons.T, columns=[*dates, *years]))
