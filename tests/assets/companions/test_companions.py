"""The companion models, from their project files."""

import re

import numpy as np
import pandas as pd
import pytest

from lustrum import InputError
from lustrum.engine import leslie_matrix
from lustrum.resources.errors import Findings
from lustrum.resources.project.sources import Source
from lustrum.resources.reading.inputs.rates import read_fertility, read_life_tables, schedules_for

from benchmarks.methods import reconstruction_errors
from cases import (
    CODES,
    DATA,
    census_project,
    needs_real_data,
    problems,
    register_project,
    replace_text,
    tables_of,
    value,
)


def project(folder, text, **tables):
    for name, content in tables.items():
        (folder / f"{name}.csv").write_text(content)
    (folder / "lustrum.toml").write_text(text)
    return folder / "lustrum.toml"


@pytest.mark.slow
def test_uneven_censuses_are_rebuilt_with_dwellings_tenures_and_arrivals(tmp_path):
    file = census_project(tmp_path, (2010, 2016, 2019))
    blocks = "block,type,tenure,dwellings\n1,flat,rented,10\n2,flat,owned,30\n3,flat,rented,20\n3,flat,owned,0\n"
    residents = "block,sex,age,persons\n1,F,20-39,10\n2,F,20-39,60\n3,F,20-39,20\n"
    built = "area,year,type,dwellings\n0101,2010,flat,60\n"
    arrivals = "area,year,sex,age,persons\n" + "".join(f"{area},2016,F,20-39,600\n" for area in CODES)
    section = '[reconstruction]\ndwellings = "built.csv"\narrivals = "arrivals.csv"\n'
    section += 'new_blocks = { dwellings = "blocks.csv", residents = "residents.csv" }\n'
    text = file.read_text().split("\n", 1)[1] + section
    results = tables_of(project(tmp_path, text, blocks=blocks, residents=residents, built=built, arrivals=arrivals))
    assert sorted(set(results["annual_population"]["year"])) == list(range(2010, 2020))
    assert value(results, "SELECT sum(new_dwellings) FROM annual_migration") == pytest.approx(30 * 1 + 30 * 2)
    flows = results.query(
        "SELECT sum(arrivals - departures), sum(balance) FROM migration_by_age WHERE area = '0102' AND period = 2010"
    )
    assert flows.iloc[0, 0] == pytest.approx(flows.iloc[0, 1])
    assert value(results, "SELECT max(value) FROM reconstruction_summary WHERE measure LIKE 'closing%'") < 1e-6

    replace_text(tmp_path / "blocks.csv", "2,flat,owned,30", "2,flat,rented,30")
    assert "blocks.csv: 3 sample blocks, with 1 different mixes" in problems(file)


def test_the_demo_runs_all_four_models(demo):
    assert value(demo, "SELECT count(DISTINCT year) FROM annual_population") == 16
    persons = dict(demo.query("SELECT type, sum(persons) FROM dwelling_residents GROUP BY ALL").to_numpy())
    assert 1 < persons["flat"] < 2.5 < persons["house"] < 5
    assert 0.95 < value(demo, "SELECT value FROM stable_summary WHERE measure = 'growth_ratio'") < 1
    assert demo.query("FROM stable_summary WHERE measure = 'life_expectancy'")["value"].between(79, 87).all()
    assert value(demo, "SELECT count(*) FROM growth_fits WHERE sse IS NOT NULL") == 4 * 60

    counted = value(demo, "SELECT sum(households) FROM households WHERE scenario = 'base' AND year = 2020")
    assert value(demo, "SELECT sum(families) FROM family_forecast WHERE year = 2030") == round(counted)
    cover = demo.query("FROM housing_cover JOIN housing_summary USING (area) WHERE status = 'optimal'")
    assert (cover["supply"] >= cover["need"]).all() and cover["need"].sum() > 1000
    assert value(demo, "SELECT sum(cost) FROM housing_programme") == demo["housing_summary"]["cost"].sum()


def test_households_are_followed_through_their_members_and_not_their_numbers(tmp_path):
    def snapshot(homes):
        rows = [(n, "0101", "F", 1950 + n, "m1", home) for home, members in homes.items() for n in members]
        return pd.DataFrame(rows, columns=["person_id", "area", "sex", "birth_year", "situation", "household_id"])

    # A child leaves; two singles move in together; one dies; a pair immigrates.
    before, after = {"a": [1, 2, 3], "b": [4], "c": [5], "d": [6]}, {"d": [1, 2], "a": [3], "x": [4, 5], "b": [7, 8]}
    results = tables_of(
        register_project(tmp_path, {2000: snapshot(before), 2005: snapshot(after)}, options="[family_sizes]")
    )
    moves = results.query("SELECT size_before, size_after, families FROM family_moves ORDER BY ALL")
    assert moves.to_numpy().tolist() == [[0, 1, 1], [0, 2, 1], [1, 0, 2], [1, 2, 1], [3, 2, 1]]


