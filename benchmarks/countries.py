"""Seeded inputs for the benchmarks, from the demo's generator. All of them are invented."""

from collections.abc import Callable, Sequence
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from lustrum.data.country import invent_country
from lustrum.data.demo import YEARLY, YEARS, write_demo
from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.ages import GROUPS, HIGHEST_OPEN_AGE, AgeGrid
from lustrum.engine.states import SEXES, grow_older, shares
from lustrum.resources.store.cubes import to_table
from lustrum.resources.store.database import literal, parquet

_SECTIONS = '[areas]\npath = "areas.csv"\n[[indicators]]\npath = "indicators.csv"\n[controls]\npath = "controls.csv"\n'


def once(folder: Path, write: Callable[[Path], None]) -> Path:
    """Large inputs take minutes to invent, so they are kept."""
    if not (folder / "complete").exists():
        folder.mkdir(parents=True, exist_ok=True)
        write(folder)
        (folder / "complete").touch()
    return folder


def register(cache: Path, persons: int, areas: int) -> Path:
    return once(cache / f"register-{persons}-{areas}", lambda folder: write_demo(folder, persons, areas))


def yearly_register(cache: Path, persons: int, areas: int) -> Path:
    folder = cache / f"yearly-register-{persons}-{areas}"
    return once(folder, lambda folder: write_demo(folder, persons, areas, yearly=True))


def register_project(folder: Path, method: str, memory: str | None = None, years: Sequence[int] = YEARS) -> Path:
    """The main projection alone: no scenario, and no companion model."""
    snapshots = "".join(f'{year} = "register_{year}.parquet"\n' for year in years)
    text = f'invented = true\nhorizon = 2040\nmethod = "{method}"\n{_SECTIONS}'
    text += f'[register]\nexits = "exits.parquet"\n[register.snapshots]\n{snapshots}'
    file = folder / f"{method}{memory or ''}.toml"
    file.write_text(text + (f'[operations]\nmemory = "{memory}"\n' if memory else ""))
    return file


def census_project(cache: Path, persons: int, areas: int) -> Path:
    """The same kind of register, published as CSV tables."""

    def write(folder: Path) -> None:
        write_demo(folder, persons, areas)
        for year in YEARS:
            cells = f"area, sex, least(({year - 1} - birth_year) // 5 * 5, {GROUPS[-1]}) AS age, count(*) AS persons"
            source = parquet([folder / f"register_{year}.parquet"])
            duckdb.execute(
                f"COPY (SELECT {cells} FROM {source} GROUP BY ALL) TO {literal(str(folder / f'census_{year}.csv'))}"
            )

    file = once(cache / f"census-{persons}-{areas}", write) / "census.toml"
    snapshots = "".join(f'{year} = "census_{year}.csv"\n' for year in YEARS)
    file.write_text(f"invented = true\nhorizon = 2040\n{_SECTIONS}[census.snapshots]\n{snapshots}")
    return file


def yearly_census(cache: Path, persons: int, areas: int, years: Sequence[int] = YEARLY, ahead: int = 15) -> Path:
    """Tables by single age, in Parquet. Cohorts die, move and bear children by chance, at each area's own rates."""

    def write(folder: Path) -> None:
        random, grid = np.random.default_rng(0), AgeGrid(1, HIGHEST_OPEN_AGE)
        country, survival, moving = (
            invent_country(areas, random),
            DEFAULT_SCHEDULES.survival(grid),
            DEFAULT_SCHEDULES.moving(grid),
        )
        country.area_table().to_csv(folder / "areas.csv", index=False)
        people = random.poisson(persons * np.multiply.outer(shares(country.sizes), shares(survival.cumprod(1)) / 2))
        pull = random.lognormal(0, 0.1, (areas, 1, 1))
        for year in years:
            axes = {"area": country.codes, "sex": SEXES, "age": grid.ages}
            pq.write_table(to_table(axes, people > 0, persons=people), folder / f"census_{year}.parquet")
            mothers = people[:, 1:, grid.fertile] @ DEFAULT_SCHEDULES.fertility[grid.fertile]
            come = random.poisson(pull * moving * people.sum((1, 2), keepdims=True) * shares(people.sum(0)) / 2)
            people = grow_older(random.binomial(people, survival * (1 - moving)) + come).astype(int)
            people[:, :, 0] = random.poisson(mothers / 2, (areas, 2))

    file = once(cache / f"yearly-census-{persons}-{areas}-{len(years)}", write) / "lustrum.toml"
    snapshots = "".join(f'{year} = "census_{year}.parquet"\n' for year in years)
    text = f'invented = true\nhorizon = {years[-1] + ahead}\n[areas]\npath = "areas.csv"\n'
    file.write_text(f"{text}[census.snapshots]\n{snapshots}")
    return file


def stable_project(cache: Path, regions: int) -> Path:
    """Women's yearly events in as many regions, each exchanging movers with its neighbours."""

    def write(folder: Path) -> None:
        random = np.random.default_rng(0)
        country, ages = invent_country(regions, random), np.array(GROUPS)
        cells = pd.MultiIndex.from_product([country.codes, GROUPS], names=["region", "age"])
        persons = np.outer(country.sizes * 3e5 + 50, np.ones(len(ages)))
        rates = {"births": 0.03 * ((ages >= 20) & (ages < 45)), "deaths": 1e-4 * np.exp(ages / 12)}
        events = {
            name: (persons * rate * random.lognormal(0, 0.1, (regions, 1))).ravel() for name, rate in rates.items()
        }
        pd.DataFrame({"persons": persons.ravel(), **events}, cells).to_csv(folder / "regions.csv")
        moves = pd.DataFrame({"movers": persons.ravel() * 0.003}, cells).rename_axis(["origin", "age"])
        codes = np.array(country.codes)
        pd.concat(moves.assign(destination=codes[n].repeat(len(ages))) for n in country.neighbours.T).to_csv(
            folder / "moves.csv"
        )

    file = once(cache / f"stable-{regions}", write) / "lustrum.toml"
    file.write_text('invented = true\n[stable]\nregions = "regions.csv"\nmoves = "moves.csv"\n')
    return file
