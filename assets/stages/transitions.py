"""Transition counts: where the three kinds of input meet."""

import numpy as np

from lustrum.assets.machinery.stage import By, Need, Tables, must, stage
from lustrum.assets.machinery.work import Step
from lustrum.assets.stages import inputs, loading
from lustrum.engine.rates.inference import infer_transitions
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import STEP
from lustrum.resources.errors import listed
from lustrum.resources.reading.inputs.exported import exported_counts
from lustrum.resources.reading.inputs.recoding import on_todays_areas
from lustrum.resources.reading.register.linking import link

_FEW = 50
"""A place of no more persons than this can truly empty, or fill, within a period."""


def _unreconciled(step: Step, counts: Transitions) -> list[str]:
    ends = ((counts.start, step.year), (counts.finish, step.year + STEP))
    agree = [np.isclose(mine, loading.snapshot(step, year), 1e-7, 1e-6).all((1, 2, 3)) for mine, year in ends]
    return [loading.geography(step).codes[area] for area in np.flatnonzero(~(agree[0] & agree[1]))]


def counts_reconcile_with_both_snapshots(step: Step) -> list[str]:
    """The counts add up to the population at the period's start, and at its end, in every cell."""
    tables = step.table("transition_counts"), step.table("children_by_mother")
    return _unreconciled(step, loading.layout(step).read_counts(*tables))


def _report_vanished_areas(step: Step) -> None:
    years, codes = (step.year, step.year + STEP), np.array(loading.geography(step).codes)
    totals = {year: loading.snapshot(step, year).sum((1, 2, 3)) for year in years}
    for year, other in (years, years[::-1]):
        if (vanished := (totals[year] == 0) & (totals[other] > _FEW)).any():
            step.findings.problems.append(
                f"Area {listed(codes[vanished])} has people in the snapshot of {other}, and none in that of {year}. "
                "Add its rows; or, if it was merged or split, say so in [areas] changes."
            )
        if (empty := (totals[year] == 0) & ~vanished).any():
            step.findings.warnings.append(f"Area {listed(codes[empty])} has no people in the snapshot of {year}.")


@stage(
    "counting",
    "transition_counts moves children_by_mother",
    when=lambda project: project.projects or project.register_ or project.transitions,
    needs=[inputs.areas, inputs.snapshots, Need(inputs.rates, lambda project: project.census)],
    uses="period_files register_.exits register_.max_contradictions transitions",
    by=By.PERIOD,
    checks=[must(counts_reconcile_with_both_snapshots)],
    reads_input=True,
)
def transition_counts(step: Step) -> Tables:
    """Who stayed, moved, died or was born in five years. A row an area, sex, age, origin and destination.

    Linked from a register, read from its export, or inferred from two census tables.
    """
    project, geography, layout = step.project, loading.geography(step), loading.layout(step)
    _report_vanished_areas(step)
    if project.register_:
        vault = inputs.open_vault(step, project.period_files(step.year), project.register_.exits)
        counts, moves = on_todays_areas(link(vault, step.year, step.findings), geography, layout)
    elif project.transitions:
        counts, moves = exported_counts(project.transitions, step.year, geography, layout, step.findings)
        if not step.findings.problems and (areas := _unreconciled(step, counts)):
            step.findings.problems.append(
                f"[transitions]: the period {step.year} does not end with the population that the next one starts "
                f"with, in area {listed(areas)}. Export all periods from the same results, with no row left out."
            )
    else:
        start, finish = loading.observed(step).values()
        return layout.count_tables(infer_transitions(start, finish, layout.scheme, loading.schedules(step, step.year)))
    return layout.count_tables(counts) | ({"moves": moves} if len(moves) else {})
