from collections import Counter
from types import SimpleNamespace

import duckdb
import numpy as np
import pandas as pd
import pytest

from lustrum.resources.reading.register import pairing
from lustrum.resources.reading.register.copies import Persons
from lustrum.resources.reading.register.packing import PER_UNIT

YEARS = range(2000, 2005)
UNITS = 3
WIDEST = 2**48
"""With three units, identifiers from minus this to just below it can be sorted."""


def invented(identifiers):
    """Two snapshots and the deaths, some of them twice, too early, too late or of no one."""
    random, size = np.random.default_rng(0), len(identifiers) * 3 // 4

    def snapshot():
        cells, ages = random.choice([0, 5, UNITS * PER_UNIT - 1], size), random.choice([0, 125], size)
        return pd.DataFrame({"person_id": random.permutation(identifiers)[:size], "cell": cells, "age": ages})

    deaths = {"person_id": random.choice(identifiers, size), "year": random.choice([1999, 2000, 2004, 2005], size)}
    return snapshot(), snapshot(), pd.DataFrame(deaths)


def one_by_one(first, second, deaths):
    before, after = ({row[0]: row[1] * 126 + row[2] for row in own.itertuples(False)} for own in (first, second))
    died, dead = (set(deaths["person_id"][deaths["year"].between(since, 2004)]) for since in (2000, 0))
    return Counter((before.get(n, -1), after.get(n, -1), n in died, n in dead) for n in {*before, *after})


@pytest.mark.parametrize(
    ("identifiers", "memory", "joins"),
    [
        (np.arange(400, dtype=np.int32), None, False),
        (np.arange(400) - 200, None, False),
        (np.r_[np.arange(200) - WIDEST, WIDEST - 1 - np.arange(200)], None, False),
        (np.arange(400) + WIDEST - 200, None, True),
        (np.arange(400) - WIDEST - 200, None, True),
        ((np.arange(400) - 200) * 2**55, None, True),
        (np.arange(400, dtype=np.uint64) + 2**63, None, True),
        (np.arange(400).astype(str), None, True),
        (np.arange(400), "1GB", True),
    ],
)
@pytest.mark.parametrize("with_deaths", [True, False])
def test_sorting_and_joining_both_find_each_persons_fate(
    tmp_path, monkeypatch, identifiers, memory, joins, with_deaths
):
    monkeypatch.setattr(pairing, "_AT_ONCE", 7)
    first, second, deaths = invented(identifiers)
    files, connections = [Persons(tmp_path / f"{n}.parquet", "") for n in range(3)], []
    for table, persons in zip((first, second, deaths), files, strict=True):
        table.to_parquet(persons.file)

    def connect():
        connections.append(duckdb.connect())
        return connections[-1]

    copies = SimpleNamespace(units=range(UNITS), memory=memory, connect=connect)
    pairs = pairing.paired(copies, *files[:2], files[2] if with_deaths else None, YEARS)
    fates = zip(pairs.before, pairs.after, pairs.died, pairs.dead, strict=True)
    assert dict(zip(fates, pairs.persons, strict=True)) == one_by_one(
        first, second, deaths[: None if with_deaths else 0]
    )
    assert bool(connections) == joins
