"""Assumptions in a demographer's units, recomputed from the projected tables; and the levers on migration."""

import numpy as np
import pandas as pd
import pytest

from calendars import FIVES, banded, country, every, notices, project, totals
from cases import DATA, command, compute, needs_real_data, problems, slow_but, tables_of, value
from events import events_project

SECTIONS = """
[assumptions]
fertility_rate = { 2025 = 1.5, 2035 = 1.7 }
life_expectancy = { M = { 2030 = 83 }, F = { 2030 = 86.5 } }
net_migration = { 2025 = 900 }
[scenarios.exodus.assumptions]
net_migration = { 2020 = -4000 }
[scenarios.regional.assumptions]
path = "paths.csv"
[scenarios.fewer]
fertility = 0.9
"""
PATHS = """year,measure,value,region
2020,fertility_rate,2.2,North
2020,fertility_rate,1.9,
2020,life_expectancy_men,75,South
2020,net_migration,6000,North
2020,net_migration,-300,South
"""


@pytest.fixture(
    scope="module",
    params=slow_but([(1, "auto", True), (5, "auto", False), (5, "ucl", True)], (1, "auto", True)),
    ids=str,
)
def case(request, tmp_path_factory):
    (step, method, has_events), folder = request.param, tmp_path_factory.mktemp("assumed")
    (folder / "paths.csv").write_text(PATHS)
    top = f'method = "{method}"'
    if has_events:
        return tables_of(
            events_project(folder, step, snapshots=range(2015, 2021, step), top=top, sections=SECTIONS, horizon=2040)[0]
        ), step
    return tables_of(project(folder, every([2015, 2020], FIVES), 2040, top, SECTIONS)), step


def recomputed(results, scenario, regions=("North", "South")):
    """By period, from the views of rates, population and components alone."""
    own = "scenario = $1 AND area IN (SELECT area FROM areas WHERE list_contains($2, region))"
    ask = lambda sql: results.query(sql, [scenario, list(regions)])  # noqa: E731
    fertility = ask(f"""SELECT period, age, sum(rate * persons) / sum(persons) AS rate
        FROM projected_fertility JOIN population USING (scenario, area, age, situation)
        WHERE {own} AND sex = 'F' AND year = period + length GROUP BY ALL""")
    dying = ask(f"""SELECT period, sex, age, length, sum(probability * persons) AS deaths, sum(persons) AS persons
        FROM projected_probabilities JOIN population USING (scenario, area, sex, age)
        WHERE {own} AND destination = 'm10' AND year = period GROUP BY ALL ORDER BY ALL""")
    flows = ask(f"""SELECT period, sum(births) AS births, sum(deaths) AS deaths,
        sum((arrivals - departures) / length) AS net
        FROM components WHERE {own} AND period >= 2020 GROUP BY ALL""").set_index("period")
    infants = (flows["deaths"] - dying.groupby("period")["deaths"].sum()) / flows["births"]
    found = {"fertility_rate": fertility.groupby("period")["rate"].sum(), "net_migration": flows["net"]}
    for (period, sex), rows in dying.groupby(["period", "sex"]):
        alive, years, (*young, oldest) = 1 - infants[period], 0, rows["deaths"] / rows["persons"]
        for risk in young:
            years, alive = years + alive, alive * (1 - risk)
        name = "life_expectancy_" + {"M": "men", "F": "women"}[sex]
        found.setdefault(name, {})[period] = (years + alive / oldest) * rows["length"].iloc[0]
    return pd.DataFrame(found).sort_index()


def stated(results, scenario="base", group="all"):
    sql = "FROM group_measures WHERE scenario = ? AND group_name = ? AND \"grouping\" != 'district'"
    return results.query(sql, [scenario, group]).pivot(index="year", columns="measure", values="value")


def test_the_projected_tables_give_the_assumed_paths(case):
    results, step = case
    found, last = recomputed(results, "base"), stated(results).loc[2020 - step]
    points = {
        "fertility_rate": {2025: 1.5, 2035: 1.7},
        "life_expectancy_men": {2030: 83},
        "life_expectancy_women": {2030: 86.5},
        "net_migration": {2025: 900},
    }
    for name, own in points.items():
        yearly = np.interp(range(2020, 2040), [2017 if step == 5 else 2019, *own], [last[name], *own.values()])
        assert found[name].to_numpy() == pytest.approx(yearly.reshape(-1, step).mean(1), abs=1e-4)
        assert stated(results)[name][found.index].to_numpy() == pytest.approx(found[name].to_numpy(), abs=1e-4)


def test_a_scenario_overrides_one_path_and_keeps_the_others(case):
    base, exodus = (recomputed(case[0], name) for name in ("base", "exodus"))
    assert exodus["net_migration"].to_numpy() == pytest.approx(-4000)
    pd.testing.assert_frame_equal(*(own.drop(columns="net_migration") for own in (base, exodus)), atol=1e-4)