SOURCES = {
    "moves": "from,to,families\n1,1,90\n1,2+,10\n2,1,20\n2,2,50\n3,2,30\n",
    "matrix": "from,to,probability\n1,1,0.9\n1,2,0.1\n2,1,0.2\n2,2,0.8\n",
    "distributions": "year,size,families\n"
    + "".join(f"{2000 + t},1,{n}\n{2000 + t},2,{1000 - n}\n" for t, n in enumerate([0, 200, 340, 438])),
    "panels": "initial,year,size,families\n1,1,1,900\n1,1,2,100\n2,1,1,200\n2,1,2,800\n",
    "spells": "size,years,next\n1,3,2\n1,5,\n2,4,1\n",
}


@pytest.mark.parametrize("source", SOURCES)
def test_each_source_gives_a_chain_a_forecast_and_a_programme(tmp_path, source):
    text = f'[family_sizes]\nlargest = 2\n{source} = "source.csv"\nstart = "start.csv"\n'
    text += '[housing]\nneed = "family_sizes"\nbuildings = "buildings.csv"\nbudget = 50\n'
    tables = {
        "start": "year,size,families\n2020,1,300\n2020,2,700\n",
        "buildings": "building,cost,size,dwellings,floor_area\nA,10,1,4,40\n",
    }
    results = tables_of(project(tmp_path, text, source=SOURCES[source], **tables))
    limit = results.query("SELECT value FROM family_summary WHERE measure = 'limit_share' ORDER BY size")["value"]
    assert limit.tolist() == pytest.approx([2 / 3, 1 / 3], abs=0.03)
    assert value(results, "SELECT families FROM family_forecast WHERE year = 2030 AND size = 1") == pytest.approx(
        665, abs=25
    )
    assert "houses 20 of" in results["housing_summary"]["explanation"][0]


def test_an_area_with_no_latest_families_and_a_size_never_seen_to_change_are_reported(tmp_path):
    text = '[family_sizes]\nlargest = 3\nmoves = "moves.csv"\nstart = "start.csv"\n'
    start = "area,year,size,families\nA,2020,1,300\nA,2020,3,30\nB,2019,1,50\n"
    results = tables_of(project(tmp_path, text, moves="from,to,families\n1,1,9\n1,2,1\n2,1,5\n", start=start))
    warnings = " ".join(results["notices"]["message"])
    assert "area B has no families in 2020" in warnings and "no family of size 3 is seen to change" in warnings


def test_a_matrix_whose_row_does_not_sum_to_one_is_refused_by_that_row(tmp_path):
    file = project(
        tmp_path, '[family_sizes]\nlargest = 2\nmatrix = "m.csv"\n', m=SOURCES["matrix"].replace("0.8", "0.7")
    )
    assert "m.csv: row 2 sums to 0.900" in problems(file)


@pytest.mark.slow
def test_need_from_a_census_projection_asks_for_the_sizes_of_its_types(tmp_path):
    file = census_project(tmp_path, (2015, 2020), households=True)
    text = file.read_text() + '[housing]\nbuildings = "b.csv"\n'
    file = project(tmp_path, text, b="building,cost,size,dwellings,floor_area\nA,10,1,4,40\nB,9,2,1,70\n")
    assert "fails for cohabiting, lone_parent, married, other" in problems(file)
    results = tables_of(
        project(
            tmp_path, text + "sizes = { married = [0, 1], cohabiting = [0, 1], lone_parent = [0, 1], other = [0, 1] }"
        )
    )
    expected = value(results, "SELECT sum(households) FROM households WHERE year = 2030")
    assert value(results, "SELECT sum(families) FROM housing_cover") == pytest.approx(expected, abs=6)


def test_hard_series_each_give_a_flagged_row(tmp_path):
    series = {
        "runs_to_infinity": "100,120,160,250,600,9000,900000",
        "constant": "50,50,50,50,50,50,50",
        "constant, zeros": "0,0,0,0,0,0,0",
        "zeros": "90,60,0,0,10,5,0",
        "gaps": "100,,90,:,70,65,61",
        "too_few_censuses, gaps": ",,,,,,",
        "too_few_censuses": ",,,,,,12",
    }
    rows = "area,1900,1910,1920,1930,1940,1950,1960\n" + "".join(f'"{flag}",{row}\n' for flag, row in series.items())
    results = tables_of(project(tmp_path, '[growth]\npath = "g.csv"\n', g=rows))
    assert results["notices"]["message"].str.contains("has no figure in any year").sum() == 1
    fits = results["growth_fits"].query("model == 'logistic'")
    assert len(fits) == len(series)
    for wanted, flags in zip(fits["area"], fits["flags"], strict=True):
        assert set(wanted.split(", ")) <= set(flags.split(", "))


@needs_real_data
def test_belgiums_years_between_censuses_are_rebuilt_with_half_the_error_of_straight_lines(tmp_path):
    errors = reconstruction_errors(DATA, tmp_path, tables_of, models=["auto"])
    assert errors["auto on source"] <= 1.65
    assert errors["auto on groups"] <= errors["straight lines"] == pytest.approx(3.26, abs=0.01)


