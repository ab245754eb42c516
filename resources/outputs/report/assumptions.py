"""The report's page of assumptions, and the movers on each area's page."""

from typing import Any

import pandas as pd

from lustrum.engine.ages import GROUP
from lustrum.engine.rates.vital_rates import RATES
from lustrum.resources.outputs import caveats
from lustrum.resources.outputs.figures import Figures
from lustrum.resources.outputs.report.atlas import rates_label
from lustrum.resources.outputs.report.blocks import Page
from lustrum.resources.outputs.vital_rates import vital_rates

_MOST_GROUPS = 30
_LISTED = 8
_FEWEST_MOVERS = 10
"""A smaller flow could point to the persons in it."""


def assumptions_page(figures: Figures) -> Page:
    page, words, rates = Page("assumptions", figures.words, []), figures.words, vital_rates(figures)
    page.paragraph(words["about_rates"], words["about_assumed" if figures.has("assumed_paths") else "about_unassumed"])
    page.paragraph(words["about_measures"])
    page.paragraph(caveats.about_flows(figures))
    if rates["group_name"].nunique() > _MOST_GROUPS:
        rates = rates[rates["grouping"] == "all"]
    labels = [rates_label(figures, *group) for group in rates[["grouping", "group_name"]].to_numpy()]
    rates = rates.assign(group_name=labels).drop(columns="grouping")

    # The past is the same in all scenarios. Each one's line starts from its last year.
    past, first = rates["period"] < figures.jump_off, rates["scenario"] == next(iter(figures.scenarios))
    shown = [
        rates[past & first].assign(scenario=words["the_past"]),
        rates[rates["period"] >= figures.jump_off - figures.step],
    ]
    for rate in RATES:
        lines = pd.concat(shown)[["group_name", "scenario", "period", rate]].dropna()
        marks = [{"type": kind, "x": "period", "y": rate, "colour": "scenario"} for kind in ("line", "dot")]
        if len(lines):
            rule = {"rule": 0} if rate == "net_migration" else {}
            page.chart(rate, lines, *marks[: 1 if figures.step == 1 else 2], pick="group_name", **rule)

    page.heading("in_figures")
    ends = [figures.jump_off - figures.step, figures.jump_off, figures.periods[-1]]
    listed = (figures.step > 1) | (rates["period"] % GROUP == 0) | rates["period"].isin(ends)
    rates = rates[listed & (first | ~past)]
    page.table(rates.assign(status=page.translated(rates["status"])), pick="group_name")
    _add_areas_paths(page, figures)
    return page


def _add_areas_paths(page: Page, figures: Figures) -> None:
    """The view has only published areas. In results of an earlier release, it has no column for them."""
    if not figures.has("assumed_paths") or "area" not in figures.stored("assumed_paths").column_names:
        return
    paths = figures.results.query(
        """SELECT name || ' (' || area || ')' AS area, scenario, period, measure, value
        FROM assumed_paths JOIN areas USING (area)"""
    )
    if len(paths):
        page.heading("areas_paths")
        page.text("about_areas_paths")
        table = paths.pivot(index=["area", "scenario", "period"], columns="measure", values="value")
        page.table(table[[rate for rate in RATES if rate in table]].reset_index(), pick="area")


def movers(figures: Figures) -> dict[int, dict[str, Any]]:
    """By published area: its largest flows in and out, a year, over the last five that are known."""
    # In results of format 1, `moves` has no column for the period's length.
    view, date, length = ("moves", "period", figures.step) if figures.has("moves") else ("observed_moves", "year", 1)
    if not figures.has(view):
        return {}
    rows = figures.results.query(
        f"""WITH recent AS (
            SELECT *, {date} AS first, {date} + {length} AS last FROM {view}
            WHERE {date} + {length} > (SELECT max({date} + {length}) FROM {view}) - {GROUP}
        ), pairs AS (
            SELECT origin_area, destination_area, sum(persons) AS persons FROM recent GROUP BY ALL
        ), ends AS (
            SELECT 'from' AS side, destination_area AS area, origin_area AS other, persons FROM pairs
            UNION ALL SELECT 'to', origin_area, destination_area, persons FROM pairs
        ), years AS (
            SELECT min(first) AS first, max(last) AS last, sum(last - first) AS count
            FROM (SELECT DISTINCT first, last FROM recent)
        )
        SELECT side, area, other, persons / count AS yearly, 100 * persons / sum(persons) OVER own AS share, first, last
        FROM ends, years WINDOW own AS (PARTITION BY side, area)
        QUALIFY persons >= {_FEWEST_MOVERS} AND row_number() OVER (own ORDER BY persons DESC, other) <= {_LISTED}
        ORDER BY side, area, persons DESC, other"""
    )
    positions = {code: at for at, code in enumerate(figures.codes)}
    found: dict[int, dict[str, Any]] = {}
    for side, area, other, yearly, share, first, last in rows[rows["area"].isin(positions)].to_numpy().tolist():
        own = found.setdefault(positions[area], {"first": first, "last": last, "from": [], "to": []})
        own[side].append([positions.get(other, figures.words["unpublished_area"]), round(yearly), round(share, 1)])
    return found
