"""The numbers behind the overview and the page of each place. The places are the areas, and then their groups."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lustrum.engine.states import SEXES, Array, ratio
from lustrum.resources.outputs.bounds import band_bounds, group_bounds, last_controls, uncontrolled
from lustrum.resources.outputs.caveats import about_invented_residents, source_of_bounds
from lustrum.resources.outputs.figures import Figures
from lustrum.resources.outputs.report.assumptions import movers
from lustrum.resources.outputs.report.atlas import groups_of
from lustrum.resources.outputs.report.blocks import plain
from lustrum.resources.outputs.report.packing import pack_json, pack_pyramids, pyramid_years
from lustrum.resources.outputs.whole_numbers import FLOWS, WholeNumbers

Members = list[list[int]]
"""For each place, the positions of its areas."""


def projection(figures: Figures) -> dict[str, Any]:
    whole, grid = WholeNumbers(figures), figures.grid
    members = [[area] for area in range(len(figures.codes))] + [group.members for group in groups_of(figures)]
    cells_a_year = len(members) * len(SEXES) * len(grid)
    drawn = pyramid_years(figures.years, figures.jump_off, len(figures.scenarios), cells_a_year)
    steps = [figures.years.index(year) for year in drawn]
    return {
        "years": figures.years,
        "status": [figures.status(year) for year in figures.years],
        "jumpOff": figures.jump_off,
        "step": figures.step,
        "ages": grid.ages,
        "splitFrom": {year: grid.ages[np.argmax(ages)] for year, ages in figures.split.items()},
        "scenarios": [{"name": name, "description": text} for name, text in figures.scenarios.items()],
        "measures": list(_measures(whole, members)),
        "flowNames": FLOWS,
        "types": figures.household_types,
        "details": [pack_json(details) for details in _details(whole, members)],
        "pyramidYears": drawn,
        "pyramids": [pack_pyramids(_summed(whole.persons, areas)[:, steps], steps) for areas in members],
        "lastControls": last_controls(figures),
        "uncontrolled": uncontrolled(figures),
        "controlsUncertain": bool(figures.manifest.settings.get("controls", {}).get("uncertainty")),
        "boundsSource": source_of_bounds(figures),
        "flowsSource": "events" if figures.published else "inferred" if figures.inferred else "observed",
        "sexModelled": figures.sex_modelled,
        "cautions": [about_invented_residents(figures, [name]) for name in figures.scenarios],
        "cautionOfAll": about_invented_residents(figures, figures.scenarios),
        "householdsModelled": figures.households_modelled,
    }


def _measures(whole: WholeNumbers, members: Members) -> Iterator[dict[str, Any]]:
    """Values are [place][scenario][year]. A measure's kind is `count`, `band` or `mean`."""
    figures, words = whole.figures, whole.figures.words

    def by_place(values: NDArray[Any]) -> NDArray[Any]:
        return np.stack([_summed(values, areas) for areas in members])

    def count(key: str, label: str, values: NDArray[Any], kind: str = "count") -> dict[str, Any]:
        return {"key": key, "label": label, "kind": kind, "digits": 0, "values": by_place(values).tolist()}

    def mean(key: str, weights: Array, digits: int) -> dict[str, Any]:
        means = figures.cube("area_measures", "value", {"year": figures.years}, measure=(key,))[..., 0]
        values = ratio(by_place(np.nan_to_num(means) * weights), by_place(weights), np.nan)
        return {"key": key, "label": words[key], "kind": "mean", "digits": digits, "values": plain(values, digits)}

    yield count("population", words["population"], whole.totals)
    for at, band in enumerate(figures.bands):
        yield count(f"band_{at}", band.label(words), band.total(whole.persons, figures.grid), "band")
    yield mean("mean_age", whole.exact_totals, 1)
    if figures.has("households"):
        yield count("households", words["households"], whole.households.sum(-1))
        yield mean("household_size", whole.exact_households.sum(-1), 2)


def _details(whole: WholeNumbers, members: Members) -> Iterator[dict[str, Any]]:
    """Each is [scenario][year or period], then by flow, type or bound."""
    figures = whole.figures
    sums: dict[str, NDArray[Any]] = {"flows": whole.flows}
    if figures.has("households"):
        sums |= {"byType": whole.households, "toBuild": whole.to_build(figures.years)}
    bounds, ranges = _bounds(whole)
    known = movers(figures)
    for place, areas in enumerate(members):
        details = {name: plain(_summed(values, areas)) for name, values in sums.items()}
        if place < bounds.shape[2]:
            details["bounds"] = plain(bounds[:, :, place])
            details["ranges"] = {key: plain(own[:, :, place]) for key, own in ranges.items()}
        details["movers"] = known.get(place)
        yield details


def _bounds(whole: WholeNumbers) -> tuple[Array, dict[str, Array]]:
    """(scenario, year, place, ...): the lows and then the highs of totals, and each other count's 80% pair."""
    figures = whole.figures
    years = [year for year in figures.years if year > figures.jump_off]
    totals = np.stack(whole.bounds(years))
    if not figures.has("band_intervals"):
        return np.concatenate(list(totals), -1), {}
    keys = {band.name: f"band_{at}" for at, band in enumerate(figures.bands)} | {"households": "households"}
    groups = group_bounds(
        figures, years, [(own.grouping, own.name) for own in groups_of(figures)], ["population", *keys]
    )
    totals = np.concatenate([totals, groups[..., 0, :]], axis=3)
    others = np.concatenate([band_bounds(figures, years, list(keys)), groups[..., 1:, :]], axis=3)[..., 0]
    ranges = {key: np.moveaxis(others[..., at], 0, -1) for at, key in enumerate(keys.values())}
    return np.concatenate(list(totals), -1), {key: own for key, own in ranges.items() if np.isfinite(own).any()}


def _summed(values: NDArray[Any], areas: list[int]) -> NDArray[Any]:
    return np.asarray(values[:, :, areas].sum(2))
