"""Two yearly projects, each run once for the report, the exports and the summary."""

import pandas as pd
import pytest

from calendars import FIVES, SINGLES, TENS, banded, country, every, project
from cases import AREAS, census_project, compute

_SECTIONS = """groups = "zone"
[bands]
births = "6-11"
"care 80+" = "80+"
school_age = "6-17"
[controls]
path = "controls.csv"
by = "zone"
[households]
shares = "../shares/shares.csv"
[scenarios.low]
fertility = 0.8
"""


@pytest.fixture(scope="session")
def yearly(tmp_path_factory):
    """On 30 June, split in 2010 and bridged in 2011-14, with controls for zones that cross the regions."""
    folder = tmp_path_factory.mktemp("yearly")
    census_project(folder / "shares", households=True)
    dates = {2010: FIVES} | every(range(2015, 2021), SINGLES)
    areas = AREAS.assign(zone=["a/b", "c"] * 3)
    file = project(folder / "project", dates, census='date = "06-30"', sections=_SECTIONS, areas=areas)
    people = country()
    controls = [
        banded(people[year].reshape(3, 2, 2, -1).sum(0), TENS, ["a/b", "c"], "zone").assign(year=year)
        for year in (2025, 2030)
    ]
    pd.concat(controls).to_csv(file.parent / "controls.csv", index=False)
    return compute(file)


@pytest.fixture(scope="session")
def bare(tmp_path_factory):
    """In French, from one snapshot of 1 July, with no list of areas."""
    folder = tmp_path_factory.mktemp("bare")
    return compute(project(folder, {2020: FIVES}, 2024, 'language = "fr"', census='date = "07-01"', areas=None))
