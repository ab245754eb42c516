"""A country projected by an ordinary run that has never seen the target year, and set against what happened."""

import json
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import lustrum
from lustrum.engine.accuracy.baselines import BASELINES, project_baseline
from lustrum.engine.ages import GROUP, HIGHEST_OPEN_AGE, LOWEST_OPEN_AGE, in_groups
from lustrum.engine.states import Array
from lustrum.engine.step.calibration import true_totals

Runner = Callable[[Path], lustrum.Results]
SCORES = ("medape", "mape", "age_sex_error", "single_age_error", "primary")
_LEFT_OUT = {"england": ["E09000001", "E06000053"], "denmark": ["411"]}
"""The City of London, the Isles of Scilly and Christiansø."""
_UNUSED = ("controls", "households", "bands", "name", "horizon")


@dataclass(frozen=True)
class Case:
    country: str
    years: Sequence[int]
    target: int
    step: int
    file: str = "lustrum.toml"
    events: bool = False
    """Whether the project keeps its `[events]`."""

    def __str__(self) -> str:
        first, last = self.years[0], self.years[-1]
        years = f"{first}–{last}" if self.years[1] - first == self.step else f"{first}, {last}"
        return f"{self.country.replace('_', ' ').title()} {years} → {self.target}{', with events' * self.events}"

    @property
    def name(self) -> str:
        kind = "events" if self.events else "yearly" if self.step == 1 else "league"
        return f"{kind}-{self.country}-{self.years[-1]}"

    @property
    def later_years(self) -> list[int]:
        """The steps after the jump-off, up to the target, that the country has a snapshot of."""
        years = range(self.years[-1] + self.step, self.target + 1, self.step)
        if self.country == "belgium":
            return [year for year in years if not 2015 < year < 2019]
        return [self.target] if (self.country, self.step) == ("united_states", 1) else list(years)

    def project(self, data: Path, folder: Path, years: Sequence[int], **keys: Any) -> Path:
        """The country's own project file, with these snapshots and keys."""
        folder.mkdir(parents=True)
        for source in (data / self.country).iterdir():
            (folder / source.name).symlink_to(source.absolute())
        project = tomllib.loads((folder / self.file).read_text(encoding="utf-8"))
        project = {key: value for key, value in project.items() if key not in _UNUSED} | {"step": self.step} | keys
        project["census"]["years"] = list(years)
        left_out = {"exclude": {"area": _LEFT_OUT.get(self.country, [])}}
        for section in ("areas", "census"):
            project[section] |= left_out
        if (events := project.pop("events", None)) and self.events:
            project["events"] = {kind: {"path": path} | left_out for kind, path in events.items()}
        (folder / "case.toml").write_text(toml_of(project))
        return folder / "case.toml"

    def run(self, data: Path, folder: Path, run: Runner = lustrum.run, **keys: Any) -> "Outcome":
        """Every later step that has a snapshot is held to its true totals by region, sex and age."""
        truth = run(replace(self, events=False).project(data, folder / "truth", self.later_years))
        controls = {"path": "true.csv"}
        file = self.project(data, folder / "past", self.years, horizon=self.target, controls=controls, **keys)
        totals = """SELECT region, year, sex, age || CASE WHEN age_to = 999 THEN '+' ELSE '-' || age_to END AS age,
            sum(persons)::BIGINT AS persons FROM snapshots JOIN areas USING (area) GROUP BY ALL"""
        truth.query(totals).to_csv(file.parent / "true.csv", index=False)
        return Outcome(self, run(file), truth)


@dataclass(frozen=True)
class Outcome:
    case: Case
    projected: lustrum.Results
    truth: lustrum.Results
    """Its `snapshots` are those of the case's later years."""

    @cached_property
    def scores(self) -> "pd.Series[float]":
        """Those of SCORES that the country's ages allow."""
        return self._scores(self._population[self.case.target])

    @cached_property
    def best_baseline(self) -> "pd.Series[float]":
        """The lowest of the baselines', score by score. They get the run's own history and regional totals."""
        regions = pd.factorize(self.projected.query("SELECT region FROM areas ORDER BY area")["region"])[0]
        past = [cells for year, cells in self._population.items() if year <= self.case.years[-1]]
        controls = [true_totals(cells[..., None], regions) for cells in list(self._population.values())[len(past) :]]
        return pd.DataFrame([self._scores(project_baseline(name, past, controls)[-1]) for name in BASELINES]).min()

    def covered(self, level: int) -> float:
        """The per cent of areas whose true total is within the bounds."""
        sql = "FROM intervals WHERE year = ? AND level = ? ORDER BY area"
        bounds, sizes = self.projected.query(sql, [self.case.target, level]), self._true.sum((1, 2))
        return float(100 * ((bounds["low"] <= sizes) & (sizes <= bounds["high"])).mean())

    @cached_property
    def _population(self) -> dict[int, Array]:
        return _cells(self.projected, "population", self.case.step)

    @cached_property
    def _true(self) -> Array:
        single = self.case.step == 1 and 1 in set(self.truth.query("SELECT DISTINCT age FROM snapshots")["age"])
        return _cells(self.truth, "snapshots", 1 if single else GROUP)[self.case.target]

    def _scores(self, projected: Array) -> "pd.Series[float]":
        true, sizes = self._true, self._true.sum((1, 2))
        gaps = 100 * (in_groups(projected) - in_groups(true))
        missed = np.abs(gaps.sum((1, 2))) / sizes
        scores = [np.median(missed), missed.mean(), np.median(np.abs(gaps).sum((1, 2)) / sizes)]
        if true.shape[-1] > LOWEST_OPEN_AGE:
            gaps = 100 * (projected - true)
            scores.append(np.median(np.abs(gaps).sum((1, 2)) / sizes))
            scores.append(np.median(np.abs(gaps[..., 6:12].sum((1, 2))) / true[..., 6:12].sum((1, 2))))
        return pd.Series(scores, SCORES[: len(scores)])


def toml_of(project: Mapping[str, object]) -> str:
    return "\n".join(f"{key} = {_inline(value)}" for key, value in project.items())


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {_inline(part)}" for key, part in value.items()) + " }"
    return "[" + ", ".join(map(_inline, value)) + "]" if isinstance(value, list) else json.dumps(value)


def _cells(results: lustrum.Results, table: str, width: int) -> dict[int, Array]:
    """By year, (area, sex, age), with the areas in the order of their codes."""
    top = HIGHEST_OPEN_AGE if width == 1 else LOWEST_OPEN_AGE
    rows = results.query(
        f"""SELECT year, place, (sex = 'F')::INT AS sex, least(age, {top}) // {width} AS age, sum(persons) AS persons
        FROM {table} JOIN (SELECT area, row_number() OVER (ORDER BY area) - 1 AS place FROM areas) USING (area)
        GROUP BY ALL"""
    )
    when, years = pd.factorize(rows["year"], sort=True)
    cells = np.zeros((len(years), rows["place"].max() + 1, 2, rows["age"].max() + 1))
    cells[when, rows["place"], rows["sex"], rows["age"]] = rows["persons"]
    return dict(zip(years.tolist(), cells, strict=True))
