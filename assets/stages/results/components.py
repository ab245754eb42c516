"""The components of change, with which of them were observed and what did not add up."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lustrum.assets import checks, settings
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import StageContext
from lustrum.assets.machinery.stage import By, Tables, must, stage
from lustrum.assets.stages.counting.transitions import transition_counts
from lustrum.assets.stages.projection.population import OBSERVED, population
from lustrum.engine.rates.events import FLOWS, KINDS
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import DEATH, Array
from lustrum.engine.step.components import COMPONENT_NAMES, by_component, observed_components
from lustrum.resources.project.scenarios import BASE
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import to_arrays, to_table

ALL_OBSERVED = "births deaths arrivals departures"
_LARGE_REST = 0.005
"""A year, as a share of an area's population."""
_FEW = 20


def _observed_kinds(counts: Transitions) -> NDArray[np.str_]:
    """For each area, the names of the components that were observed and not inferred."""
    if not counts.account:
        counted = ALL_OBSERVED if counts.flows[..., DEATH].any() else "births arrivals"
        return np.full(len(counts.flows), "" if counts.inferred else counted)
    patterns, positions = np.unique(counts.account.given, axis=1, return_inverse=True)
    names = [" ".join(np.array(KINDS)[given]) for given in patterns.T]
    for whole, parts in zip(("arrivals", "departures"), FLOWS, strict=True):
        names = [name.replace(" ".join(parts), whole) for name in names]
    return np.array(names)[positions.ravel()]


def _report_rest(context: StageContext, periods: Sequence[int], rest: Array, totals: Array) -> None:
    """Report the change that no event explains. `rest` is (observed period, area), and `totals` (year, area)."""
    if not (apart := np.abs(rest) > 0.5).any():
        return
    years, codes = np.array(periods[: len(rest)]), np.array(loading.geography(context).codes)
    apart_in, total = years[apart.any(1)], round(rest.sum())
    share = np.abs(rest) / (totals[: len(rest)] + 1) / context.setting(settings.GRID).step * (np.abs(rest) > _FEW)
    if not (large := (share > _LARGE_REST).any(0)).any():
        context.findings.note("events_leave_rest", years=apart_in, count=total)
        return
    period, area = np.unravel_index(share.argmax(), share.shape)
    areas = codes[np.argsort(-share.max(0), kind="stable")[: large.sum()]]
    worst = {"area": codes[area], "year": years[period], "figure": rest[period, area]}
    context.findings.warn(
        "events_leave_large_rest", years=apart_in, total_figure=total, number=_LARGE_REST, areas=areas, **worst
    )


@stage(
    "results",
    [schema.COMPONENTS],
    needs=[*OBSERVED, transition_counts, population],
    uses=[settings.GRID],
    by=By.SCENARIO,
    checks=[must(checks.components_balance)],
)
def components(context: StageContext) -> Tables:
    """Births, deaths, arrivals, departures and calibration, observed and projected. A row a period and area."""
    counts, populations = loading.counts(context).values(), loading.populations(context)
    codes = loading.geography(context).codes
    periods = list(populations)[:-1]
    totals = np.stack([persons.sum((1, 2, 3)) for persons in populations.values()])
    past = by_component([observed_components(period) for period in counts], len(codes))
    future = to_arrays(
        context.table(schema.CHANGES), {"period": periods[len(counts) :], "area": codes}, COMPONENT_NAMES
    )
    changes = {name: np.concatenate([past[name], later]) for name, later in zip(COMPONENT_NAMES, future, strict=True)}
    observed = [_observed_kinds(period) for period in counts]
    inferred = [period.inferred & (own != ALL_OBSERVED) for period, own in zip(counts, observed, strict=True)]
    inferred += [np.any(inferred, axis=0) if counts else np.ones(len(codes), dtype=bool)] * len(future[0])
    if context.partition == BASE:
        _report_rest(context, periods, past["calibration"], totals)
    axes = {"period": periods, "area": codes}
    table = to_table(axes, None, start=totals[:-1], finish=totals[1:], inferred=np.array(inferred), **changes)
    kinds = np.concatenate([*observed, np.full(future[0].size, "")])
    return {schema.COMPONENTS: table.append_column("observed", pa.array(kinds))}
