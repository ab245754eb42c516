"""Settling a project's calendar: its snapshots' years and day, its step, its ages, and the years that it projects."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from lustrum.engine.ages import FIVE_YEARLY, GROUP, HIGHEST_OPEN_AGE, AgeGrid
from lustrum.engine.calendar import LONGEST_GAP, NEW_YEAR, YEARS_END, Calendar, Day, snapshots_to_use
from lustrum.resources import limits
from lustrum.resources.errors import Findings, InputError, Notice, listed
from lustrum.resources.project.file import Project
from lustrum.resources.reading.files.dates import UNSAID, day_of, days_apart
from lustrum.resources.reading.inputs.areas import has_centres, is_full_list
from lustrum.resources.reading.inputs.controls import in_full_detail
from lustrum.resources.reading.inputs.households import has_five_yearly_shares
from lustrum.resources.reading.inputs.survey import Sighting, Surveyor

_SAME_SEASON = 92
"""Census days that lie within this many of each other pass for one."""


def sight_snapshots(project: Project, surveyor: Surveyor) -> list[Sighting]:
    """In order of time. A census whose files date it 31 December is listed anew, under the years after."""
    if project.register_:
        return [Sighting(year, open_age=HIGHEST_OPEN_AGE) for year in sorted(project.register_.snapshots)]
    if project.transitions:
        return surveyor.exported(project.transitions)
    if not (census := project.census):
        return []
    found = surveyor.census(census, project.day, at_once=1 if project.operations.memory else 2)
    if census.snapshots:
        if len({sighting.year for sighting in found.values()}) < len(found):
            raise InputError("[census] snapshots: two are of one date, since 31 December counts as the next 1 January.")
        census.snapshots = {sighting.year: census.snapshots[year] for year, sighting in found.items()}
    return sorted(found.values(), key=lambda sighting: sighting.year)


def settle_calendar(project: Project, sightings: Sequence[Sighting], findings: Findings) -> Calendar:
    years = tuple(sighting.year for sighting in sightings)
    settle_day = _exported_day if project.transitions else _day
    calendar = Calendar(years, day=settle_day(project.day, sightings, findings))
    if any(sighting.has_sexes is False for sighting in sightings):
        calendar = replace(calendar, sex_modelled=True)
        findings.warn("sex_modelled")
    if not project.counts_transitions:
        return calendar
    if not years:
        raise InputError("There is no snapshot. List one or more.")
    step = project.step or (GROUP if _stays_five_yearly(project, sightings) else 1)
    if project.method == "ucl":
        if project.step == 1:
            findings.note("ucl_is_five_yearly")
        step = GROUP
    grid = FIVE_YEARLY if step == GROUP else AgeGrid(1, max(sighting.open_age for sighting in sightings))
    used = snapshots_to_use(years, step, linked=project.register_ is not None)
    if apart := [f"{first} and {last}" for first, last in pairwise(used) if last - first > LONGEST_GAP]:
        raise InputError(
            f"The snapshots of {listed(apart, 3)} are over {LONGEST_GAP} years apart, which is too far to bridge. "
            "Add one between them, or leave the earlier out."
        )
    calendar = replace(calendar, grid=grid, used=used, future_years=_future_years(years[-1], project.horizon, step))
    _describe(calendar, findings)
    events = project.events
    if (
        not calendar.periods
        and calendar.future_years
        and not (events and (events.arrivals or events.departures or events.moves))
    ):
        findings.warn("one_snapshot", year=calendar.snapshots[-1])
    return calendar


def _stays_five_yearly(project: Project, sightings: Sequence[Sighting]) -> bool:
    """A project that uses nothing but five-year snapshots, full lists and full controls keeps its five-year rows."""
    years = [sighting.year for sighting in sightings]
    if len(years) < 2 or any(last - first != GROUP for first, last in pairwise(years)):
        return False
    if project.day or project.bands or not project.areas or not project.areas.path:
        return False
    if project.controls and "by" in project.controls.model_fields_set:
        return False
    if not all(sighting.five_yearly for sighting in sightings):
        return False
    future = range(years[-1] + GROUP, (project.horizon or 0) + GROUP, GROUP)
    controls = [project.controls.path if project.controls else (), *(s.controls for s in project.scenarios.values())]
    # A faulty file is left to its stage.
    with suppress(InputError):
        return (
            is_full_list(project.areas.path)
            and (is_placed(project) or not project.projects)
            and all(in_full_detail(files, future) for files in controls if files and future)
            and (not project.households or has_five_yearly_shares(project.households.shares))
        )
    return True


def is_placed(project: Project) -> bool:
    """Whether the areas have coordinates or outlines."""
    if not project.areas or project.areas.boundaries:
        return bool(project.areas)
    with suppress(InputError):
        return bool(project.areas.path) and has_centres(project.areas.path)
    return True


def _day(given: Day | None, sightings: Sequence[Sighting], findings: Findings) -> Day:
    """The project's own, unless the files write another."""
    written = {s.year: day_of(s.day) for s in sightings if s.day != UNSAID}
    written = {year: NEW_YEAR if day == YEARS_END else day for year, day in written.items()}
    if not written:
        return given or NEW_YEAR
    latest = written[max(written)]
    day = latest if given is None or given == YEARS_END else given
    dates = listed(f"{other} {year}" for year, other in written.items())
    if min(days_apart(day, other) for other in written.values()) > _SAME_SEASON:
        raise InputError(f"[census] date: says {day}, but the files say {dates}. Mend it, or remove it.")
    if (widest := max(days_apart(day, other) for other in written.values())) > 1:
        tell = findings.warn if widest > _SAME_SEASON else findings.note
        found = [Notice("day_and_year", day=other.iso, year=year) for year, other in written.items()]
        tell("snapshots_days_differ", dates=found, day=day.iso)
    return day


def _exported_day(given: Day | None, sightings: Sequence[Sighting], findings: Findings) -> Day:
    counted = next((day_of(sighting.day) for sighting in sightings if sighting.day != UNSAID), None)
    if given and counted and given != counted:
        findings.problems.append(f"[transitions] date: says {given}, but the counts are of {counted}. Remove it.")
    return counted or given or NEW_YEAR


def _future_years(last: int, horizon: int | None, step: int) -> tuple[int, ...]:
    """A horizon between two five-year steps is projected to the step after it."""
    if horizon is None:
        return ()
    if horizon <= last:
        raise InputError(f"horizon: {horizon} is not after the last snapshot, of {last}. Set a later year.")
    if horizon > last + limits.HORIZON_YEARS:
        raise InputError(
            f"horizon: {horizon} is past the limit of {limits.HORIZON_YEARS} years after the last snapshot, of {last}."
        )
    return tuple(range(last + step, horizon + step, step))


def _describe(calendar: Calendar, findings: Findings) -> None:
    if thinned := [year for year in calendar.snapshots if year not in calendar.used]:
        findings.note("snapshots_thinned", years=thinned)
    if bridged := [year for year in calendar.past_years if year not in calendar.used]:
        findings.note("years_bridged", years=bridged)
