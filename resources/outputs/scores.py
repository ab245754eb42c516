"""Backtest scores, cut down to what a reader can take in."""

import pandas as pd

from lustrum.engine.accuracy.backtest import KNOWN_BUILDING, WITH_FORESIGHT
from lustrum.engine.ages import GROUP
from lustrum.resources.outputs.figures import Figures

_ERRORS = ("medape", "mape", "bias", "age_sex_error", "age_error", "single_age_error")
_MOST_HORIZONS = 5


def mean_scores(figures: Figures) -> pd.DataFrame:
    """Means over the jump-offs. Population comes first, and bands in their own order.

    Lustrum's methods come before the usual ones, and those with foresight after all the others.
    """
    scores = figures.frame("backtest_scores")
    groups = scores.groupby(["measure", "breakdown", "horizon", "band", "method"])
    means = groups[[name for name in _ERRORS if name in scores]].mean()
    means.insert(0, "jump_offs", groups.size())
    means = means.reset_index()

    own_order = means["band"].map({band.name: float(at) for at, band in enumerate(figures.bands)})
    lower_end = means["band"].str.extract(r"^(\d+)")[0].astype(float)
    order = pd.DataFrame(
        {
            "others": means["measure"].where(means["measure"] != "population", ""),
            "horizon": means["horizon"],
            "band": own_order.where(means["breakdown"] == "band", lower_end),
            "foresight": means["method"].isin(WITH_FORESIGHT),
            "baseline": ~means["method"].isin(["auto", KNOWN_BUILDING, "ucl"]),
            "method": means["method"],
        }
    )
    return means.loc[order.sort_values(list(order.columns)).index]


def main_horizon(scores: pd.DataFrame) -> int:
    """The one nearest to five years."""
    horizons = scores["horizon"][scores["measure"] == "population"]
    return int(min(horizons, key=lambda years: (abs(years - GROUP), -years)))


def main_horizons(scores: pd.DataFrame) -> pd.DataFrame:
    """The rows of a few horizons: of many, the shortest, the longest, and the nearest to 5, 10 and 20 years."""
    horizons = sorted(scores["horizon"].unique())
    if len(horizons) <= _MOST_HORIZONS:
        return scores
    nearest = [min(horizons, key=lambda years: abs(years - wanted)) for wanted in (5, 10, 20)]
    return scores[scores["horizon"].isin([horizons[0], *nearest, horizons[-1]])]
