"""Holding households to official totals, by groups of areas and optionally by type."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lustrum.engine.households.placing import brought_to
from lustrum.engine.rates.vital_rates import membership
from lustrum.engine.states import Array, Integers, ratio


@dataclass(frozen=True)
class HouseholdControls:
    regions: Integers
    """Each area's region, or other group."""
    totals: Array
    """(year, region), for each projected year; NaN where there is no control."""
    types: Array
    """(year, region, type), likewise."""

    def factors(self, jump_off: int, households: Mapping[int, Array], responses: Array) -> dict[int, Array]:
        """(area, type) by projected year. They move evenly from 1 to each control, and stay after the last."""
        years, areas = np.array(list(households)), np.arange(len(self.regions))
        members = membership(self.regions, areas, (self.totals.shape[1], len(areas)))
        modelled = np.stack([members @ year for year in households.values()])
        pinned, totalled = ~np.isnan(self.types), ~np.isnan(self.totals)
        wanted = np.where(pinned, self.types, modelled)
        for year, (free, response) in enumerate(zip(~pinned, responses, strict=True)):
            rest = np.maximum(np.nan_to_num(self.totals[year]) - np.nansum(self.types[year], 1), 0)
            others = brought_to(modelled[year] * free, members @ response * free, rest)
            wanted[year] = np.where(free & totalled[year, :, None], others, wanted[year])
        factors, controlled = ratio(wanted, modelled, 1.0), pinned | totalled[..., None]
        for region, kind in np.ndindex(factors.shape[1:]):
            given = controlled[:, region, kind]
            factors[:, region, kind] = np.interp(years, [jump_off, *years[given]], [1, *factors[given, region, kind]])
        return dict(zip(households, factors[:, self.regions], strict=True))
