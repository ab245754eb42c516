"""Planned dwellings and special populations, from project files."""

import shutil

import pandas as pd
import pytest

import calendars
from calendars import notices
from cases import REFERENCE, census_project, problems, rewrite, slow_but, tables_of, value

PLANS = """
[scenarios.houses.housing]
planned = { area = "AREA", year = YEAR, type = "house", dwellings = COUNT }
[scenarios.studios.housing]
planned = { area = "AREA", year = YEAR, type = "Studio", dwellings = COUNT }
[scenarios.untyped.housing]
planned = { area = "AREA", year = YEAR, dwellings = COUNT }
[scenarios.released.housing]
planned = { area = "AREA", period = YEAR, dwellings = COUNT }
"""


def plans(area, year, count):
    return PLANS.replace("AREA", area).replace("YEAR", str(year)).replace("COUNT", str(count))


def total(results, scenario, where, table="population", column="persons"):
    return value(results, f"SELECT coalesce(sum({column}), 0) FROM {table} WHERE scenario = ? AND {where}", scenario)


def gain(results, scenario, *chosen):
    return total(results, scenario, *chosen) - total(results, "base", *chosen)


@pytest.fixture(scope="module", params=slow_but(['method = "ucl"', "step = 5", "step = 1"], "step = 5"))
def planned(request, tmp_path_factory):
    more = '[scenarios.held]\ncalibration = "meet_controls"\n'
    more += 'housing = { planned = { area = "0101", year = 2023, type = "flat", dwellings = 500 } }\n'
    folder, sections = tmp_path_factory.mktemp("plans"), plans("0101", 2023, 500) + more
    return tables_of(census_project(folder, (2015, 2020), request.param, sections, controls=True, households=True))


def test_houses_and_studios_hold_as_many_households_but_not_as_many_pupils(planned):
    for scenario in ("houses", "studios", "untyped", "released"):
        for year in (2025, 2030):
            added = gain(planned, scenario, f"area = '0101' AND year = {year}", "households", "households")
            assert added == pytest.approx(485, abs=4)
        built = gain(planned, scenario, "area = '0101'", "dwelling_needs", "to_build")
        assert built == pytest.approx(500, abs=2)
    pupils = "area = '0101' AND year = 2025 AND age BETWEEN 5 AND 14"
    assert gain(planned, "houses", pupils) == pytest.approx(330, abs=40) and abs(gain(planned, "studios", pupils)) < 5
    assert "house are Lustrum's own, and invented" in notices(planned)


def test_planned_dwellings_join_the_stock_and_leave_as_much_lacking_or_spare(planned):
    here = "area = '0101' AND year = 2030", "dwelling_account"
    for scenario in ("houses", "studios", "untyped", "released"):
        assert gain(planned, scenario, *here, "planned") == pytest.approx(500)
        assert gain(planned, scenario, *here, "lacking - spare") == pytest.approx(0, abs=4)
    gaps = "lacking - spare - (households + vacant + second_homes - standing - planned)"
    assert total(planned, "houses", *here, gaps) == pytest.approx(0, abs=1e-6)


def test_newcomers_leave_all_areas_and_the_nearest_most_unless_the_plan_is_by_period_alone(planned):
    for scenario in ("houses", "untyped"):
        here, near, far = (gain(planned, scenario, f"year = 2025 AND area = '{a}'") for a in ("0101", "0102", "0203"))
        each = (near, "0102"), (far, "0203")
        assert here > 700 and abs(gain(planned, scenario, "year = 2025")) < 0.01 * here
        near, far = (lost / total(planned, "base", f"year = 2025 AND area = '{a}'") for lost, a in each)
        assert 2 * far < near < 1.1 * far < 0
        assert abs(gain(planned, scenario, "period < 2025", "components", "immigrants - emigrants")) < 0.1 * here
    assert gain(planned, "released", "year = 2025") > 700
    assert "Birch (0102), Cédre (0103)" in next(line for line in notices(planned).splitlines() if "over 2%" in line)
    assert gain(planned, "held", "year = 2030 AND area < '02'") == pytest.approx(0, abs=1e-3)


def test_dated_dwellings_fill_in_their_own_year_at_either_step(planned):
    for scenario in ("houses", "untyped"):
        before, after, end = (
            gain(planned, scenario, f"area = '0101' AND year = {year}", "yearly_population")
            for year in (2023, 2024, 2025)
        )
        assert abs(before) < 0.03 * end and after == pytest.approx(end, rel=0.05)


