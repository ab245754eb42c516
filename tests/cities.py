"""An invented city whose new homes draw known residents. One area is empty until 2014, and one stays so."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.accuracy.backtest import History
from lustrum.engine.ages import AgeGrid
from lustrum.engine.methods.trends import TrendLimits
from lustrum.engine.rates.building import Built
from lustrum.engine.rates.distances import generalized_space
from lustrum.engine.rates.gaussian import Kernel
from lustrum.engine.rates.inference import infer_transitions
from lustrum.engine.scenarios.building import Building
from lustrum.engine.states import NO_SITUATIONS, grow_older
from lustrum.engine.step.transfers import Origins

from calendars import SINGLES, SURVIVAL, banded

CODES = [f"{number:02}" for number in range(1, 25)]
NAMES = ["Newfield", *(f"Quarter {code}" for code in CODES[1:-1]), "Long Meadow"]
AREAS = pd.DataFrame({"area": CODES, "name": NAMES, "x": np.arange(24) % 6 * 1000, "y": np.arange(24) // 6 * 1000})
TYPES, FIRST, LAST = ("flat", "house"), 2005, 2025
RESIDENTS = np.zeros((2, 2, 101))
"""(type, sex, age at the next date): 1.6 persons in a flat, and 3.1 in a house."""
RESIDENTS[0, :, 20:35], RESIDENTS[0, :, 60:70] = 0.04, 0.02
RESIDENTS[1, :, :5], RESIDENTS[1, :, 5:10], RESIDENTS[1, :, 27:37] = 0.08, 0.03, 0.1


@cache
def city(seed=0):
    """The (area, sex, age) people by year, and the (year, area, type) dwellings that were built."""
    random = np.random.default_rng(seed)
    built = np.zeros((LAST - FIRST, len(CODES), len(TYPES)))
    for area in range(1, len(CODES) - 1):
        for kind in range(len(TYPES)):
            begins = random.integers(0, len(built))
            built[begins : begins + 4, area, kind] = random.integers(0, 90)
    built[2014 - FIRST : 2022 - FIRST, 0, 1] = 120
    shape = np.cumprod(np.c_[np.ones(2), SURVIVAL[:, :-1]], axis=1)
    sizes = np.r_[0, random.uniform(15, 45, len(CODES) - 2), 0]
    people = {FIRST: random.poisson(sizes[:, None, None] * shape).astype(float)}
    for year, dwellings in enumerate(built, start=FIRST):
        standing = grow_older(random.binomial(people[year].astype(int), SURVIVAL))
        standing[:, :, 0] = random.poisson(0.85 * standing[:, 1:, 25:40].mean(-1), (len(CODES), 2))
        people[year + 1] = (standing + random.poisson(np.tensordot(dwellings, RESIDENTS, 1))).astype(float)
    return people, built


@cache
def fitted(step, seed=0):
    """The baseline of 2020 with no plan, held to the true total of 2025; and the building of the years before."""
    (people, built), grid = city(seed), AgeGrid(step, 100 if step == 1 else 85)
    dates = [grid.summed(people[year])[..., None] for year in range(2010, LAST + 1, step)]
    counts = [infer_transitions(*ends, NO_SITUATIONS, DEFAULT_SCHEDULES) for ends in pairwise(dates)]
    record = Built(built[2010 - FIRST :], np.zeros((2, 2, len(grid))), np.zeros(2, bool))
    space, schedules = generalized_space(AREAS[["x", "y"]].to_numpy(float), False), [DEFAULT_SCHEDULES] * len(counts)
    history = History(counts, schedules, space, np.arange(24) // 12, Kernel(), TrendLimits(), built=record)
    baseline = history.baselines(10 // step)["auto"]
    origins = Origins.of(csr_array((24, 24)), space, np.ones(24))
    return replace(baseline, origins=origins), record.years[:10]


def with_plan(step, planned, controlled=True, seed=0):
    """The baseline with a (year, area, type) plan from 2020 on, for as many years as that has."""
    baseline, past = fitted(step, seed)
    free = replace(baseline.controls[0], controls=baseline.controls[0].controls * np.nan)
    controls = [*baseline.controls * controlled, *[free] * len(planned)][: len(planned) // step]
    trends = replace(baseline.trends, periods=len(controls), _known={})
    building = Building.of(baseline.building.lessons, past, planned)
    return replace(baseline, controls=controls, trends=trends, building=building)


def write_city(folder, years=(2010, 2013, 2015, 2020)):
    """Its census, its areas and its building up to the last of these years."""
    folder.mkdir(parents=True, exist_ok=True)
    people, built = city()
    census = pd.concat(banded(people[year], SINGLES, CODES).assign(year=year) for year in years)
    census.to_csv(folder / "population.csv", index=False)
    AREAS.to_csv(folder / "areas.csv", index=False)
    cells = pd.MultiIndex.from_product([range(FIRST, LAST), CODES, TYPES], names=["year", "area", "type"])
    rows = pd.DataFrame({"dwellings": built.ravel().astype(int)}, cells).reset_index()
    rows.query(f"dwellings > 0 and year < {years[-1]}").to_csv(folder / "built.csv", index=False)


def city_project(folder, top="", dwellings="", sections="", years=(2010, 2013, 2015, 2020)):
    write_city(folder, years)
    text = f'horizon = 2030\n{top}\n[areas]\npath = "areas.csv"\n[census]\npath = "population.csv"\n'
    (folder / "lustrum.toml").write_text(f'{text}[dwellings]\nbuilt = "built.csv"\n{dwellings}\n{sections}')
    return folder / "lustrum.toml"
