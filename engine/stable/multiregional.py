"""The multiregional life table and stable population (Dionne 1974; the life table is Rogers's).

One sex, five-year groups, the last open. A matrix's column is where from, and its row where to. Arrays are
(age, region) or (age, region, region). The growth matrix is worked on by its blocks, and never made dense.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.sparse import block_array, csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigs

from lustrum.engine.ages import GROUP
from lustrum.engine.states import Array, ratio, shares

_HALF = GROUP / 2
_DENSE_UP_TO = 40


@dataclass(frozen=True)
class Multiregional:
    rates: Array
    """M: all exits on the diagonal, and minus the rates of moving off it."""
    fertility: Array
    """F, as (age, region): births of the same sex a person-year."""

    @cached_property
    def probabilities(self) -> Array:
        """P = (I + 2.5M)⁻¹(I − 2.5M), for the closed groups."""
        half = _HALF * self.rates[:-1]
        return np.asarray(np.linalg.solve(self._identity + half, self._identity - half))

    @cached_property
    def survivors(self) -> Array:
        """l: of one born in the column's region, who is in the row's at each exact age."""
        return _running_products(self.probabilities)

    @cached_property
    def years_lived(self) -> Array:
        """L = 2.5(lₓ + lₓ₊₅), and M⁻¹l in the open group."""
        alive = self.survivors
        return np.concatenate([_HALF * (alive[:-1] + alive[1:]), [np.linalg.solve(self.rates[-1], alive[-1])]])

    @cached_property
    def survivorship(self) -> Array:
        """Sₓ = Lₓ₊₅Lₓ⁻¹, with l cancelled out: l nears a singular matrix as birthplaces mix."""
        onward = np.concatenate([self._identity + self.probabilities[1:], [np.linalg.inv(self.rates[-1]) / _HALF]])
        return np.asarray(onward @ self.probabilities @ np.linalg.inv(self._identity + self.probabilities))

    @cached_property
    def births(self) -> Array:
        """Bₓ = 1.25(P₀ + I)(Fₓ + Fₓ₊₅Sₓ); none from the open group."""
        rates = self.fertility[:-1, None] * self._identity + self.fertility[1:, :, None] * self.survivorship
        return np.asarray(_HALF / 2 * (self.probabilities[0] + self._identity) @ rates)

    @cached_property
    def growth_ratio(self) -> float:
        """λ, at which the matrix of the paper's equation IV has a dominant root of 1."""
        log_reproduction = np.log(_dominant(self._renewal(1))[0])
        ends = sorted([np.exp(log_reproduction), np.exp(log_reproduction / len(self.rates))])
        return float(brentq(lambda root: np.log(_dominant(self._renewal(root))[0]), ends[0] / 1.01, ends[1] * 1.01))

    @cached_property
    def stable(self) -> Array:
        """(age, region), summing to 1."""
        youngest = _dominant(self._renewal(self.growth_ratio))[1]
        persons = self._reach @ youngest / self.growth_ratio ** np.arange(len(self.rates))[:, None]
        return np.asarray(persons / persons.sum())

    def birth_shares(self, exact: bool = True) -> tuple[Array, Array]:
        """Each region's share of births, and of ages 0-4: by equation IV, or by V, which ignores growth.

        The paper's II and V hold as printed only with no growth, so they are read as dominant eigenvectors.
        """
        youngest = shares(self.stable[0]) if exact else _dominant(self._renewal(1))[1]
        return shares(np.linalg.solve(self.years_lived[0], youngest)), youngest

    def project(self, persons: Array, steps: int) -> Array:
        """(step, age, region), from the start."""
        path = [persons]
        for _ in range(steps):
            closed = path[-1][:-1, :, None]
            born = (self.births @ closed).sum(0, keepdims=True)
            path.append(np.concatenate([born, self.survivorship @ closed])[..., 0])
        return np.stack(path)

    def feeney_matrix(self) -> csr_array:
        """Leslie's pattern with a region × region block in each cell. Rows go by age, then region."""
        ages, empty = len(self.rates), csr_array(self._identity.shape)
        blocks: list[list[csr_array | None]] = [[*map(csr_array, self.births), empty]]
        blocks += [[csr_array(s) if n == age else None for n in range(ages)] for age, s in enumerate(self.survivorship)]
        return csr_array(block_array(blocks))

    def rogers_matrix(self) -> csr_array:
        """A Leslie block for each pair of regions. Rows go by region, then age."""
        order = np.arange(self.fertility.size).reshape(self.fertility.shape).T.ravel()
        return csr_array(self.feeney_matrix()[order][:, order])

    def leslie_matrix(self) -> Array:
        """All regions as one, each age's rates weighted by its stable distribution over the regions."""
        weights = shares(self.stable[:-1])
        matrix = np.diag((self.survivorship.sum(1) * weights).sum(1), -1)
        matrix[0, :-1] = (self.births.sum(1) * weights).sum(1)
        return matrix

    @cached_property
    def _identity(self) -> Array:
        return np.eye(self.fertility.shape[1])

    @cached_property
    def _reach(self) -> Array:
        return _running_products(self.survivorship)

    @cached_property
    def _maternity(self) -> Array:
        return self.births @ self._reach[:-1]

    def _renewal(self, root: float) -> Array:
        return np.tensordot(root ** -np.arange(1.0, len(self.rates)), self._maternity, 1)


def multiregional(persons: Array, births: Array, deaths: Array, movers: Array, names: Sequence[str]) -> Multiregional:
    """From one year's events: (age, region) arrays, and `movers` as (age, destination, origin)."""
    moving = ratio(movers, persons[:, None]) * (1 - np.eye(len(names)))
    exits = ratio(deaths, persons) + moving.sum(1)
    for wrong, cause in (
        (persons <= 0, "has no one"),
        (np.vstack([exits[:-1] >= 1 / _HALF, np.zeros(len(names), bool)]), "loses over 40% a year"),
    ):
        for age, region in np.argwhere(wrong)[:1]:
            raise ValueError(f"{names[region]} {cause} at age {GROUP * age}. Merge small regions, or mend the row.")
    if not births.any() or not deaths[-1].all():
        raise ValueError("there must be births, and deaths in every region's open age group.")
    # Moves after the last age of childbearing do not pass a population on.
    fertile = moving[: np.flatnonzero(births.any(1))[-1] + 1].sum(0)
    count, part = connected_components(csr_array(fertile), connection="strong")
    if count > 1:
        groups = sorted(([names[n] for n in np.flatnonzero(part == label).tolist()] for label in range(count)), key=len)
        shown = "; ".join(", ".join(group[:5]) + (" and others" if len(group) > 5 else "") for group in groups[:6])
        raise ValueError(
            f"the regions do not all communicate, so they have no single stable population. These {count} groups "
            f"lack moves both ways before the end of childbearing: {shown}. Merge them, or run them apart."
        )
    return Multiregional(exits[:, None] * np.eye(len(names)) - moving, births / persons)


def _running_products(matrices: Array) -> Array:
    products = [np.eye(matrices.shape[1])]
    for matrix in matrices:
        products.append(matrix @ products[-1])
    return np.stack(products)


def _dominant(matrix: Array) -> tuple[float, Array]:
    """The Perron root, and its vector summing to 1."""
    if len(matrix) <= _DENSE_UP_TO:
        roots, vectors = np.linalg.eig(matrix)
    else:
        roots, vectors = eigs(matrix, 1, which="LR", v0=np.ones(len(matrix)))
    top = int(roots.real.argmax())
    return float(roots[top].real), shares(np.abs(vectors[:, top]))
