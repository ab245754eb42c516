"""The comparison as a page, or its revisions as a table."""

from pathlib import Path

import pandas as pd

from lustrum.resources.errors import InputError
from lustrum.resources.outputs.comparison.differences import Comparison
from lustrum.resources.outputs.exports.writing import write_csv
from lustrum.resources.outputs.notices.shown import shown_warnings
from lustrum.resources.outputs.report.blocks import Page
from lustrum.resources.outputs.report.writing import render_pages
from lustrum.resources.store.manifest import replacing, write_whole
from lustrum.resources.store.protection import Protected

FILE_NAME = "comparison.html"
_HEADINGS = {"projected": "old", "observed": "counted", "error": "area_error"}


def write_comparison(comparison: Comparison, file: Path, old: Path) -> None:
    figures, ending = comparison.figures, file.suffix.lower()
    if ending not in (".html", ".csv") or file.is_dir():
        raise InputError(f"{file}: name a file that ends in .html or .csv.")
    if file.resolve() == old.resolve() or Protected(figures.results.path, figures.manifest).holds(file):
        raise InputError(f"{file}: belongs to what is compared, and is never written to. Choose another name.")
    file.parent.mkdir(parents=True, exist_ok=True)
    if ending == ".html":
        write_whole(file, render_pages(figures, [_page(comparison)]).encode())
        return
    rows = comparison.revisions if comparison.year else comparison.errors(comparison.years_since[-1])
    with replacing(file) as draft:
        write_csv(rows.round(2), figures.manifest.invented, draft)


def _page(comparison: Comparison) -> Page:
    figures = comparison.figures
    page = Page("comparison", figures.words, [])
    page.text("about_comparison", old=comparison.old.name, new=comparison.new.name, year=figures.jump_off)
    for warning in shown_warnings(comparison.findings, figures):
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
    return page
