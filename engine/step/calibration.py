"""Making a projection agree with regional totals, and with itself about couples."""

from dataclasses import dataclass

import numpy as np

from lustrum.engine.states import Array, Integers, Mask, ratio


@dataclass(frozen=True)
class Calibration:
    """What one year is held to, as (region, sex, age) arrays in which NaN leaves a group as it is."""

    regions: Integers
    """Each area's region."""
    controls: Array
    factors: Array | None = None
    """Factors found by another run. If given, they apply in place of the controls."""

    def factors_for(self, population: Array, groups: Mask) -> Array:
        """control / Σ cells for the (sex, age) groups chosen, and 1 elsewhere."""
        factors = self.factors
        if factors is None:
            factors = ratio(self.controls, regional_totals(population, self.regions, len(self.controls)), 1.0)
        return np.where(groups & ~np.isnan(factors), factors, 1.0)


def regional_totals(population: Array, regions: Integers, count: int) -> Array:
    """(region, sex, age)"""
    totals = np.zeros((count, *population.shape[1:3]))
    np.add.at(totals, regions, population.sum(-1))
    return totals


def true_totals(population: Array, regions: Integers) -> Calibration:
    """Controls that are an observed population's own regional totals."""
    return Calibration(regions, regional_totals(population, regions, int(regions.max()) + 1))


def balance_couples(population: Array, couple: int) -> Array:
    """Bring each area's men and women in the situation `couple` to their mean, keeping each cell's total."""
    partners = population[..., couple]
    others = np.delete(population, couple, axis=-1).sum(-1)
    by_sex = partners.sum(2, keepdims=True)
    factor = np.where(by_sex.min(1, keepdims=True) > 0, ratio(by_sex.mean(1, keepdims=True), by_sex), 1.0)
    wanted = np.where(others > 0, np.minimum(partners * factor, partners + others), partners)
    balanced: Array = population * ratio(np.maximum(partners + others - wanted, 0), others, 1.0)[..., None]
    balanced[..., couple] = wanted
    return balanced
