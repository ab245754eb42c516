"""A register at a step of one year, and over gaps of any length."""

import shutil

import numpy as np
import pandas as pd
import pytest

from lustrum.data.demo import write_demo
from lustrum.resources.outputs.exports.counts import export_counts
from lustrum.resources.store.results import manifest_of

from cases import assert_same_tables, problems, register_project, replace_text, tables_of, value


def persons(*rows, born="birth_year"):
    return pd.DataFrame(rows, columns=["person_id", "area", "sex", born, "situation"])


def counts(results, period):
    rows = results.query(
        "SELECT area, age, origin, destination, persons FROM transition_counts WHERE period = ?", [period]
    )
    return {tuple(row[:4]): row[4] for row in rows.to_numpy()}


STAYER = ("a", "0101", "F", 1990, "m1")
BEFORE = persons(STAYER, ("b", "0101", "M", 2000, "m8"), ("c", "0102", "M", 1915, "m9"))


def test_two_years_link_by_single_age(tmp_path):
    after = persons(STAYER, ("b", "0102", "M", 2000, "m1"), ("d", "0101", "F", 2019, "m5"))
    results = tables_of(register_project(tmp_path, {2019: BEFORE, 2020: after}, [("c", 2019, "death")]))
    assert counts(results, 2019) == {
        ("0101", 28, "m1", "m1"): 1,
        ("0101", 18, "m8", "m11"): 1,
        ("0102", 18, "m11", "m1"): 1,
        ("0102", 100, "m9", "m10"): 1,
        ("0101", -1, "m10", "m5"): 1,
    }


def test_over_a_gap_each_change_happens_once_and_a_child_is_born_in_its_own_year(tmp_path):
    after = persons(STAYER, ("b", "0102", "M", 2000, "m1"), ("d", "0101", "F", 2017, "m5"))
    results = tables_of(register_project(tmp_path, {2016: BEFORE, 2020: after}, [("c", 2019, "death")]))
    for change in ("destination = 'm11'", "origin = 'm11'", "destination = 'm10'"):
        assert value(results, f"SELECT sum(persons) FROM transition_counts WHERE {change}") == pytest.approx(1)
    moves = results.query("SELECT age, persons FROM moves ORDER BY period")
    assert moves["age"].tolist() == [15, 16, 17, 18] and moves["persons"].sum() == pytest.approx(1)
    assert moves["persons"].iloc[-1] > 2 * moves["persons"].iloc[0]
    assert counts(results, 2017)["0101", -1, "m10", "m5"] == counts(results, 2019)["0101", 1, "m5", "m5"] == 1


def test_on_30_june_age_goes_by_the_birthday(tmp_path):
    rows = [
        ("a", "0101", "F", "1990-06-30", "m1"),
        ("b", "0102", "F", "01.07.1990", "m1"),
        ("c", "0101", "M", "2020-02", "m5"),
    ]
    file = register_project(tmp_path, {2020: persons(*rows, born="birth_date")}, options='date = "06-30"')
    ages = tables_of(file).query("SELECT area, age FROM snapshots ORDER BY ALL").to_numpy().tolist()
    assert ages == [["0101", 0], ["0101", 30], ["0102", 29]]
    persons(STAYER, ("c", "0101", "M", 2020, "m5")).to_csv(tmp_path / "r2020.csv", index=False)
    assert "a year of birth does not give a person's age on 30 June" in problems(file)


def test_with_no_list_of_areas_a_stray_code_is_refused_and_not_shown(tmp_path):
    rows = [(f"p{n}", "0101", "F", 1950 + n, "m1") for n in range(12)]
    file = register_project(tmp_path, {2020: persons(*rows)})
    replace_text(file, '[areas]\npath = "areas.csv"', "")
    assert tables_of(file)["areas"]["area"].tolist() == ["0101"]
    persons(*rows, ("0101", "85070007123", "F", 1985, "m1")).to_csv(tmp_path / "r2020.csv", index=False)
    assert "under 10 persons" in problems(file) and "85070007123" not in problems(file)


@pytest.fixture(scope="module")
def yearly_demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("yearly")
    write_demo(folder, 12_000, 6, yearly=True, builds=False)
    text = (folder / "lustrum.toml").read_text()
    (folder / "lustrum.toml").write_text(
        text[: text.index("[dwellings]")].replace("2040", "2030") + "[stable]\n[family_sizes]\n"
    )
    return folder


