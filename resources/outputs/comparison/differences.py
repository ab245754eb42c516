"""How the older edition fared, and how far the outlook has moved since."""

from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile
from pathlib import Path

import numpy as np
import pandas as pd

from lustrum.engine.accuracy.scores import score
from lustrum.engine.results.rounding import round_to_total
from lustrum.engine.states import Array, Integers, ratio
from lustrum.resources.errors import Findings, InputError
from lustrum.resources.outputs import caveats
from lustrum.resources.outputs.comparison.editions import Edition, Target, of_results, of_table
from lustrum.resources.outputs.figures import Figures
from lustrum.resources.outputs.notices.shown import audience_of
from lustrum.resources.reading.inputs.ages import is_five_yearly, spans_in
from lustrum.resources.store.cubes import to_array
from lustrum.resources.store.manifest import FILE_NAME
from lustrum.resources.store.results import Results


@dataclass(frozen=True)
class Comparison:
    figures: Figures
    """The newer results."""
    target: Target
    old: Edition
    new: Edition
    year: int | None
    """The one whose outlook is compared; None if the two have no future year in common."""
    findings: Findings

    @cached_property
    def _shown(self) -> Integers:
        """The published areas that both editions have."""
        return np.flatnonzero(self.old.covers & np.isin(self.target.geography.codes, self.figures.codes))

    @property
    def _areas(self) -> pd.DataFrame:
        return self.target.geography.areas.iloc[self._shown][["area", "name"]].reset_index(drop=True)

    @cached_property
    def years_since(self) -> list[int]:
        """A table's first years, as long as they only repeat the snapshots, are its base and no forecast."""

        def is_base(year: int) -> bool:
            return not self.old.parts and np.abs(self._of(self.old.totals, year) - self._true(year)).max() <= 1

        return list(dropwhile(is_base, (year for year in self.target.observed if year in self.old.projected)))

    def _of(self, table: pd.DataFrame, year: int) -> Array:
        return np.asarray(table.loc[year].to_numpy(float)[self._shown])

    def _counted(self, year: int) -> pd.DataFrame:
        return self.figures.results.query("FROM snapshots WHERE year = ?", [year])

    def _true(self, year: int) -> Array:
        return to_array(self._counted(year), {"area": self._areas["area"].tolist()}, "persons")

    def errors(self, year: int) -> pd.DataFrame:
        """A row an area, the largest error first."""
        true, projected = self._true(year), self._of(self.old.totals, year)
        error = 100 * ratio(projected - true, true, np.nan)
        rows = self._areas.assign(projected=self._of(self.old.shown, year), observed=true, error=error)
        return rows.sort_values("error", key=abs, ascending=False, kind="stable")

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row for each snapshot that has come since."""
        return pd.DataFrame([self._scored(year) for year in self.years_since]).dropna(axis=1, how="all")

    def _scored(self, year: int) -> dict[str, float]:
        errors, counted = self.errors(year), self._counted(year)
        row = {"year": year, **errors[["projected", "observed"]].sum().round().to_dict()}
        if scores := score(self._of(self.old.totals, year)[:, None], self._true(year)[:, None]):
            row |= {"medape": scores.medape, "mape": scores.mape, "bias": scores.bias}
        if year in self.old.cells and is_five_yearly(spans_in(counted)):
            cells = [own[year][self._shown] for own in (self.old.cells, self.target.cells(counted))]
            # Sexes that were never counted are not scored.
            by_cell = score(*(own.sum(1) if self.new.sex_modelled else own for own in cells))
            row["age_error" if self.new.sex_modelled else "age_sex_error"] = (
                by_cell.age_sex_error if by_cell else np.nan
            )
        if self.old.bounds is not None:
            bounded = errors.merge(self.old.bounds[self.old.bounds["year"] == year], on="area")
            row["within_80"] = 100 * bounded["observed"].between(bounded["low"], bounded["high"]).mean()
        return {str(name): value for name, value in row.items()}

    @cached_property
    def revisions(self) -> pd.DataFrame:
        """A row an area, in whole persons that add up, the largest relative change first."""
        if self.year is None:
            return self._areas[:0]
        now, then = self.figures.jump_off, self.year
        parts = {}
        if now in self.old.totals.index:
            parts["base_population"] = self._of(self.new.totals, now) - self._of(self.old.totals, now)
        for name in self.old.parts:
            earlier, later = (
                self._of(own.parts[name], then) - self._of(own.parts[name], now) for own in (self.old, self.new)
            )
            if name != "calibration" or np.abs(later - earlier).max() > 0.5:
                parts[name] = later - earlier
        if not self.old.parts:
            parts["later_change"] = np.zeros(len(self._shown))
        old, new = (self._of(edition.shown, then) for edition in (self.old, self.new))
        change = new - old
        parts["migration" if self.old.parts else "later_change"] += change - sum(parts.values())
        split = np.column_stack(list(parts.values()))
        whole = dict(zip(parts, round_to_total(split, change.astype(int)).T.astype(float), strict=True))
        rows = _with_change(self._areas.assign(old=old, new=new)).assign(**whole)
        return rows.sort_values("per_cent", key=abs, ascending=False, kind="stable")

    @cached_property
    def derived(self) -> dict[str, pd.DataFrame]:
        """For each derived figure that both editions have, a row an area, the largest change first."""
        found = {}
        for column in [column for column in self.new.derived if column in self.old.derived] if self.year else []:
            old, new = (self._of(edition.derived[column], self.year or 0) for edition in (self.old, self.new))
            rows = _with_change(self._areas.assign(old=old, new=new))
            found[column] = rows.sort_values("change", key=abs, ascending=False, kind="stable")
        return found

    @property
    def derived_overall(self) -> pd.DataFrame:
        """A row a derived figure, of all areas together."""
        sums = [(column, rows["old"].sum(), rows["new"].sum()) for column, rows in self.derived.items()]
        return _with_change(pd.DataFrame(sums, columns=["figure", "old", "new"]))

    def warnings(self, language: str = "en") -> list[str]:
        """Without the places that the newer results do not publish."""
        audience = audience_of(self.figures)
        return [audience.told(warning, language) for warning in self.findings.warnings]

    @property
    def marks(self) -> dict[str, bool]:
        """The columns that every exported row gains."""
        return caveats.marks(self.figures) | ({"sex_modelled": True} if self.old.sex_modelled else {})

    @property
    def overall(self) -> pd.DataFrame:
        """The revisions of all areas together."""
        sums = self.revisions.drop(columns=["area", "name"]).sum().to_frame().T
        return sums.assign(per_cent=100 * ratio(sums["change"], sums["old"], np.nan))


def _with_change(rows: pd.DataFrame) -> pd.DataFrame:
    change = rows["new"] - rows["old"]
    return rows.assign(change=change, per_cent=100 * ratio(change, rows["old"], np.nan))


def compare(old: Path, new: Results, scenarios: tuple[str, str], year: int | None) -> Comparison:
    """`old` is a results folder or a table. `scenarios` are the older edition's and the newer one's."""
    figures, findings = Figures(new), Findings()
    if not figures.has("population"):
        raise InputError(f"{new.path}: holds no projection to compare.")
    target = Target.of(figures)
    if old.is_file() and old.name != FILE_NAME:
        earlier = of_table(old, scenarios[0], target, findings)
    else:
        before = Figures(Results(old))
        earlier = of_results(before, scenarios[0], target, findings)
        if before.jump_off > figures.jump_off:
            raise InputError(
                f"{old}: starts from {before.jump_off}, after the other's {figures.jump_off}. "
                "Name the older results first."
            )
        if before.day != figures.day:
            findings.warn("editions_days_differ", old_day=before.day.iso, new_day=figures.day.iso)
    later = of_results(figures, scenarios[1], target, findings)

    common = sorted(set(earlier.totals.index) & set(later.projected))
    if year is not None and year not in common:
        span = f"They share {common[0]} to {common[-1]}." if common else "They share none."
        raise InputError(f"--year {year}: is no future year of both projections. {span}")
    comparison = Comparison(figures, target, earlier, later, year or max(common, default=None), findings)
    if not (earlier.covers & np.isin(target.geography.codes, figures.codes)).any():
        raise InputError(f"{old}: has none of the published areas of {new.path}.")
    if not common and not comparison.years_since:
        raise InputError(f"{old}: has no year that {new.path} has observed or projected.")
    return comparison
