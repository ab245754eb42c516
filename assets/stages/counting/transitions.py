"""Transition counts: where the three kinds of input meet, and where gaps between snapshots are bridged."""

from functools import partial

import numpy as np
import pandas as pd

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.cache import Key
from lustrum.assets.machinery.context import StageContext, cached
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
from lustrum.resources.reading.register.copies import RegisterCopies
from lustrum.resources.reading.register.periods import LinkedGap, linked_step
from lustrum.resources.store import schema

Counted = tuple[Transitions, pd.DataFrame | None]
"""With the moves between areas, where they are known."""


def _ends(context: StageContext) -> dict[int, tuple[int, ...]]:
    """The period's first and last date, each with its own snapshot or the two that it lies between."""
    years = context.year, context.year + context.setting(settings.GRID).step
    return dict(zip(years, context.setting(settings.PERIOD_ENDS), strict=True))


def _unreconciled(context: StageContext, counts: Transitions) -> list[str]:
    codes = np.array(loading.geography(context).codes)
    apart = np.zeros(len(codes), dtype=bool)
    for mine, (year, around) in zip((counts.start, counts.finish), _ends(context).items(), strict=True):
        if around == (year,):
            apart |= ~np.isclose(mine, loading.snapshot(context, year), 1e-7, 1e-6).all((1, 2, 3))
    return list(codes[apart].tolist())


def counts_reconcile_with_both_snapshots(context: StageContext) -> list[str]:
    """The counts add up to the population at the period's start, and at its end, in every cell."""
    return _unreconciled(context, loading.counts_in(context, context.year))


def _report_empty_areas(context: StageContext) -> None:
    """An area may start or end empty if the census lists it so. A register lists no zeros, so it needs building."""
    codes, has_building = np.array(loading.geography(context).codes), context.setting(settings.HAS_BUILDING)
    totals = {year: persons.sum((1, 2, 3)) for year, persons in loading.snapshots(context).items()}
    years = min(totals), max(totals)
    lists_no_zeros = bool(context.setting(settings.PERIOD_FILES)) or bool(context.optional(settings.EXPORTED_COUNTS))
    for year, other in (years, years[::-1]):
        empty, changed = totals[year] == 0, (totals[year] == 0) & (totals[other] > FEW)
        is_listed = np.isin(codes, context.table(schema.SNAPSHOTS, year, ["area"])["area"].unique().to_pylist())
        if (lost := changed & ~is_listed & (not (has_building and lists_no_zeros))).any():
            context.findings.problems.append(
                f"Area {listed(codes[lost])} has people in the snapshot of {other}, and none in that of {year}. "
                "Add its rows; or, if it was merged or split, say so in [areas] changes. If it was empty, give its "
                "census rows 0 persons, or give a register [dwellings] built."
            )
        begins = changed & (other - year == context.setting(settings.GRID).step and not has_building)
        if (begins & ~lost).any():
            context.findings.warn("area_begins", areas=codes[begins & ~lost], year=year, next_year=other)
        # Where homes get built, an area that is still to be built is no surprise.
        expected = (~changed | (year < other)) & has_building
        for tell, chosen in ((context.findings.note, expected), (context.findings.warn, ~expected)):
            if (rest := empty & ~begins & ~lost & chosen).any():
                tell("area_empty", areas=codes[rest], year=year)


def _population(context: StageContext, year: int, around: tuple[int, ...]) -> Array:
    """A snapshot, or a date between two that is bridged along cohorts, and follows any events."""
    if around == (year,):
        return loading.snapshot(context, year)
    first, last = around
    return _bridged(context, first, last, (year - first - 1) % context.setting(settings.GRID).step + 1)[year]


