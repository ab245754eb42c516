"""Published events for the invented country of `calendars`."""

import numpy as np
import pandas as pd

from calendars import SURVIVAL, country, every, project
from cases import CODES

MORTALITY = np.array([1.4, 1, 1, 1, 1, 0.7])
TABLES = ("births", "deaths", "arrivals", "departures", "moves")


def events_of(people, years):
    """Tables that balance with the snapshots. The first area has the most deaths, and most movers go to the second."""
    random, parts = np.random.default_rng(1), {name: [] for name in TABLES}
    for year in years:
        start, finish = people[year].sum((1, 2)), people[year + 1].sum((1, 2))
        births = people[year + 1][:, :, 0].sum(1) + random.integers(0, 9, len(CODES))
        deaths = ((people[year] * (1 - SURVIVAL)).sum((1, 2)) * MORTALITY).round()
        moves = random.poisson(np.outer(start, [2, 9, 1, 0, 2, 1]) / 500) * (1 - np.eye(len(CODES)))
        abroad = finish - start - births + deaths - moves.sum(0) + moves.sum(1)
        leave = (start * 0.01).round() + np.maximum(-abroad, 0)

        def rows(persons, year=year, **labels):
            return pd.DataFrame({"year": year, "area": CODES, **labels, "persons": persons.astype(int)})

        parts["births"] += [rows(births)]
        parts["deaths"] += [rows(deaths)]
        parts["arrivals"] += [rows(moves.sum(0), kind="internal"), rows(leave + abroad, kind="abroad")]
        parts["departures"] += [rows(moves.sum(1), kind="internal"), rows(leave, kind="abroad")]
        pairs = pd.MultiIndex.from_product([[year], CODES, CODES], names=["year", "origin", "destination"])
        parts["moves"] += [
            pd.DataFrame({"persons": moves.ravel().astype(int)}, pairs).reset_index().query("persons > 0")
        ]
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def events_project(
    folder, step=1, tables=TABLES, years=range(2010, 2020), snapshots=None, change=None, top="", sections="", **more
):
    """Returns the project file, and the tables. `change` edits those before they are written."""
    people = country(2005, 2020)
    given = {name: rows for name, rows in events_of(people, years).items() if name in tables}
    if change:
        change(given)
    sections = "[events]\n" + "".join(f'{name} = "{name}.csv"\n' for name in given) + sections
    bands = every(snapshots or range(2010, 2021, step))
    file = project(folder, bands, top=f"step = {step}\n{top}", sections=sections, people=people, **more)
    for name, rows in given.items():
        rows.to_csv(folder / f"{name}.csv", index=False)
    return file, given
