"""The cases of docs/accuracy.md at a step of one year. Each is an ordinary run that has never seen its target."""

import json
import tomllib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import lustrum
from lustrum.engine.states import Array

Runner = Callable[[Path], lustrum.Results]
SCORES = ("medape", "mape", "age_sex_error", "single_age_error", "primary")
_LEFT_OUT = {"england": ["E09000001", "E06000053"], "denmark": ["411"]}
"""The City of London, the Isles of Scilly and Christiansø."""
_UNUSED = ("events", "controls", "households", "bands", "name", "horizon")


@dataclass(frozen=True)
class YearlyCase:
    country: str
    years: Sequence[int]
    target: int
    file: str = "lustrum.toml"

    def __str__(self) -> str:
        years = f"{self.years[0]}–{self.years[-1]}" if len(self.years) > 2 else ", ".join(map(str, self.years))
        return f"{self.country.replace('_', ' ').title()} {years} → {self.target}"

    def project(self, data: Path, folder: Path, years: Sequence[int], **keys: Any) -> Path:
        """The country's own project file, with these snapshots."""
        folder.mkdir(parents=True)
        for source in (data / self.country).iterdir():
            (folder / source.name).symlink_to(source.absolute())
        project = tomllib.loads((folder / self.file).read_text(encoding="utf-8"))
        project = {key: value for key, value in project.items() if key not in _UNUSED} | {"step": 1} | keys
        project["census"]["years"] = list(years)
        for section in ("areas", "census"):
            project[section]["exclude"] = {"area": _LEFT_OUT.get(self.country, [])}
        (folder / "case.toml").write_text("\n".join(f"{key} = {_inline(value)}" for key, value in project.items()))
        return folder / "case.toml"

    @property
    def later_years(self) -> list[int]:
        """Those after the jump-off, up to the target, that the country has a snapshot of."""
        years = range(self.years[-1] + 1, self.target + 1)
        if self.country == "belgium":
            return [year for year in years if not 2015 < year < 2019]
        return [self.target] if self.country == "united_states" else list(years)


YEARLY_CASES = (
    YearlyCase("belgium", range(2009, 2016), 2020, "annual.toml"),
    YearlyCase("belgium", range(2009, 2015), 2015, "annual.toml"),
    YearlyCase("norway", range(2005, 2017), 2021, "annual.toml"),
    YearlyCase("england", range(2001, 2014), 2018),
    YearlyCase("denmark", range(2010, 2016), 2020),
    YearlyCase("united_states", (1985, 1995), 2005),
)


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {_inline(part)}" for key, part in value.items()) + " }"
    return "[" + ", ".join(map(_inline, value)) + "]" if isinstance(value, list) else json.dumps(value)


def _cells(results: lustrum.Results, table: str, year: int, width: int, top: int) -> Array:
    """(area, sex, age)"""
    age = f"least(age, {top}) // {width}"
    sql = f"SELECT area, sex, {age} AS age, sum(persons) AS n FROM {table} WHERE year = ? GROUP BY ALL"
    cells = results.query(sql, [year]).pivot_table("n", "area", ["sex", "age"], fill_value=0)
    return np.asarray(cells.to_numpy().reshape(len(cells), 2, -1))


def measure_yearly(case: YearlyCase, data: Path, folder: Path, run: Runner = lustrum.run) -> dict[str, float]:
    """Every later year that has a snapshot is held to its true totals by region, sex and age."""
    truth = run(case.project(data, folder / "truth", case.later_years))
    file = case.project(data, folder / "past", case.years, horizon=case.target, controls={"path": "true.csv"})
    totals = """SELECT region, year, sex, age || CASE WHEN age_to = 999 THEN '+' ELSE '-' || age_to END AS age,
        sum(persons)::BIGINT AS persons FROM snapshots JOIN areas USING (area) GROUP BY ALL"""
    truth.query(totals).to_csv(file.parent / "true.csv", index=False)
    past = run(file)

    def errors(width: int, top: int) -> tuple[Array, Array]:
        true = _cells(truth, "snapshots", case.target, width, top)
        return 100 * (_cells(past, "population", case.target, width, top) - true), true

    gaps, true = errors(5, 85)
    sizes = true.sum((1, 2))
    missed = np.abs(gaps.sum((1, 2))) / sizes
    scores = {"medape": np.median(missed), "mape": missed.mean()}
    scores["age_sex_error"] = np.median(np.abs(gaps).sum((1, 2)) / sizes)
    ages = truth.query("SELECT DISTINCT age FROM snapshots")["age"]
    if 1 in set(ages):
        gaps, true = errors(1, min(ages.max(), 100))
        scores["single_age_error"] = np.median(np.abs(gaps).sum((1, 2)) / sizes)
        scores["primary"] = np.median(np.abs(gaps[..., 6:12].sum((1, 2))) / true[..., 6:12].sum((1, 2)))
    bounds = past.query("FROM intervals WHERE year = ? AND level = 80 ORDER BY area", [case.target])
    scores["covered_80"] = 100 * ((bounds["low"] <= sizes) & (sizes <= bounds["high"])).mean()
    return {name: float(score) for name, score in scores.items()}


def best_baseline(case: YearlyCase, data: Path, folder: Path, run: Runner = lustrum.run) -> "pd.Series[float]":
    """The lower of Hamilton-Perry's and CCR/CCD's, score by score, as `lustrum backtest` gives them."""
    years = [*case.years, *case.later_years]
    whole = run(case.project(data, folder / "whole", years, horizon=case.target + 1, bands={"primary": "6-11"}))
    rows = whole.query(
        "FROM backtest_scores WHERE method IN ('hamilton_perry', 'ccr_ccd') AND jump_off = ? AND year = ?",
        [case.years[-1], case.target],
    )
    best = rows.loc[rows["breakdown"] == "all", list(SCORES[:-1])].min()
    best["primary"] = rows.loc[rows["breakdown"] == "band", "medape"].min()
    return best
