"""The report's page for each companion model that the project runs."""

from collections.abc import Iterator

import pandas as pd

from lustrum.resources.outputs.figures import Figures
from lustrum.resources.outputs.notices.shown import in_language
from lustrum.resources.outputs.report.blocks import Page

_MOST_AREAS = 600
"""Past this many, a page offers only the largest. The views hold them all."""
_MOST_REGIONS = 8


def companion_pages(figures: Figures) -> Iterator[Page]:
    for table, key, fill in (
        ("annual_population", "reconstruction", _reconstruction),
        ("stable_population", "stable", _stable),
        ("family_forecast", "family_sizes", _families),
        ("housing_summary", "housing", _housing),
        ("growth_fits", "growth", _growth),
    ):
        if figures.has(table):
            page = Page(key, figures.words, [])
            page.text(f"about_{key}")
            fill(page, figures)
            yield page


def _named(rows: pd.DataFrame, names: pd.DataFrame | None) -> pd.DataFrame:
    """With a `name` to pick an area by in place of its code, for the areas in `names`."""
    if names is None or not rows["area"].isin(names["area"]).any():
        return rows.rename(columns={"area": "name"})
    labels = names.assign(name=names["name"] + " (" + names["area"] + ")")[["area", "name"]]
    return rows.merge(labels).drop(columns="area").sort_values("name", kind="stable")


def _largest(figures: Figures) -> pd.DataFrame | None:
    if not figures.has("snapshots"):
        return None
    sql = (
        "SELECT area, name FROM areas JOIN snapshots USING (area) GROUP BY area, name ORDER BY sum(persons) DESC, area"
    )
    return figures.results.query(f"{sql} LIMIT {_MOST_AREAS}")


def _long(page: Page, rows: pd.DataFrame, keys: list[str], value: str = "value") -> pd.DataFrame:
    """A row for each of the other columns, named in `measure`."""
    rows = rows.melt(keys, var_name="measure", value_name=value)
    return rows.assign(measure=page.translated(rows["measure"]))


def _reconstruction(page: Page, figures: Figures) -> None:
    names, query = _largest(figures), figures.results.query
    totals = query(
        "SELECT area, year, sum(persons) AS persons, sum(persons) FILTER (NOT interpolated) AS census "
        "FROM annual_population GROUP BY ALL ORDER BY ALL"
    )
    line = {"type": "line", "x": "year", "y": "persons"}
    page.chart("yearly_totals", _named(totals, names), line, {"type": "dot", "x": "year", "y": "census"}, pick="name")
    flows = ["new_dwellings", "older_dwellings"] if figures.has("_built") else ["net"]
    migration = _long(
        page, _named(query("FROM annual_migration")[["area", "year", *flows]], names), ["name", "year"], "persons"
    )
    page.chart("yearly_migration", migration, line | {"colour": "measure"}, pick="name", rule=0)
    summary = query("FROM reconstruction_summary WHERE measure NOT LIKE 'closing%'").replace(
        {"growth": "growth_in_all"}
    )
    page.table(
        _named(summary.pivot(index=["area", "period"], columns="measure", values="value").reset_index(), names),
        1,
        "name",
    )
    residents = figures.frame("dwelling_residents") if figures.has("dwelling_residents") else pd.DataFrame()
    # Those learnt from building are on the Method page. Earlier releases stored only the sample's, with no source.
    if len(residents := residents[residents["source"] == "sample"] if "source" in residents else residents):
        residents = residents.groupby(["type", "age"], as_index=False)[["persons"]].sum()
        page.chart("dwelling_residents", residents, {"type": "line", "x": "age", "y": "persons", "colour": "type"})
    page.table(figures.frame("reconstruction_matrices"), 4)


def _stable(page: Page, figures: Figures) -> None:
    summary = figures.frame("stable_summary")
    root = summary["value"][summary["measure"] == "growth_ratio"].iloc[0]
    page.text("about_growth_ratio", ratio=f"{root:.4f}", change=f"{100 * (root - 1):+.2f}")
    measures = (
        summary.dropna(subset="region")
        .pivot(index="region", columns="measure", values="value")
        .nlargest(_MOST_AREAS, "share")
    )
    effects = ["share_today", "cohort_effect", "reproduction_effect", "growth_effect", "share"]
    table = (100 * measures[effects]).rename(columns={"share": "stable_share"})
    page.table(table.join(measures["life_expectancy"]).reset_index())

    shown = measures.index[:_MOST_REGIONS]
    path = figures.frame("stable_projection").groupby(["region", "years"], as_index=False)[["persons"]].sum()
    path["per_cent"] = 100 * path["persons"] / path.groupby("years")["persons"].transform("sum")
    page.chart(
        "shares_ahead",
        path[path["region"].isin(shown)],
        {"type": "line", "x": "years", "y": "per_cent", "colour": "region"},
    )
    ages = figures.frame("stable_population").merge(figures.frame("regional_events")).set_index(["region", "age"])
    ages = ages[["persons", "share"]].set_axis(["today", "long_run"], axis=1).loc[measures.index]
    ages = _long(
        page, (100 * ages / ages.groupby("region").transform("sum")).reset_index(), ["region", "age"], "per_cent"
    )
    page.chart(
        "stable_ages",
        ages,
        {"type": "line", "x": "age", "y": "per_cent", "colour": "measure"},
        pick="region",
        zero=True,
    )
    matrices = figures.results.query(
        "FROM stable_matrices WHERE list_contains($1, given) AND list_contains($1, region)", [list(shown)]
    )
    matrices["matrix"] = page.translated(matrices["matrix"])
    page.chart(
        "stable_matrices", matrices, {"type": "cell", "x": "given", "y": "region", "colour": "value"}, pick="matrix"
    )


