"""What became of the codes that vanish between two snapshots, as far as the snapshots themselves show.

A vanished code goes to the new one of the same name. The others are shared among the new codes, and among the areas
that grew by a leap, so that the populations add up. Of several ways to do so, the one is taken whose cohorts fit
best and whose parts lie in the smallest coarser unit; but only if no other comes close.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from math import comb, log

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from lustrum.engine.states import Array
from lustrum.resources.reading.files.vocabulary import plain

_AGES = 85
_DRIFT, _YEARLY_DRIFT = 0.02, 0.01
"""How far an area's growth may be from the country's."""
_MOST_PARTS, _MOST_SETS, _BEST_SETS = 8, 20_000, 30
_CLEARLY = 4.0
"""The χ² by which the best way must beat the next."""
_FARNESS = 4.0
"""The χ² that a unit e times as large costs."""
_SECONDS = 20


@dataclass(frozen=True)
class Snapshot:
    year: int
    rows: pd.DataFrame
    names: pd.Series
    units: pd.DataFrame
    """The coarser units that hold each area."""


@dataclass(frozen=True)
class _Option:
    target: str
    parts: tuple[str, ...]
    cost: float


def trace_codes(before: Snapshot, after: Snapshot) -> list[tuple[str, str, str]] | None:
    """From, to and the evidence, for each vanished code. None unless all of them, and all new ones, are explained."""
    evidence = _Evidence(before, after)
    namesakes = _namesakes(before.names.reindex(evidence.gone), after.names.reindex(evidence.new))
    free = [code for code in evidence.gone if code not in namesakes.values()]
    options = []
    for target in evidence.new:
        options += evidence.options(target, [namesakes[target]] if target in namesakes else [], free)
    for target in evidence.leapt:
        options += evidence.options(target, [target], free)
    chosen = _only_cover(options, [*free, *evidence.new])
    if chosen is None:
        return None
    changes = [(old, new, "the same name") for new, old in namesakes.items()]
    return sorted(changes + [(old, option.target, "populations add up") for option in chosen for old in option.parts])


def _namesakes(gone: pd.Series, new: pd.Series) -> dict[str, str]:
    """From a new code to the vanished one, for each name that one of each has."""
    olds, news = (names.dropna().map(_bare_name).drop_duplicates(keep=False) for names in (gone, new))
    by_name = {name: str(code) for code, name in olds.items() if name}
    return {str(code): by_name[name] for code, name in news.items() if name in by_name}


def _bare_name(name: str) -> str:
    """Without a remark such as '(-2019)'."""
    return plain(name).split(" (")[0]


def _cohorts(rows: pd.DataFrame, first: int, last: int) -> pd.DataFrame:
    """For each area, both sexes' single ages from `first` to under `last`. A band is spread evenly."""
    bands = rows.pivot_table("persons", "area", ["sex", "age", "age_to"], "sum", fill_value=0)
    ages = np.arange(first, last)
    spread = np.zeros((bands.shape[1], 2, len(ages)))
    for band, (sex, low, high) in enumerate(bands.columns.to_frame().to_numpy().tolist()):
        spread[band, sex] = ((low <= ages) & (ages <= high)) / (min(high, max(low, 100)) - low + 1)
    return pd.DataFrame(bands.to_numpy() @ spread.reshape(len(spread), -1), bands.index)


