"""Making a projection agree with regional totals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from lustrum.engine.ages import AgeGrid
from lustrum.engine.states import FEMALE, Array, Integers, Mask, ratio, total

OLD = 75
"""From this age on, a cohort's migration is nothing beside its deaths."""
_RETIRED = 60


@dataclass(frozen=True)
class Calibration:
    """What one year is held to, as (region, sex, age) arrays in which NaN leaves a group as it is."""

    regions: Integers
    """Each area's region."""
    controls: Array
    factors: Array | None = None
    """Factors found by another run, or in an earlier year. Where given, they apply in place of the controls."""
    blocks: Integers | None = None
    """Groups with one number, the flat position of one of them, are held to the sum of their controls."""

    def factors_for(self, population: Array, groups: Mask) -> Array:
        """control / Σ cells for the groups chosen, and 1 elsewhere."""
        factors = np.full(self.controls.shape, np.nan) if self.factors is None else self.factors
        if (free := np.isnan(factors) & ~np.isnan(self.controls)).any():
            found = ratio(self.by_block(self.controls), self.by_block(self.totals(population)), 1.0)
            factors = np.where(free, found, factors)
        return np.where(groups & ~np.isnan(factors), factors, 1.0)

    def totals(self, population: Array) -> Array:
        return regional_totals(population, self.regions, len(self.controls))

    def by_block(self, values: Array) -> Array:
        """For each group, the sum over its block."""
        if self.blocks is None:
            return values
        return np.asarray(np.bincount(self.blocks.ravel(), values.ravel())[self.blocks], dtype=float)

    def adopting(self, other: "Calibration", regions: Mask) -> "Calibration":
        """With the other's controls, factors and blocks in these regions."""
        each = np.arange(self.controls.size).reshape(self.controls.shape)

        def either(mine: NDArray[Any] | None, theirs: NDArray[Any] | None, default: ArrayLike) -> NDArray[Any]:
            return np.where(
                regions[:, None, None], default if theirs is None else theirs, default if mine is None else mine
            )

        factors = None if self.factors is other.factors else either(self.factors, other.factors, np.nan)
        controls, blocks = either(self.controls, other.controls, np.nan), either(self.blocks, other.blocks, each)
        return Calibration(self.regions, controls, factors, blocks)

    def oldest(self, grid: AgeGrid) -> Mask:
        """The groups whose calibration is mortality: the very old, unless they share a control with the young."""
        young = np.broadcast_to(np.array(grid.ages) < _RETIRED, self.controls.shape)
        return np.asarray((np.array(grid.ages) >= OLD) & (self.by_block(young.astype(float)) == 0))

    def mothers(self, grid: AgeGrid) -> Mask:
        """The groups that are calibrated before children are born: mothers', unless their block has the newborn."""
        women, newborn = np.zeros((2, *self.controls.shape))
        women[:, FEMALE, grid.fertile] = newborn[:, :, 0] = 1
        return np.asarray((self.by_block(women) > 0) & (self.by_block(newborn) == 0))


def regional_totals(population: Array, regions: Integers, count: int) -> Array:
    """(region, sex, age)"""
    members = csr_array((np.ones(len(regions)), (regions, np.arange(len(regions)))), (count, len(regions)))
    return np.asarray(members @ total(population, -1).reshape(len(regions), -1)).reshape(count, *population.shape[1:3])


def true_totals(population: Array, regions: Integers) -> Calibration:
    """Controls that are an observed population's own regional totals."""
    return Calibration(regions, regional_totals(population, regions, int(regions.max()) + 1))
