"""Warnings and notes in the project's language, and without the unpublished areas."""

import io
import json
import re
import shutil
import zipfile

import pandas as pd
import pytest
from rich.console import Console

import lustrum
from lustrum.pipelines.checking import check_project
from lustrum.pipelines.cli.summary import print_summary
from lustrum.resources.outputs.comparison.differences import compare
from lustrum.resources.outputs.comparison.page import write_comparison
from lustrum.resources.outputs.exports.selection import Selection
from lustrum.resources.outputs.exports.writing import export_results
from lustrum.resources.outputs.figures import Figures
from lustrum.resources.outputs.notices.shown import shown_notices
from lustrum.resources.outputs.notices.withholding import ADVICE, Audience
from lustrum.resources.outputs.report.method import method_page
from lustrum.resources.reading.inputs.geography import Geography

from cases import ROOT, census_arrays, compute, long_table

HIDDEN, SHOWN = [f"0{n}x" for n in range(1, 8)], ["101", "2010"]
AREAS = pd.DataFrame(
    {
        "area": HIDDEN + SHOWN,
        "name": [f"Secret {n}" for n in range(7)] + ["Alder", "Birch"],
        "region": ["Hinterland"] * 7 + ["North"] * 2,
        "x": range(9),
        "y": [0, 3, 1] * 3,
    }
)
UNPUBLISHED = re.compile(r"\b0\dx\b|Secret|Hinterland")
PROJECT = """horizon = 2030
language = "fr"
[areas]
path = "areas.csv"
publish = "North"
[census]
snapshots = { 2015 = "2015.csv", 2020 = "2020.csv" }
[controls]
path = "controls.csv"
[scenarios.more]
fertility = { factor = 1.1, areas = ["01x", "101"] }
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Every area but one has too few men, two grow threefold, and the controls end early and lack a figure."""
    folder = tmp_path_factory.mktemp("notices")
    people = census_arrays(2, 9)
    people[:, :8, 0] //= 2
    people[0, [0, 8]] //= 4
    people[1, [0, 8]] *= 0.75
    AREAS.to_csv(folder / "areas.csv", index=False)
    for year, persons in zip((2015, 2020), people, strict=True):
        long_table(persons, AREAS["area"]).to_csv(folder / f"{year}.csv", index=False)
    totals = pd.concat(
        long_table(own.sum(0), [region], "region")
        for region, own in (("Hinterland", people[1, :7]), ("North", people[1, 7:]))
    )
    totals.loc[(totals["region"] == "Hinterland") & (totals["age"] == 30), "persons"] = 17
    totals.assign(year=2025).to_csv(folder / "controls.csv", index=False)
    (folder / "lustrum.toml").write_text(PROJECT)
    return compute(folder / "lustrum.toml")


@pytest.fixture(scope="module")
def workbook(results):
    export_results(results, file := results.path.parent / "a.xlsx", Selection())
    return zipfile.ZipFile(file).read(max(n for n in zipfile.ZipFile(file).namelist() if "/sheet" in n)).decode()


def test_the_report_and_the_workbook_are_in_french_and_the_view_in_english(results, workbook):
    english, french = results["notices"]["message"], shown_notices(Figures(results))["message"]
    assert len(english) > 5 and not set(english) & set(french)
    for output in (json.dumps(method_page(Figures(results)).blocks, ensure_ascii=False), workbook):
        assert "entre 75 et 133 hommes" in output and "The norm" not in output


def test_the_workbook_and_the_lenders_name_no_unpublished_area(results, workbook):
    assert "[unpublished], 101" in workbook
    (donors,) = [block for block in method_page(Figures(results)).blocks if block["kind"] == "lenders"]
    assert {name for own in donors["lists"] for name, _ in own} - {0, 1} == {"Une commune non publiée"}


def test_the_comparison_page_is_in_french_and_names_no_unpublished_area(results, tmp_path):
    rows = [(year, area, 9000) for year in (2020, 2030) for area in AREAS["area"]]
    old = pd.DataFrame(rows, columns=["year", "area", "persons"]).query("year == 2020 or area not in ['01x', '101']")
    old.to_csv(file := tmp_path / "old.csv", index=False)
    comparison = compare(file, results, ("base", "base"), None)
    write_comparison(comparison, page := tmp_path / "comparison.html", file)
    assert "area 01x, 101 lacks some years" in comparison.findings.warnings[0]
    assert "manquent pour 101, [1 nom non publi" in page.read_text() and not UNPUBLISHED.search(page.read_text())