def keeping(folder, years, copy, top=""):
    file = shutil.copytree(folder, copy, ignore=shutil.ignore_patterns("results")) / "lustrum.toml"
    lines = [line for line in file.read_text().splitlines() if not line[:4].isdigit() or int(line[:4]) in years]
    file.write_text("\n".join([top, *lines, ""]))
    return file


@pytest.mark.slow
def test_the_yearly_demo_links_year_by_year_and_feeds_the_companion_models(yearly_demo):
    results = tables_of(yearly_demo / "lustrum.toml")
    past = results.query(
        """SELECT sum(births) AS births, sum(deaths) AS deaths FROM components
        WHERE period < 2020 GROUP BY period ORDER BY period"""
    )
    exits = pd.read_parquet(yearly_demo / "exits.parquet").query("reason == 'death'")
    assert past["deaths"].tolist() == exits.groupby("year").size().tolist()
    born = {
        year: pd.read_parquet(yearly_demo / f"register_{year + 1}.parquet")["birth_year"] for year in range(2011, 2020)
    }
    newborn = [(years == year).sum() for year, years in born.items()]
    assert past["births"].tolist() == newborn and not results["components"]["inferred"].any()
    life = results.query("FROM area_measures WHERE measure = 'life_expectancy_women' AND year >= 2020")["value"]
    assert len(life) == 6 * 11 and life.between(78, 89).all()
    assert 0.93 < value(results, "SELECT value FROM stable_summary WHERE measure = 'growth_ratio'") < 1.05
    assert set(results["family_moves"]["length"]) == {1}


@pytest.mark.slow
@pytest.mark.parametrize("step", [1, 5])
def test_a_register_with_gaps_is_bridged_close_to_the_years_that_it_lacks(yearly_demo, tmp_path, step):
    results = tables_of(keeping(yearly_demo, [2012, 2013, 2020], tmp_path / "gaps", f"step = {step}"))
    true = pd.read_parquet(yearly_demo / "register_2015.parquet")
    bridged = results.query(
        "SELECT sum(persons) FROM population WHERE year = 2015 AND interpolated GROUP BY area ORDER BY area"
    )
    assert bridged.iloc[:, 0].tolist() == pytest.approx(true.groupby("area").size().tolist(), rel=0.06)
    flows = results["components"].eval("start + births - deaths + arrivals - departures + calibration - finish")
    assert np.abs(flows).max() < 1e-6 and not results["components"]["inferred"].any()


@pytest.mark.slow
def test_counts_exported_at_one_year_give_the_same_projection_elsewhere(yearly_demo, tmp_path):
    file = keeping(yearly_demo, [2016, 2019, 2020], tmp_path / "site")
    results = tables_of(file)
    section, text = export_counts(results, file.parent), file.read_text()
    text = text[: text.index("[register]")] + section + '\n[controls]\npath = "controls.csv"\n'
    (file.parent / "away.toml").write_text(text)
    assert_same_tables(
        tables_of(file.parent / "away.toml", tmp_path / "away"), results, ["population", "calendar"], 1e-6
    )
    (file.parent / "five.toml").write_text("step = 5\n" + text)
    assert set(tables_of(file.parent / "five.toml", tmp_path / "five")["population"]["year"]) == {2020, 2025, 2030}


@pytest.mark.slow
@pytest.mark.parametrize("day", ["06-30", "12-31"])
def test_exported_counts_carry_their_step_and_their_day(yearly_demo, tmp_path, day):
    file = keeping(yearly_demo, [2015, 2020], tmp_path / "site", "step = 1")
    for register in file.parent.glob("register_*.parquet"):
        rows = pd.read_parquet(register)
        rows.assign(birth_date=rows.pop("birth_year").astype(str) + "-03-01").to_parquet(register)
    replace_text(file, "[register]", f'[register]\ndate = "{day}"')
    section = export_counts(tables_of(file), file.parent)
    (office := file.parent / "office.toml").write_text(f'horizon = 2025\n[areas]\npath = "areas.csv"\n{section}\n')
    manifest = manifest_of(tables_of(office, tmp_path / "office"))
    assert (manifest.step, manifest.day) == (1, day)
    office.write_text(office.read_text() + 'date = "03-01"')
    assert "[transitions] date: says 1 March" in problems(office)