@pytest.mark.slow
def test_the_projects_own_residents_are_used_and_faulty_plans_are_refused(tmp_path):
    (tmp_path / "blocks.csv").write_text("block,type,tenure,dwellings\n1,house,rented,10\n2,house,owned,10\n")
    (tmp_path / "people.csv").write_text("block,sex,age,persons\n1,F,30-39,10\n2,F,30-39,30\n")
    (tmp_path / "own.csv").write_text("type,sex,age,persons\nsheltered,F,75-79,1.2\n")
    plan = tmp_path / "plan.csv"
    plan.write_text("area,year,type,dwellings\n0101,2024,house,100\n0201,2024,sheltered,100\n")
    sections = '[reconstruction]\nnew_blocks = { dwellings = "blocks.csv", residents = "people.csv" }\n'
    sections += (
        '[dwellings]\nresidents = "own.csv"\n[scenarios.new.housing]\npath = "plan.csv"\nnewcomers = "outside"\n'
    )
    file = census_project(tmp_path, (2015, 2020), sections=sections, households=True)
    results = tables_of(file)
    assert gain(results, "new", "year = 2025 AND area = '0101' AND sex = 'F' AND age IN (30, 35)") == pytest.approx(200)
    assert gain(results, "new", "year = 2025 AND area = '0201' AND age = 75") == pytest.approx(120)
    assert gain(results, "new", "year = 2025") == pytest.approx(320) and "invented" not in notices(results)

    for row, message in (
        ("2024,castle,1", "plan.csv, row 2: the residents of the type 'castle' are unknown"),
        ("2024,house,-1", "plan.csv, row 2: dwellings that are lost take no type"),
        ("2030,house,1", "plan.csv, row 2: 2030 is in no projected period"),
    ):
        plan.write_text(f"area,year,type,dwellings\n0101,{row}\n")
        assert message in problems(file)


def test_a_table_by_period_keeps_its_meaning_whatever_other_columns_it_has(tmp_path):
    (tmp_path / "plan.csv").write_text("area,period,type,dwellings\n0101,2020,social,100\n")
    sections = '[scenarios.new.housing]\npath = "plan.csv"\n'
    results = tables_of(census_project(tmp_path, (2015, 2020), sections=sections, households=True))
    assert gain(results, "new", "year = 2025") > 150 and "its type is not used" in notices(results)


@pytest.mark.slow
def test_a_register_fills_dwellings_from_its_own_moves_and_holds_out_a_special_population(tmp_path):
    shutil.copytree(REFERENCE, tmp_path, dirs_exist_ok=True)
    file = tmp_path / "lustrum.toml"
    (tmp_path / "special.csv").write_text("area,sex,age,persons\n01015,M,20-24,15\n")
    text = (
        file.read_text().replace('method = "ucl"', "") + '[special]\npath = "special.csv"\n' + plans("01015", 2019, 50)
    )
    file.write_text(text + "[scenarios.boom]\nfertility = 4\n")
    results = tables_of(file)
    here = "area = '01015' AND year = 2020"
    for scenario in ("houses", "studios"):
        assert gain(results, scenario, here, "households", "households") == pytest.approx(48.5, abs=0.1)
    assert (
        gain(results, "studios", f"{here} AND situation = 'm1'")
        > 40
        > 4 * gain(results, "houses", f"{here} AND situation = 'm1'")
    )
    moves = (
        "SELECT origin_area, sum(persons) AS n FROM moves WHERE destination_area = '01015' GROUP BY ALL ORDER BY ALL"
    )
    seen = results.query(moves).set_index("origin_area")["n"]
    lost = pd.Series({area: -gain(results, "houses", f"area = '{area}' AND year = 2020") for area in seen.index})
    assert lost.corr(seen) > 0.9
    assert total(results, "base", "year = 2030", "special_populations") == pytest.approx(15)
    assert total(results, "base", "year = 2030", "households_by_size", "households") == pytest.approx(
        total(results, "base", "year = 2030", "households", "households")
    )
    m3 = "year = 2030 AND situation = 'm3'"
    assert total(results, "boom", f"{m3} AND age < 15") <= total(results, "boom", m3) / 3 + 1e-6


SPECIAL = """
[special]
path = "special.csv"
[households]
shares = "shares.csv"
[controls]
path = "controls.csv"
[scenarios.closed.special]
close = { name = "prison", year = 2023 }
[scenarios.opened.special]
open = "barracks.csv"
"""


