"""Neighbourhoods, projected by an ordinary run that never saw the target year, and scored in the census's bands."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import lustrum
from lustrum.engine.accuracy.scores import score

from benchmarks.cases import Runner, toml_of

_FEWEST = 500
"""Only areas with this many people at the jump-off are scored."""


@dataclass(frozen=True)
class CityCase:
    city: str
    jump_off: int
    target: int
    building: str = ""
    """`past` gives the run the building before the jump-off. `known` also gives it the true completions as a plan."""

    def __str__(self) -> str:
        given = {"": "no building", "past": "past building, no plan", "known": "the true completions as a plan"}
        return f"{self.city.title()} {self.jump_off} → {self.target}, {given[self.building]}"

    @property
    def name(self) -> str:
        return f"city-{self.city}-{self.jump_off}-{self.building or 'none'}"

    def scores(self, data: Path, folder: Path, run: Runner = lustrum.run) -> list[float]:
        """MedAPE, MAPE and age-sex error. The target year alone is held to the city's true totals by sex and age."""
        census = pd.read_csv(data / self.city / "population.csv.gz", dtype={"area": str, "age": str}, na_filter=False)
        keys = [key for key in ("area", "sex", "age") if key in census]
        true = census[census["year"] == self.target].set_index(keys)["persons"].sort_index()
        results = run(self._project(data, folder, census, true))

        rows = results.query("SELECT area, sex, age, persons FROM population WHERE year = ?", [self.target])
        bands = sorted((int(label.split("-")[0].rstrip("+")), label) for label in true.index.unique("age"))
        rows["age"] = rows["age"].map(lambda age: max(band for band in bands if band[0] <= age)[1])
        projected = rows.groupby(keys)["persons"].sum().reindex(true.index, fill_value=0)
        sizes = census[census["year"] == self.jump_off].groupby("area")["persons"].sum()
        chosen = sizes.index[sizes >= _FEWEST].intersection(true.index.unique("area"))
        found = score(*(each.loc[chosen].to_numpy(float).reshape(len(chosen), -1) for each in (projected, true)))
        assert found
        return [found.medape, found.mape, found.age_sex_error]

    def _project(self, data: Path, folder: Path, census: pd.DataFrame, true: "pd.Series[int]") -> Path:
        folder.mkdir(parents=True)
        own = tomllib.loads((data / self.city / "lustrum.toml").read_text(encoding="utf-8"))
        census[census["year"] <= self.jump_off].to_csv(folder / "past.csv", index=False)
        totals = true.groupby([key for key in true.index.names if key != "area"]).sum().reset_index()
        totals.assign(year=self.target).to_csv(folder / "true.csv", index=False)
        project = {
            "horizon": self.target,
            "areas": {"path": str((data / self.city / "areas.csv").absolute())},
            "census": own["census"] | {"path": "past.csv"},
            "controls": {"path": "true.csv"},
        }
        if self.building:
            built = pd.read_csv(data / self.city / "built.csv", na_filter=False)
            built[built["year"] < self.jump_off].to_csv(folder / "built.csv", index=False)
            built[built["year"].between(self.jump_off, self.target - 1)].to_csv(folder / "planned.csv", index=False)
            plan = {"planned": "planned.csv"} if self.building == "known" else {}
            project["dwellings"] = {"built": "built.csv"} | plan
        (folder / "lustrum.toml").write_text(toml_of(project), encoding="utf-8")
        return folder / "lustrum.toml"


CITY_CASES = (
    *(CityCase("calgary", 2009, 2014, building) for building in ("", "past", "known")),
    *(CityCase("calgary", 2004, 2009, building) for building in ("past", "known")),
    CityCase("berlin", 2011, 2016),
)


def city_rows(cases: list[CityCase], data: Path, folder: Path) -> Iterator[tuple[str, ...]]:
    yield "Jump-off → target", "MedAPE", "MAPE", "Age-sex error"
    for case in cases:
        yield str(case), *(f"{value:.2f}" for value in case.scores(data, folder / case.name))
