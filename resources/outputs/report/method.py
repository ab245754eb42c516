"""The report's page on the method: what was observed, borrowed and calibrated, and how wrong it has been."""

import numpy as np
import pandas as pd

from lustrum.engine.ages import GROUP
from lustrum.resources.outputs.figures import Figures
from lustrum.resources.outputs.report.blocks import Page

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
        for part in (_overview, _accuracy, _axes, _lenders, _smoothing, _calibration):
            part(page, figures)
    notices = figures.frame("notices")
    for level, key in (("warning", "warnings"), ("note", "notes")):
        if len(rows := notices[notices["level"] == level]):
            page.heading(key)
            page.table(rows[["asset", "message"]])
    page.heading("inputs")
    page.table(figures.frame("inputs"))
    return page


def _overview(page: Page, figures: Figures) -> None:
    observed = [year for year in figures.years if year <= figures.jump_off]
    page.heading("what_is_known")
    page.text("about_snapshots", years=", ".join(map(str, observed)), horizon=figures.years[-1])
    page.text("about_inferred" if figures.inferred else "about_observed")
    if figures.households_modelled:
        page.text("about_modelled_households")
    page.text(f"about_{figures.manifest.settings['method']}")
    if figures.has("auto_settings"):
        chosen = figures.frame("auto_settings")
        page.text("about_tuned" if chosen["jump_offs"].iloc[0] else "about_untuned", count=chosen["jump_offs"].iloc[0])
        page.table(chosen.assign(setting=page.translated(chosen["setting"])).drop(columns="jump_offs"))


def _accuracy(page: Page, figures: Figures) -> None:
    page.heading("accuracy")
    page.text(f"about_bounds_{figures.stored('intervals')['source'][0].as_py()}")
    if not figures.has("backtest_scores"):
        return
    page.text("about_backtest")
    scores, measures = figures.frame("backtest_scores"), ["medape", "mape", "bias", "age_sex_error"]
    scores["method"] = page.translated(scores["method"])
    overall = (
        scores[scores["breakdown"] == "all"].groupby(["measure", "horizon", "method"], sort=False)[measures].mean()
    )
    table = overall.reset_index().sort_values(["measure", "horizon"], ascending=[False, True], kind="stable")
    page.table(table.assign(measure=page.translated(table["measure"])), pick="measure")
    for breakdown in ("size", "age"):
        rows = scores[(scores["breakdown"] == breakdown) & (scores["horizon"] == GROUP)]
        rows = rows.groupby(["band", "method"], sort=False, as_index=False)[["medape"]].mean()
        rows = rows.sort_values("band", key=lambda bands: bands.str.extract(r"(\d+)")[0].astype(int), kind="stable")
        marks = [{"type": kind, "x": "band", "y": "medape", "colour": "method"} for kind in ("line", "dot")]
        page.chart(f"error_by_{breakdown}", rows, *marks, zero=True)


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
    if figures.has("lenders"):
        rows = figures.frame("lenders")
        rows, value = rows[rows["period"] == rows["period"].max()], "share"
    else:
        rows, value = figures.frame("generalized_distances"), "distance"
    rows = rows[rows["area"].isin(figures.codes)].groupby("area").head(_LISTED)
    if rows.empty:
        return
    everywhere = figures.frame("areas").set_index("area")["name"]
    lenders = pd.Index(figures.codes).get_indexer(pd.Index(rows["neighbour"]))
    # An area that is not published is given by name, since it has no page.
    shown = [int(n) if n >= 0 else everywhere[code] for n, code in zip(lenders, rows["neighbour"], strict=True)]
    pairs = [[lender, round(share, 2)] for lender, share in zip(shown, rows[value].tolist(), strict=True)]
    width = len(pairs) // len(figures.codes)
    page.heading("lenders")
    page.text(f"about_lenders_{value}")
    lists = [pairs[first : first + width] for first in range(0, len(pairs), width)]
    page.blocks.append({"kind": "lenders", "lists": lists, "value": value})


def _smoothing(page: Page, figures: Figures) -> None:
    page.heading("raw_and_smoothed")
    period = figures.jump_off - GROUP
    page.text("about_smoothing", first=period, last=figures.jump_off)
    for title, sex, age, destination in _EXAMPLES[: 2 if figures.inferred else None]:
        rates = figures.results.query(
            """WITH counts AS (
                SELECT area, origin, sum(persons) AS at_risk, sum(persons) FILTER (destination = $4) AS events
                FROM transition_counts
                WHERE period = $1 AND sex = $2 AND age = $3 AND origin NOT IN ('m10', 'm11', 'm12') GROUP BY ALL
            ), smoothed AS (
                FROM smoothed_probabilities WHERE period = $1 AND sex = $2 AND age = $3 AND destination = $4
            )
            SELECT area, 100 * sum(coalesce(events, 0)) / sum(at_risk) AS raw,
                100 * sum(coalesce(probability, 0) * at_risk) / sum(at_risk) AS smoothed
            FROM counts LEFT JOIN smoothed USING (area, origin) GROUP BY area""",
            [period, sex, age, destination],
        )
        rates = rates.set_index("area").reindex(figures.codes)
        if np.nansum(rates["raw"]) > 0:
            page.maps(title, {"raw": rates["raw"], "smoothed": rates["smoothed"]})


def _calibration(page: Page, figures: Figures) -> None:
    page.heading("calibration")
    if not figures.has("controls"):
        page.text("about_no_controls")
        return
    page.text("about_calibration")
    factors = figures.results.query(
        "SELECT region, year::VARCHAR AS year, age, avg(factor) AS factor FROM calibration_factors "
        "WHERE scenario = 'base' GROUP BY ALL ORDER BY ALL"
    )
    page.chart(
        "calibration_factors",
        factors,
        {"type": "line", "x": "age", "y": "factor", "colour": "year"},
        pick="region",
        rule=1,
    )
