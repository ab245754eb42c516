"""What every output must say about a projection: which figures were counted, and what the others rest on."""

import numpy as np
import pandas as pd

from lustrum.resources.outputs.figures import Figures
from lustrum.resources.outputs.words import in_runs


def about_dates(figures: Figures) -> list[str]:
    words, snapshots = figures.words, figures.snapshots
    bridged = [year for year in figures.years if figures.status(year) == "interpolated"]
    counted = words["about_snapshots" if len(snapshots) > 1 else "about_snapshot"]
    sentences = [counted.format(years=in_runs(snapshots), horizon=figures.years[-1])]
    if off_the_steps := [year for year in snapshots if year not in figures.years]:
        sentences.append(words["about_off_the_steps"].format(years=in_runs(off_the_steps)))
    if bridged:
        sentences.append(words["about_bridged"].format(years=in_runs(bridged)))
    if figures.split:
        youngest = min(figures.grid.ages[np.argmax(ages)] for ages in figures.split.values())
        key = "about_split_from" if youngest else "about_split"
        sentences.append(words[key].format(years=in_runs(figures.split), age=youngest))
    return sentences


def about_flows(figures: Figures) -> str:
    words = figures.words
    if len(figures.snapshots) == 1:
        return words["about_earlier_events" if figures.has("_event_levels") else "about_no_flows"]
    if figures.published:
        years = {
            kind: [p + later for p in own for later in range(figures.step)] for kind, own in figures.published.items()
        }
        return words["about_events"].format(
            kinds="; ".join(f"{words[kind].lower()} {in_runs(own)}" for kind, own in years.items())
        )
    return figures.words["about_inferred" if figures.inferred else "about_observed"]


def about_method(figures: Figures) -> list[str]:
    if len(figures.snapshots) == 1:
        return [figures.words["about_one_snapshot"]]
    keys = [f"about_{figures.manifest.settings['method']}"]
    if not figures.has_map:
        keys.append("about_unplaced")
    return [figures.words[key] for key in keys]


def auto_settings(figures: Figures) -> pd.DataFrame:
    """Those that play a part: single years are weighted by fixed half-lives, and not by `recency`."""
    chosen = figures.frame("auto_settings")
    return chosen[chosen["setting"] != "recency"] if figures.step == 1 else chosen


def source_of_bounds(figures: Figures) -> str:
    """`backtest`, `default`, or `mixed` where the shortest backtest is longer than a step."""
    sources = set(figures.stored("intervals")["source"].unique().to_pylist())
    if "default" not in sources:
        return "backtest"
    return "mixed" if len(sources) > 1 else "default"
