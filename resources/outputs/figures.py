"""Published results of any format version, as labels and arrays for the summary, the report and the exports."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from lustrum.engine.ages import AgeGrid
from lustrum.engine.calendar import Day
from lustrum.engine.states import SEXES, Array, Mask
from lustrum.resources.outputs.bands import USUAL_BANDS, Band
from lustrum.resources.outputs.words import read_words
from lustrum.resources.store.cubes import Axes, to_array
from lustrum.resources.store.results import Results, manifest_of, stored_files
from lustrum.resources.store.stage_folders import as_frame, read_batches, read_parquet


class Figures:
    def __init__(self, results: Results) -> None:
        self.results, self.manifest = results, manifest_of(results)
        self.language: str = self.manifest.settings["language"]
        self.step, self.day = self.manifest.step, Day.parse(self.manifest.day)
        self.words = read_words(self.language, self.step, self.day)
        self._read: dict[str, pa.Table] = {}

    def has(self, table: str) -> bool:
        return table in self.manifest.tables

    def stored(self, table: str) -> pa.Table:
        """With the rows of all areas, published or not."""
        if table not in self._read:
            self._read[table] = read_parquet(stored_files(self.results, table))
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
    def area_groups(self) -> pd.DataFrame:
        """Of the published areas, each with its position among them. Earlier releases stored no share."""
        positions = pd.DataFrame({"area": self.codes, "position": range(len(self.codes))})
        rows = self.frame("area_groups").merge(positions, on="area")
        return rows.assign(share=rows.get("share", 1.0))

    @cached_property
    def has_map(self) -> bool:
        return bool(self.areas["x"].notna().any() or self.areas["outline"].notna().any())

    @cached_property
    def periods(self) -> list[int]:
        return sorted(self.stored("components")["period"].unique().to_pylist())

    @cached_property
    def years(self) -> list[int]:
        return [*self.periods, self.periods[-1] + self.step]

    @cached_property
    def snapshots(self) -> list[int]:
        """The years of all of them, used or not."""
        if not self.has("calendar"):
            return sorted(self.stored("snapshots")["year"].unique().to_pylist())
        dates = self.frame("calendar")
        return sorted(dates["year"][dates["status"].isin(["observed", "unused"])].tolist())

    @property
    def jump_off(self) -> int:
        return self.snapshots[-1]

    def status(self, year: int) -> str:
        """A year between two snapshots is `interpolated`, and so is one between two projected steps."""
        if year in self.snapshots:
            return "observed"
        return "projected" if year > self.jump_off and year in self.years else "interpolated"

    def period_status(self, period: int) -> str:
        if period >= self.jump_off:
            return "projected"
        if not {period, period + self.step} <= set(self.snapshots) and not self._has_events(period):
            return "interpolated"
        if period not in self._inferred_periods:
            return "observed"
        return "partly observed" if self._has_events(period) else "inferred"

    def _has_events(self, period: int) -> bool:
        return any(period in periods for periods in self.published.values())

    @cached_property
    def grid(self) -> AgeGrid:
        oldest = self.results.query("SELECT max(age) FROM population WHERE year = ?", [self.jump_off])
        return AgeGrid(self.step, int(oldest.to_numpy()[0, 0]))

    @cached_property
    def split(self) -> dict[int, Mask]:
        """For each snapshot that has some ages only within wider bands, which ages."""
        if self.manifest.format_version == 1:
            return {}
        rows = self.results.query("SELECT DISTINCT year, age FROM population WHERE split ORDER BY ALL")
        years = rows["year"].unique().tolist()
        return {year: np.isin(self.grid.ages, rows["age"][rows["year"] == year]) for year in years}

    @cached_property
    def bands(self) -> list[Band]:
        if not self.has("bands"):
            return list(USUAL_BANDS)
        return [Band(*row) for row in self.frame("bands")[["band", "age", "age_to"]].itertuples(index=False)]

    @cached_property
    def control_groupings(self) -> dict[str, str]:
        """For each scenario, the grouping that its controls are given by."""
        if self.manifest.format_version == 1:
            return dict.fromkeys(self.scenarios, "region")
        files = stored_files(self.results, "calibration_factors")
        firsts = [read_parquet([file], ["scenario", "grouping"])[:1] for file in files]
        return {row["scenario"]: row["grouping"] for first in firsts for row in first.to_pylist()}

    @cached_property
    def inferred(self) -> bool:
        """Whether any flows rest on census tables."""
        return bool(self._inferred_periods)

    @cached_property
    def _inferred_periods(self) -> set[int]:
        rows = self.stored("components")
        return set(rows["period"].filter(rows["inferred"]).unique().to_pylist())

    @cached_property
    def published(self) -> dict[str, list[int]]:
        """For each kind in `components.observed`, the periods in which `[events]` gave it."""
        if not self.has("_accounts"):
            return {}
        rows = as_frame(self.stored("components").select(["period", "observed"])).drop_duplicates()
        kinds = rows.assign(kind=rows["observed"].str.split()).explode("kind").dropna()
        return {str(kind): sorted(set(own)) for kind, own in kinds.groupby("kind", sort=False)["period"]}

    @cached_property
    def sex_modelled(self) -> bool:
        """From a life table, since the census counted none. Earlier releases stored no such column."""
        totals = self.frame("snapshot_totals") if self.has("snapshot_totals") else pd.DataFrame()
        return "sex_modelled" in totals and bool(totals["sex_modelled"].any())

    @cached_property
    def households_modelled(self) -> bool:
        """From shares, since the snapshots have no situations."""
        if not self.has("households"):
            return False
        return bool(self.results.query("SELECT situation FROM population LIMIT 1")["situation"][0] == "all")

    @cached_property
    def household_types(self) -> list[str]:
        return self.stored("households")["type"].unique().to_pylist() if self.has("households") else []

    def cube(self, table: str, value: str, time: Axes, **inner: tuple[str, ...] | tuple[int, ...]) -> Array:
        """(scenario, time, area, ...), NaN where there is no row."""
        axes = {"scenario": list(self.scenarios), **time, "area": self.codes, **inner}
        return to_array(self.stored(table), axes, value, np.nan)

    def cohorts(self, table: str, years: list[int]) -> Iterator[tuple[str, Array]]:
        """Each scenario's persons as (year, area, sex, age). A scenario has a file, and only one is held at a time."""
        axes = {"year": years, "area": self.codes, "sex": SEXES, "age": self.grid.ages}
        for file in stored_files(self.results, table):
            scenario = next(read_batches(file, ["scenario"]))["scenario"][0].as_py()
            yield scenario, to_array(read_batches(file, [*axes, "persons"]), axes, "persons")
