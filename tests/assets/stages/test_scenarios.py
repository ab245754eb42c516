import pytest

from cases import census_project, rewrite, slow_but, tables_of, value

SCENARIOS = """
[scenarios.same]
fertility = 1
[scenarios.births]
fertility = { factor = 1.2, regions = "North", periods = 2020 }
[scenarios.births_within_controls]
fertility = { factor = 1.2, areas = "0101" }
calibration = "meet_controls"
[scenarios.deaths]
mortality = 1.1
[scenarios.young_deaths]
mortality = { factor = 0, ages = "0-39" }
[scenarios.arrivals]
arrivals = { factor = 1.5, areas = ["0101"] }
[scenarios.departures]
departures = { factor = 0.5, areas = ["101"] }
[scenarios.frozen]
trends = "frozen"
[scenarios.free]
controls = false
[scenarios.high]
controls = "high.csv"
[scenarios.homes.housing]
planned = { area = "0101", period = 2022, dwellings = 500 }
[scenarios.no_building.housing]
path = "plan.csv"
mode = "total"
demolition = 0.01
"""


@pytest.fixture(scope="module", params=slow_but(["auto", "ucl"], "auto"))
def results(request, tmp_path_factory):
    folder, years = tmp_path_factory.mktemp("scenarios"), (2005, 2010, 2015, 2020)
    file = census_project(folder, years, f'method = "{request.param}"', SCENARIOS, controls=True, households=True)
    (folder / "high.csv").write_text((folder / "controls.csv").read_text())
    rewrite(folder / "high.csv", lambda t: t.assign(persons=t["persons"].astype(int) * 2))
    (folder / "plan.csv").write_text("area,period,dwellings\n0101,2020,0\n0101,2025,0\n")
    return tables_of(file)


def against_base(results, scenario, column, condition="area = '0101' AND period = 2020", table="components"):
    sql = f"SELECT sum({column}) FROM {table} WHERE scenario = ? AND {condition}"
    return value(results, sql, scenario) / value(results, sql, "base")


def test_a_scenario_with_no_change_equals_base(results):
    for table in ("population", "households", "components", "intervals"):
        same, base = (
            results.query(f"SELECT * EXCLUDE scenario FROM {table} WHERE scenario = ?", [s]) for s in ("same", "base")
        )
        assert len(base) and same.equals(base)


@pytest.mark.parametrize(
    ("scenario", "component", "factor", "within"),
    [
        ("births", "births", 1.2, 1e-9),
        ("deaths", "deaths", 1.08, 0.01),
        ("arrivals", "arrivals", 1.5, 1e-9),
        ("departures", "departures", 0.5, 1e-9),
    ],
)
def test_a_lever_scales_its_component_and_the_effect_survives_calibration(results, scenario, component, factor, within):
    assert against_base(results, scenario, component) == pytest.approx(factor, abs=within)
    sign = 1 if component in ("births", "arrivals") else -1
    sql = "SELECT {} FROM components WHERE scenario = ? AND area = '0101' AND period = 2020"
    moved, gained = (
        value(results, sql.format(c), scenario) - value(results, sql.format(c), "base") for c in (component, "finish")
    )
    assert gained == pytest.approx(sign * moved, rel=0.25)


def test_a_lever_reaches_only_its_regions_periods_and_ages(results):
    assert against_base(results, "births", "births", "area = '0201'") == pytest.approx(1)
    assert against_base(results, "births", "births", "period = 2025") == pytest.approx(1)
    deaths = "destination = 'm10' AND age "
    assert against_base(
        results, "young_deaths", "probability", deaths + ">= 40", "projected_probabilities"
    ) == pytest.approx(1)
    assert (
        value(
            results, f"SELECT count(*) FROM projected_probabilities WHERE scenario = 'young_deaths' AND {deaths} < 40"
        )
        == 0
    )


def test_meeting_the_controls_turns_an_effect_into_a_shift_between_areas(results):
    assert against_base(results, "births_within_controls", "finish", "true") == pytest.approx(1)
    assert against_base(results, "births_within_controls", "finish") > 1.003


def test_a_scenario_has_other_controls_or_none(results):
    assert against_base(results, "high", "finish", "period = 2025") == pytest.approx(2)
    assert value(results, "SELECT max(abs(calibration)) FROM components WHERE scenario = 'free'") < 1e-6


def test_frozen_trends_hold_the_probabilities_still(results):
    moving = """SELECT count(*) FROM (SELECT 1 FROM projected_probabilities WHERE scenario = ?
        GROUP BY area, sex, age, origin, destination HAVING max(probability) - min(probability) > 1e-12)"""
    assert value(results, moving, "frozen") == 0 < value(results, moving, "base")


def test_500_planned_dwellings_add_about_500_households_that_stay(results):
    sql = "SELECT sum(households) FROM households WHERE scenario = ? AND area = '0101' AND year = ?"
    for year, standing in ((2025, 1), (2030, 0.999**5)):
        assert value(results, sql, "homes", year) - value(results, sql, "base", year) == pytest.approx(
            485 * standing, abs=0.1
        )
    need = "SELECT to_build FROM dwelling_needs WHERE scenario = ? AND area = '0101' AND period = 2020"
    assert value(results, need, "homes") - value(results, need, "base") == pytest.approx(500, abs=0.1)
    assert value(results, sql, "no_building", 2030) == pytest.approx(
        value(results, sql, "base", 2020) * 0.99**10, abs=0.1
    )


def test_yearly_figures_meet_the_steps_and_groups_sum_their_areas(results):
    yearly = results.query(
        "SELECT year, interpolated, sum(persons) AS n FROM yearly_population WHERE scenario = 'base' "
        "GROUP BY ALL ORDER BY year"
    )
    steps = results.query(
        "SELECT sum(persons) FROM population WHERE scenario = 'base' AND year >= 2020 GROUP BY year ORDER BY year"
    )
    assert yearly["year"].tolist() == list(range(2020, 2031))
    assert yearly["n"][~yearly["interpolated"]].tolist() == pytest.approx(steps.iloc[:, 0].tolist())
    north = "SELECT sum(persons) FROM group_population WHERE scenario = 'base' AND group_name = 'North' AND year = 2030"
    assert value(results, north) == pytest.approx(
        value(results, "SELECT sum(persons) FROM controls WHERE region = 'North' AND year = 2030")
    )
