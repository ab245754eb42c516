"""An area's own assumptions, from project files."""

import pytest

from lustrum.resources.outputs.figures import Figures
from lustrum.resources.outputs.report.assumptions import assumptions_page

from calendars import FIVES, every, notices, project
from cases import DATA, census_project, command, needs_real_data, problems, replace_text, slow_but, tables_of, value

HEADER = "year,region,area,measure,value\n"
PATHS = """2020,,101,net_migration,120
2020,North,,net_migration,50
2020,,,net_migration,10
2020,South,Elm,net_migration,-77
2020,,Birch,fertility_rate,2.3
"""
SECTIONS = '[assumptions]\npath = "paths.csv"\n[scenarios.own.assumptions]\npath = "own.csv"\n'
NET = "SELECT sum((arrivals - departures) / length) FROM components WHERE scenario = ? AND period = ? AND area LIKE ?"


@pytest.fixture(scope="module", params=slow_but([5, 1], 5))
def north(request, tmp_path_factory):
    """Only the North is published."""
    folder = tmp_path_factory.mktemp("paths")
    (folder / "paths.csv").write_text(HEADER + PATHS)
    (folder / "own.csv").write_text("year,area,measure,value\n2020,0102,net_migration,-40\n")
    file = project(folder, every([2015, 2020], FIVES), 2030, f"step = {request.param}", SECTIONS)
    replace_text(file, '"areas.csv"', '"areas.csv"\npublish = ["North"]')
    return tables_of(file, only=["components", "assumed_paths", "group_measures", "scenarios", "calendar"])


def test_an_areas_path_is_met_in_the_project_and_in_a_scenario(north):
    for scenario, areas, wanted in (("base", "0101", 120), ("base", "01%", 50), ("own", "0102", -40)):
        assert value(north, NET, scenario, 2025, areas) == pytest.approx(wanted, abs=1e-3)
    assert value(north, NET, "own", 2025, "0101") != pytest.approx(120, abs=1)


def test_the_view_and_the_report_have_the_paths_of_published_areas_alone(north):
    paths = north.query("SELECT region, area, value FROM assumed_paths WHERE scenario = 'base' AND period = 2025")
    assert set(paths.fillna("").itertuples(index=False)) == {
        ("North", "0101", 120),
        ("North", "0102", 2.3),
        ("North", "", 50),
        ("", "", 10),
    }
    shown = assumptions_page(Figures(north)).blocks[-1]["columns"]
    assert set(shown["area"]) == {"Alder (0101)", "Birch (0102)"} and set(shown["net_migration"]) == {120, -40, None}


def with_paths(folder, rows, **options):
    file = census_project(folder, sections='[assumptions]\npath = "paths.csv"\n', **options)
    (folder / "paths.csv").write_text(HEADER + "".join(f"2020,{row}\n" for row in rows))
    return file


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([",0101,net_migration,5", ",0999,net_migration,5"], "paths.csv, row 3: '0999' is no area"),
        (["South,0101,net_migration,5"], "row 2: area '0101' is in North, and not in South"),
        ([",0101,net_migration,5", "North,Alder,net_migration,6"], "area 0101, year 2020 stands twice"),
        ([",0101,net_migration,4000"], "row 2: 4,000 in 2020 is over a tenth of the"),
        ([f"North,{area},net_migration,5" for area in ("", "0101", "0102", "0103")], "every area of North"),
        (
            [f"{place},net_migration,5" for place in (",", "South,", ",0101", ",0102", ",0103")],
            "every region or area, which leaves none",
        ),
    ],
)
def test_an_areas_path_that_cannot_be_right_is_refused(tmp_path, rows, message):
    assert message in problems(with_paths(tmp_path, rows))


@pytest.mark.slow
def test_an_unknown_area_ends_a_run_with_2(tmp_path):
    done = command("run", with_paths(tmp_path, [",Oak,net_migration,5"]))
    assert done.returncode == 2 and "row 2: 'Oak' is no area" in " ".join(done.stderr.split())


@pytest.mark.slow
def test_controls_that_undo_an_areas_path_are_warned_of(tmp_path):
    told = notices(tables_of(with_paths(tmp_path, [",0101,net_migration,300"], controls=True)))
    assert "net_migration of area Alder (0101): in the scenario 'base', the controls take it from 300" in told


@pytest.mark.slow
@needs_real_data
def test_glasgow_has_its_own_net_migration(tmp_path):
    results = tables_of(DATA.parent / "cases" / "running" / "area-path" / "lustrum.toml", tmp_path, ["components"])
    assert value(results, NET, "base", 2021, "S12000049") == pytest.approx(4000)
