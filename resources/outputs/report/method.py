"""The report's page on the method: what was observed, borrowed and calibrated, and how wrong it has been."""

import numpy as np
import pandas as pd

from lustrum.engine.accuracy.backtest import WITH_FORESIGHT
from lustrum.engine.ages import GROUP
from lustrum.resources.outputs import caveats
from lustrum.resources.outputs.figures import Figures
from lustrum.resources.outputs.notices.shown import audience_of, shown_notices
from lustrum.resources.outputs.report.atlas import group_label, grouping_label
from lustrum.resources.outputs.report.blocks import Page
from lustrum.resources.outputs.report.building import new_dwellings
from lustrum.resources.outputs.scores import main_horizon, main_horizons, mean_scores
from lustrum.resources.outputs.words import in_runs

_MOST_GROUPS = 60
_MOST_YEARS = 5
_LISTED = 8
_EXAMPLES = (
    ("map_young_leave", "F", 20, "m11"),
    ("map_old_leave", "M", 65, "m11"),
    ("map_deaths", "M", 70, "m10"),
    ("map_alone", "F", 50, "m1"),
)


def method_page(figures: Figures) -> Page:
    page = Page("method", figures.words, [])
    if figures.has("population"):
        for part in (_overview, new_dwellings, _accuracy, _axes, _lenders, _smoothing, _calibration):
            part(page, figures)
    notices = shown_notices(figures)
    for level, key in (("warning", "warnings"), ("note", "notes")):
        if len(rows := notices[notices["level"] == level]):
            page.heading(key)
            page.table(rows[["asset", "message"]])
    page.heading("inputs")
    inputs = figures.frame("inputs")
    page.table(inputs.assign(path=inputs["path"].map(audience_of(figures).text)))
    return page


def _overview(page: Page, figures: Figures) -> None:
    page.heading("what_is_known")
    page.paragraph(*caveats.about_dates(figures))
    page.paragraph(caveats.about_flows(figures))
    if figures.households_modelled:
        page.text("about_modelled_households")
    page.paragraph(*caveats.about_method(figures))
    if figures.has("auto_settings"):
        chosen = caveats.auto_settings(figures)
        untuned = "about_untuned_building" if figures.has("past_building") else "about_untuned"
        page.text("about_tuned" if chosen["jump_offs"].iloc[0] else untuned, count=chosen["jump_offs"].iloc[0])
        page.table(chosen.assign(setting=page.translated(chosen["setting"])).drop(columns="jump_offs"))


def _accuracy(page: Page, figures: Figures) -> None:
    page.heading("accuracy")
    page.text(f"about_bounds_{caveats.source_of_bounds(figures)}")
    if not figures.has("backtest_scores"):
        return
    page.text("about_backtest")
    scores = mean_scores(figures)
    if scores["method"].isin(WITH_FORESIGHT).any():
        page.text("about_foresight")
    scores["method"] = page.translated(scores["method"])
    overall = scores[scores["breakdown"] == "all"].drop(columns=["breakdown", "band"])
    listed = pd.concat(main_horizons(rows) for _, rows in overall.groupby("measure", sort=False))
    page.table(listed.assign(measure=page.translated(listed["measure"])).dropna(axis=1, how="all"), pick="measure")
    if len(listed) < len(overall):
        _error_chart(page, "error_by_horizon", overall[overall["measure"] == "population"], "horizon")

    page.text("about_breakdowns", count=(horizon := main_horizon(scores)))
    scores = scores[scores["horizon"] == horizon]
    for breakdown in ("size", "age"):
        _error_chart(page, f"error_by_{breakdown}", scores[scores["breakdown"] == breakdown], "band")
    if len(by_band := scores[scores["breakdown"] == "band"]):
        labels = {band.name: band.label(figures.words) for band in figures.bands}
        page.table(by_band.assign(band=by_band["band"].map(labels))[["band", "method", "medape", "mape", "bias"]])


def _error_chart(page: Page, title: str, scores: pd.DataFrame, across: str) -> None:
    marks = [{"type": kind, "x": across, "y": "medape", "colour": "method"} for kind in ("line", "dot")]
    page.chart(title, scores[[across, "method", "medape"]], *marks, zero=True)


def _axes(page: Page, figures: Figures) -> None:
    if figures.has("socioeconomic_axes"):
        page.heading("plane")
        page.text("about_plane", share=round(100 * figures.frame("axis_variance")["explained"][:2].sum()))
        scores = figures.frame("socioeconomic_axes").merge(figures.areas[["area", "name", "region"]])
        colour = {"colour": "region"} if scores["region"].nunique() <= _LISTED else {}
        page.chart(
            "plane_areas",
            scores.drop(columns="area"),
            {"type": "dot", "x": "axis_1", "y": "axis_2", "label": "name", **colour},
        )
        page.table(figures.frame("axis_loadings"))


