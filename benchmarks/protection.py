"""What protecting a register's counts costs in accuracy. Usage: python -m benchmarks.protection [SEEDS]

The invented demo's counts up to 2015 are projected to 2020 with no controls, and scored against its register of 2020.
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import lustrum
from lustrum.data.demo import YEARS, write_demo
from lustrum.engine.ages import GROUP, GROUPS
from lustrum.resources.outputs.exports.counts import export_counts

_SHARED = {"areas": {"path": "areas.csv"}, "rates": {"life_table": "life_table.csv", "fertility": "fertility.csv"}}
_TABLES = {"path": "transition_counts", "moves": "moves", "children": "children_by_mother"}
_BY_ANOTHER_PROGRAM: dict[str, Callable[[pd.Series], pd.Series]] = {
    "Rounded to the nearest 3": lambda counts: (counts / 3).round() * 3,
    "Counts under 5 removed": lambda counts: counts.where(counts >= 5, 0),
}


def _project(demo: Path, out: Path, **keys: object) -> lustrum.Results:
    shared = {section: {key: str(demo / name) for key, name in own.items()} for section, own in _SHARED.items()}
    return lustrum.run({**shared, **keys}, out)


def _projected(demo: Path, counts: Path) -> pd.Series:
    files = {key: str(counts / f"{table}.parquet") for key, table in _TABLES.items()}
    results = _project(demo, counts / "results", horizon=YEARS[-1], transitions=files)
    cells = results.query(f"SELECT area, age, sum(persons) AS n FROM population WHERE year = {YEARS[-1]} GROUP BY ALL")
    return cells.set_index(["area", "age"])["n"]


def _truth(demo: Path) -> pd.Series:
    persons = pd.read_parquet(demo / f"register_{YEARS[-1]}.parquet").astype({"area": "str"})
    ages = np.minimum((YEARS[-1] - 1 - persons["birth_year"]) // GROUP * GROUP, GROUPS[-1])
    return persons.assign(age=ages).groupby(["area", "age"]).size()


def _scores(projected: pd.Series, truth: pd.Series, unprotected: pd.Series) -> list[float]:
    areas, true, plain = (cells.groupby("area").sum() for cells in (projected, truth, unprotected))
    by_age = projected.sub(truth, fill_value=0).abs().sum() / truth.sum()
    return [(areas / true - 1).abs().mean(), by_age, (areas / plain - 1).abs().mean(), areas.sum() / plain.sum() - 1]


def main(seeds: int, folder: Path) -> None:
    write_demo(demo := folder / "demo")
    snapshots = {str(year): str(demo / f"register_{year}.parquet") for year in YEARS[:-1]}
    site = _project(demo, folder / "site", register={"snapshots": snapshots, "exits": str(demo / "exits.parquet")})
    export_counts(site, folder / "plain")
    truth, unprotected = _truth(demo), _projected(demo, folder / "plain")

    def row(name: str, *projections: pd.Series) -> None:
        means = np.mean([_scores(projected, truth, unprotected) for projected in projections], axis=0)
        print(f"| {name} | " + " | ".join(f"{100 * mean:.2f}" for mean in means) + " |", flush=True)

    print("| Counts | MAPE of areas | Error by age | Areas' shift | Total's shift |")
    row("Unprotected", unprotected)
    for seed in range(seeds):
        export_counts(site, folder / str(seed), 3, seed)
    row("`--round-to 3`", *(_projected(demo, folder / str(seed)) for seed in range(seeds)))
    for name, protect in _BY_ANOTHER_PROGRAM.items():
        (folder / name).mkdir()
        for table in _TABLES.values():
            rows = pd.read_parquet(folder / "plain" / f"{table}.parquet")
            value = "children" if "children" in rows else "persons"
            rows[value] = protect(rows[value])
            rows[rows[value] > 0].to_parquet(folder / name / f"{table}.parquet")
        row(name, _projected(demo, folder / name))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 3, Path(scratch))
