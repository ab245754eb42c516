"""Putting the report together: data, words, style and scripts in one file."""

import json
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment
from markupsafe import Markup

from lustrum.resources.outputs.caveats import about_invented_residents, invented_types
from lustrum.resources.outputs.figures import Figures
from lustrum.resources.outputs.report import atlas
from lustrum.resources.outputs.report.assumptions import assumptions_page
from lustrum.resources.outputs.report.blocks import Page
from lustrum.resources.outputs.report.building import building
from lustrum.resources.outputs.report.companion_pages import companion_pages
from lustrum.resources.outputs.report.homes import homes
from lustrum.resources.outputs.report.method import method_page
from lustrum.resources.outputs.report.series import projection
from lustrum.resources.store.atomic import write_together
from lustrum.resources.store.manifest import REPORT
from lustrum.resources.store.ownership import make_way
from lustrum.resources.store.results import Results, in_one_database, manifest_of

_SCRIPTS = (
    "vendor/d3.min.js",
    "vendor/plot.min.js",
    "elements.js",
    "places.js",
    "maps.js",
    "unpacking.js",
    "years.js",
    "overview.js",
    "pyramid.js",
    "charts.js",
    "movers.js",
    "homes.js",
    "building.js",
    "derived.js",
    "catchments.js",
    "place.js",
    "blocks.js",
    "router.js",
)
_SHOW_THE_PROJECTION = ("assumptions", "housing", "method")
"""The pages, beside the overview and the places', whose figures may rest on the residents of new dwellings."""


def render_report(results: Results) -> str:
    with in_one_database(results) as shared:
        figures = Figures(shared)
        assumed = [assumptions_page(figures)] if figures.has("group_measures") else []
        pages = [*assumed, *companion_pages(figures), method_page(figures)]
        if caution := about_invented_residents(figures, invented_types(figures)):
            for page in pages:
                if page.key in _SHOW_THE_PROJECTION:
                    page.blocks.insert(0, {"kind": "caution", "text": caution})
        return render_pages(
            figures,
            pages,
            projection=projection(figures) if figures.has("population") else None,
            homes=homes(figures) if figures.has("dwelling_account") else None,
            building=building(figures) if figures.has("projected_building") else None,
        )


def render_pages(figures: Figures, pages: Sequence[Page], **series: object) -> str:
    """With no `series` there are these pages alone: no overview, and no page for each place."""
    data = {
        "language": figures.language,
        "words": figures.words,
        "places": atlas.places(figures) if figures.has("areas") else None,
        "pages": [{"key": page.key, "blocks": page.blocks} for page in pages],
        **series,
    }
    # With no `<` left in it, no name can close the element that holds the data.
    encoded = json.dumps(data, ensure_ascii=False, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    template = Environment(autoescape=True).from_string(_page_file("report.html"))
    return template.render(
        manifest=figures.manifest,
        sex_modelled=figures.sex_modelled,
        language=figures.language,
        words=figures.words,
        data=Markup(encoded),
        style=Markup(_page_file("report.css")),
        scripts=[Markup(_page_file(name)) for name in _SCRIPTS],
        licences=_page_file("vendor/LICENSES.txt"),
    )


def write_report(results: Results) -> Path:
    file, page = results.path / REPORT, render_report(results).encode()
    make_way(file, manifest_of(results), page)
    write_together({file: page})
    return file


def _page_file(name: str) -> str:
    return files("lustrum.resources.outputs.report").joinpath(f"page/{name}").read_text(encoding="utf-8")
