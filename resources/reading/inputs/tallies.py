"""From the tables of events to what the engine knows of one step."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lustrum.engine.ages import OPEN
from lustrum.engine.rates.events import BOTH, FLOWS, IN, OUT, Events, Tally
from lustrum.engine.states import SEXES, Array, ratio
from lustrum.resources.store.cubes import to_arrays

USUAL_YEARS = 5
_DOUBT = 50.0
"""The country's level counts for this much exposure in each area's."""
_ENDS = {"arrivals": (IN, "destination_area"), "departures": (OUT, "origin_area")}


def _tally(rows: pd.DataFrame, codes: Sequence[str], years: Sequence[int], complete: bool = False) -> Tally | None:
    """Events by area and band; None unless every year has rows. In a `complete` table, no row means no event."""
    if rows["year"].nunique() < len(years):
        return None
    sexes = pd.Index(SEXES).get_indexer(pd.Index(rows["sex"])) if "sex" in rows else np.full(len(rows), BOTH)
    keys = np.ravel_multi_index((sexes + 1, rows["age"], rows["age_to"]), (3, OPEN + 1, OPEN + 1))
    known, bands = np.unique(keys, return_inverse=True)
    areas = pd.Index(codes).get_indexer(pd.Index(rows["area"]))
    counts, seen = np.zeros((len(codes), len(known))), np.zeros((len(codes), len(years)), dtype=bool)
    np.add.at(counts, (areas, bands), rows["persons"])
    seen[areas, rows["year"] - years[0]] = True
    spans = np.column_stack(np.unravel_index(known, (3, OPEN + 1, OPEN + 1))).tolist()
    return Tally(counts, tuple((sex - 1, low, high) for sex, low, high in spans), np.asarray(seen.all(1) | complete))


def events_of(tables: Mapping[str, pd.DataFrame], codes: Sequence[str], years: Sequence[int]) -> Events:
    """The events of one step. `tables` has its years' rows, by the keys of `[events]`."""
    found = {name: _tally(tables[name], codes, years) for name in ("births", "deaths") if name in tables}
    within = {}
    for name, (direction, end) in _ENDS.items():
        internal, abroad = FLOWS[direction]
        if name in tables:
            rows = tables[name]
            kind = rows["kind"].fillna("both")
            found[internal] = _tally(rows[kind == "internal"], codes, years)
            found[abroad] = _tally(rows[kind == "abroad"], codes, years)
            if (kind == "both").any() and (total := _tally(rows, codes, years)):
                found[internal], found[abroad] = total, Tally(total.counts * 0, total.bands, total.given)
        between = tables.get("moves")
        if between is not None and (moves := _tally(between.assign(area=between[end]), codes, years, complete=True)):
            if not (own := found.get(internal)):
                found[internal] = moves
            elif (moves.totals <= 1.02 * own.totals + 10).mean() >= 0.95:
                # Otherwise the two tables have different sources, and the one is no part of the other.
                within[internal] = np.minimum(ratio(moves.totals, own.totals, 1.0), 1)
    return Events({kind: tally for kind, tally in found.items() if tally}, within)


def levels_of(events: Events) -> dict[str, Array]:
    """By area, a year's deaths and moves, NaN where not given. Internal moves are those within the project."""
    totals = {kind: np.where(own.given, own.totals, np.nan) for kind, own in events.tallies.items() if kind != "births"}
    for internal, abroad in FLOWS:
        if internal in events.within:
            outside = totals[internal] * (1 - events.within[internal])
            totals[internal] = totals[internal] - outside
            if abroad in totals:
                totals[abroad] = totals[abroad] + outside
    return totals


def usual_levels(levels: pd.DataFrame, codes: Sequence[str], years: Sequence[int], before: float) -> dict[str, Array]:
    """Each area's events over its exposure, in the five years nearest to these among those `before` a year."""
    usual = {}
    for kind, rows in levels[levels["year"] < before].groupby("kind"):
        nearest = sorted(rows["year"].unique(), key=lambda year: (abs(year - np.mean(years)), year))[:USUAL_YEARS]
        persons, exposure = to_arrays(rows[rows["year"].isin(nearest)], {"area": codes}, ["persons", "exposure"])
        usual[str(kind)] = (persons + _DOUBT * ratio(persons.sum(), exposure.sum())) / (exposure + _DOUBT)
    return usual