class _Evidence:
    def __init__(self, before: Snapshot, after: Snapshot) -> None:
        gap = after.year - before.year
        old, self.sizes = (snapshot.rows.groupby("area")["persons"].sum() for snapshot in (before, after))
        self.gone: list[str] = old.index.difference(self.sizes.index).tolist()
        self.new: list[str] = self.sizes.index.difference(old.index).tolist()
        self.tolerance = _DRIFT + _YEARLY_DRIFT * gap
        self.expected = old * self.sizes.sum() / old.sum()
        growth = (self.sizes / self.expected).dropna()
        self.leapt: list[str] = growth.index[growth > 1 + self.tolerance].tolist()

        earlier, self.cohorts = _cohorts(before.rows, 0, _AGES - gap), _cohorts(after.rows, gap, _AGES)
        self.aged = earlier * self.cohorts.sum() / earlier.sum().clip(lower=1)
        self.old_units = {code: _units(code, before) for code in self.gone}
        self.units = {code: _units(code, after) for code in self.sizes.index}
        self.members = Counter(unit for units in self.units.values() for unit in units)

    def options(self, target: str, certain: list[str], free: list[str]) -> list[_Option]:
        """The sets of vanished codes that, with those that are `certain`, hold about as many as the target."""
        size = self.sizes[target]
        lacking, margin = size - self.expected[certain].sum(), self.tolerance * size + 2 * np.sqrt(size)
        small = [code for code in free if self.expected[code] <= lacking + margin]
        shared = {code: self.units[target] & self.old_units[code] for code in small}
        farness = {code: log(min(self.members[unit] for unit in units)) for code, units in shared.items()}
        base = self.aged.loc[certain].to_numpy().sum(axis=0)
        aged = dict(zip(small, self.aged.loc[small].to_numpy(), strict=True))
        sizes, observed = self.expected[small].to_dict(), self.cohorts.loc[target].to_numpy()

        found = []
        for parts in _sets(farness):
            if abs(sum(sizes[code] for code in parts) - lacking) <= margin:
                misfit = _chi_square(observed, base + sum(aged[code] for code in parts))
                found.append(_Option(target, parts, misfit + _FARNESS * sum(farness[code] for code in parts)))
        # A name is evidence enough, even for a town that has grown fast.
        if certain and target in self.new:
            found.append(_Option(target, (), _chi_square(observed, base)))
        return sorted(found, key=lambda option: option.cost)[:_BEST_SETS]


def _units(code: str, snapshot: Snapshot) -> set[str]:
    """Its coarser units by name, and those that the start of its code suggests. The empty start is the country."""
    named = snapshot.units.reindex([code]).iloc[0].dropna().tolist()
    starts = range(len(code)) if any(map(str.isdigit, code)) else [0]
    return {f"in {unit}" for unit in named if unit} | {code[:length] for length in starts}


def _sets(farness: dict[str, float]) -> Iterator[tuple[str, ...]]:
    """Larger sets are drawn from nearer codes only, so that there are never too many."""
    nearest = sorted(farness, key=farness.__getitem__)
    for size in range(1, _MOST_PARTS + 1):
        while comb(len(nearest), size) > _MOST_SETS:
            nearest = [code for code in nearest if farness[code] < farness[nearest[-1]]]
        yield from combinations(nearest, size)


def _chi_square(observed: Array, expected: Array) -> float:
    return float((2 * (observed - expected) ** 2 / (observed + expected + 2)).sum())


def _only_cover(options: list[_Option], needed: list[str]) -> list[_Option] | None:
    """The cheapest options that use each needed code once, and no other twice; if none are nearly as cheap."""
    uses = [(code, column) for column, option in enumerate(options) for code in (option.target, *option.parts)]
    row_of = {code: row for row, code in enumerate(dict.fromkeys(code for code, _ in uses))}
    if not options or not set(needed) <= set(row_of):
        return None
    matrix = csr_array((np.ones(len(uses)), ([row_of[code] for code, _ in uses], [column for _, column in uses])))
    once = LinearConstraint(matrix, np.isin(list(row_of), needed).astype(float), 1)
    costs = np.array([option.cost for option in options])

    def solve(*rules: LinearConstraint) -> tuple[Array | None, float]:
        limits = {"time_limit": _SECONDS, "mip_rel_gap": 0}
        result = milp(costs, integrality=1, bounds=Bounds(0, 1), constraints=rules, options=limits)  # type: ignore[arg-type]
        if result.status == 0 and result.x is not None:
            return result.x.round(), float(costs @ result.x)
        return None, np.inf if result.status == 2 else -np.inf

    best, cost = solve(once)
    if best is None:
        return None
    _, next_cost = solve(once, LinearConstraint(best, 0, best.sum() - 1))
    return [option for option, used in zip(options, best, strict=True) if used] if next_cost > cost + _CLEARLY else None
