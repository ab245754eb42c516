"""The least costly buildings that cover a need for dwellings (Bahloul 1973, chapter 6).

The paper asks for equalities, which seldom have a solution in whole buildings. Here each is "at least".
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from lustrum.engine.states import Array, Integers

_TIME_LIMIT = 1


@dataclass(frozen=True)
class Catalogue:
    costs: Array
    """(building)"""
    dwellings: Array
    """(size, building): how many dwellings for a household of each size."""
    floor_areas: Array
    """(building): of all its dwellings."""


Cause = tuple[str, dict[str, float]]
"""Why a programme falls short: the key of a notice, and its fields."""
_EXPLANATIONS = {
    "no_building_for_size": "No building has dwellings for size {size}, of which {figure:,.0f} are needed.",
    "no_programme_in_time": "No programme was found in the time allowed.",
    "budget_short": "The budget of {budget_figure:,.0f} is {lacking_figure:,.0f} short of the {cost_figure:,.0f} that "
    "the need costs.",
    "floor_area_short": "It would house every family, but {figure:.1f} a person below the floor area of {number:g}.",
    "best_cover": "The best that it allows houses {housed_figure:,.0f} of {total_figure:,.0f} families.",
    "time_ran_out": "Time ran out within {number:.2%} of the least cost.",
}


def _cause(key: str, **fields: float) -> Cause:
    return key, fields


@dataclass(frozen=True)
class Programme:
    buildings: Integers
    status: str
    """`optimal`; `time_limit` if that came first; `short` if this is only the best cover that can be had."""
    gap: float
    """How far from the best this may be, as a share; 0 once proved."""
    causes: tuple[Cause, ...] = ()

    @property
    def explanation(self) -> str:
        """The causes in English, for callers of the public `plan_housing`."""
        return " ".join(_EXPLANATIONS[key].format(**fields) for key, fields in self.causes)


def plan_housing(
    need: Array, catalogue: Catalogue, floor_area: float = 0, budget: float = np.inf, time_limit: float = 10
) -> Programme:
    """Cover each size's `need`, with `floor_area` for each person in it, at least cost and within the budget."""
    sizes, offered = np.arange(1, len(need) + 1), np.asarray(catalogue.dwellings.any(1))
    causes = [_cause("no_building_for_size", size=size, figure=need[size - 1]) for size in sizes[~offered & (need > 0)]]
    need = need * offered
    supply = np.vstack([catalogue.dwellings, catalogue.floor_areas])
    demand = np.append(need, floor_area * need @ sizes)
    cheapest = _solve(catalogue.costs, LinearConstraint(supply, demand), np.inf, time_limit)
    if cheapest is None:
        return Programme(np.zeros(len(catalogue.costs), int), "time_limit", np.inf, (_cause("no_programme_in_time"),))
    cost = float(catalogue.costs @ cheapest.buildings)
    if cost <= budget:
        return Programme(cheapest.buildings, "short", cheapest.gap, tuple(causes)) if causes else cheapest

    causes.append(_cause("budget_short", budget_figure=budget, lacking_figure=cost - budget, cost_figure=cost))
    cramped = _solve(catalogue.costs, LinearConstraint(catalogue.dwellings, need), np.inf, time_limit)
    if cramped and catalogue.costs @ cramped.buildings <= budget:
        lacking = (demand[-1] - catalogue.floor_areas @ cramped.buildings) / (need @ sizes)
        causes.append(_cause("floor_area_short", figure=lacking, number=floor_area))
    best = _best_cover(need, catalogue, floor_area, budget, time_limit)
    buildings, covered = np.split(best.buildings, [len(catalogue.costs)])
    causes.append(_cause("best_cover", housed_figure=covered.sum(), total_figure=need.sum()))
    return Programme(buildings, "short", max(best.gap, cheapest.gap), tuple(causes))


def _best_cover(need: Array, catalogue: Catalogue, floor_area: float, budget: float, time_limit: float) -> Programme:
    """Buildings, then families housed by size: as many as the budget allows, and among such covers the cheapest."""
    count, nothing = len(catalogue.costs), np.zeros(len(need))
    rows = np.vstack(
        [
            np.hstack([catalogue.dwellings, -np.eye(len(need))]),
            np.append(catalogue.floor_areas, -floor_area * np.arange(1, len(need) + 1)),
            np.append(-catalogue.costs, nothing),
        ]
    )
    objective = np.append(catalogue.costs / (2 * budget + 1), nothing - 1)
    constraint = LinearConstraint(rows, np.append(nothing, [0, -budget]))
    found = _solve(objective, constraint, np.append(np.full(count, np.inf), need), time_limit)
    return found or Programme(np.zeros(len(objective), int), "time_limit", np.inf)


def _solve(objective: Array, constraint: LinearConstraint, most: Array | float, seconds: float) -> Programme | None:
    found = milp(
        objective,
        constraints=constraint,
        integrality=np.ones(len(objective), dtype=int),
        bounds=Bounds(0, most),
        options={"time_limit": seconds, "mip_rel_gap": 0},
    )
    if found.x is None:
        return None
    if found.status == _TIME_LIMIT:
        gap = float(found.mip_gap or 0)
        return Programme(np.rint(found.x).astype(int), "time_limit", gap, (_cause("time_ran_out", number=gap),))
    return Programme(np.rint(found.x).astype(int), "optimal", 0.0)
