"""What a reader of the components should know: which were observed, and what did not add up."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from lustrum.assets import settings
from lustrum.assets.machinery.work import Work
from lustrum.assets.stages import loading
from lustrum.engine.rates.events import FLOWS, KINDS
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.results.vital_rates import RATES
from lustrum.engine.states import DEATH, Array
from lustrum.engine.step.projection import Projected
from lustrum.resources.errors import listed
from lustrum.resources.outputs.words import in_runs
from lustrum.resources.store import schema

ALL_OBSERVED = "births deaths arrivals departures"
_LARGE_REST = 0.005
"""A year, as a share of an area's population."""
_FEW = 20
_NOTICEABLE = (0.005, 0.05, 0.05)
"""In the fertility rate and the two life expectancies."""


def observed_kinds(counts: Transitions) -> NDArray[np.str_]:
    """By area, the column `observed`."""
    if not counts.account:
        counted = ALL_OBSERVED if counts.flows[..., DEATH].any() else "births arrivals"
        return np.full(len(counts.flows), "" if counts.inferred else counted)
    patterns, positions = np.unique(counts.account.given, axis=1, return_inverse=True)
    names = [" ".join(np.array(KINDS)[given]) for given in patterns.T]
    for whole, parts in zip(("arrivals", "departures"), FLOWS, strict=True):
        names = [name.replace(" ".join(parts), whole) for name in names]
    return np.array(names)[positions.ravel()]


def report_rest(work: Work, periods: Sequence[int], rest: Array, totals: Array) -> None:
    """`rest` is (observed period, area), and `totals` (year, area)."""
    if not (apart := np.abs(rest) > 0.5).any():
        return
    years, codes = np.array(periods[: len(rest)]), np.array(loading.geography(work).codes)
    message = (
        f"[events]: do not add up to the change between snapshots in {in_runs(years[apart.any(1)].tolist())}. The "
        f"snapshots stand, and `components` has the rest as calibration: {round(rest.sum()):+,} persons in all."
    )
    share = np.abs(rest) / (totals[: len(rest)] + 1) / work.setting(settings.GRID).step * (np.abs(rest) > _FEW)
    if not (large := (share > _LARGE_REST).any(0)).any():
        work.findings.notes.append(message)
        return
    period, area = np.unravel_index(share.argmax(), share.shape)
    worst_first = np.argsort(-share.max(0), kind="stable")[: large.sum()]
    work.findings.warn(
        f"{message} It passes {_LARGE_REST:.1%} a year in area {listed(codes[worst_first])}; most in {codes[area]} in "
        f"{years[period]}, with {rest[period, area]:+,.0f}.",
        about=codes[worst_first],
    )


def rates_of_the_whole(step: Projected) -> Array:
    """(as assumed or once calibrated, rate)"""
    whole = csr_array(np.ones((1, len(step.population))))
    return np.array([vital.rates(whole)[:, 0] for vital in (step.assumed, step.vital)])


def report_overridden_paths(work: Work, rates: Sequence[Array]) -> None:
    """Controls apply after assumptions, and may undo them. `rates` has each step's `rates_of_the_whole`."""
    if not work.files(schema.ASSUMED_PATHS, work.partition):
        return
    assumed = set(work.frame(schema.ASSUMED_PATHS, work.partition)["measure"])
    periods, (before, after) = work.setting(settings.CALENDAR).future_periods, np.stack(rates, axis=-1)
    for name, noticeable, wanted, got in zip(RATES, _NOTICEABLE, before, after, strict=False):
        if name in assumed and abs((got - wanted)[at := np.abs(got - wanted).argmax()]) > noticeable:
            work.findings.warnings.append(
                f"[assumptions] {name}: in the scenario '{work.partition}', the controls take it from {wanted[at]:.2f} "
                f"to {got[at]:.2f} in {periods[at]}. Without controls it is met."
            )
