"""Transition counts: where the three kinds of input meet."""

import numpy as np

from lustrum.assets import settings
from lustrum.assets.machinery.stage import By, Need, Tables, must, stage
from lustrum.assets.machinery.work import Work
from lustrum.assets.stages import inputs, loading
from lustrum.engine.rates.inference import infer_transitions
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import STEP
from lustrum.resources.errors import listed
from lustrum.resources.reading.inputs.exported import exported_counts
from lustrum.resources.reading.inputs.recoding import on_todays_areas
from lustrum.resources.reading.register.linking import link
from lustrum.resources.store import schema

_FEW = 50
"""A place of no more persons than this can truly empty, or fill, within a period."""


def _unreconciled(work: Work, counts: Transitions) -> list[str]:
    ends = ((counts.start, work.year), (counts.finish, work.year + STEP))
    agree = [np.isclose(mine, loading.snapshot(work, year), 1e-7, 1e-6).all((1, 2, 3)) for mine, year in ends]
    return [loading.geography(work).codes[area] for area in np.flatnonzero(~(agree[0] & agree[1]))]


def counts_reconcile_with_both_snapshots(work: Work) -> list[str]:
    """The counts add up to the population at the period's start, and at its end, in every cell."""
    tables = work.table(schema.TRANSITION_COUNTS), work.table(schema.CHILDREN_BY_MOTHER)
    return _unreconciled(work, loading.layout(work).read_counts(*tables))


def _report_vanished_areas(work: Work) -> None:
    years, codes = (work.year, work.year + STEP), np.array(loading.geography(work).codes)
    totals = {year: loading.snapshot(work, year).sum((1, 2, 3)) for year in years}
    for year, other in (years, years[::-1]):
        if (vanished := (totals[year] == 0) & (totals[other] > _FEW)).any():
            work.findings.problems.append(
                f"Area {listed(codes[vanished])} has people in the snapshot of {other}, and none in that of {year}. "
                "Add its rows; or, if it was merged or split, say so in [areas] changes."
            )
        if (empty := (totals[year] == 0) & ~vanished).any():
            work.findings.warnings.append(f"Area {listed(codes[empty])} has no people in the snapshot of {year}.")


@stage(
    "counting",
    [schema.TRANSITION_COUNTS, schema.MOVES, schema.CHILDREN_BY_MOTHER],
    when=lambda s: s.project.projects or s.project.register_ or s.project.transitions,
    needs=[inputs.areas, inputs.snapshots, Need(inputs.rates, lambda s: s.project.census)],
    uses=[settings.PERIOD_FILES, settings.EXITS, settings.MAX_CONTRADICTIONS, settings.EXPORTED_COUNTS],
    by=By.PERIOD,
    checks=[must(counts_reconcile_with_both_snapshots)],
    reads_input=True,
)
def transition_counts(work: Work) -> Tables:
    """Who stayed, moved, died or was born in five years. A row an area, sex, age, origin and destination.

    Linked from a register, read from its export, or inferred from two census tables.
    """
    geography, layout = loading.geography(work), loading.layout(work)
    _report_vanished_areas(work)
    if registers := work.setting(settings.PERIOD_FILES):
        vault = inputs.open_vault(work, registers, work.setting(settings.EXITS))
        counts, moves = on_todays_areas(link(vault, work.year, work.findings), geography, layout)
    elif exported := work.optional(settings.EXPORTED_COUNTS):
        counts, moves = exported_counts(exported, work.year, geography, layout, work.findings)
        if not work.findings.problems and (areas := _unreconciled(work, counts)):
            work.findings.problems.append(
                f"[transitions]: the period {work.year} does not end with the population that the next one starts "
                f"with, in area {listed(areas)}. Export all periods from the same results, with no row left out."
            )
    else:
        start, finish = loading.observed(work).values()
        return layout.count_tables(infer_transitions(start, finish, layout.scheme, loading.schedules(work, work.year)))
    return layout.count_tables(counts) | ({schema.MOVES: moves} if len(moves) else {})
