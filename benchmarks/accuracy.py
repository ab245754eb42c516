"""The tables of docs/accuracy.md. Usage: python -m benchmarks.accuracy [DATA [WORD ...]]

DATA holds a folder for each country. Without it, only the figures from invented data are made. With words, only the
parts whose names hold one are run. The names are `league-france-1985`, `yearly-norway-2016`, `events-england-2013`,
`city-calgary-2009-known` and so on, `methods`, `reconstruction` and `demo`.
"""

import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import lustrum
from lustrum.data.demo import write_demo
from lustrum.engine.accuracy.backtest import METHODS

from benchmarks.cases import SCORES
from benchmarks.cities import CITY_CASES, city_rows
from benchmarks.coverage import coverage_rows
from benchmarks.league import EVENT_CASES, LEAGUE, YEARLY_CASES, league_rows, slashed
from benchmarks.methods import CASES, measure, reconstruction_errors
from benchmarks.truth import smoothing_errors


def _row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _each_method(scores: pd.DataFrame) -> list[str]:
    return [slashed(scores.T[method][list(SCORES[:3])]) for method in METHODS]


def _methods(data: Path, folder: Path) -> None:
    _row("Snapshots → target", *METHODS)
    for number, case in enumerate(CASES):
        scores, backtest = measure(case, data, folder / str(number))
        _row(case, *_each_method(backtest))
        if "households" in scores:
            _row("Its private households, MedAPE", f"{scores['households']:.2f}")


def _demo(folder: Path) -> None:
    write_demo(folder)
    means = lustrum.run(folder).query(
        "SELECT horizon, method, avg(COLUMNS('ape$|_error$')) FROM backtest_scores "
        "WHERE breakdown = 'all' AND measure = 'population' GROUP BY ALL"
    )
    _row("The invented demo, years ahead", *METHODS)
    for horizon, rows in means.set_index("method").groupby("horizon"):
        _row(horizon, *_each_method(rows))
    print("\nMean absolute error of the invented demo's transition probabilities, in points:")
    print({name: round(100 * error, 3) for name, error in smoothing_errors(500_000, 60).items()})


def main(data: Path | None, words: Sequence[str], folder: Path) -> None:
    def wanted(name: str) -> bool:
        return not words or any(word in name for word in words)

    names = [
        *(case.name for case in (*LEAGUE, *YEARLY_CASES, *EVENT_CASES)),
        *(city.name for city in CITY_CASES),
        "methods",
        "reconstruction",
        "demo",
    ]
    if not any(map(wanted, names)):
        sys.exit(f"No part has such a name. They are: {', '.join(names)}.")
    if data:
        pooled = []
        for cases in (LEAGUE, YEARLY_CASES, EVENT_CASES):
            if outcomes := [case.run(data, folder / case.name) for case in cases if wanted(case.name)]:
                pooled += outcomes if cases is not EVENT_CASES else []
                for row in league_rows(outcomes):
                    _row(*row)
        for row in coverage_rows(pooled) if pooled else ():
            _row(*row)
        if cities := [city for city in CITY_CASES if wanted(city.name)]:
            for row in city_rows(cities, data, folder):
                _row(*row)
        if wanted("methods"):
            _methods(data, folder / "methods")
        if wanted("reconstruction"):
            for name, error in reconstruction_errors(data, folder / "reconstruction").items():
                _row(f"Belgium 2011-2014, age-sex error of {name}", f"{error:.2f}")
    if wanted("demo"):
        _demo(folder / "demo")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]) if len(sys.argv) > 1 else None, sys.argv[2:], Path(scratch))
