"""What a reader of the components should know: which were observed, and what did not add up."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import StageContext
from lustrum.engine.rates.events import FLOWS, KINDS
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.rates.vital_rates import MIGRATION, RATES
from lustrum.engine.scenarios.assumptions import regions_and_whole
from lustrum.engine.states import DEATH, Array
from lustrum.engine.step.advance import Projected
from lustrum.resources.errors import listed
from lustrum.resources.outputs.words import in_runs
from lustrum.resources.store import schema

ALL_OBSERVED = "births deaths arrivals departures"
_LARGE_REST = 0.005
"""A year, as a share of an area's population."""
_FEW = 20
_NOTICEABLE = (0.005, 0.05, 0.05)
"""In the fertility rate and the two life expectancies."""
_FEW_MIGRANTS = 2e-4
"""A year, as a share of the population."""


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


def report_rest(context: StageContext, periods: Sequence[int], rest: Array, totals: Array) -> None:
    """`rest` is (observed period, area), and `totals` (year, area)."""
    if not (apart := np.abs(rest) > 0.5).any():
        return
    years, codes = np.array(periods[: len(rest)]), np.array(loading.geography(context).codes)
    message = (
        f"[events]: do not add up to the change between snapshots in {in_runs(years[apart.any(1)].tolist())}. The "
        f"snapshots stand, and `components` has the rest as calibration: {round(rest.sum()):+,} persons in all."
    )
    share = np.abs(rest) / (totals[: len(rest)] + 1) / context.setting(settings.GRID).step * (np.abs(rest) > _FEW)
    if not (large := (share > _LARGE_REST).any(0)).any():
        context.findings.notes.append(message)
        return
    period, area = np.unravel_index(share.argmax(), share.shape)
    worst_first = np.argsort(-share.max(0), kind="stable")[: large.sum()]
    context.findings.warn(
        f"{message} It passes {_LARGE_REST:.1%} a year in area {listed(codes[worst_first])}; most in {codes[area]} in "
        f"{years[period]}, with {rest[period, area]:+,.0f}.",
        about=codes[worst_first],
    )


def rates_by_scope(context: StageContext, step: Projected) -> Array:
    """(as assumed or once calibrated, rate, scope). Those whom calibration adds count as migrants."""
    scopes = regions_and_whole(loading.regions(context)[1])
    calibrated = replace(step.vital, net_migration=step.assumed.net_migration + step.change.calibration)
    return np.array([step.assumed.rates(scopes), calibrated.rates(scopes)])


def report_overridden_paths(context: StageContext, rates: Sequence[Array], sizes: Array) -> None:
    """Controls apply after assumptions, and may undo them. `rates` has each step's `rates_by_scope`."""
    names, regions = loading.regions(context)
    periods, persons = context.setting(settings.CALENDAR).future_periods, regions_and_whole(regions) @ sizes
    paths = context.frame(schema.ASSUMED_PATHS, context.partition)[["measure", "region"]].drop_duplicates()
    for measure, region in paths.itertuples(index=False):
        rate, scope = RATES.index(measure), -1 if pd.isna(region) else names.index(region)
        wanted, got = np.transpose([step[:, rate, scope] for step in rates])
        at = np.abs(got - wanted).argmax()
        if abs(got[at] - wanted[at]) > (*_NOTICEABLE, _FEW_MIGRANTS * persons[scope])[rate]:
            form = ",.0f" if rate == MIGRATION else ".2f"
            group = "" if scope < 0 else f" of region {region}"
            context.findings.warnings.append(
                f"[assumptions] {measure}{group}: in the scenario '{context.partition}', the controls take it from "
                f"{wanted[at]:{form}} to {got[at]:{form}} in {periods[at]}. Without controls it is met."
            )


def report_idle_levers(context: StageContext, changes: Mapping[str, Array], sizes: Array) -> None:
    """A lever multiplies a flow, and census tables or a low assumption may leave next to none."""
    for name, levers, flow in (
        ("immigration", settings.IMMIGRATION, changes["immigrants"]),
        ("emigration", settings.EMIGRATION, changes["emigrants"]),
    ):
        factors = [lever.factor for lever in context.setting(levers)]
        yearly = flow.sum(1).mean() / context.setting(settings.GRID).step
        if factors and yearly < _FEW_MIGRANTS * sizes.sum() * min(1, *factors):
            context.findings.warnings.append(
                f"[scenarios.{context.partition}] {name}: has next to nothing to multiply, since the projection has "
                f"{yearly:,.0f} such moves a year. Assume a net_migration instead."
            )