def _families(page: Page, figures: Figures) -> None:
    if figures.has("family_moves"):
        page.text("about_household_panel")
    paths = figures.frame("family_comparisons")
    paths = paths.assign(method=page.translated(paths["method"]))
    page.chart("family_paths", paths, {"type": "line", "x": "year", "y": "families", "colour": "method"}, pick="size")
    if figures.has("family_errors"):
        errors = figures.frame("family_errors").rename(columns={"value": "relative_error"})
        page.table(errors.assign(method=page.translated(errors["method"])), 3)
    page.chart(
        "family_chain",
        figures.frame("family_chain"),
        {"type": "cell", "x": "size_after", "y": "size_before", "colour": "probability"},
    )
    summary = figures.frame("family_summary")
    page.text("irreducible" if summary["value"][summary["measure"] == "irreducible"].iloc[0] else "reducible")
    page.table(summary.dropna(subset="size").pivot(index="size", columns="measure", values="value").reset_index())


def _housing(page: Page, figures: Figures) -> None:
    names, query = _largest(figures), figures.results.query
    cover = _long(
        page, _named(query("SELECT area, size, need, supply FROM housing_cover"), names), ["name", "size"], "dwellings"
    )
    page.chart(
        "need_and_supply", cover, {"type": "bars", "x": "size", "y": "dwellings", "colour": "measure"}, pick="name"
    )
    page.heading("programme")
    page.table(_named(query("FROM housing_programme"), names), pick="name")
    summary = _named(query("FROM housing_summary"), names)[["name", "status", "cost", "budget", "explanation"]]
    summary["explanation"] = in_language(summary["explanation"], figures, "_housing_causes")
    page.heading("all_areas")
    page.table(summary.assign(status=page.translated(summary["status"])).sort_values("cost", ascending=False))


def _growth(page: Page, figures: Figures) -> None:
    query = figures.results.query
    names = query("SELECT area, name FROM census_totals GROUP BY area, name ORDER BY max(persons) DESC, area LIMIT 200")
    chosen = "WHERE list_contains(?, area)", [names["area"].tolist()]
    counted = query(f"SELECT area, year, persons AS census FROM census_totals {chosen[0]}", chosen[1])
    curves = query(f"SELECT area, model, year, round(persons) AS persons FROM growth_curves {chosen[0]}", chosen[1])
    rows = _named(pd.concat([curves.assign(model=page.translated(curves["model"])), counted]), names)
    marks = (
        {"type": "line", "x": "year", "y": "persons", "colour": "model"},
        {"type": "dot", "x": "year", "y": "census"},
    )
    page.chart("curves_and_censuses", rows, *marks, pick="name", ceiling="census")

    fits = query(f"SELECT area, model, deviation_index, capacity, peak, flags FROM growth_fits {chosen[0]}", chosen[1])
    if figures.has("growth_holdouts"):
        fits = fits.merge(query("SELECT area, model, fitted_to, error FROM growth_holdouts"), how="left")
    page.table(_named(fits.assign(model=page.translated(fits["model"])), names), 1, "name")
    if figures.has("growth_holdouts"):
        page.text("about_holdout")
        errors = query(
            "SELECT model, median(deviation_index) AS deviation_index, median(abs(error)) AS medape, "
            "count(*) FILTER (forecast IS NULL) AS exploded "
            "FROM growth_fits JOIN growth_holdouts USING (area, model) WHERE sse IS NOT NULL GROUP BY ALL ORDER BY 2"
        )
        page.table(errors.assign(model=page.translated(errors["model"])), 1)
    if figures.has("growth_types"):
        page.heading("types_of_growth")
        page.text("about_types", share=f"{100 * figures.frame('growth_factors')['share'][:2].sum():.1f}")
        types = _named(query("SELECT * REPLACE (class::VARCHAR AS class) FROM growth_types"), names).sort_values(
            "class"
        )
        page.chart(
            "factor_plane", types, {"type": "dot", "x": "factor_1", "y": "factor_2", "colour": "class", "label": "name"}
        )