@needs_real_data
def test_the_papers_iteration_is_refused_on_belgian_single_ages_over_six_years(tmp_path):
    text = (DATA / "belgium" / "reconstruction.toml").read_text().replace("2010", "2009")
    text = re.sub(r'"([\w/]+\.(csv|zip))"', rf'"{DATA}/belgium/\1"', text) + 'model = "laurini"\nsolver = "iterative"\n'
    with pytest.raises(InputError, match=r"spectral radius of I − B/n is 1\.00"):
        tables_of(project(tmp_path, text))


@needs_real_data
def test_frances_rates_of_1968_give_a_root_of_1_0073():
    life, births = ((Source(path=DATA / "france" / name),) for name in ("life_table.csv", "fertility.csv"))
    rates = schedules_for(read_life_tables(life, Findings()), read_fertility(births, Findings()), [1968])
    assert np.abs(np.linalg.eigvals(leslie_matrix(1 - rates.mortality, rates.fertility))).max() == pytest.approx(
        1.0073, abs=5e-5
    )


@needs_real_data
def test_yugoslavia_reproduces_its_published_values(tmp_path):
    results = tables_of(DATA / "published" / "lustrum.toml", tmp_path)
    summary = results["stable_summary"].set_index(["measure", "region"])["value"].sort_index()
    assert summary["growth_ratio"].item() == pytest.approx(1.030967, abs=5e-7)
    assert summary["life_expectancy"].tolist() == pytest.approx([66.245, 72.478], abs=5e-4)
    shares = {
        "share": 5.578,
        "birth_share": 4.582,
        "birth_share_v": 4.655,
        "youngest_share": 4.788,
        "youngest_share_v": 4.862,
    }
    assert {name: round(100 * summary[name, "Slovenia"], 3) for name in shares} == shares

    def columns(sql):
        return results.query(sql).to_numpy().reshape(-1, 18).T

    expected = pd.read_csv(DATA / "published" / "yugoslavia_1961_expected.csv").to_numpy()
    order = "region DESC, age"
    assert columns(
        f"SELECT survivors FROM multiregional_life_table ORDER BY birth_region DESC, {order}"
    ) == pytest.approx(expected[:, 1:5], abs=1)
    assert columns(f"SELECT persons FROM stable_projection WHERE years = 40 ORDER BY {order}") == pytest.approx(
        expected[:, 5:7], abs=1
    )
    ages = f"SELECT 100 * share / sum(share) OVER (PARTITION BY region) FROM stable_population ORDER BY {order}"
    assert columns(ages) == pytest.approx(expected[:, 7:], abs=0.001)


@needs_real_data
def test_the_likelihood_reaches_the_published_generator(tmp_path):
    published = pd.read_csv(DATA / "published" / "msm_cav_published_Q.csv")
    text = f"[family_sizes]\nobservations = '{DATA}/published/msm_cav.csv'\nlargest = 4\nexact = 4\n"
    text += "columns = { family = 'PTNUM', time = 'years', size = 'state' }\n"
    text += f"allowed = {published[['from', 'to']].to_numpy().tolist()}"
    results = tables_of(project(tmp_path, text))
    assert value(results, "SELECT value FROM family_summary WHERE measure = 'deviance'") == pytest.approx(
        3968.798, abs=5e-4
    )
    both = published.merge(results["family_chain"], left_on=["from", "to"], right_on=["size_before", "size_after"])
    assert both["rate"].tolist() == pytest.approx(published["q"].tolist(), abs=1e-4)


@needs_real_data
def test_lyons_communes_reach_their_least_squares_and_the_papers_classes(tmp_path):
    text = (DATA / "france" / "lustrum.toml").read_text().replace('path = "', f'total = true\npath = "{DATA}/france/')
    results = tables_of(project(tmp_path, text.replace("[1954] }", "[1954], total = [1936, 1954] }")))
    fits = results["growth_fits"].set_index(["model", "area"])
    reachable = {"69123": 2072, "69034": 31.4, "69029": 104.9, "69256": 27.1, "69259": 77.6, "69266": 446.2}
    assert len(fits) == 4 * 56
    assert all(fits.loc[("volterra_kostitzin", area), "sse"] <= 1.01 * sse for area, sse in reachable.items())
    assert fits.loc[("linear", "total"), "a"] == pytest.approx(64.5, abs=0.05)
    assert results["growth_factors"]["share"][:2].sum() == pytest.approx(0.977, abs=5e-4)
    assert results["growth_types"].set_index("area")["class"][list(reachable)].tolist() == [1, 2, 4, 4, 4, 3]


def test_a_total_row_is_no_area_and_no_building(tmp_path):
    text = '[growth]\npath = "g.csv"\n[family_sizes]\nlargest = 2\nmoves = "m.csv"\n'
    text += '[housing]\nneed = "family_sizes"\nbuildings = "b.csv"\n'
    tables = {
        "g": "area,1900,1920,1940\nT,5,6,7\nU,1,2,3\nTotal,6,8,10\n",
        "b": "building,cost,size,dwellings,floor_area\nA,10,1,4,40\nTotal,10,1,4,40\n",
    }
    results = tables_of(project(tmp_path, text, m=SOURCES["moves"], **tables))
    assert set(results["growth_fits"]["area"]) == {"T", "U"} and set(results["building_types"]["building"]) == {"A"}
