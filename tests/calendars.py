"""An invented country by single age and year, published in any way."""

from itertools import pairwise

import numpy as np
import pandas as pd

from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.ages import AgeGrid
from lustrum.engine.states import SEXES, grow_older

from cases import AREAS, CODES

SINGLES, FIVES, TENS = list(range(101)), list(range(0, 90, 5)), list(range(0, 90, 10))
SURVIVAL = DEFAULT_SCHEDULES.survival(AgeGrid(1, 100))


def country(first=1995, last=2030, seed=0, size=120, campus=0):
    """(area, sex, age) by year. The first area takes in `campus` of each sex at 19, who leave again at 22."""
    random = np.random.default_rng(seed)
    shape = np.cumprod(np.c_[np.ones(2), SURVIVAL[:, :-1]], axis=1)
    people = random.poisson(size * random.uniform(0.5, 2.5, (len(CODES), 1, 1)) * shape).astype(float)
    people[0, :, 19:22] += campus
    years, growth = {first: people}, random.normal(1.002, 0.004, (len(CODES), 1, 1))
    for year in range(first + 1, last + 1):
        people = grow_older(random.binomial(people.astype(int), SURVIVAL) * growth)
        people[0, :, 19] += campus
        people[0, :, 22] -= campus
        people[:, :, 0] = people[:, 1:, 25:40].mean(-1)
        years[year] = people = np.maximum(people + random.normal(0, np.sqrt(np.abs(people)) / 5), 0).round()
    return years


def labels(bounds):
    return [str(a) if b - a == 1 else f"{a}-{b - 1}" for a, b in pairwise(bounds)] + [f"{bounds[-1]}+"]


def banded(cells, bounds, places=CODES, key="area"):
    index = pd.MultiIndex.from_product([places, SEXES, labels(bounds)], names=[key, "sex", "age"])
    return pd.DataFrame({"persons": np.add.reduceat(cells, bounds, axis=-1).ravel().astype(int)}, index).reset_index()


def project(folder, bands, horizon=2030, top="", sections="", census="", areas=AREAS, people=None):
    """`bands` has the lower bounds of each snapshot's ages. `areas` may be None. Returns the project file."""
    folder.mkdir(parents=True, exist_ok=True)
    people = people or country()
    table = pd.concat(banded(people[year], bounds).assign(year=year) for year, bounds in bands.items())
    table.to_csv(folder / "census.csv", index=False)
    if areas is not None:
        areas.to_csv(folder / "areas.csv", index=False)
        sections = f'[areas]\npath = "areas.csv"\n{sections}'
    (folder / "lustrum.toml").write_text(
        f'horizon = {horizon}\n{top}\n[census]\npath = "census.csv"\n{census}\n{sections}'
    )
    return folder / "lustrum.toml"


def every(years, bounds=SINGLES):
    return dict.fromkeys(years, bounds)


def cube(results, year, scenario="base"):
    """(area, sex, age)"""
    sql = "SELECT sum(persons) FROM population WHERE year = ? AND scenario = ? GROUP BY area, sex, age"
    return results.query(f"{sql} ORDER BY area, sex DESC, age", [year, scenario]).to_numpy().reshape(len(CODES), 2, -1)


def totals(results, condition="true", scenario="base"):
    sql = (
        f"SELECT year, sum(persons) AS n FROM population WHERE scenario = ? AND {condition} GROUP BY year ORDER BY year"
    )
    return results.query(sql, [scenario]).set_index("year")["n"]


def notices(results):
    return "\n".join(results["notices"]["message"])
