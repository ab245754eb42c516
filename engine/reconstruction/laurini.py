"""The years between two censuses, and the migration behind them (Laurini 1975).

    P(i+1) = A P(i) + H l(i) + M

A is the one-year Leslie matrix, H the residents of a new dwelling, l the dwellings built, and M the constant
yearly balance of the older dwellings. Populations are (area, sex, age); matrices act on sex × age, flattened.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import nnls

from lustrum.engine.reconstruction.interpolation import follow_cohorts, split_groups
from lustrum.engine.states import FEMALE, Array, Integers, Mask, ratio, shares

BOY_SHARE = 0.512
_ITERATIONS = 100_000


def leslie_matrix(survival: Array, fertility: Array, boy_share: float = BOY_SHARE) -> Array:
    """A, from (sex, age) ratios of surviving to the next age, and children a woman of each age in a year."""
    ages = survival.shape[1]
    matrix = np.asarray(block_diag(*(np.diag(row[:-1], -1) for row in survival)), dtype=float)
    matrix[::ages, FEMALE * ages : (FEMALE + 1) * ages] = np.outer([boy_share, 1 - boy_share], fertility)
    return matrix


def grouped_powers(matrix: Array, alive: Array, bounds: Integers, years: int) -> Array:
    """C·Aᵏ·D for k = 0 ... years, which is not the k-th power of C·A·D.

    C sums single ages into the groups with these lower bounds. D spreads a group in proportion to the life
    table's survivors, `alive` (sex, age).
    """
    member = np.searchsorted(bounds, np.arange(alive.shape[1]), "right") - 1 == np.arange(len(bounds))[:, None]
    contraction = np.asarray(block_diag(member, member), dtype=float)
    spread = shares(contraction * (alive.ravel() + 1e-300)).T
    return np.stack([contraction @ np.linalg.matrix_power(matrix, k) @ spread for k in range(years + 1)])


def residents_per_dwelling(dwellings: Array, residents: Array) -> Array:
    """H as (type, ...), by non-negative least squares on (block, type) dwellings and (block, ...) residents."""
    if (rank := np.linalg.matrix_rank(dwellings)) < dwellings.shape[1]:
        raise ValueError(
            f"{len(dwellings)} sample blocks, with {rank} different mixes of dwellings, are too few to tell the "
            f"residents of {dwellings.shape[1]} types apart. Add blocks with other mixes, or merge types."
        )
    cells = residents.reshape(len(residents), -1).T
    return np.column_stack([nnls(dwellings, cell)[0] for cell in cells]).reshape(-1, *residents.shape[1:])


@dataclass(frozen=True)
class Laurini:
    """The model for one gap between censuses."""

    powers: Array
    """C·Aᵏ·D for k = 0 ... n."""

    @property
    def gap(self) -> int:
        return len(self.powers) - 1

    @property
    def accumulation(self) -> Array:
        """B = Σ A^(n−i): what a constant yearly inflow has become at the end."""
        return np.asarray(self.powers[:-1].sum(0))

    @property
    def spectral_radius(self) -> float:
        """Of I − B/n. The paper's iteration converges only if it is under 1."""
        return float(np.abs(1 - np.linalg.eigvals(self.accumulation) / self.gap).max())

    def natural(self, start: Array) -> Array:
        """(year, area, sex, age): AᵏP₀."""
        return np.stack([self._apply(power, start) for power in self.powers])

    def settled(self, inflows: Array) -> Array:
        """(year, area, sex, age): Σ A^(k−i) of each year's inflow, with their children and less their deaths."""
        path = np.zeros((self.gap + 1, *inflows.shape[1:]))
        for year, inflow in enumerate(inflows):
            path[year + 1 :] += [self._apply(power, inflow) for power in self.powers[: self.gap - year]]
        return path

    def constant_flow(self, outcome: Array, iterate: bool = False) -> Array:
        """B⁻¹Y: directly, or by the paper's M ← M + (Y − B·M)/n."""
        wanted, matrix = outcome.reshape(len(outcome), -1).T, self.accumulation
        if not iterate:
            return np.asarray(np.linalg.solve(matrix, wanted).T.reshape(outcome.shape))
        refusal = ValueError(
            f"the paper's iteration does not converge over {self.gap} years on these ages: the spectral radius of "
            f"I − B/n is {self.spectral_radius:.4f}. Solve directly, or on five-year groups."
        )
        if self.spectral_radius >= 1:
            raise refusal
        flow = np.zeros_like(wanted)
        for _ in range(_ITERATIONS):
            flow += (step := (wanted - matrix @ flow) / self.gap)
            if np.abs(step).max() <= 1e-12 * np.abs(wanted).max():
                return flow.T.reshape(outcome.shape)
        raise refusal

    def gross_flows(self, start: Array, finish: Array, arrived: Array) -> tuple[Array, Array]:
        """I = B⁻¹T and E = B⁻¹(T − Pₙ + AⁿP₀), from the surviving arrivals T. The paper misprints E's signs."""
        return self.constant_flow(arrived), self.constant_flow(arrived - finish + self.natural(start)[-1])

    def critical_dwellings(self, start: Array, balance: Array, residents: Array) -> Array:
        """The dwellings a year, each with these `residents`, that leave an area's total as it began."""
        unbuilt = self.natural(start)[-1] + self._apply(self.accumulation, balance)
        return ratio((start - unbuilt).sum((1, 2)), self._apply(self.accumulation, residents).sum((1, 2)), np.nan)

    @staticmethod
    def _apply(matrix: Array, population: Array) -> Array:
        return (population.reshape(len(population), -1) @ matrix.T).reshape(population.shape)