def with_a_prison(folder, step):
    """A prison of 1,000 men in their thirties opened in 2016, in an area that had 100 to 300 of each age."""
    census_project(folder, households=True)
    people = calendars.country(2010, 2025)
    for year in range(2016, 2026):
        people[year] = people[year].copy()
        people[year][1, 0, 30:40] += 100
    (folder / "special.csv").write_text(
        "name,area,year,sex,age,persons\nPrison,0102,2010,M,30-39,0\nPrison,0102,2016,M,30-39,1000\n"
    )
    (folder / "barracks.csv").write_text("area,year,sex,age,persons\n0203,2022,M,20-24,200\n")
    (folder / "controls.csv").write_text(f"year,persons\n2025,{people[2025].sum():.0f}\n")
    dates = calendars.every((2010, 2015, 2020) if step == 5 else range(2014, 2021))
    return calendars.project(folder, dates, 2025, f"step = {step}", SPECIAL, people=people), people


@pytest.fixture(scope="module", params=slow_but([5, 1], 5))
def prison(request, tmp_path_factory):
    file, people = with_a_prison(tmp_path_factory.mktemp("prison"), request.param)
    return tables_of(file), people


def test_a_prison_is_held_out_does_not_age_and_is_added_back(prison):
    results, people = prison
    for year in (2020, 2025):
        for low, high in ((30, 39), (40, 49)):
            men = total(
                results, "base", f"area = '0102' AND sex = 'M' AND year = {year} AND age BETWEEN {low} AND {high}"
            )
            assert men == pytest.approx(people[year][1, 0, low : high + 1].sum(), rel=0.05)
    assert total(results, "base", "year = 2025") == pytest.approx(people[2025].sum())
    assert value(results, "SELECT max(mape) FROM backtest_scores WHERE method = 'auto' AND breakdown = 'all'") < 1.5


def test_a_scenario_opens_or_closes_one_in_its_year_and_the_country_keeps_its_people(prison):
    results = prison[0]
    for scenario, area, year, persons in (("closed", "0102", 2023, -1000), ("opened", "0203", 2022, 200)):
        before, after = (
            gain(results, scenario, f"area = '{area}' AND year = {y}", "yearly_population") for y in (year - 1, year)
        )
        assert (before, after) == pytest.approx((0, persons), abs=1)
        assert abs(gain(results, scenario, "year = 2025")) < 0.05 * abs(persons)
        here = f"area = '{area}' AND year = 2025"
        assert abs(gain(results, scenario, here, "households", "households")) < 0.1 * abs(persons)
        assert gain(results, scenario, f"{here} AND situation = 'collective'", "situations") == pytest.approx(
            persons, abs=5
        )


@pytest.mark.parametrize("step", [1, 5])
def test_a_fertility_rate_is_of_all_women_students_too(tmp_path, step):
    (tmp_path / "special.csv").write_text("area,sex,age,persons\n0101,F,20-29,600\n0201,F,20-29,600\n")
    sections = '[special]\npath = "special.csv"\n[assumptions]\nfertility_rate = { 2020 = 1.5 }'
    results = tables_of(calendars.project(tmp_path, calendars.every((2015, 2020)), 2025, f"step = {step}", sections))
    by_age = results.query(
        """SELECT sum(rate * (persons - coalesce(special, 0))) / sum(persons) AS rate
        FROM projected_fertility JOIN population USING (area, age)
        LEFT JOIN (SELECT year, area, sex, age, sum(persons) AS special FROM special_populations GROUP BY ALL)
            USING (year, area, sex, age)
        WHERE sex = 'F' AND period = 2020 AND year = period + length GROUP BY age"""
    )
    stated = "SELECT value FROM group_measures WHERE (year, \"grouping\", measure) = (2020, 'all', 'fertility_rate')"
    assert [by_age["rate"].sum(), value(results, stated)] == pytest.approx([1.5, 1.5])


def test_special_populations_that_cannot_be_are_refused(tmp_path):
    file, _ = with_a_prison(tmp_path, 5)
    rewrite(tmp_path / "barracks.csv", lambda rows: rows.assign(year=2019))
    assert "barracks.csv, row 2: needs a 'year' from 2021 to 2025" in problems(file)
    rewrite(tmp_path / "barracks.csv", lambda rows: rows.assign(year=2022))
    rewrite(tmp_path / "special.csv", lambda rows: rows.assign(name="Gaol"))
    assert "matches no special population. There is Gaol in 0102" in problems(file)
    rewrite(tmp_path / "special.csv", lambda rows: rows.assign(persons=[0, 9000]))
    assert "special persons M 30-34, but" in problems(file)
