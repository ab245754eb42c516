"""Everything downstream of the counts, at a step of one year."""

import numpy as np
import pandas as pd
import pytest

from lustrum.engine.states import SEXES

from calendars import FIVES, country, cube, every, notices, project, totals
from cases import AREAS, census_project, problems, replace_text, tables_of, value

PEOPLE = country()
YEARS = [2012, 2015, 2016, 2017, 2018, 2019, 2020]
SECTIONS = """
[bands]
primary = "6-11"
exactly = "5-10"
care = "80+"
[households]
shares = "shares.csv"
[reconstruction]
[scenarios.births]
fertility = { factor = 1.5, periods = "2022-2023" }
[scenarios.exits]
mortality = { factor = 2, ages = "77-78" }
departures = [{ factor = 0.5, areas = "0101" }, { factor = 50, ages = "19" }]
[scenarios.homes.housing]
planned = { area = "0101", period = 2023, dwellings = 100 }
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("single")
    grown = {"alone": 20, "married": 60, "other": 18, "collective": 2}
    rows = [(sex, "0-17", "child", 1) for sex in SEXES]
    rows += [(sex, ages, *part) for sex in SEXES for ages in ("18-64", "65+") for part in grown.items()]
    pd.DataFrame(rows, columns=["sex", "age", "situation", "persons"]).to_csv(folder / "shares.csv", index=False)
    return tables_of(project(folder, every(YEARS), sections=SECTIONS))


def test_bands_hold_both_their_ends(results):
    sql = "SELECT persons FROM band_population WHERE scenario = 'base' AND year = ? AND band = ? ORDER BY area"
    for year in (2020, 2029):
        for band, ages in {"primary": slice(6, 12), "exactly": slice(5, 11), "care": slice(80, None)}.items():
            assert results.query(sql, [year, band])["persons"].tolist() == pytest.approx(
                cube(results, year)[..., ages].sum((1, 2))
            )


def test_yearly_figures_are_the_projection_itself(results):
    sql = """SELECT sum(persons) FROM yearly_population WHERE scenario = 'base' AND NOT interpolated
        GROUP BY year ORDER BY year"""
    assert results.query(sql).iloc[:, 0].tolist() == pytest.approx(totals(results).loc[2020:].tolist())


def test_a_lever_reaches_just_its_years(results):
    effect = (totals(results, "age = 0", "births") / totals(results, "age = 0")).loc[2021:2026]
    assert effect.tolist() == pytest.approx([1, 1, 1.5, 1.5, 1, 1])


@pytest.mark.parametrize("scenario", ["base", "exits"])
def test_the_view_of_probabilities_is_what_the_projection_applied(results, scenario):
    applied = results.query(
        """SELECT period, r.area, sum(probability * persons) FILTER (destination = 'm10') AS deaths,
            sum(probability * persons) FILTER (destination IN ('m11', 'm12')) AS departures,
            sum(probability * persons) AS start
        FROM projected_probabilities r JOIN population p
            ON (p.scenario, year, p.area, p.sex, p.age) = (r.scenario, period, r.area, r.sex, r.age)
        WHERE r.scenario = ? GROUP BY ALL ORDER BY ALL""",
        [scenario],
    )
    sql = """SELECT period, area, deaths, departures, start FROM components
        WHERE period >= 2020 AND scenario = ? ORDER BY ALL"""
    pd.testing.assert_frame_equal(applied, results.query(sql, [scenario]), rtol=1e-9)


def test_planned_dwellings_are_filled_in_their_own_year(results):
    sql = "SELECT sum(households) FROM households WHERE area = '0101' AND scenario = ? GROUP BY year ORDER BY year"
    gained = (results.query(sql, ["homes"]) - results.query(sql, ["base"])).iloc[-8:-5, 0]
    assert gained.tolist() == pytest.approx([0, 97, 97 * 0.999], abs=0.02)


def test_backtests_go_from_snapshot_to_snapshot_and_score_single_ages_and_bands(results):
    scores = results.query("FROM backtest_scores WHERE measure = 'population' AND breakdown = 'all'")
    assert set(scores["method"]) == {"auto", "constant_shares", "hamilton_perry", "ccr_ccd"}
    assert set(zip(scores["jump_off"], scores["year"], strict=True)) == {
        (a, b) for a in YEARS[1:] for b in YEARS if a < b
    }
    assert (scores["single_age_error"] > scores["age_sex_error"]).all()
    assert set(results.query("FROM backtest_scores WHERE breakdown = 'band'")["band"]) == {"primary", "exactly", "care"}


def test_a_yearly_backtest_equals_a_run_that_never_saw_the_later_snapshots(results, tmp_path):
    sql = """SELECT region, year, sex, age, sum(persons)::INT AS persons
        FROM snapshots JOIN areas USING (area) GROUP BY ALL"""
    results.query(sql).to_csv(tmp_path / "true.csv", index=False)
    past = tables_of(project(tmp_path, every(YEARS[:4]), 2020, sections='[controls]\npath = "true.csv"'))
    error = 100 * np.abs(cube(past, 2020).sum((1, 2)) / PEOPLE[2020].sum((1, 2)) - 1).mean()
    scored = """SELECT mape FROM backtest_scores
        WHERE (jump_off, year, method, band, measure) = (2017, 2020, 'auto', 'all', 'population')"""
    assert error == pytest.approx(value(results, scored), rel=1e-3)


def test_intervals_widen_year_by_year(results):
    rows = results.query("FROM intervals WHERE scenario = 'base' AND area = '0101' AND level = 80 ORDER BY year")
    assert rows["source"].tolist() == ["backtest"] * 5 + ["extended"] * 5
    assert (np.diff(rows["high"] / rows["low"]) > 0).all()


@pytest.mark.parametrize("step", [1, 5])
def test_the_adjustment_moves_evenly_to_a_control_and_goes_on_after_it_with_no_kink(tmp_path, step):
    file = project(
        tmp_path,
        every([2015, 2020]),
        2040,
        f"step = {step}",
        '[controls]\npath = "c.csv"\n[scenarios.free]\ncontrols = false',
    )
    (tmp_path / "c.csv").write_text(f"year,persons\n2030,{0.9 * PEOPLE[2030].sum():.0f}\n")
    results = tables_of(file)
    adjustment = np.diff(np.log(totals(results) / totals(results, scenario="free")).loc[2020:])
    assert totals(results)[2030] == pytest.approx(0.9 * PEOPLE[2030].sum(), abs=1)
    assert adjustment == pytest.approx(np.full(20 // step, adjustment[0]), rel=0.06)
    assert adjustment[0] < -0.005 * step and "the adjustment of 2030 goes on" in notices(results)


def test_one_early_control_is_a_shift_and_no_trend(tmp_path):
    file = project(
        tmp_path, every([2019, 2020]), sections='[controls]\npath = "c.csv"\n[scenarios.free]\ncontrols = false'
    )
    (tmp_path / "c.csv").write_text(f"year,persons\n2021,{1.02 * PEOPLE[2021].sum():.0f}\n")
    results = tables_of(file)
    assert (totals(results) / totals(results, scenario="free"))[2030] == pytest.approx(1.025, abs=0.005)


def test_controls_may_be_by_any_grouping_in_other_years_and_detail_for_each_group(tmp_path):
    areas = AREAS.assign(zone=["east", "west", "east", "west", None, "east"])
    file = project(tmp_path, every([2019, 2020]), sections='[controls]\npath = "c.csv"\nby = "zone"', areas=areas)
    east, west = (round(PEOPLE[2020][members].sum()) for members in ([0, 2, 5], [1, 3]))
    rows = f"2024,east,Total,{east}\n2030,west,Total,{west + 900}\n"
    rows += f"2030,west,M,{west // 2}\n2030,west,F,{west // 2 + 900}\n"
    (tmp_path / "c.csv").write_text("year,zone,sex,persons\n" + rows)
    results = tables_of(file)
    assert totals(results, "area IN ('0101', '0103', '0203')")[2024] == pytest.approx(east)
    assert totals(results, "area IN ('0102', '0201') AND sex = 'F'")[2030] == pytest.approx(west // 2 + 900)
    assert value(results, "SELECT max(abs(calibration)) FROM components WHERE area = '0202'") < 1e-6
    replace_text(file, '"zone"', '"district"')
    assert "no grouping 'district'" in problems(file)


def test_unpublished_groups_have_no_controls_in_the_views(tmp_path):
    file = project(
        tmp_path, every([2019, 2020], FIVES), sections='publish = "North"\n[controls]\npath = "c.csv"\nby = "area"'
    )
    (tmp_path / "c.csv").write_text("year,area,persons\n2025,0101,20000\n2025,0201,20000\n")
    assert tables_of(file, only=["controls"])["controls"]["region"].tolist() == ["0101"]


def test_by_default_the_bands_are_school_working_and_old_ages(tmp_path):
    bands = tables_of(census_project(tmp_path), only=["bands"])["bands"].to_numpy().tolist()
    assert bands == [["school_age", 5, 19], ["working_age", 20, 64], ["aged_80_plus", 80, 999]]
