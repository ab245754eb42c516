"""An unpublished place shows in no output, whatever its name and wherever a file repeats it."""

import re
import zipfile

import dagster as dg
import pandas as pd
import pytest

import lustrum
from lustrum.resources.outputs.exports.selection import Selection
from lustrum.resources.outputs.exports.writing import export_results

from cases import census_arrays, command, long_table

AREAS = pd.DataFrame(
    {
        "area": ["n1", "n2", "s1", "s2"],
        "name": ["Alder", "Birch", "Yewdale", "Elmwick"],
        "region": ["North", "North", "Southland, Upper", "Southland, Upper"],
        "x": [0, 1, 2, 3],
        "y": [0, 2, 1, 3],
    }
)
UNPUBLISHED = re.compile(r"(?i)southland|upper \(|yewdale|elmwick|\bs[12]\b")
PROJECT = """horizon = 2030
[areas]
path = "areas.csv"
publish = "North"
[census.snapshots]
2015 = { path = "2015.xlsx", sheet = "Yewdale" }
2020 = "elmwick_2020.csv"
[controls]
path = "controls.csv"
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """There are rows of unknown age, a region's totals, an area with too few men, and controls far too high."""
    folder = tmp_path_factory.mktemp("unpublished")
    people = census_arrays(2, 4)
    people[:, 2, 0] //= 2
    AREAS.to_csv(folder / "areas.csv", index=False)
    unknown = pd.DataFrame({"area": ["n1"], "sex": "F", "age": "unknown", "persons": 3})
    first, second = (pd.concat([long_table(persons, AREAS["area"]), unknown]) for persons in people)
    with pd.ExcelWriter(folder / "2015.xlsx") as book:
        first.to_excel(book, sheet_name="Yewdale", index=False)
        first[:0].to_excel(book, sheet_name="Empty", index=False)
    south = long_table(people[1, 2:].sum(0), ["Southland, Upper"])
    pd.concat([second, south]).to_csv(folder / "elmwick_2020.csv", index=False)
    regions = {"North": people[1, :2], "Southland, Upper": people[1, 2:] * 1.6}
    totals = pd.concat(long_table(own.sum(0), [region], "region") for region, own in regions.items())
    totals.assign(year=2025).to_csv(folder / "controls.csv", index=False)
    (folder / "lustrum.toml").write_text(PROJECT)
    logged = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dg.DagsterLogManager, "warning", lambda self, message, *more, **named: logged.append(message))
        return lustrum.run(folder, folder / "results"), "\n".join(map(str, logged))


@pytest.mark.parametrize(
    ("notice", "name"), [("of other areas", "Southland"), ("2015.xlsx", "Yewdale"), ("_2020.csv", "elmwick")]
)
def test_no_region_sheet_or_file_is_named_in_the_view_the_report_or_the_workbook(run, notice, name, tmp_path):
    results, _ = run
    export_results(results, tmp_path / "a.xlsx", Selection())
    with zipfile.ZipFile(tmp_path / "a.xlsx") as book:
        workbook = "".join(book.read(part).decode() for part in book.namelist() if part.endswith(".xml"))
    view = "\n".join(results["notices"]["message"])
    assert notice in view
    for output in (view, (results.path / "report.html").read_text(), workbook):
        assert not re.search(name, output, re.IGNORECASE)


@pytest.mark.parametrize("view", ["lenders", "generalized_distances"])
def test_an_unpublished_neighbour_keeps_its_row_and_loses_its_code(run, view):
    rows = run[0][view]
    assert set(rows["neighbour"].dropna()) == {"n1", "n2"}
    assert rows["neighbour"].isna().groupby(rows["area"]).sum().to_dict() == {"n1": 2, "n2": 2}


def test_dagsters_log_names_no_unpublished_place(run):
    assert "Unusual figures" in run[1] and not UNPUBLISHED.search(run[1])


def test_compare_prints_no_unpublished_area(run, tmp_path):
    rows = [(year, area, 9000) for year in (2020, 2030) for area in AREAS["area"]]
    pd.DataFrame(rows[:-1], columns=["year", "area", "persons"]).to_csv(tmp_path / "old.csv", index=False)
    done = command("compare", tmp_path / "old.csv", run[0].path, "--to", tmp_path / "page.html")
    assert "lacks some years" in " ".join(done.stderr.split()) and not UNPUBLISHED.search(done.stdout + done.stderr)
