"""Past and planned building, from project files."""

import shutil

import pandas as pd
import pytest

import calendars
from calendars import notices
from cases import CODES, REFERENCE, command, problems, replace_text, rewrite, tables_of, value
from cities import city, city_project

PLANNED = "area,year,type,dwellings\nLong Meadow,2021,House,200\n03,2023,studio,40\n04,2023,,30\n"
SECTIONS = """
[households]
counts = "households.csv"
[controls]
path = "controls.csv"
[scenarios.same]
fertility = 1
[scenarios.more.housing]
planned = { area = "quarter 05", year = 2024, type = "flat", dwellings = 100 }
"""


@pytest.fixture(scope="module", params=[1, 5])
def results(request, tmp_path_factory):
    folder, people = tmp_path_factory.mktemp("city"), city()[0]
    file = city_project(folder, f"step = {request.param}", 'planned = "planned.csv"', SECTIONS)
    (folder / "planned.csv").write_text(PLANNED)
    (folder / "controls.csv").write_text(f"year,persons\n2025,{people[2025].sum():.0f}\n")
    counted = [f"{area + 1:02},2020,{persons / 2.3:.0f}" for area, persons in enumerate(people[2020].sum((1, 2))[:-1])]
    (folder / "households.csv").write_text("\n".join(["area,year,households", *counted]))
    return tables_of(file)


def total(results, table, column, where, scenario="base"):
    return value(results, f"SELECT coalesce(sum({column}), 0) FROM {table} WHERE scenario = ? AND {where}", scenario)


def test_the_residents_are_shown_with_their_source_and_invented_ones_are_warned_of(results):
    rows = results.query("SELECT type, source, sum(persons) AS persons FROM dwelling_residents GROUP BY ALL ORDER BY 1")
    assert rows["source"].tolist() == ["learnt", "learnt", "invented"]
    assert rows["persons"].tolist() == pytest.approx([1.6, 3.1, 1.1], abs=0.4)
    warnings = results.query("SELECT message FROM notices WHERE level = 'warning'")["message"].tolist()
    assert len(warnings) < 4 and any("type studio are Lustrum's own, and invented" in each for each in warnings)


def test_a_plan_is_all_that_is_built_in_its_years_and_building_fades_around_it(results):
    sql = "SELECT year, planned, sum(dwellings) AS n FROM projected_building WHERE scenario = 'base' GROUP BY ALL"
    rows = results.query(f"{sql} ORDER BY year").set_index("year")
    assert rows.query("planned")["n"].to_dict() == pytest.approx({2021: 200, 2023: 70})
    assert list(rows.query("not planned").index) == [2020, *range(2024, 2030)]
    assert rows["n"][2029] == pytest.approx(0.9 * rows["n"][2028])


def test_an_empty_area_fills_from_its_plan_with_households_that_agree_with_its_dwellings(results):
    here = "area = '24' AND year = 2025"
    built = total(results, "projected_building", "dwellings", "area = '24' AND year < 2025")
    assert total(results, "population", "persons", here) == pytest.approx(3.1 * built, rel=0.15)
    assert total(results, "dwelling_account", "planned", here) == pytest.approx(built)
    # In the step in which they are built, exactly 3% stand empty. Later on, households follow the residents.
    assert 0.97 <= round(total(results, "households", "households", here) / built, 6) < 1.1
    before, after = (
        total(results, "yearly_population", "persons", f"area = '24' AND year = {y}") for y in (2021, 2022)
    )
    assert before < 0.03 * after and after == pytest.approx(620, rel=0.15)


def test_a_scenarios_housing_comes_on_top_with_the_learnt_residents(results):
    def gain(scenario, *chosen):
        return total(results, *chosen, scenario) - total(results, *chosen)

    here = "area = '05' AND year = 2025"
    assert gain("same", "population", "persons", here) == pytest.approx(0, abs=1e-6)
    assert gain("more", "population", "persons", here) == pytest.approx(160, rel=0.25)
    assert gain("more", "population", "persons", "year = 2025") == pytest.approx(0, abs=2)
    assert gain("more", "households", "households", here) == pytest.approx(97, abs=2)
    assert gain("more", "dwelling_account", "planned", here) == pytest.approx(100)
    assert gain("more", "projected_building", "dwellings", "planned") == pytest.approx(100)
    assert total(results, "population", "persons", "year = 2025") == pytest.approx(city()[0][2025].sum())


def test_backtests_with_foresight_stand_beside_those_without(results):
    sql = "SELECT method, mape FROM backtest_scores WHERE (measure, breakdown, jump_off, year) = (?, 'all', 2015, 2020)"
    errors = results.query(sql, ["population"]).set_index("method")["mape"]
    assert errors["auto_known_building"] < errors["housing_units"] < errors["auto"]


def test_the_backtest_without_foresight_and_the_bounds_know_nothing_of_later_building(tmp_path):
    file, sql = city_project(tmp_path), "SELECT mape FROM backtest_scores WHERE method = ? ORDER BY ALL"
    first = tables_of(file, tmp_path / "first", ["backtest_scores"])
    rewrite(tmp_path / "built.csv", lambda t: t.assign(dwellings=t["dwellings"].mask(t["year"] >= "2015", "7")))
    second = tables_of(file, tmp_path / "second", ["backtest_scores"])
    for method, same in (("auto", True), ("auto_known_building", False)):
        assert first.query(sql, [method]).equals(second.query(sql, [method])) == same
    errors = [pd.read_parquet(next(each.path.glob("tables/*/*/_backtest_errors.parquet"))) for each in (first, second)]
    assert errors[0].equals(errors[1])


