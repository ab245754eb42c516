"""The figures of docs/performance.md. Usage: python -m benchmarks.speed [--data DATA] [CASE ...]

Inputs are invented once and kept in build/bench. The cases named for countries need DATA's real files.
"""

import argparse
import re
import shutil
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import duckdb
import numpy as np

import lustrum
from lustrum.data.demo import YEARS
from lustrum.resources.store.database import parquet

from benchmarks import countries
from benchmarks.measuring import Measurement, measure, quickest

_PERSONS = 11_000_000
_SCENARIOS = 8


@dataclass
class Bench:
    cache: Path
    scratch: Path
    data: Path | None

    def run(self, title: str, project: Path, name: str = "results") -> Measurement:
        shutil.rmtree(self.scratch / name, ignore_errors=True)
        result = measure("-m", "lustrum", "run", project, "--out", self.scratch / name)
        print(f"\n{title}: {result.seconds:.1f} s, {result.gigabytes:.1f} GB\n{result.profile()}", flush=True)
        return result

    @cached_property
    def country(self) -> Path:
        return countries.register(self.cache, _PERSONS, 589)

    @cached_property
    def baseline(self) -> float:
        """For each period, one bare full join of the two snapshots with a grouped count."""
        files, began = [parquet([self.country / f"register_{year}.parquet"]) for year in YEARS], time.monotonic()
        for first, second in pairwise(files):
            duckdb.connect().execute(f"""
                CREATE TABLE counts AS SELECT a.area, b.area, coalesce(a.sex, b.sex),
                    coalesce(a.birth_year, b.birth_year) // 5, a.situation, b.situation, count(*)
                FROM {first} a FULL JOIN {second} b USING (person_id) GROUP BY ALL""")
        seconds = time.monotonic() - began
        print(f"\nBaseline, three bare joins: {seconds:.1f} s")
        return seconds

    @cached_property
    def reference(self) -> Measurement:
        return self.run("11 million persons, 589 areas, ucl", countries.register_project(self.country, "ucl"), "ucl")

    def ucl(self) -> str:
        return f"{self.reference.seconds / self.baseline:.1f}× the baseline (target 3×, 4 GB)"

    def auto(self) -> str:
        result = self.run("The same with auto", countries.register_project(self.country, "auto"))
        return f"{result.seconds / self.baseline:.1f}× the baseline (target 5×)"

    def spilling(self) -> str:
        seconds = self.reference.seconds
        result = self.run("The same with ucl, under 2 GB", countries.register_project(self.country, "ucl", "2GB"))
        sql = "SELECT persons FROM population ORDER BY year, area, sex, age, situation"
        free, held = (lustrum.Results(self.scratch / name).query(sql).to_numpy() for name in ("ucl", "results"))
        return f"{result.seconds / seconds:.1f}× the time, largest difference {np.abs(free - held).max():g} (target 0)"

    def many_areas(self) -> str:
        project = countries.register_project(countries.register(self.cache, _PERSONS, 5890), "ucl")
        result = self.run("The same persons, 5,890 areas", project)
        return f"{result.seconds / self.reference.seconds:.1f}× the time of 589 areas (target 10×, 8 GB)"

    def many_persons(self) -> str:
        small, large = (
            self.run(f"The demo with {persons:,} persons", countries.register(self.cache, persons, 60)).seconds
            for persons in (500_000, 5_000_000)
        )
        return f"{large / small:.1f}× the time (target 10×)"

    def census(self) -> str:
        result = self.run("Census tables, 35,000 areas", countries.census_project(self.cache, _PERSONS, 35_000))
        return f"{result.seconds / 60:.1f} minutes (target 10, 6 GB)"

    def stable(self) -> str:
        result = self.run("Stable population, 600 regions", countries.stable_project(self.cache, 600))
        return f"{result.stage_seconds['stable_population']:.0f} s in the model's stage (target: seconds)"

    def start_up(self) -> str:
        self.run("The demo", countries.register(self.cache, 500_000, 60))
        query = quickest("-m", "lustrum", "query", self.scratch / "results", "SELECT sum(persons) FROM population")
        return f"--help {quickest('-m', 'lustrum', '--help'):.2f} s, query {query:.2f} s (target: well under 1 s)"

    def belgium(self) -> str:
        if not self.data:
            return "skipped: no DATA"
        text = (self.data / "belgium" / "lustrum.toml").read_text(encoding="utf-8")
        text = re.sub(r'"([\w/]+\.(csv|zip|topojson))"', lambda name: f"'{self.data}/belgium/{name[1]}'", text)
        (file := self.scratch / "belgium.toml").write_text(text, encoding="utf-8")
        first = min(self.run("Belgium", file).seconds for _ in range(3))
        idle = quickest("-m", "lustrum", "run", file, "--out", self.scratch / "results")
        imported = quickest("-c", "import dagster")
        text += "".join(f"[scenarios.s{n}]\nfertility = {1.05 + n / 50}\narrivals = 1.1\n" for n in range(_SCENARIOS))
        file.write_text(text, encoding="utf-8")
        each = (min(self.run(f"With {_SCENARIOS} scenarios", file).seconds for _ in range(3)) - first) / _SCENARIOS
        return (
            f"each further scenario {each:.2f} s, {each / first:.1%} of the first run (target 5%); "
            f"nothing changed {idle:.2f} s, {idle / imported:.2f}× importing Dagster (target 1.5×)"
        )

    def norway(self) -> str:
        if not self.data:
            return "skipped: no DATA"
        result = self.run("Norway, year by year", self.data / "norway" / "annual.toml")
        return f"{result.seconds:.0f} s, {result.gigabytes:.1f} GB (target 30 s, 2 GB)"

    def france(self) -> str:
        if not self.data:
            return "skipped: no DATA"
        (file := self.scratch / "france.toml").write_text(
            f"[growth]\npath = '{self.data}/france/communes_1876_2015.csv.gz'\n"
            'columns = { area = "code_geo", name = "ville" }\n'
        )
        result = self.run("Growth curves of all French communes", file)
        counts = "SELECT count(DISTINCT area), count(*) FILTER (flags LIKE '%not_converged%') FROM growth_fits"
        areas, unsettled = lustrum.Results(self.scratch / "results").query(counts).iloc[0]
        return f"{areas:,} communes in {result.seconds / 60:.1f} minutes (target 5); {unsettled:,} fits not converged"


_CASES = (
    "ucl",
    "auto",
    "spilling",
    "many_areas",
    "many_persons",
    "census",
    "stable",
    "start_up",
    "belgium",
    "norway",
    "france",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(_CASES)}; by default all")
    parser.add_argument("--data", type=lambda text: Path(text).resolve())
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(_CASES):
        parser.error(f"no such case: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path("build/bench").resolve(), Path(scratch), arguments.data)
        cases: dict[str, Callable[[], str]] = {name: getattr(bench, name) for name in arguments.cases or _CASES}
        verdicts = [f"{name}: {case()}" for name, case in cases.items()]
    print("", *verdicts, sep="\n")


if __name__ == "__main__":
    main()