def test_regions_meet_their_own_paths_and_the_others_make_up_the_whole(case):
    north, south, whole = (
        recomputed(case[0], "regional", names) for names in (["North"], ["South"], ["North", "South"])
    )
    assert north["fertility_rate"].to_numpy() == pytest.approx(2.2) and whole[
        "fertility_rate"
    ].to_numpy() == pytest.approx(1.9)
    assert south["life_expectancy_men"].to_numpy() == pytest.approx(75)
    assert north["net_migration"].to_numpy() == pytest.approx(6000) and south[
        "net_migration"
    ].to_numpy() == pytest.approx(-300)
    assert stated(case[0], "regional", "South")["net_migration"][2030] == pytest.approx(-300)


def test_a_lever_applies_on_top_of_an_assumption(case):
    assert recomputed(case[0], "fewer")["fertility_rate"][2035] == pytest.approx(0.9 * 1.7, abs=1e-3)


def test_areas_keep_their_differences(case):
    sql = "SELECT area, sum(rate) AS rate FROM projected_fertility WHERE scenario = 'base' AND period = ?"
    first, last = (case[0].query(f"{sql} GROUP BY 1 ORDER BY 1", [period])["rate"] for period in (2020, 2035))
    assert first.max() > 1.005 * first.min() and (last / first).to_numpy() == pytest.approx((last / first).mean())


def test_groups_have_the_measures_of_areas(case):
    mean = """SELECT sum(value * n) / sum(n) FROM area_measures
        JOIN (SELECT area, year, scenario, sum(persons) AS n FROM population GROUP BY ALL)
        USING (area, year, scenario)
        WHERE measure = 'mean_age' AND year = 2030 AND scenario = 'base' AND area LIKE '01%'"""
    assert stated(case[0], group="North")["mean_age"][2030] == pytest.approx(value(case[0], mean))


LEVERS = """
[scenarios.immigration]
immigration = 1.5
[scenarios.emigration]
emigration = 0.5
[scenarios.mobility]
mobility = 1.2
[scenarios.attraction]
attraction = { factor = 1.5, areas = "0101" }
[scenarios.arrivals]
arrivals = 1.1
"""


@pytest.mark.parametrize("step", slow_but([1, 5], 5))
def test_each_lever_multiplies_its_own_moves(tmp_path, step):
    results = tables_of(
        events_project(tmp_path, step, snapshots=range(2015, 2021, step), sections=LEVERS, horizon=2025)[0]
    )
    rows = results.query(
        "SELECT *, arrivals - immigrants AS came, departures - emigrants AS left FROM components WHERE period = 2020"
    )
    sums = rows.groupby("scenario")[["immigrants", "emigrants", "came", "left"]].sum()
    factors = sums / sums.loc["base"]
    expected = {
        "immigration": [1.5, 1, 1, 1],
        "emigration": [1, 0.5, 1, 1],
        "mobility": [1, 1, 1.2, 1.2],
        "attraction": [1, 1, 1, 1],
    }
    for name, own in expected.items():
        assert factors.loc[name].to_numpy() == pytest.approx(own, rel=0.02 if step == 1 else 0.04), name
    assert sums["came"].to_numpy() == pytest.approx(sums["left"].to_numpy())
    came = rows.query("area == '0101'").set_index("scenario")["came"]
    assert 1.3 < came["attraction"] / came["base"] < 1.5
    final = {name: totals(results, scenario=name)[2025] for name in sums.index}
    assert [final["mobility"], final["attraction"]] == pytest.approx([final["base"]] * 2, rel=2e-3)
    assert f"the total of 2025 by {round(final['arrivals'] - final['base']):+,}. To move people" in notices(results)


