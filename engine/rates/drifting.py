"""What the past years' events still tell of a level that drifts.

Each area's ratio of observed to expected events is a random walk, seen through Poisson counts. So a city forgets in a
year or two, while a village, where one year tells little, remembers for a decade.
"""

import numpy as np
from scipy.special import gammaln, softmax

from lustrum.engine.states import Array

_DRIFTS = np.geomspace(0.0025, 0.02, 7)
"""Standard deviations of a year's true change. Those of mortality in Britain and New Zealand are near 1%."""
_VAGUE = 10.0
"""Events at a ratio of 1, so that an area with next to none can be forecast too."""


def filtered(observed: Array, expected: Array) -> tuple[Array, Array]:
    """From (year, area) events, the observed and expected sums that tell as much of the last year's ratio.

    Each drift weighs by how well it forecast every year from those before, over all areas.
    """
    seen, due = np.zeros((2, len(_DRIFTS), observed.shape[1]))
    evidence = np.zeros(len(_DRIFTS))
    for events, usual in zip(observed, expected, strict=True):
        kept = 1 / (1 + _DRIFTS[:, None] ** 2 * due)
        seen, due = kept * seen, kept * due
        evidence += _log_likelihood(events, usual, seen + _VAGUE, due + _VAGUE).sum(1)
        seen, due = seen + events, due + usual
    weights = softmax(evidence)
    return weights @ seen, weights @ due


def _log_likelihood(events: Array, usual: Array, shape: Array, rate: Array) -> Array:
    """Of a Poisson count whose ratio is Gamma(shape, rate), less the terms that hold neither."""
    return np.asarray(
        gammaln(shape + events) - gammaln(shape) + shape * np.log(rate) - (shape + events) * np.log(rate + usual)
    )