@dataclass(frozen=True)
class Reconstruction:
    population: Array
    """(year, area, sex, age), both censuses included, as the model gives it: it may dip below zero."""
    balance: Array
    """M, as (area, sex, age)."""
    swings: Mask
    """Areas whose M alternates in sign from age to age, and is far larger than the migration that it explains."""


def reconstruct(
    model: Laurini, start: Array, finish: Array, newcomers: Array | None = None, iterate: bool = False
) -> Reconstruction:
    """Solve B·M = Pₙ − AⁿP₀ − Σ A^(n−i) H lᵢ. `newcomers` is H·l, as (year, area, sex, age)."""
    known = model.natural(start) + (0 if newcomers is None else model.settled(newcomers))
    balance = model.constant_flow(finish - known[-1], iterate)
    alternates = (balance[..., 1:] * balance[..., :-1] < 0).mean((1, 2)) > 0.5
    inflated = model.gap * np.abs(balance).sum((1, 2)) > 5 * np.abs(finish - known[-1]).sum((1, 2)) + 1
    return Reconstruction(known + model.settled(np.stack([balance] * model.gap)), balance, alternates & inflated)


def between_censuses(start: Array, finish: Array, bounds: Integers, lived: Array, gap: int) -> Array:
    """(year, area, sex, age): single-age cohorts followed; on groups, the mean of that and of straight lines."""
    ends = [split_groups(census, bounds, lived) for census in (start, finish)]
    years = [start]
    for elapsed in range(1, gap):
        followed = np.add.reduceat(follow_cohorts(ends[0], ends[1], lived, gap, elapsed), bounds, axis=-1)
        line = start + (finish - start) * elapsed / gap
        years.append(followed if np.diff(bounds).max() == 1 else (followed + line) / 2)
    return np.stack([*years, finish])


def building_rhythm(model: Laurini, newcomers: Array) -> Array:
    """(year, area, sex, age): how far uneven building puts an area ahead of an even pace. Zero at both ends."""
    ahead = model.settled(newcomers - newcomers.mean(0))
    return np.asarray(ahead - np.multiply.outer(np.linspace(0, 1, model.gap + 1), ahead[-1]))