@pytest.mark.parametrize("step", slow_but([1, 5], 5))
def test_births_and_deaths_agree_with_the_calibrated_population(tmp_path, step):
    sections = '[controls]\npath = "controls.csv"\n[scenarios.free]\ncontrols = false\n'
    sections += "[assumptions]\nfertility_rate = { 2020 = 2 }"
    file = project(tmp_path, every(range(2015, 2021, step)), 2020 + step, f"step = {step}", sections)
    wanted = country()[2020 + step].sum(0, keepdims=True)
    wanted[..., :step] *= 0.7
    wanted[..., 80:] *= 0.9
    banded(wanted, list(range(0, 101 if step == 1 else 86, step)), ["x"]).drop(columns="area").assign(
        year=2020 + step
    ).to_csv(tmp_path / "controls.csv", index=False)
    results = tables_of(file)
    base, free = (
        results.query(
            "SELECT sum(births) AS births, sum(deaths) AS deaths FROM components WHERE period = 2020 AND scenario = ?",
            [name],
        ).iloc[0]
        for name in ("base", "free")
    )
    assert base["births"] == pytest.approx(totals(results, "age = 0")[2020 + step])
    lost = totals(results, "age >= 75", "free")[2020 + step] - totals(results, "age >= 75")[2020 + step]
    assert lost > 300 and base["deaths"] - free["deaths"] == pytest.approx(lost, rel=0.02)
    assert "fertility_rate: in the scenario 'base', the controls take it from 2.00 to" in notices(results)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ("[assumptions]\nfertility_rate = { 2030 = 15 }", "assumptions.fertility_rate: 15 in 2030 is not between"),
        (
            "[scenarios.a.assumptions]\nlife_expectancy = { F = { 2050 = 188 } }",
            "scenarios.a.assumptions.life_expectancy.F: 188",
        ),
        (
            "[assumptions]\nnet_migration = { 2030 = 1e6 }",
            "[assumptions] net_migration: 1,000,000 in 2030 is over a tenth",
        ),
        ("[assumptions]\nlife_expectancy = { 2050 = 85 }", "give it by sex and year"),
        ("[assumptions]\nfertility_rate = 1.5", "say by when, as in { 2030 = 1.5 }"),
        ("[assumptions]", "assumes nothing"),
        ('[assumptions]\npath = "low.csv"', "low.csv, row 2: 0.01 in 2030 is not between"),
        ('[assumptions]\npath = "east.csv"', "east.csv, row 2: 'East' is no region"),
        ('[assumptions]\npath = "all.csv"', "net_migration has a path for every region"),
        ('[assumptions]\npath = "paths.csv"\nfertility_rate = { 2030 = 2 }', "stands both here and in its 'path'"),
    ],
)
def test_bad_assumptions_are_refused_by_key_or_row(tmp_path, sections, message):
    file = project(tmp_path, every([2015, 2020], FIVES), sections=sections)
    header = "year,measure,value,region\n"
    files = {
        "paths": PATHS,
        "all": PATHS + "2030,net_migration,5,\n",
        "low": header + "2030,fertility_rate,0.01,\n",
        "east": header + "2030,fertility_rate,2,East\n",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    assert message in problems(file)


@pytest.mark.slow
@pytest.mark.parametrize("lever", ["mobility", "attraction"])
def test_ucl_refuses_by_name_the_levers_that_keep_the_total(tmp_path, lever):
    done = command(
        "run",
        project(tmp_path, every([2015, 2020], FIVES), top='method = "ucl"', sections=f"[scenarios.a]\n{lever} = 1.1"),
    )
    assert done.returncode == 2 and f"[scenarios.a] {lever}: cannot apply" in " ".join(
        (done.stdout + done.stderr).split()
    )


@needs_real_data
def test_norways_defaults_and_mobility(tmp_path):
    for name in ("areas.csv", "census.csv"):
        (tmp_path / name).symlink_to(DATA / "norway" / name)
    text = (DATA / "norway" / "lustrum.toml").read_text().replace("2036", "2051")
    (tmp_path / "lustrum.toml").write_text(f"{text}\n[scenarios.mobile]\nmobility = 1.2")
    results = tables_of(tmp_path / "lustrum.toml")
    assert totals(results, scenario="mobile")[2046] == pytest.approx(totals(results)[2046], rel=0.01)
    net = stated(results)["net_migration"]
    assert net[2021] == pytest.approx(net[2016], rel=0.05) and totals(results)[2051] == pytest.approx(6.15e6, rel=0.025)


@pytest.mark.slow
def test_what_undoes_or_outlasts_a_path_or_leaves_a_lever_idle_is_warned_of(tmp_path):
    (tmp_path / "paths.csv").write_text("year,measure,value,region\n2020,net_migration,0,North\n")
    (tmp_path / "controls.csv").write_text(f"year,persons\n2025,{1.1 * country()[2020].sum():.0f}\n")
    sections = """[controls]
    path = "controls.csv"
    [assumptions]
    net_migration = { 2020 = -4000 }
    fertility_rate = { 2010 = 1.6 }
    [scenarios.north.assumptions]
    path = "paths.csv"
    [scenarios.more]
    immigration = 2
    """
    found = notices(tables_of(project(tmp_path, every([2015, 2020], FIVES), 2025, "step = 5", sections)))
    assert "net_migration: in the scenario 'base', the controls take it from -4,000 to" in found
    assert "net_migration of region North: in the scenario 'north', the controls take it from 0 to" in found
    assert "the path of fertility_rate ends before 2020" in found and "paths start from" not in found
    assert "[scenarios.more] immigration: has next to nothing to multiply" in found


def test_paths_that_are_met_are_not_warned_of(case):
    assert "controls take it" not in notices(case[0])


@pytest.mark.slow
def test_an_unpublished_regions_paths_are_not_shown_and_the_whole_is_named_as_such(tmp_path):
    (tmp_path / "paths.csv").write_text(PATHS)
    sections = 'publish = ["South"]\n[assumptions]\npath = "paths.csv"'
    results = compute(project(tmp_path, every([2015, 2020], FIVES), 2025, sections=sections))
    assert set(results["assumed_paths"]["region"].fillna("")) == {"", "South"}
    assert '"All areas, published or not","' in (results.path / "report.html").read_text().partition('"pages"')[2]
