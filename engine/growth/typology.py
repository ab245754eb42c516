"""Types of growth: a correspondence analysis of area × census, then a divisive classification."""

from dataclasses import dataclass

import numpy as np

from lustrum.engine.states import Array, Integers, Mask, ratio, shares


@dataclass(frozen=True)
class Typology:
    factors: Array
    """(area, factor): principal coordinates. The first grows with an area's late growth."""
    inertia: Array
    """Each factor's share."""
    classes: Integers
    """From 1, in order of the first factor."""


def growth_typology(persons: Array, classes: int = 4) -> Typology:
    """From (area, census) populations with no gaps, and someone in each area at some date."""
    table = persons / persons.sum()
    masses, dates = table.sum(1), table.sum(0)
    profiles = ratio(table / masses[:, None] - dates, np.sqrt(dates))
    _, strengths, axes = np.linalg.svd(np.sqrt(masses)[:, None] * profiles, full_matrices=False)
    factors = profiles @ (axes * np.where(axes[:, -1:] < 0, -1, 1)).T

    groups = [np.arange(len(persons))]
    while len(groups) < classes:
        splits = [_split(factors[group], masses[group]) for group in groups]
        best = int(np.argmax([gain for gain, _ in splits]))
        if splits[best][0] <= 1e-15:
            break
        group, side = groups.pop(best), splits[best][1]
        groups += [group[side], group[~side]]
    labels = np.zeros(len(persons), dtype=int)
    for label, group in enumerate(sorted(groups, key=lambda g: shares(masses[g]) @ factors[g, 0]), start=1):
        labels[group] = label
    return Typology(factors, shares(strengths**2), labels)


def _split(points: Array, masses: Array) -> tuple[float, Mask]:
    """The inertia between two halves: the best cut along the main axis, improved by two-means."""
    if len(points) < 2:
        return 0.0, np.zeros(len(points), dtype=bool)
    points = points - shares(masses) @ points
    order = np.argsort(points @ np.linalg.eigh(points.T * masses @ points)[1][:, -1])
    weight, moment = np.cumsum(masses[order])[:-1], np.cumsum(points[order] * masses[order, None], axis=0)[:-1]
    cut = int(ratio((moment**2).sum(1), weight * (masses.sum() - weight)).argmax())
    side = np.isin(np.arange(len(points)), order[: cut + 1])
    for _ in range(100):
        centres = np.stack([shares(masses[half]) @ points[half] for half in (side, ~side)])
        nearer = ((points - centres[0]) ** 2).sum(1) < ((points - centres[1]) ** 2).sum(1)
        if (nearer == side).all() or nearer.all() or not nearer.any():
            break
        side = nearer
    return float(np.array([masses[side].sum(), masses[~side].sum()]) @ (centres**2).sum(1)), side
