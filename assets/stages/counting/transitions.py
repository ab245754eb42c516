"""Transition counts: where the three kinds of input meet, and where gaps between snapshots are bridged."""

import numpy as np
import pandas as pd

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import Work
from lustrum.assets.machinery.scope import Scope
from lustrum.assets.machinery.stage import By, Need, Tables, must, stage
from lustrum.assets.stages.inputs import sources
from lustrum.assets.stages.inputs.events import EVENTS
from lustrum.engine.ages import HIGHEST_OPEN_AGE, AgeGrid
from lustrum.engine.rates.fitting import follow_growth
from lustrum.engine.rates.inference import FEW, infer_transitions
from lustrum.engine.rates.life_tables import years_lived
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.reconstruction.bridging import bridged
from lustrum.engine.states import Array
from lustrum.resources.errors import listed
from lustrum.resources.project.file import ExportedCounts
from lustrum.resources.reading.files.tables import TableCache
from lustrum.resources.reading.inputs.exported import exported_counts, grid_of_export
from lustrum.resources.reading.register.copies import Vault
from lustrum.resources.reading.register.periods import LinkedGap, linked_step
from lustrum.resources.store import schema

Counted = tuple[Transitions, pd.DataFrame | None]
"""With the moves between areas, where they are known."""


def _ends(work: Work) -> dict[int, tuple[int, ...]]:
    """The period's first and last date, each with its own snapshot or the two that it lies between."""
    years = work.year, work.year + work.setting(settings.GRID).step
    return dict(zip(years, work.setting(settings.PERIOD_ENDS), strict=True))


def _unreconciled(work: Work, counts: Transitions) -> list[str]:
    codes = np.array(loading.geography(work).codes)
    apart = np.zeros(len(codes), dtype=bool)
    for mine, (year, around) in zip((counts.start, counts.finish), _ends(work).items(), strict=True):
        if around == (year,):
            apart |= ~np.isclose(mine, loading.snapshot(work, year)[0], 1e-7, 1e-6).all((1, 2, 3))
    return list(codes[apart].tolist())


def counts_reconcile_with_both_snapshots(work: Work) -> list[str]:
    """The counts add up to the population at the period's start, and at its end, in every cell."""
    return _unreconciled(work, loading.counts_in(work, work.partition))


def _report_vanished_areas(work: Work) -> None:
    codes = np.array(loading.geography(work).codes)
    totals = {year: persons.sum((1, 2, 3)) for year, persons in loading.observed(work).items()}
    years = min(totals), max(totals)
    for year, other in (years, years[::-1]):
        vanished = (totals[year] == 0) & (totals[other] > FEW)
        listed_as_none = np.isin(codes, work.table(schema.SNAPSHOTS, year, ["area"])["area"].unique().to_pylist())
        begun = vanished & listed_as_none & (other - year == work.setting(settings.GRID).step)
        if begun.any():
            work.findings.warn(
                f"Area {listed(codes[begun])} has only zeros in the snapshot of {year}. Its figures are taken to begin "
                f"in {other}, and that change is not projected. If it was merged or split, say so in [areas] changes.",
                about=codes[begun],
            )
        if (lost := vanished & ~begun).any():
            work.findings.problems.append(
                f"Area {listed(codes[lost])} has people in the snapshot of {other}, and none in that of {year}. "
                "Add its rows; or, if it was merged or split, say so in [areas] changes."
            )
        if (empty := (totals[year] == 0) & ~vanished).any():
            work.findings.warn(
                f"Area {listed(codes[empty])} has no people in the snapshot of {year}.", about=codes[empty]
            )


def _population(work: Work, year: int, around: tuple[int, ...]) -> Array:
    """A snapshot, or a date between two that is bridged along cohorts, and follows any events."""
    if around == (year,):
        return loading.snapshot(work, year)[0]
    (first, last), grid = around, work.setting(settings.GRID)
    dates = range(first + 1 + (year - first - 1) % grid.step, last, grid.step)

    def bridge() -> dict[int, Array]:
        singles = grid if grid.step == 1 else AgeGrid(1, HIGHEST_OPEN_AGE)
        start, finish = (loading.counted(work, end, singles)[0] for end in around)
        lived = years_lived(loading.schedules(work, first, last - first, before=last).mortality)
        between = bridged(start, finish, lived, last - first, [date - first for date in dates])
        found = dict(zip(dates, map(grid.summed, between), strict=True))
        growth = [loading.events(work, range(each, each + 1)).growth for each in range(first, last)]
        if len(known := np.array([own for own in growth if own is not None])) < len(growth):
            return found
        moving = loading.schedules(work, first).moving(grid)
        return {date: follow_growth(own, (start, finish), known, date - first, moving) for date, own in found.items()}

    return work.remember(bridge, schema.SNAPSHOTS, first, last)[year]


