"""Published results as arrays, for the report and the exports."""

import tomllib
from functools import cached_property
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from lustrum.engine.ages import GROUPS
from lustrum.engine.results.rounding import round_by_region
from lustrum.engine.states import SEXES, Array, Integers
from lustrum.resources.store.cubes import Axes, to_array
from lustrum.resources.store.results import Results, manifest_of
from lustrum.resources.store.stage_folders import as_frame, read_parquet

BANDS = {"school_age": (5, 20), "working_age": (20, 65), "aged_80_plus": (80, 200)}
FLOWS = ("births", "deaths", "arrivals", "departures", "calibration")


class Words(dict[str, str]):
    """The report's and the workbook's text in one language. A name with no translation stands as it is."""

    def __missing__(self, key: str) -> str:
        return key


class Figures:
    def __init__(self, results: Results) -> None:
        self.results, self.manifest = results, manifest_of(results)
        self.language: str = self.manifest.settings["language"]
        words = tomllib.loads(files("lustrum.resources.outputs").joinpath("words.toml").read_text(encoding="utf-8"))
        self.words = Words({key: pair[self.language == "fr"] for key, pair in words.items()})
        self._read: dict[str, pa.Table] = {}

    def has(self, table: str) -> bool:
        return table in self.manifest.tables

    def stored(self, table: str) -> pa.Table:
        """With the rows of all areas, published or not."""
        if table not in self._read:
            self._read[table] = read_parquet([self.results.path / file for file in self.manifest.tables[table]])
        return self._read[table]

    def frame(self, table: str) -> pd.DataFrame:
        return as_frame(self.stored(table))

    @cached_property
    def areas(self) -> pd.DataFrame:
        """The published areas, with their centres and outlines."""
        return self.results["areas"].merge(self.frame("_centres"), on="area")

    @cached_property
    def outlines(self) -> NDArray[Any]:
        """Shapely geometries; None for an area that has none."""
        written = [text if isinstance(text, str) else None for text in self.areas["outline"]]
        return shapely.from_geojson(np.array(written, dtype=object))

    @cached_property
    def codes(self) -> list[str]:
        return self.areas["area"].tolist()

    @cached_property
    def scenarios(self) -> dict[str, str]:
        return dict(self.frame("scenarios").to_numpy())

    @cached_property
    def years(self) -> list[int]:
        return sorted(self.stored("population")["year"].unique().to_pylist())

    @cached_property
    def jump_off(self) -> int:
        return int(self.stored("snapshots")["year"].to_numpy().max())

    @cached_property
    def inferred(self) -> bool:
        return bool(self.stored("components")["inferred"][0].as_py())

    @cached_property
    def households_modelled(self) -> bool:
        """From shares, since the snapshots have no situations."""
        return self.has("households") and self.stored("population")["situation"][0].as_py() == "all"

    @cached_property
    def household_types(self) -> list[str]:
        return self.stored("households")["type"].unique().to_pylist() if self.has("households") else []

    def cube(self, table: str, value: str, time: Axes, **inner: tuple[str, ...] | tuple[int, ...]) -> Array:
        """(scenario, time, area, ...), NaN where there is no row."""
        axes = {"scenario": list(self.scenarios), **time, "area": self.codes, **inner}
        return to_array(self.stored(table), axes, value, np.nan)

    def persons(self, table: str = "population", years: list[int] | None = None) -> Integers:
        """(scenario, year, area, sex, age), in whole persons that add up by area and by region."""
        return self.whole(self.cube(table, "persons", {"year": years or self.years}, sex=SEXES, age=GROUPS))

    def households(self) -> Integers:
        """(scenario, year, area, type), whole like `persons`."""
        return self.whole(self.cube("households", "households", {"year": self.years}, type=tuple(self.household_types)))

    def whole(self, values: Array) -> Integers:
        regions = pd.factorize(self.areas["region"])[0]
        dates = np.nan_to_num(values).reshape(values.shape[0] * values.shape[1], len(self.codes), -1)
        return np.stack([round_by_region(cells, regions) for cells in dates]).reshape(values.shape)


def band_totals(persons: Integers) -> dict[str, Integers]:
    """From (..., sex, age)."""
    ages = np.array(GROUPS)
    return {name: persons[..., (ages >= low) & (ages < high)].sum((-2, -1)) for name, (low, high) in BANDS.items()}
