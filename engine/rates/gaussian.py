"""Gaussian smoothing of rare events over areas that are near and alike (Sanderson et al., table 13).

    w(i,j) = exp(−δ²(i,j) / (√2 σ²))        θ(i) = Σ w N(j) / Σ w D(j)

Each area and transition takes the smallest σ at which enough events are expected at the national rate.
"""

from dataclasses import dataclass

import numpy as np

from lustrum.engine.rates.distances import Space
from lustrum.engine.rates.transitions import Smoothed, Transitions
from lustrum.engine.states import Array, Integers, ratio

_TOLERANCE = 1e-12
_NEGLIGIBLE = -200.0
"""Exponents are floored here. The weights do not count, and smaller ones would be slow subnormal numbers."""


@dataclass(frozen=True)
class Kernel:
    expected_events: float = 5.0
    bandwidth_step: float = 1 / 15
    bandwidth_steps: int = 60


@dataclass(frozen=True)
class Estimate:
    rates: Array
    denominators: Array
    bandwidths: Array
    """0 for the area alone, infinite for the national rate."""


def smooth_period(counts: Transitions, space: Space, kernel: Kernel, areas: Integers | None = None) -> Smoothed:
    """Probabilities and fertility are smoothed; arrivals stay as they were counted. All areas lend to these `areas`."""
    flows = smooth(counts.flows, counts.start, space, kernel, areas)
    fertility = np.nan_to_num(smooth(counts.children()[..., None], counts.women, space, kernel, areas).rates[..., 0])
    arrivals = counts.arrivals if areas is None else counts.arrivals[areas]
    return Smoothed(flows.rates, fertility, arrivals, flows.bandwidths, flows.denominators)


def smooth(events: Array, at_risk: Array, space: Space, kernel: Kernel, areas: Integers | None = None) -> Estimate:
    """Smooth `events` (area, ..., outcome), whose outcomes share the denominators `at_risk` (area, ...).

    The bandwidth depends on denominators alone, so numerators are formed only where it has just been found.
    """
    counted, exposed = events.reshape(len(space), -1), at_risk.reshape(len(space), -1)
    state = np.repeat(np.arange(exposed.shape[1]), events.shape[-1])
    national_events, national_exposed = counted.sum(0), exposed.sum(0)[state]
    needed = ratio(kernel.expected_events * national_exposed, national_events, np.inf) * (1 - _TOLERANCE)

    own = slice(None) if areas is None else areas
    alone = exposed[own][:, state] >= needed
    numerators = np.where(alone, counted[own], national_events)
    denominators = np.where(alone, exposed[own][:, state], national_exposed)
    bandwidths = np.where(alone, 0.0, np.inf)
    unsettled = ~alone & (needed <= national_exposed)
    # Transitions as rows, so that picking some of them copies whole rows.
    counted, exposed = np.ascontiguousarray(counted.T), np.ascontiguousarray(exposed.T)

    for block, squared in space.blocks(areas):
        if not unsettled.any():
            break
        pending = unsettled[block]
        for k in range(1, kernel.bandwidth_steps + 1):
            rows, columns = np.flatnonzero(pending.any(1)), np.flatnonzero(pending.any(0))
            if not len(rows):
                break
            sigma = k * kernel.bandwidth_step
            weights = gaussian_weights(squared[rows], sigma)
            states, position = np.unique(state[columns], return_inverse=True)
            reach = (weights @ exposed[states].T)[:, position]
            row, column = np.nonzero(pending[np.ix_(rows, columns)] & (reach >= needed[columns]))
            found, position = np.unique(columns[column], return_inverse=True)
            cells = (block.start + rows[row], columns[column])
            numerators[cells] = (weights @ counted[found].T)[row, position]
            denominators[cells] = reach[row, column]
            bandwidths[cells] = sigma
            unsettled[cells] = False
    rates = ratio(numerators, denominators, np.nan)
    return Estimate(*(values.reshape(-1, *events.shape[1:]) for values in (rates, denominators, bandwidths)))


def gaussian_weights(squared_distances: Array, sigma: float) -> Array:
    """exp(−δ² / (√2 σ²)). Sanderson et al. print δ, but their table 13 fits only δ²."""
    exponent: Array = squared_distances * (-1 / (np.sqrt(2) * sigma**2))
    np.maximum(exponent, _NEGLIGIBLE, out=exponent)
    np.exp(exponent, out=exponent)
    return exponent


def chi_square(counts: Transitions, probabilities: Array, denominators: Array) -> Array:
    """The diagnostic of Sanderson et al.: (D − D*)² / D*, where D* = N(i,σ) · D_nat / N_nat."""
    national = ratio(counts.flows.sum(0), counts.start.sum(0)[..., None])
    implied = ratio(probabilities * denominators, national)
    return ratio((counts.start[..., None] - implied) ** 2, implied, np.nan)
