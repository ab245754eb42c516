"""How often the 80% intervals held the truth, pooled by country."""

from collections.abc import Iterable, Iterator

import pandas as pd

from lustrum.engine.ages import GROUP

from benchmarks.cases import Outcome

_BOUNDS = """SELECT year, area, 'population' AS band, low, high FROM intervals WHERE level = 80
    UNION ALL SELECT year, area, band, low, high FROM band_intervals WHERE level = 80"""
_TRUE = """SELECT year, area, sum(persons) AS population, sum(persons) FILTER (age BETWEEN 5 AND 19) AS school_age,
    sum(persons) FILTER (age >= 80) AS aged_80_plus FROM snapshots GROUP BY ALL"""
_COLUMNS = {"near": "Totals, 5 years", "far": "Totals, 10 or more", "school_age": "Ages 5–19", "aged_80_plus": "80+"}


def _held(outcome: Outcome) -> pd.DataFrame:
    """A row for each area, band and fifth year after the jump-off."""
    true = outcome.truth.query(_TRUE).melt(["year", "area"], var_name="band").fillna(0)
    rows = outcome.projected.query(_BOUNDS).merge(true)
    ahead = rows["year"] - outcome.case.years[-1]
    kind = rows["band"].mask(rows["band"] == "population", (ahead > GROUP).map({False: "near", True: "far"}))
    held = rows["value"].between(rows["low"], rows["high"])
    return pd.DataFrame({"country": outcome.case.country, "kind": kind, "held": held})[ahead % GROUP == 0]


def coverage_rows(outcomes: Iterable[Outcome]) -> Iterator[tuple[str, ...]]:
    shares = pd.concat(map(_held, outcomes)).pivot_table("held", "country", "kind").reindex(columns=list(_COLUMNS))
    yield "Country", *_COLUMNS.values()
    for country, row in shares.iterrows():
        yield str(country).replace("_", " ").title(), *("" if pd.isna(own) else f"{100 * own:.0f}" for own in row)
