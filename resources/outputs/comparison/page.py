"""The comparison as a page, or its revisions as a table."""

from pathlib import Path

import pandas as pd

from lustrum.resources.errors import InputError
from lustrum.resources.outputs.comparison.differences import Comparison
from lustrum.resources.outputs.exports.writing import write_csv
from lustrum.resources.outputs.report.blocks import Page
from lustrum.resources.outputs.report.writing import render_pages
from lustrum.resources.store.ownership import is_own_output
from lustrum.resources.store.results import Results, guard_of

_FILE_NAME = "comparison.html"
_HEADINGS = {"projected": "old", "observed": "counted", "error": "area_error"}


def write_comparison(comparison: Comparison, named: Path | None, old: Path) -> Path:
    """Write to the file that the user named, or else to a page beside the newer results. Returns the file."""
    figures = comparison.figures
    file = named or figures.results.path / _FILE_NAME
    if file.suffix.lower() not in (".html", ".csv") or file.is_dir():
        raise InputError(f"{file}: name a file that ends in .html or .csv.")
    guard = guard_of(figures.results, *(guard_of(Results(old)).places if old.is_dir() else [old]))
    with guard.writing(file, made_here=None if named else is_own_output) as (draft,):
        if file.suffix.lower() == ".html":
            draft.write_bytes(render_pages(figures, [_page(comparison)]).encode())
        else:
            rows = comparison.revisions if comparison.year else comparison.errors(comparison.years_since[-1])
            for column, own in comparison.derived.items():
                rows = rows.join(own[["old", "new", "change"]].add_prefix(f"{column}_"))
            write_csv(rows.round(2), comparison.marks, draft)
    return file


def _page(comparison: Comparison) -> Page:
    figures = comparison.figures
    page = Page("comparison", figures.words, [])
    page.text("about_comparison", old=comparison.old.name, new=comparison.new.name, year=figures.jump_off)
    for warning in comparison.warnings(figures.language):
        page.paragraph(warning)

    def mapped(title: str, label: str, rows: pd.DataFrame, column: str) -> None:
        if figures.has_map:
            page.maps(title, {label: rows.set_index("area")[column].reindex(figures.codes)}, diverging=True)

    page.heading("how_it_fared")
    if years := comparison.years_since:
        errors = comparison.errors(years[-1])
        page.text("about_faring")
        page.table(comparison.scores.rename(columns=_HEADINGS))
        mapped("map_of_errors", str(years[-1]), errors, "error")
        page.table(errors.round({"projected": 0, "observed": 0}).rename(columns=_HEADINGS))
    else:
        page.text("nothing_since")
    if comparison.year:
        page.heading("how_it_moved")
        page.text(
            "about_moving" if comparison.old.parts else "about_moving_table", year=comparison.year, now=figures.jump_off
        )
        page.table(comparison.overall)
        mapped("map_of_revisions", str(comparison.year), comparison.revisions, "per_cent")
        page.table(comparison.revisions)
    if comparison.derived:
        page.heading("derived")
        page.text("derived_moved", year=comparison.year)
        page.table(comparison.derived_overall)
        if figures.has_map:
            moved = {name: rows.set_index("area")["per_cent"] for name, rows in comparison.derived.items()}
            layers = {name: values.reindex(figures.codes) for name, values in moved.items()}
            page.maps("map_of_revisions", layers, diverging=True)
        page.table(pd.concat(comparison.derived, names=["figure"]).reset_index("figure"))
    return page
