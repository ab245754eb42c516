"""A scenario's households: the fitted model, with planned dwellings and held to any official totals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lustrum.engine.households.controls import HouseholdControls
from lustrum.engine.households.model import HouseholdModel
from lustrum.engine.states import Array

_STRAIN = 1.15


@dataclass(frozen=True)
class Households:
    model: HouseholdModel
    years: Sequence[int]
    """The jump-off, and each projected year."""
    controls: HouseholdControls | None = None

    def housed(self, population: Array, special: Array) -> Array:
        """Those who make households. Where situations are modelled, the `special` persons live in collective ones."""
        return np.maximum(population - special[..., None], 0) if self.model.shares and special.any() else population

    def model_for(
        self, housed: Mapping[int, Array], added: Array | None = None, base: Mapping[int, Array] | None = None
    ) -> HouseholdModel:
        """The model under which the `housed` of each year meet the controls.

        `added` is (projected year, area): what planned dwellings add. Given the `base` projection's housed persons,
        the factors are those that it needs, so that the scenario's effect on households stays.
        """
        jump_off, *years = self.years
        planned = self.model
        if added is not None:
            planned = replace(planned, added={year: own for year, own in zip(years, added, strict=True) if own.any()})
        if not self.controls:
            return planned
        model, persons = (self.model, base) if base else (planned, housed)
        held = model.held_to(self.controls, jump_off, {year: persons[year] for year in years})
        return replace(planned, factors=held.factors)


def strained_types(model: HouseholdModel) -> list[str]:
    """The types of household whose number the controls change by over 15% in some area and year."""
    changes = [np.abs(np.log(factors + 1e-9)).max(0) for factors in model.factors.values()]
    return [name for at, name in enumerate(model.scheme.types) if any(year[at] > np.log(_STRAIN) for year in changes)]