def test_results_of_format_1_are_translated_and_withheld_when_they_are_shown(tmp_path):
    figures = Figures(lustrum.Results(shutil.copytree(ROOT / "tests/released/295456e/stored", tmp_path / "stored")))
    figures.language = "fr"
    assert "reposent donc sur des taux par défaut" in shown_notices(figures)["message"].iloc[1]

    figures.manifest.settings["areas"]["publish"] = ["North"]
    former = "h.csv: has no count for area 01, 03 in 2010, which follows the others."
    figures._read["notices"] = figures.stored("notices").set_column(2, "message", [[former] * 2])
    assert "pour 01, [1 nom non publié] en 2010" in shown_notices(figures)["message"].iloc[0]


@pytest.mark.parametrize(
    ("message", "told"),
    [
        (
            "Area 101, 2010 has no people in the snapshot of 2010.",
            "Area 101, [1 unpublished] has no people in the snapshot of 2010.",
        ),
        (
            "Area to_101, to_2010, split has no people in the snapshot of 2010.",
            "Area to_101, [2 unpublished] has no people in the snapshot of 2010.",
        ),
        ("c.csv: 2,010 empty cells are absent rows.", "c.csv: 2,010 empty cells are absent rows."),
        ("c.csv: the columns 2010 were not read.", "c.csv: the columns 2010 were not read."),
        (
            "c.csv: SOUTH, North, Total: totals of other areas, and left out.",
            "c.csv: North, Total, [1 unpublished]: totals of other areas, and left out.",
        ),
        (
            "c.csv: rows were summed over 'name' (Alder, Elm), 'kind'.",
            "c.csv: rows were summed over 'name' (Alder, [1 unpublished]), 'kind'.",
        ),
        (
            "c.csv: has no rows for district 101, 2010, which takes the country's shares.",
            "c.csv: has no rows for district 2010, [1 unpublished], which takes the country's shares.",
        ),
        (
            "c.csv: has no control for South, which is left as projected.",
            "c.csv: has no control for [1 unpublished], which is left as projected.",
        ),
        ("Elm, or 2010, is in no pattern.", "[unpublished], or [unpublished], is in no pattern."),
    ],
)
def test_a_place_is_told_from_a_year_a_count_and_a_place_of_another_kind(audience, message, told):
    assert audience.told(message) == told


@pytest.mark.parametrize(
    "message",
    [
        "s.csv, row 2: area '{}' has 777 special persons F 20-24, but 777 in all in 2010. All of these were held out. "
        "Give that year rows of its own.",
        "c.csv, row 9: the file's total for area {}, year 2010 is 777, but its cells add up to 777 (1 of 2 totals "
        "differ). The cells were used.",
        "[housing]: 1 of 2 programmes fall short, as `housing_summary` explains. Area {}: The budget of 777 is 777 "
        "short of the 777 that the need costs. The best that it allows houses 777 of 777 families.",
        "[events]: do not add up to the change between snapshots in 2010. The snapshots stand, and `components` has "
        "the rest as calibration: +777 persons in all. It passes 0.5% a year in area 101; most in {} in 2010, with "
        "+777.",
    ],
)
def test_an_areas_figures_go_with_its_name(audience, message):
    assert audience.told(message.format("101")) == message.format("101")
    assert audience.told(message.format("2010")) == re.sub(r"\+?777", "[…]", message.format("[unpublished]"))


@pytest.fixture(scope="module")
def audience():
    """Each area's district has the other's code."""
    rows = [("101", "Alder", "North", "2010"), ("2010", "Elm", "South", "101")]
    areas = pd.DataFrame(rows, columns=["area", "name", "region", "district"])
    changes = [("to_101", "101", 1), ("to_2010", "2010", 1), ("split", "101", 0.5), ("split", "2010", 0.5)]
    geography = Geography(areas, pd.DataFrame(changes, columns=["old", "new", "share"]).assign(year=2000))
    groups = areas.melt("area", ["region", "district"], "grouping", "group_name")
    return Audience(geography, groups, ["North"], "region")


def test_no_output_names_an_unpublished_area_but_check_does(results, workbook):
    print_summary(results, Console(file=(summary := io.StringIO()), markup=False, width=1000))
    page = (results.path / "report.html").read_text()
    for output in ("\n".join(results["notices"]["message"]), summary.getvalue(), page, workbook):
        assert re.search("unpublished]|non publié]", output) and not UNPUBLISHED.search(output)
    checked = "\n".join(check_project(results.path.parent / "lustrum.toml").warnings)
    assert "Area 01x, 2010 doubles" in checked and "Hinterland M 30-34 in 2025 is 17" in checked


def test_published_areas_come_first_and_the_others_are_counted(results):
    messages = results["notices"]["message"]
    assert messages[0] == ADVICE
    for part in (
        "Unusual figures for 101, [7 unpublished]. The norm: Each area has between 75",
        "Area 2010, [1 unpublished] doubles or halves, or nearly, from 2015 to 2020.",
        "has no control for North, [1 unpublished] in 2030",
        "the control for [2 unpublished]. Is a figure missing?",
    ):
        assert part in "\n".join(messages)