def _inferred(work: Work, start: Array, finish: Array) -> Counted:
    return infer_transitions(start, finish, loading.layout(work).scheme, loading.evidence(work, work.year)), None


def _from_census(work: Work) -> Counted:
    return _inferred(work, *(_population(work, *end) for end in _ends(work).items()))


def _from_export(work: Work, section: ExportedCounts) -> Counted:
    layout, cache = loading.layout(work), work.workshop.shared(TableCache)
    if (own := grid_of_export(section.path, cache)) != layout.grid:
        work.findings.warnings.append(
            f"[transitions]: was counted at step = {own.step}, so only its populations are used at this step, and "
            "the flows are inferred. Count and project at the same step to keep them."
        )
        return _from_census(work)
    counts, moves = exported_counts(section, work.year, loading.geography(work), layout, cache, work.findings)
    if not work.findings.problems and (areas := _unreconciled(work, counts)):
        work.findings.problems.append(
            f"[transitions]: the period {work.year} does not end with the population that the next one starts "
            f"with, in area {listed(areas)}. Export all periods from the same results, with no row left out."
        )
    return counts, moves


def _gap(work: Work, vault: Vault, first: int, last: int) -> LinkedGap:
    def link() -> LinkedGap:
        schedules = loading.schedules(work, first, last - first, before=last)
        return LinkedGap.of(vault, first, last, loading.layout(work), schedules)

    gap = work.remember(link, schema.SNAPSHOTS, first, last)
    work.findings.absorb(gap.findings)
    return gap


def _from_register(work: Work) -> Counted:
    layout, ends = loading.layout(work), _ends(work)
    vault = sources.open_vault(work, work.setting(settings.PERIOD_FILES), work.setting(settings.EXITS))
    if list(vault.snapshots) == list(ends):
        return linked_step(vault, work.year, layout, work.findings)
    if len(vault.snapshots) == 2:
        return _gap(work, vault, *vault.snapshots).step(vault, work.year, layout.grid)
    work.findings.warnings.append(
        f"The period {work.year} has a snapshot within it, so its flows are inferred. With step = 1 they are counted."
    )
    populations = [
        _gap(work, vault, *around).period.population(year - around[0], layout.grid)
        if len(around) > 1
        else loading.snapshot(work, year)[0]
        for year, around in ends.items()
    ]
    return _inferred(work, *populations)


def _needs_schedules(scope: Scope) -> bool:
    """Only a register that has a snapshot at both ends of the period is counted without them."""
    linked = scope.calendar.sources(scope.year) == (scope.year, scope.year + scope.calendar.step)
    return not (scope.project.register_ and linked)


@stage(
    "counting",
    [schema.TRANSITION_COUNTS, schema.MOVES, schema.CHILDREN_BY_MOTHER, schema.ACCOUNTS],
    when=lambda s: s.calendar.periods,
    needs=[sources.areas, sources.snapshots, Need(sources.rates, _needs_schedules), *EVENTS],
    uses=[
        *sources.VAULT,
        settings.GRID,
        settings.PERIOD_ENDS,
        settings.PERIOD_FILES,
        settings.EXITS,
        settings.EXPORTED_COUNTS,
    ],
    by=By.PERIOD,
    checks=[must(counts_reconcile_with_both_snapshots)],
    reads_input=True,
)
def transition_counts(work: Work) -> Tables:
    """Who stayed, moved, died or was born in one step. A row an area, sex, age, origin and destination.

    Linked from a register, read from its export, or inferred from two census tables and any published events.
    """
    _report_vanished_areas(work)
    if work.setting(settings.PERIOD_FILES):
        counts, moves = _from_register(work)
    elif exported := work.optional(settings.EXPORTED_COUNTS):
        counts, moves = _from_export(work, exported)
    else:
        counts, moves = _from_census(work)
    work.handed_on[schema.TRANSITION_COUNTS] = counts
    tables = loading.layout(work).count_tables(counts, interpolated=len(work.setting(settings.PERIOD_ENDS)[1]) > 1)
    return tables if moves is None or moves.empty else {**tables, schema.MOVES: moves}