def test_a_stock_is_differenced_and_totals_over_types_are_left_out(tmp_path):
    file = city_project(tmp_path)
    (tmp_path / "built.csv").write_text(
        "area,year,type,stock\n01,2016,house,0\n01,2018,house,100\n01,2019,house,90\n01,2019,Total,90\n"
        "02,2018,flat,500\n02,2019,flat,520\n"
    )
    found = tables_of(file, only=["past_building"]).query("FROM past_building WHERE dwellings != 0 ORDER BY ALL")
    expected = [[2016, "01", "house", 50], [2017, "01", "house", 50], [2018, "01", "house", -10]]
    assert found.to_numpy().tolist() == [*expected, [2018, "02", "flat", 20]]
    said = command("check", file).stderr
    assert "does not cover 2010–2015, 2019" in said and "Quarter 02 (02) lacks a row for 2016" in said


@pytest.mark.parametrize(
    ("name", "row", "said"),
    [
        ("built.csv", "99,2012,house,5", "built.csv, row 3: unknown area '99'"),
        ("built.csv", "03,2019,house,5", "built.csv, row 3"),
        ("planned.csv", "Atlantis,2022,house,5", "planned.csv, row 3: unknown area 'Atlantis'"),
        ("planned.csv", "03,2022,castle,5", "planned.csv, row 3: the residents of the type 'castle' are unknown"),
        ("planned.csv", "03,2019,house,5", "planned.csv, row 3: 2019 is in the past"),
        ("planned.csv", "Twin,2022,house,5", "planned.csv, row 3: 'Twin' is the name of the areas 07, 08"),
    ],
)
def test_a_faulty_row_is_named(tmp_path, name, row, said):
    file = city_project(tmp_path, dwellings='planned = "planned.csv"')
    rewrite(tmp_path / "areas.csv", lambda t: t.replace({"name": {"Quarter 07": "Twin", "Quarter 08": "Twin"}}))
    for table, sound in (("built.csv", "03,2019,house,5"), ("planned.csv", "03,2022,house,5")):
        (tmp_path / table).write_text(f"area,year,type,dwellings\n{sound}\n" + f"{row}\n" * (table == name))
    assert said in problems(file)


def test_ucl_and_a_plan_with_no_past_are_refused_by_name(tmp_path):
    file = city_project(tmp_path, 'method = "ucl"')
    assert "[dwellings] built: cannot apply to method 'ucl'" in problems(file)
    replace_text(file, "built =", "planned =")
    assert "'planned' needs 'built'" in problems(file)


def test_given_residents_come_first_and_one_snapshot_is_enough(tmp_path):
    file = city_project(tmp_path, dwellings='residents = "own.csv"', years=(2020,))
    (tmp_path / "own.csv").write_text("type,sex,age,persons\nhouse,F,30-34,2\nflat,M,70-74,1\n")
    results = tables_of(file)
    sql = "SELECT type, min(age), round(sum(persons)), source FROM dwelling_residents WHERE persons > 1e-9 GROUP BY ALL"
    assert sorted(results.query(sql).to_numpy().tolist()) == [["flat", 70, 1, "given"], ["house", 30, 2, "given"]]
    assert "invented" not in notices(results) and total(results, "components", "arrivals", "area = '01'") > 500


@pytest.mark.slow
@pytest.mark.parametrize("step", [1, 5])
def test_an_area_may_start_or_end_empty_at_any_spacing_but_absent_rows_are_refused(tmp_path, step):
    people = calendars.country(2005, 2020)
    people[2005][0] = people[2020][1] = 0
    file = calendars.project(tmp_path, calendars.every((2005, 2012, 2020)), 2025, f"step = {step}", people=people)
    results = tables_of(file)
    assert total(results, "population", "persons", "area = '0101' AND year = 2025") > people[2020][0].sum() / 2
    assert total(results, "population", "persons", "area = '0102' AND year = 2025") < people[2012][1].sum() / 20
    assert "Birch (0102) has no people in the snapshot of 2020" in notices(results)
    rewrite(tmp_path / "census.csv", lambda rows: rows[(rows["area"] != CODES[0]) | (rows["year"] != "2005")])
    assert "Area 0101 has people in the snapshot of 2012, and none in that of 2005" in problems(file)


@pytest.mark.slow
@pytest.mark.parametrize("step", [1, 5])
def test_a_register_projects_with_building_and_may_have_an_empty_area(tmp_path, step):
    shutil.copytree(REFERENCE, tmp_path, dirs_exist_ok=True)
    file, areas = tmp_path / "lustrum.toml", pd.read_csv(tmp_path / "areas.csv", dtype=str)
    pd.concat([areas, areas[:1].assign(area="NEW", name="Field")]).to_csv(tmp_path / "areas.csv", index=False)
    rewrite(tmp_path / "indicators.csv", lambda rows: pd.concat([rows, rows[:1].assign(area="NEW")]))
    (tmp_path / "built.csv").write_text("area,year,type,dwellings\n01015,2000,house,5\n01015,2014,house,5\n")
    (tmp_path / "planned.csv").write_text("area,year,type,dwellings\nField,2019,house,50\nField,2029,house,0\n")
    replace_text(file, 'method = "ucl"', f"step = {step}")
    file.write_text(file.read_text() + '[dwellings]\nbuilt = "built.csv"\nplanned = "planned.csv"\n')
    results, here = tables_of(file), "area = 'NEW' AND year = 2020"
    assert total(results, "population", "persons", here) == pytest.approx(155, rel=0.1)
    assert total(results, "households", "households", here) == pytest.approx(48.5, rel=0.05)
    assert 155 < total(results, "population", "persons", "area = 'NEW' AND year = 2030") < 1.4 * 155
