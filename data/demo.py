"""The demo: an invented country's files, as a statistical office would hold them."""

import json
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from lustrum.data import building
from lustrum.data.country import REGIONS, Country, invent_country
from lustrum.data.demo_companions import write_companion_files
from lustrum.data.demo_services import write_service_files
from lustrum.data.lives import People, Period, first_people
from lustrum.engine.accuracy.baselines import project_baseline
from lustrum.engine.ages import GROUP, GROUPS
from lustrum.engine.states import REGISTER_SCHEME, SEXES, Array, Integers, ratio
from lustrum.engine.step.calibration import Calibration

YEARS = (2005, 2010, 2015, 2020)
YEARLY = tuple(range(2011, 2021))
HORIZON = 2040
_INVENTED = "Everything in this folder is invented by `lustrum demo`. It describes no real place or person.\n"
_GROWTH = 1.06
"""About how much the country grows from its first households to the last snapshot."""


def write_demo(
    folder: Path, persons: int = 500_000, areas: int = 60, seed: int = 0, yearly: bool = False, builds: bool = True
) -> None:
    """The same arguments give the same country. Unless it `builds`, its record of building is all zeros."""
    random = np.random.default_rng(seed)
    country = invent_country(areas, random)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "README.txt").write_text(_INVENTED, encoding="utf-8")
    write_map(folder, country, random)

    dates = YEARLY if yearly else YEARS
    growth = _GROWTH ** ((dates[-1] - dates[0] + GROUP) / (YEARS[-1] - YEARS[0] + GROUP))
    people = first_people(country, round(persons / growth), dates[0], random)
    exits, counted, next_person = [], [], int(people.person.max()) + 1
    built, moved_in = building.invent_building(country, persons if builds else 0), []
    first, now = (building.YEARS.index(year) for year in (dates[0], dates[-1]))
    for year in dates:
        pq.write_table(register_table(people, country, year, random), folder / f"register_{year}.parquet")
        counted.append(cohorts(people, len(country), year))
        if year < dates[-1]:
            length = dates[1] - dates[0]
            completed = built[building.YEARS.index(year) :][:length].sum(0)
            period = Period(country, year, random, next_person, length, completed)
            people, *gone = period.live(people)
            moved_in.append([cohorts(own, len(country), year + length).sum(0) for own in period.moved_in])
            next_person = period.next_person
            for reason, numbers in zip(("death", "emigration"), gone, strict=True):
                years = year + random.integers(0, period.length, len(numbers))
                exits.append(pd.DataFrame({"person_id": _identifiers(numbers), "year": years, "reason": reason}))
    pd.concat(exits).to_parquet(folder / "exits.parquet", index=False)
    _write_building(folder, country, built[first:], dates, np.sum(moved_in, axis=0))
    write_companion_files(folder, country, people, np.stack(counted).sum((2, 3)), built[first:now], dates, random)
    write_service_files(folder, country, counted[-1], dates[-1])
    _controls([counted[dates.index(year)] for year in YEARS[-2:]], country.regions).to_csv(
        folder / "controls.csv", index=False
    )

    template = files("lustrum.data").joinpath("templates/demo.toml").read_text(encoding="utf-8")
    snapshots = "\n".join(f'{year} = "register_{year}.parquet"' for year in dates)
    town = country.codes[np.argsort(country.sizes)[len(country) * 4 // 5]]
    (folder / "lustrum.toml").write_text(
        template.replace("TOWN", town).replace("SNAPSHOTS", snapshots), encoding="utf-8"
    )


def _write_building(folder: Path, country: Country, built: Integers, dates: Sequence[int], moved_in: Array) -> None:
    """`built` is (year, area, type), from the first snapshot on. `moved_in` is (type, sex, age group).

    No real office has true_residents.csv, and the project does not read it. It shows what should be learnt.
    """
    years = range(dates[0], building.YEARS.stop)
    cells = pd.MultiIndex.from_product([years, country.codes, building.TYPES], names=["year", "area", "type"])
    rows = pd.DataFrame({"dwellings": built.ravel()}, cells).reset_index()
    rows[rows["year"] < dates[-1]].to_csv(folder / "built.csv", index=False)
    rows[rows["year"] >= dates[-1]].to_csv(folder / "planned.csv", index=False)
    each = ratio(moved_in, built[: dates[-1] - dates[0]].sum((0, 1))[:, None, None].astype(float))
    cells = pd.MultiIndex.from_product([building.TYPES, SEXES, GROUPS], names=["type", "sex", "age"])
    pd.DataFrame({"persons": each.ravel().round(4)}, cells).to_csv(folder / "true_residents.csv")


def write_map(folder: Path, country: Country, random: np.random.Generator) -> None:
    country.area_table().to_csv(folder / "areas.csv", index=False)
    country.indicator_table(random).to_csv(folder / "indicators.csv", index=False)
    features = [
        {"type": "Feature", "properties": {"area": code}, "geometry": json.loads(shapely.to_geojson(outline))}
        for code, outline in zip(country.codes, country.outlines(), strict=True)
    ]
    collection = {"type": "FeatureCollection", "features": features}
    (folder / "boundaries.geojson").write_text(json.dumps(collection), encoding="utf-8")


def register_table(people: People, country: Country, year: int, random: np.random.Generator) -> pa.Table:
    """In no useful order, as in a real extract."""
    order = random.permutation(len(people))

    def labelled(positions: Integers, labels: list[str] | tuple[str, ...]) -> pa.Array:
        return pa.DictionaryArray.from_arrays(positions[order].astype(np.int32), pa.array(labels))

    columns = {
        "person_id": _identifiers(people.person[order]),
        "household_id": people.household[order],
        "area": labelled(people.area, country.codes),
        "sex": labelled(people.sex, SEXES),
        "birth_year": people.born[order],
        "situation": labelled(people.situations(), REGISTER_SCHEME.situations),
    }
    return pa.table(columns, metadata={"about": _INVENTED, "year": str(year)})


def cohorts(people: People, areas: int, year: int) -> Array:
    """(area, sex, age group)"""
    shape = (areas, len(SEXES), len(GROUPS))
    group = np.minimum((year - 1 - people.born) // GROUP, len(GROUPS) - 1)
    cells = np.ravel_multi_index((people.area, people.sex, group), shape)
    return np.bincount(cells, minlength=int(np.prod(shape))).reshape(shape).astype(float)


def _identifiers(numbers: Integers) -> Integers:
    """Scrambled, one to one."""
    return 10**10 + numbers.astype(np.int64) * 2_654_435_761 % 2**32


def _controls(counted: list[Array], regions: Integers) -> pd.DataFrame:
    """The invented office's own projection: each region's cohort-change ratios, carried on."""
    history = [np.stack([cells[regions == region].sum(0) for region in range(len(REGIONS))]) for cells in counted]
    years = range(YEARS[-1] + GROUP, HORIZON + 1, GROUP)
    free = Calibration(np.arange(len(REGIONS)), np.full(history[0].shape, np.nan))
    persons = np.stack(project_baseline("hamilton_perry", history[-2:], [free] * len(years)))
    cells = pd.MultiIndex.from_product([years, REGIONS, SEXES, GROUPS], names=["year", "region", "sex", "age"])
    return pd.DataFrame({"persons": persons.round().astype(int).ravel()}, cells).reset_index()