def _lenders(page: Page, figures: Figures) -> None:
    if not figures.has("smoothed_probabilities"):
        return
    if figures.has("lenders"):
        rows = figures.frame("lenders")
        rows, value = rows[rows["period"] == rows["period"].max()], "share"
    else:
        rows, value = figures.frame("generalized_distances"), "distance"
    rows = rows[rows["area"].isin(figures.codes)].groupby("area").head(_LISTED)
    if rows.empty:
        return
    donors = pd.Index(figures.codes).get_indexer(pd.Index(rows["neighbour"]))
    shown = [int(n) if n >= 0 else figures.words["unpublished_area"] for n in donors]
    pairs = [[lender, round(share, 2)] for lender, share in zip(shown, rows[value].tolist(), strict=True)]
    width = len(pairs) // len(figures.codes)
    page.heading("lenders")
    page.text(f"about_lenders_{value}")
    lists = [pairs[first : first + width] for first in range(0, len(pairs), width)]
    page.blocks.append({"kind": "lenders", "lists": lists, "value": value})


def _smoothing(page: Page, figures: Figures) -> None:
    if not figures.has("smoothed_probabilities") or not figures.has_map:
        return
    page.heading("raw_and_smoothed")
    period = figures.jump_off - figures.step
    page.text("about_smoothing", first=period, last=figures.jump_off)
    if period not in figures.snapshots:
        page.text("about_bridged_rates", first=period)
    for title, sex, age, destination in _EXAMPLES[: 2 if figures.inferred or figures.published else None]:
        rates = figures.results.query(
            """WITH counts AS (
                SELECT area, age, origin, sum(persons) AS at_risk, sum(persons) FILTER (destination = $5) AS events
                FROM transition_counts
                WHERE period = $1 AND sex = $2 AND age >= $3 AND age < $4 AND origin NOT IN ('m10', 'm11', 'm12')
                GROUP BY ALL
            ), smoothed AS (
                FROM smoothed_probabilities
                WHERE period = $1 AND sex = $2 AND age >= $3 AND age < $4 AND destination = $5
            )
            SELECT area, 100 * sum(coalesce(events, 0)) / sum(at_risk) AS raw,
                100 * sum(coalesce(probability, 0) * at_risk) / sum(at_risk) AS smoothed
            FROM counts LEFT JOIN smoothed USING (area, age, origin) GROUP BY area""",
            [period, sex, age, age + GROUP, destination],
        )
        rates = rates.set_index("area").reindex(figures.codes)
        if np.nansum(rates["raw"]) > 0:
            page.maps(title, {"raw": rates["raw"], "smoothed": rates["smoothed"]})


def _calibration(page: Page, figures: Figures) -> None:
    page.heading("calibration")
    controlled = []
    if figures.has("controls"):
        controlled = figures.results.query("SELECT DISTINCT year FROM controls ORDER BY year")["year"].tolist()
    if not controlled:
        page.text("about_no_controls")
        return
    grouping = figures.control_groupings["base"]
    page.text("about_calibration", grouping=grouping_label(figures, grouping), years=in_runs(controlled))
    if len(controlled) < sum(year > figures.jump_off for year in figures.years) and figures.has("calendar"):
        page.text("about_free_years")

    spread = np.linspace(0, len(controlled) - 1, _MOST_YEARS).round().astype(int)
    factors = figures.results.query(
        "SELECT region AS group_name, year::VARCHAR AS year, age, avg(factor) AS factor FROM calibration_factors "
        "WHERE scenario = 'base' AND list_contains(?, year) GROUP BY ALL ORDER BY ALL",
        [[controlled[at] for at in spread]],
    )
    strongest = (factors["factor"] - 1).abs().groupby(factors["group_name"]).mean().nlargest(_MOST_GROUPS).index
    if len(strongest) < factors["group_name"].nunique():
        page.text("about_strongest", count=_MOST_GROUPS)
    labels = {name: group_label(figures, grouping, name) for name in strongest}
    if grouping == "area":
        labels = {code: f"{name} ({code})" for code, name in figures.areas[["area", "name"]].to_numpy()}
    factors = factors[factors["group_name"].isin(strongest)]
    if len(factors):
        line = {"type": "line", "x": "age", "y": "factor", "colour": "year"}
        named = factors.assign(group_name=factors["group_name"].map(labels))
        page.chart("calibration_factors", named, line, pick="group_name", rule=1)
