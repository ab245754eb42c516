"""Sums over a place: an area, a group of areas, or a catchment, which holds parts of areas."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lustrum.engine.results import rounding
from lustrum.engine.states import Array, Integers
from lustrum.resources.outputs.whole_numbers import FLOW_SIGNS, WholeNumbers, balanced_account

_NOISE = 1e-9


@dataclass(frozen=True, eq=False)
class Place:
    """It is given (scenario, time, area, ...), and returns (scenario, time, ...).

    The sum of whole areas needs no rounding. That of parts is rounded so that it still adds up.
    """

    positions: list[int]
    """Of its areas, among the published ones."""
    shares: Array
    """How much of each it holds."""

    @classmethod
    def of(cls, members: pd.DataFrame) -> "Place":
        return cls(members["position"].tolist(), members["share"].to_numpy(float))

    @classmethod
    def area(cls, position: int) -> "Place":
        return cls([position], np.ones(1))

    @property
    def has_parts(self) -> bool:
        return bool((self.shares < 1).any())

    def exact(self, values: NDArray[Any], axis: int = 2) -> NDArray[Any]:
        own = values.take(self.positions, axis)
        return np.asarray(np.moveaxis(own, axis, -1) @ self.shares if self.has_parts else own.sum(axis))

    def total(self, values: NDArray[Any]) -> NDArray[Any]:
        """Each figure is rounded on its own."""
        exact = self.exact(values)
        return np.floor(exact + 0.5 + _NOISE).astype(values.dtype) if self.has_parts else exact

    def cells(self, counts: Integers) -> Integers:
        """The cells add up to the `total` of their sums."""
        exact = self.exact(counts)
        if not self.has_parts:
            return exact
        totals = self.total(counts.reshape(*counts.shape[:3], -1).sum(-1))
        return rounding.round_along(exact.reshape(totals.size, -1), totals.ravel()).reshape(exact.shape)

    def flows(self, whole: WholeNumbers) -> Integers:
        """They lead from one total to the next."""
        exact = self.exact(whole.flows)
        if not self.has_parts:
            return exact
        change = np.diff(self.total(whole.totals), axis=1)
        return np.asarray(rounding.round_to_total(exact * FLOW_SIGNS, change) * FLOW_SIGNS)

    def account(self, whole: WholeNumbers) -> Array:
        """The account of dwellings, which balances."""
        households, _, *dwellings = np.moveaxis(self.total(whole.account), -1, 0)
        return balanced_account(households, *dwellings)
