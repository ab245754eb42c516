"""Every method on Belgium and Norway, and the reconstructions of Belgium's years between two censuses."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import lustrum
from lustrum.engine.states import Array

from benchmarks.cases import Runner

_BELGIUM = """
[areas]
path = '{data}/areas.csv'
changes = '{data}/area_changes.csv'
[[indicators]]
path = '{data}/indicators.csv'
[rates]
life_table = '{data}/life_table.csv'
fertility = '{data}/fertility.csv'
[households]
shares = '{data}/situations_2011.csv'
counts = '{data}/households.csv'
[census]
columns = {{ area = ["CD_REFNIS", "CD_MUNTY_REFNIS"], sex = "CD_SEX", age = "CD_AGE", persons = "MS_POPULATION" }}
[census.snapshots]
"""
_NORWAY = "[areas]\npath = '{data}/areas.csv'\n[census]\npath = '{data}/census.csv'\nyears = {years}\n"


@dataclass(frozen=True)
class Comparison:
    country: str
    years: tuple[int, ...]
    target: int

    def __str__(self) -> str:
        return f"{self.country.title()} {', '.join(map(str, self.years))} → {self.target}"

    def project(self, data: Path, years: list[int], file: Path, more: str = "") -> Path:
        data = data.absolute() / self.country
        if self.country == "norway":
            sections = _NORWAY.format(data=data, years=years)
        else:
            files = (f"{year} = '{data}/statbel/TF_SOC_POP_STRUCT_{year}.zip'\n" for year in years)
            sections = _BELGIUM.format(data=data) + "".join(files)
        file.parent.mkdir(parents=True)
        file.write_text(f"horizon = {max(self.target, years[-1] + 5)}\n{sections}{more}", encoding="utf-8")
        return file


CASES = (
    Comparison("belgium", (2009, 2014), 2019),
    Comparison("belgium", (2010, 2015), 2020),
    Comparison("norway", (2006, 2011, 2016), 2021),
    Comparison("norway", (2006, 2011), 2021),
)


def measure(
    case: Comparison, data: Path, folder: Path, run: Runner = lustrum.run
) -> tuple[dict[str, float], pd.DataFrame]:
    """Scores of an ordinary run that has never seen the target year; and all methods' from `lustrum backtest`."""
    whole = run(case.project(data, list(range(case.years[0], case.target + 1, 5)), folder / "whole" / "lustrum.toml"))
    file = case.project(data, list(case.years), folder / "past" / "lustrum.toml", '[controls]\npath = "true.csv"\n')
    totals = "SELECT region, year, sex, age, sum(persons)::BIGINT AS persons FROM population JOIN areas USING (area)"
    true = whole.query(f"{totals} WHERE year BETWEEN ? AND ? GROUP BY ALL", [case.years[-1] + 1, case.target])
    true.to_csv(file.parent / "true.csv", index=False)
    past = run(file)

    cells = "SELECT persons FROM population WHERE year = ? ORDER BY area, sex, age"
    projected, observed = (r.query(cells, [case.target]).to_numpy().reshape(-1, 36) for r in (past, whole))
    sizes = observed.sum(1)
    errors = 100 * np.abs(projected.sum(1) - sizes) / sizes
    scores = {"medape": np.median(errors), "mape": errors.mean()}
    scores["age_sex_error"] = np.median(100 * np.abs(projected - observed).sum(1) / sizes)
    for level in (80, 95):
        bounds = past.query("FROM intervals WHERE year = ? AND level = ? ORDER BY area", [case.target, level])
        scores[f"covered_{level}"] = 100 * ((bounds["low"] <= sizes) & (sizes <= bounds["high"])).mean()
    if "households" in past.tables and case.target == 2019:
        sql = "SELECT sum(households) FROM {} WHERE year = 2019 GROUP BY area ORDER BY area"
        modelled, counted = (past.query(sql.format(table)).to_numpy() for table in ("households", "household_counts"))
        scores["households"] = np.median(100 * np.abs(modelled / counted - 1))
    backtest = whole.query(
        "FROM backtest_scores WHERE breakdown = 'all' AND measure = 'population' AND jump_off = ? AND year = ?",
        [case.years[-1], case.target],
    )
    return {name: float(score) for name, score in scores.items()}, backtest.set_index("method")


def reconstruction_errors(
    data: Path, folder: Path, run: Runner = lustrum.run, models: Sequence[str] = ("auto", "laurini")
) -> dict[str, float]:
    """The age-sex error of Belgium's 2011-2014, rebuilt from 2010 and 2015, as a mean over the years."""

    def cells(name: str, years: list[int], section: str) -> Array:
        file = CASES[1].project(data, years, folder / name / "lustrum.toml", section)
        file.write_text(file.read_text().split("\n", 1)[1])
        table = "annual_population" if section else "snapshots"
        rows = run(file).query(
            f"SELECT year, area, sex, least(age // 5, 17), sum(persons) AS n FROM {table} GROUP BY ALL"
        )
        return (
            rows.set_index(list(rows.columns[:4]))["n"]
            .unstack([2, 3], 0)
            .sort_index()
            .sort_index(axis=1)
            .to_numpy()
            .reshape(6, -1, 36)
        )

    true = cells("true", list(range(2010, 2016)), "")
    found = {"straight lines": np.linspace(true[0], true[-1], 6)}
    for model, ages in product(models, ("source", "groups")):
        found[f"{model} on {ages}"] = cells(
            model + ages, [2010, 2015], f"[reconstruction]\nmodel = '{model}'\nages = '{ages}'"
        )
    return {
        name: float(np.median(100 * np.abs(path - true).sum(2) / true.sum(2), axis=1)[1:-1].mean())
        for name, path in found.items()
    }
