"""An invented island: its areas, their sizes, their wealth and their outlines."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from lustrum.engine.states import Array, Integers, shares

REGIONS = ("Westmark", "Midland", "Eastmere")
_CENTRE = (-33.0, 44.0)
"""In the open Atlantic, so that no map takes the island for a real place."""
_KM_A_DEGREE = 111.2
_STEMS = "Al Bel Cor Dun El Fal Gar Hol Ir Jas Kel Lor Mar Nor Os Pel Quen Ros Sel Tor Ul Ver Wil Yar".split()  # noqa: SIM905
_ENDINGS = "avel brin coma dess eska fenne gard holt ith lune mory nach osse pern rith sund tavi vold".split()  # noqa: SIM905


@dataclass(frozen=True)
class Country:
    centres: Array
    """(area, 2), in km."""
    sizes: Array
    """Each area's share of the first population."""
    wealth: Array
    urban: Array
    """Like `wealth`, a score of mean 0 and variance 1."""
    appeal: Array
    """The log of how much more an area draws movers than its size would."""
    neighbours: Integers
    """(area, 12 at most): where most movers go."""
    radius: float
    seed: int = 0

    def __len__(self) -> int:
        return len(self.sizes)

    def appeal_in(self, period: int) -> Array:
        """As in real places, only about half of the differences in growth last. The rest are passing booms."""
        return self.appeal + np.random.default_rng([self.seed, period]).normal(0, self.appeal.std(), len(self))

    @property
    def codes(self) -> list[str]:
        return [f"{number:0{max(3, len(str(len(self))))}d}" for number in range(1, len(self) + 1)]

    @property
    def regions(self) -> Integers:
        """Areas are numbered from west to east."""
        return np.arange(len(self)) * len(REGIONS) // len(self)

    def area_table(self) -> pd.DataFrame:
        names = [stem + ending for ending, stem in product(_ENDINGS, _STEMS)]
        picks = [(number * 77 % len(names), number // len(names)) for number in range(len(self))]
        lon, lat = self._degrees(self.centres).T
        table = pd.DataFrame({"area": self.codes, "region": np.array(REGIONS)[self.regions], "lon": lon, "lat": lat})
        table.insert(1, "name", [names[name] + (f" {again + 1}" if again else "") for name, again in picks])
        north = table["lat"] > table.groupby("region")["lat"].transform("median")
        table.insert(3, "district", np.where(north, "North ", "South ") + table["region"])
        return table.round(4)

    def indicator_table(self, random: np.random.Generator) -> pd.DataFrame:
        def indicator(level: float, wealth: float, urban: float) -> Array:
            return np.round(
                level * np.exp(wealth * self.wealth + urban * self.urban + random.normal(0, 0.04, len(self))), 2
            )

        return pd.DataFrame(
            {
                "area": self.codes,
                "median_income": indicator(26_000, 0.14, 0.01),
                "unemployment_percent": indicator(8, -0.3, 0.1),
                "poor_health_percent": indicator(9, -0.18, 0.0),
                "graduates_percent": indicator(28, 0.12, 0.14),
                "flats_percent": indicator(20, -0.05, 0.4),
                "house_price": indicator(210_000, 0.12, 0.12),
            }
        )

    def outlines(self) -> list[shapely.Geometry]:
        """Voronoi cells within the coast, in degrees."""
        angles = np.linspace(0, 2 * np.pi, 240, endpoint=False)
        coast = shapely.Polygon(_inland(angles, np.full(len(angles), 1.06)) * self.radius)
        cells = shapely.voronoi_polygons(shapely.MultiPoint(self.centres), extend_to=coast, ordered=True)
        clipped = shapely.intersection(shapely.get_parts(cells), coast)
        return list(shapely.transform(clipped, lambda points: self._degrees(points).round(4)))

    def _degrees(self, points: Array) -> Array:
        scale = _KM_A_DEGREE * np.array([np.cos(np.radians(_CENTRE[1])), 1])
        degrees: Array = _CENTRE + points / scale
        return degrees


def invent_country(areas: int, random: np.random.Generator) -> Country:
    """Areas on a jittered spiral. Wealth and appeal vary smoothly over the map, with a local part too."""
    order, radius = np.arange(areas) + 0.5, min(4.5 * np.sqrt(areas), 450)
    angles = order * np.pi * (3 - np.sqrt(5)) + random.normal(0, 0.5 / np.sqrt(order))
    centres = _inland(angles, np.sqrt(order / areas)) * radius
    centres = centres[np.argsort(centres[:, 0])]

    def field(local: float) -> Array:
        waves = random.normal(0, 2.5 / radius * (areas / 60) ** 0.25, (2, 8))
        smooth = np.cos(centres @ waves + random.uniform(0, 2 * np.pi, 8)).sum(1)
        values = smooth / smooth.std() + random.normal(0, local, areas)
        standard: Array = (values - values.mean()) / values.std()
        return standard

    urban, wealth = field(1.4), field(0.6)
    neighbours = np.asarray(KDTree(centres).query(centres, np.arange(2, min(areas, 13) + 1))[1])
    appeal = 0.06 * wealth + 0.08 * field(0.7)
    return Country(
        centres, shares(np.exp(1.05 * urban)), wealth, urban, appeal, neighbours, radius, int(random.integers(2**32))
    )


def _inland(angles: Array, reach: Array) -> Array:
    coast = 1 + 0.14 * np.sin(2 * angles + 1) + 0.09 * np.sin(3 * angles) + 0.04 * np.sin(7 * angles + 2)
    return np.column_stack([1.25 * np.cos(angles), 0.8 * np.sin(angles)]) * (coast * reach)[:, None]
