"""A first look at the snapshots' files: what the calendar must know before any stage can run."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

from lustrum.engine.ages import HIGHEST_OPEN_AGE, LOWEST_OPEN_AGE
from lustrum.engine.calendar import Day
from lustrum.resources.errors import Findings, InputError
from lustrum.resources.project.file import Census, ExportedCounts
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.dates import UNSAID, code_of
from lustrum.resources.reading.files.tables import TableCache
from lustrum.resources.reading.inputs.ages import is_five_yearly, open_age, spans_in
from lustrum.resources.reading.inputs.census import DATED_CENSUS, CensusFiles
from lustrum.resources.reading.inputs.exported import day_of_export, exported_years, grid_of_export
from lustrum.resources.reading.inputs.sexless import SAY_SO
from lustrum.resources.store.fingerprints import by_content, code_version, digest

_found: dict[str, Any] = {}


@dataclass(frozen=True)
class Sighting:
    """One snapshot."""

    year: int
    day: int = UNSAID
    open_age: int = LOWEST_OPEN_AGE
    five_yearly: bool = True
    """Whether its ages can be summed into five-year groups up to 85+. Counts of single years are kept as such."""
    has_sexes: bool | None = None
    """Known only of a census that could be read."""


@dataclass
class Surveyor:
    """Each look is kept under a hash of the files, so that unchanged ones are not read again to plan a run."""

    files: CensusFiles
    cache: TableCache
    earlier: Mapping[str, Any]
    seen: dict[str, Any] = field(default_factory=dict)

    def census(self, section: Census, day: Day | None, at_once: int) -> dict[int, Sighting]:
        """By the year that the project file lists, or else that the file has. A faulty file is left to its stage."""
        if section.path:
            self.files.form = replace(DATED_CENSUS, years=frozenset(section.years or ()))
            years = self._once(section.path, "years", lambda: self.files.years(section.path))
            listed = dict.fromkeys(section.years or years, section.path)
        else:
            listed = {year: section.snapshots[year] for year in section.years or section.snapshots}

        def look(year: int) -> Sighting:
            subject = [sorted(listed) if section.path else [], year, day]
            return Sighting(**self._once(listed[year], subject, partial(self._sight, listed, year, day)))

        with ThreadPoolExecutor(min(at_once, os.cpu_count() or 1)) as pool:
            found = dict(zip(listed, pool.map(look, listed), strict=True))
        _refuse_sexes_in_some(found, listed)
        return found

    def exported(self, section: ExportedCounts) -> list[Sighting]:
        def look() -> tuple[list[int], int, int, str | None]:
            grid, day = grid_of_export(section.path, self.cache), day_of_export(section.path, self.cache)
            return exported_years(section.path, self.cache), grid.step, grid.open_age, day

        years, step, oldest, day = self._once(section.path, "periods", look)
        code = code_of(Day.parse(day)) if day else UNSAID
        return [Sighting(year, code, oldest, five_yearly=step > 1) for year in years]

    def _sight(self, listed: Mapping[int, Files], year: int, day: Day | None) -> dict[str, Any]:
        sighting = Sighting(year)
        with suppress(InputError):
            files = listed[year]
            own = [other for other in listed if listed[other] == files]
            # Years that are listed as the files write them, at 31 December, are the years before.
            shifted = not set(own) <= set(self.files.years(files, dated=False) or own)
            year += shifted and self.files.ends_years(files, own)
            rows = self.files.rows(files, year, day, Findings(), keep=True)
            spans = spans_in(rows)
            top = min(max(open_age(spans), LOWEST_OPEN_AGE), HIGHEST_OPEN_AGE)
            written = int(rows["day"].iloc[0]) if "day" in rows else UNSAID
            sighting = Sighting(year, written, top, is_five_yearly(spans), "sex" in rows)
        return asdict(sighting)

    def _once(self, files: Files, subject: object, look: Callable[[], Any]) -> Any:
        key = digest(code_version(), by_content(files), subject)
        if key not in _found:
            _found[key] = self.earlier[key] if key in self.earlier else look()
        self.seen[key] = _found[key]
        return _found[key]


def _refuse_sexes_in_some(found: Mapping[int, Sighting], files: Mapping[int, Files]) -> None:
    """The gap between modelled and counted sexes would be taken for migration, and projected."""
    counted = [year for year, sighting in found.items() if sighting.has_sexes]
    lacking = [year for year, sighting in found.items() if sighting.has_sexes is False]
    if counted and lacking:
        raise InputError(
            *(
                f"{file_names(files[year])}: has no column 'sex', though the snapshot of {counted[-1]} has. Add it, or "
                f"leave {year} out. Or have the sexes modelled in every year: set {SAY_SO} under [census]."
                for year in lacking
            )
        )
