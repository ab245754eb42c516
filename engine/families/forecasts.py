"""Forecasting families by size from a chain, and the methods that Bahloul (1973) compares it with."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from scipy.linalg import expm
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from lustrum.engine.families.estimates import generator_from_panels
from lustrum.engine.results.rounding import round_to_total
from lustrum.engine.states import Array, Integers, ratio, shares


@dataclass(frozen=True)
class FamilyChain:
    yearly: Array
    """The probabilities of one year: exp(Q), where there is a generator."""
    generator: Array | None = None

    @classmethod
    def of(cls, generator: Array) -> "FamilyChain":
        return cls(np.maximum(expm(generator), 0), generator)

    @property
    def graph(self) -> Array:
        """The direct moves: their rates, or else their probabilities."""
        return (self.yearly if self.generator is None else self.generator) * (1 - np.eye(len(self.yearly)))

    @property
    def irreducible(self) -> bool:
        return bool(connected_components(csr_array(np.where(self.graph > 1e-12, 1, 0)), connection="strong")[0] == 1)

    @property
    def mean_stay(self) -> Array:
        """The years that a family is expected to keep each size, once it has it."""
        return ratio(1.0, self.graph.sum(1), np.inf)

    def expected(self, start: Array, years: int) -> Array:
        """(year, ..., size): N(0)·exp(Qt) for t = 0 ... years."""
        return np.stack([start @ np.linalg.matrix_power(self.yearly, year) for year in range(years + 1)])

    def forecast(self, start: Array, years: int) -> Integers:
        """(year, ..., size): the expected families in whole numbers, which keep their total."""
        return round_to_total(self.expected(start, years), np.rint(start.sum(-1)))

    def limit(self, start: Array) -> Array:
        """The long-run shares. They depend on `start` only if the chain is reducible."""
        # Half-steps have the same limit, and reach it even if the chain is periodic.
        power = (self.yearly + np.eye(len(self.yearly))) / 2
        for _ in range(60):
            power = shares(power @ power)
        return shares(start @ power)

    def rolled_forward(self, years: int) -> "FamilyChain":
        """The paper's second period: its estimator, applied to the panels that this chain foresees in the first."""
        panels = self.expected(np.eye(len(self.yearly)), years)[1:]
        return FamilyChain.of(generator_from_panels(np.swapaxes(panels, 0, 1)))


def sample_sizes(families: Array, sample: int) -> Integers:
    """How many to sample of each size, in proportion to its families."""
    return round_to_total(sample * shares(families), sample)


def comparisons(dates: Array, series: Array, targets: Array, degree: int = 2) -> dict[str, Array]:
    """(target, size) by each method, from (date, size) numbers. Polynomials can go negative, and are left so."""

    def polynomial(last: int, order: int) -> Array:
        fits = [Polynomial.fit(dates[-last:], numbers[-last:], order) for numbers in series.T]
        return np.column_stack([fit(targets) for fit in fits])

    return {
        "linear": polynomial(2, 1),
        "lagrange": polynomial(len(dates), len(dates) - 1),
        "polynomial": polynomial(len(dates), min(degree, len(dates) - 1)),
        "mean": np.tile(series.mean(0), (len(targets), 1)),
    }


def exponential_growth(
    life_expectancy: Array, infant_mortality: Array, by_children: Array, gap: float, sizes: int
) -> Array:
    """Each size's yearly factor under the paper's exponential method, from pairs of figures `gap` years apart.

    Sizes 1 and 2 grow by Δe, size 3 by α₁Δe, and larger ones by αΔe/w. `by_children` is (children, date).
    """
    longevity, mortality, births = (
        (pair[..., 1] / pair[..., 0]) ** (1 / gap) for pair in (life_expectancy, infant_mortality, by_children)
    )
    alphas = np.concatenate([[1, 1], births[np.minimum(np.arange(max(sizes - 2, 0)), len(births) - 1)]])[:sizes]
    return np.asarray(longevity * alphas / np.where(np.arange(sizes) >= 3, mortality, 1))


def mean_relative_error(forecast: Array, true: Array) -> float:
    """The paper's score: the mean over sizes of |forecast − true| / true."""
    return float(np.mean(np.abs(forecast - true)[true > 0] / true[true > 0]))
