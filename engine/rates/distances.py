"""The generalized distance: how near and how alike two areas are (Sanderson et al.).

    δ² = w g²/⟨g²⟩ + (1 − w) s²/⟨s²⟩

g is geographic, s is between socio-economic scores, and ⟨·⟩ is the mean over pairs of different areas.
Distances are made a block of rows at a time, so no area × area matrix is ever held.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from lustrum.engine.ages import FIVE_YEARLY, in_groups
from lustrum.engine.rates.indicator_axes import principal_axes
from lustrum.engine.states import Array, Integers, ratio, shares

_BLOCK_CELLS = 4_000_000
_EXACT_ROWS = 4000
_STAGES_OF_LIFE = (0, 15, 25, 35, 50, 65, 80)


@dataclass(frozen=True)
class Space:
    """Areas as points, scaled so that their squared distances add up to δ²."""

    places: Array
    """(area, 3): on a plane, or on a sphere about the origin."""
    scores: Array
    """(area, 2)"""
    radius: float = 0.0
    """Of the sphere; 0 for a plane."""
    _found: dict[tuple[int, bytes], tuple[Integers, Array]] = field(default_factory=dict, compare=False, repr=False)

    def __len__(self) -> int:
        return len(self.places)

    def blocks(self, areas: Integers | None = None) -> Iterator[tuple[slice, Array]]:
        """δ² from each block of these areas, by default all, to all areas."""
        size, areas = max(1, _BLOCK_CELLS // len(self)), np.arange(len(self)) if areas is None else areas
        for first in range(0, len(areas), size):
            block = slice(first, first + size)
            rows = areas[block]
            squared = self._along_surface(cdist(self.places[rows], self.places)) ** 2
            if self.scores.any():
                squared += cdist(self.scores[rows], self.scores, "sqeuclidean")
            yield block, squared

    def nearest(self, count: int, traits: Array | None = None) -> tuple[Integers, Array]:
        """Each area's nearest others, and δ² to them: two arrays of (area, neighbour).

        `traits` are further coordinates, whose squared differences are added. On a sphere, neighbours
        are ranked by chord, which differs from the arc by 0.1% at 1,000 km.
        """
        key = count, b"" if traits is None else traits.tobytes()
        if key not in self._found:
            others = self.scores if traits is None else np.column_stack([self.scores, traits])
            self._found[key] = self._nearest(count, others)
        return self._found[key]

    def _nearest(self, count: int, others: Array) -> tuple[Integers, Array]:
        points = np.column_stack([self.places, others])
        count = min(count, len(self) - 1)
        found = np.asarray(KDTree(points).query(points, np.arange(1, count + 2), workers=-1)[1])
        # An area that shares its point with others need not be its own first match.
        itself = found == np.arange(len(self))[:, None]
        found = np.take_along_axis(found, np.argsort(itself, axis=1, kind="stable"), axis=1)[:, :count]
        chords = np.linalg.norm(self.places[found] - self.places[:, None], axis=-1)
        return found, self._along_surface(chords) ** 2 + ((others[found] - others[:, None]) ** 2).sum(-1)

    def _along_surface(self, chords: Array) -> Array:
        if not self.radius:
            return chords
        return np.asarray(2 * self.radius * np.arcsin(np.minimum(chords / (2 * self.radius), 1)))


def generalized_space(
    centres: Array, spherical: bool, scores: Array | None = None, geographic_weight: float = 0.5
) -> Space:
    """From (area, 2) centres, as lon and lat if `spherical` and else as x and y."""
    if scores is None or not scores.any():
        scores, geographic_weight = np.zeros((len(centres), 2)), 1.0
    if spherical:
        lon, lat = np.radians(centres).T
        places = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        spread = _mean_square_arc(places)
    else:
        places = np.pad(centres, ((0, 0), (0, 3 - centres.shape[1])))
        spread = mean_square_distance(places)
    scale = float(np.sqrt(geographic_weight / spread)) if spread else 0.0
    return Space(places * scale, weighted(scores, 1 - geographic_weight), scale if spherical else 0.0)


def _mean_square_arc(places: Array) -> float:
    """⟨g²⟩ on the unit sphere: that of the chords, and the little that arcs add, which some rows show well enough."""
    rows = np.arange(0, len(places), -(-len(places) // _EXACT_ROWS))
    arcs = sum(block.sum() for _, block in Space(places, np.zeros((len(places), 2)), 1.0).blocks(rows))
    centred = places - places.mean(0)
    chords = len(places) * (centred[rows] ** 2).sum() + len(rows) * (centred**2).sum()
    return mean_square_distance(places) * float(ratio(arcs, chords))


def likeness(population: Array) -> Array:
    """(area, 3), in place of centres where there are none: the log of size, and two axes of the age structure."""
    by_age = np.add.reduceat(in_groups(population).sum((1, 3)), FIVE_YEARLY.place(_STAGES_OF_LIFE), axis=1)
    structure = principal_axes(shares(by_age + 1)).scores
    return np.column_stack([weighted(np.log(by_age.sum(1, keepdims=True) + 1), 0.5), weighted(structure, 0.5)])


def mean_square_distance(points: Array) -> float:
    """⟨d²⟩ over pairs of different points, which is twice their summed variances."""
    return 2 * float(np.sum(points.var(0, ddof=1))) if len(points) > 1 else 0.0


def weighted(points: Array, weight: float) -> Array:
    """Points scaled so that their mean squared distance is `weight`."""
    spread = mean_square_distance(points)
    return points * (float(np.sqrt(weight / spread)) if spread > 1e-24 else 0.0)
