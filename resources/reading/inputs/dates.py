"""The years of a project's snapshots, and the years that it projects."""

from collections.abc import Sequence
from itertools import pairwise

from lustrum.engine.states import STEP
from lustrum.resources import limits
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.file import Project
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.forms import Form
from lustrum.resources.reading.files.tables import read_batches
from lustrum.resources.reading.inputs.census import CENSUS
from lustrum.resources.reading.inputs.exported import COUNTS
from lustrum.resources.store.fingerprints import by_content, digest

_found: dict[str, list[int]] = {}


def snapshot_years(project: Project) -> list[int]:
    """From the project file; or, where one file holds all years, from that file."""
    if project.register_:
        return sorted(project.register_.snapshots)
    if project.transitions:
        periods = _years_in(project.transitions.path, COUNTS, "period")
        return sorted({*periods, *(period + STEP for period in periods)})
    if not project.census:
        return []
    return sorted(
        set(project.census.years or project.census.snapshots or _years_in(project.census.path, CENSUS, "year"))
    )


def _years_in(files: Files, form: Form, column: str) -> list[int]:
    key = digest(by_content(files), column)
    if key not in _found:
        findings, years = Findings(), set()
        for part in read_batches(files, form, findings):
            if column not in part:
                raise InputError(
                    f"{file_names(files)}: has no column '{column}'. Add it, name it in 'columns', or list a file "
                    "for each year in 'snapshots'."
                )
            years.update(part[column].unique().tolist())
        if not years:
            raise InputError(*findings.problems or [f"{file_names(files)}: has no rows to read."])
        _found[key] = sorted(years)
    return _found[key]


def check_periods(years: Sequence[int]) -> None:
    if len(years) < 2:
        raise InputError(f"There is one snapshot or none ({listed(years)}). Give two or more, five years apart.")
    if uneven := [f"{a} and {b}" for a, b in pairwise(years) if b - a != STEP]:
        raise InputError(
            f"The snapshots of {listed(uneven, 3)} are not five years apart. List only dates that are; "
            "[census] picks them out of one file with years = [...]."
        )


def projected_years(last: int, horizon: int) -> list[int]:
    """A horizon between two steps is projected to the step after it."""
    if horizon <= last:
        raise InputError(f"horizon: {horizon} is not after the last snapshot, of {last}. Set a later year.")
    if horizon > last + limits.HORIZON_YEARS:
        raise InputError(
            f"horizon: {horizon} is past the limit of {limits.HORIZON_YEARS} years after the last snapshot, of {last}."
        )
    return list(range(last + STEP, horizon + STEP, STEP))