@cached(partition_of=schema.SNAPSHOTS)
def _bridged(context: StageContext, first: int, last: int, offset: int) -> dict[int, Array]:
    """The population at each step between two snapshots. The first step is `offset` years after the first."""
    grid = context.setting(settings.GRID)
    dates, singles = range(first + offset, last, grid.step), grid if grid.step == 1 else AgeGrid(1, HIGHEST_OPEN_AGE)
    start, finish = (loading.snapshot_on(context, end, singles)[0] for end in (first, last))
    lived = years_lived(loading.schedules(context, first, last - first, before=last).mortality)
    between = bridged(start, finish, lived, last - first, [date - first for date in dates])
    found = dict(zip(dates, map(grid.summed, between), strict=True))
    growth = [loading.events(context, range(each, each + 1)).growth for each in range(first, last)]
    if len(known := np.array([own for own in growth if own is not None])) < len(growth):
        return found
    moving = loading.schedules(context, first).moving(grid)
    return {date: follow_growth(own, (start, finish), known, date - first, moving) for date, own in found.items()}


def _inferred(context: StageContext, start: Array, finish: Array) -> Counted:
    return infer_transitions(
        start, finish, loading.layout(context).scheme, loading.evidence(context, context.year)
    ), None


def _from_census(context: StageContext) -> Counted:
    return _inferred(context, *(_population(context, *end) for end in _ends(context).items()))


def _from_export(context: StageContext, section: ExportedCounts) -> Counted:
    layout, cache = loading.layout(context), context.cache.shared(TableCache)
    if (own := grid_of_export(section.path, cache)) != layout.grid:
        context.findings.warn("counted_at_other_step", number=own.step)
        return _from_census(context)
    counts, moves = exported_counts(section, context.year, loading.geography(context), layout, cache, context.findings)
    if not context.findings.problems and (areas := _unreconciled(context, counts)):
        context.findings.problems.append(
            f"[transitions]: the period {context.year} does not end with the population that the next one starts "
            f"with, in area {listed(areas)}. Export all periods from the same results, with no row left out."
        )
    return counts, moves


def _gap(context: StageContext, copies: RegisterCopies, first: int, last: int) -> LinkedGap:
    """The persons of two snapshots, linked once for all the periods between them."""
    files = tuple(file for year in (first, last) for file in context.files(schema.SNAPSHOTS, year))
    schedules = loading.schedules(context, first, last - first, before=last)
    link = partial(LinkedGap.of, copies, first, last, loading.layout(context), schedules)
    gap = context.cache.once(Key(LinkedGap, files=files), link)
    context.findings.absorb(gap.findings)
    return gap


def _from_register(context: StageContext) -> Counted:
    layout, ends = loading.layout(context), _ends(context)
    copies = sources.open_register(context, context.setting(settings.PERIOD_FILES), context.setting(settings.EXITS))
    if list(copies.snapshots) == list(ends):
        return linked_step(copies, context.year, layout, context.findings)
    if len(copies.snapshots) == 2:
        return _gap(context, copies, *copies.snapshots).step(copies, context.year, layout.grid)
    context.findings.warn("snapshot_within_period", year=context.year)
    populations = [
        _gap(context, copies, *around).period.population(year - around[0], layout.grid)
        if len(around) > 1
        else loading.snapshot(context, year)
        for year, around in ends.items()
    ]
    return _inferred(context, *populations)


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
        *sources.REGISTER_SETTINGS,
        settings.GRID,
        settings.PERIOD_ENDS,
        settings.PERIOD_FILES,
        settings.EXITS,
        settings.HAS_BUILDING,
        settings.EXPORTED_COUNTS,
    ],
    by=By.PERIOD,
    checks=[must(counts_reconcile_with_both_snapshots)],
    reads_input=True,
)
def transition_counts(context: StageContext) -> Tables:
    """Who stayed, moved, died or was born in one step. A row an area, sex, age, origin and destination.

    Linked from a register, read from its export, or inferred from two census tables and any published events.
    """
    _report_empty_areas(context)
    if context.setting(settings.PERIOD_FILES):
        counts, moves = _from_register(context)
    elif exported := context.optional(settings.EXPORTED_COUNTS):
        counts, moves = _from_export(context, exported)
    else:
        counts, moves = _from_census(context)
    context.handed_on[schema.TRANSITION_COUNTS] = counts
    tables = loading.layout(context).count_tables(
        counts, interpolated=len(context.setting(settings.PERIOD_ENDS)[1]) > 1
    )
    return tables if moves is None or moves.empty else {**tables, schema.MOVES: moves}
