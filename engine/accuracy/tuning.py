"""Choosing `auto`'s `trust` by backtests within a project's own history."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from lustrum.engine.accuracy.scores import score
from lustrum.engine.methods.auto import Auto, Choice
from lustrum.engine.rates.distances import Space
from lustrum.engine.rates.life_tables import Schedules
from lustrum.engine.rates.shrinkage import find_donors, shrink_period
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.scenarios.baseline import Baseline
from lustrum.engine.scenarios.projection import project_scenario
from lustrum.engine.states import Array, Integers
from lustrum.engine.step.calibration import true_totals

CANDIDATES = tuple(Choice(trust=Choice().trust + change) for change in (-0.2, 0, 0.2))
HORIZONS = 3
"""Trials look at most this many periods ahead."""
_DOUBT = 2
"""The defaults count for as much as this many jump-offs."""
_FEW_AREAS = 100
"""A jump-off with this many areas counts as half of one: among few, the best candidate is mostly luck."""


@dataclass(frozen=True)
class Trial:
    """Every candidate's error, from `periods` observed periods to `ahead` periods later."""

    periods: int
    ahead: int
    errors: Array
    areas: int


def try_candidates(
    counts: Sequence[Transitions],
    schedules: Sequence[Schedules],
    space: Space,
    regions: Integers,
    bridged: Collection[int] = (),
) -> list[Trial]:
    """Project each earlier jump-off with each candidate. Situations are left out, to be quick.

    `bridged` are the numbers of periods after which there is no snapshot, to start from or to score against.
    Single years are not tried: they keep the defaults.
    """
    if len(counts) < 2 or counts[0].grid.step == 1:
        return []
    counts = [period.without_situations() for period in counts]
    donors = [find_donors(space, period.start) for period in counts[:-1]]
    smoothed = [shrink_period(*known) for known in zip(counts, donors, schedules, strict=False)]
    trials = []
    for periods in range(1, len(counts)):
        if periods in bridged:
            continue
        truths = [period.finish for period in counts[periods : periods + HORIZONS]]
        held, errors = [true_totals(truth, regions) for truth in truths], []
        for choice in CANDIDATES:
            method = Auto(counts[:periods], smoothed[:periods], donors[periods - 1], choice, counts[periods - 1].finish)
            projected = project_scenario(Baseline.of(method, counts[:periods], held)).future
            errors.append([_error(*year) for year in zip(projected, truths, strict=True)])
        trials += [Trial(periods, ahead, own, len(space)) for ahead, own in enumerate(np.transpose(errors), start=1)]
    return [trial for trial in trials if trial.periods + trial.ahead not in bridged]


def choose(trials: Sequence[Trial], periods: int) -> Choice:
    """The settings for a projection from `periods` observed periods, from the trials that end by then.

    One period is a poor guide to the next, so the choice goes only n / (n + 2) of the way from the
    defaults to the best candidate of n jump-offs.
    """
    known = [trial for trial in trials if trial.periods + trial.ahead <= periods]
    if not known:
        return Choice()
    errors = np.mean([trial.errors for trial in known], axis=0)
    default = Choice().trust
    tied = [choice.trust for choice, error in zip(CANDIDATES, errors, strict=True) if error <= errors.min() + 1e-9]
    best = min(tied, key=lambda trust: abs(trust - default))
    evidence = len({trial.periods for trial in known}) * known[0].areas / (known[0].areas + _FEW_AREAS)
    return Choice(trust=default + (best - default) * evidence / (evidence + _DOUBT))


def _error(projected: Array, true: Array) -> float:
    """The log of the geometric mean of the three scores, so that each and every horizon counts alike."""
    scores = score(projected, true)
    return float(np.log(np.add([scores.medape, scores.mape, scores.age_sex_error], 1e-6)).mean()) if scores else 0
