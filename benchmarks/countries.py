"""Seeded inputs for the benchmarks, from the demo's generator. All of them are invented."""

from collections.abc import Callable
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from lustrum.data.country import invent_country
from lustrum.data.demo import YEARS, write_demo
from lustrum.engine.ages import GROUPS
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


def register_project(folder: Path, method: str, memory: str | None = None) -> Path:
    """The main projection alone: no scenario, and no companion model."""
    snapshots = "".join(f'{year} = "register_{year}.parquet"\n' for year in YEARS)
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
