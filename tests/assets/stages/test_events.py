"""Published births, deaths and moves take the place of those that would be inferred."""

import numpy as np
import pandas as pd
import pytest

from lustrum.data.country import invent_country
from lustrum.data.lives import Period, first_people
from lustrum.engine.ages import GROUPS

from calendars import country, every, notices, project
from cases import DATA, command, needs_real_data, problems, slow_but, tables_of, value
from events import events_project

BALANCE = "SELECT max(abs(start + births - deaths + arrivals - departures + calibration - finish)) FROM components"


@pytest.fixture(scope="module", params=slow_but([1, 5], 5))
def case(request, tmp_path_factory):
    file, given = events_project(tmp_path_factory.mktemp("events"), request.param, sections="[stable]\n")
    return tables_of(file), given, request.param


def past(results, first=0):
    rows = results.query("FROM components WHERE period >= ? AND period < 2020 ORDER BY period, area", [first])
    return rows.set_index(["period", "area"])


def by_period(rows, step=1):
    return rows.groupby([rows["year"] - rows["year"] % step, "area"])["persons"].sum().to_numpy()


def test_components_are_the_given_events_and_balance(case):
    results, given, step = case
    rows = past(results)
    for name in ("births", "deaths", "arrivals", "departures"):
        assert rows[name].to_numpy() == pytest.approx(by_period(given[name], step), abs=1e-6)
    assert rows["emigrants"].to_numpy() == pytest.approx(by_period(given["departures"].query("kind == 'abroad'"), step))
    assert rows["calibration"].abs().max() < 1e-6 and value(results, BALANCE) < 1e-6
    assert set(rows["observed"]) == {"births deaths arrivals departures"} and not rows["inferred"].any()
    assert "do not add up" not in notices(results)


def test_the_projection_goes_on_from_the_observed_levels(case):
    results, _, step = case
    sums = results.query("SELECT period, sum(COLUMNS('births|deaths|emigrants')) FROM components GROUP BY 1 ORDER BY 1")
    last, first = (sums.set_index("period").loc[year] for year in (2020 - step, 2020))
    assert first.to_numpy()[:2] == pytest.approx(last.to_numpy()[:2], rel=0.1)
    # Over five years, those who go and come back are not projected.
    assert (0.9 if step == 1 else 0.75) < first.iloc[2] / last.iloc[2] < 1.1
    lives = "SELECT value FROM area_measures WHERE measure = 'life_expectancy_men' AND year = 2030 ORDER BY area"
    worst, *usual, best = results.query(lives)["value"]
    assert worst + 2 < min(usual) and max(usual) < best - 2


def test_projected_moves_keep_the_pattern_and_meet_both_margins(case):
    results = case[0]
    for end, whole, abroad in (("origin", "departures", "emigrants"), ("destination", "arrivals", "immigrants")):
        sums = f"SELECT period, {end}_area AS area, sum(persons) AS n FROM projected_moves GROUP BY ALL"
        gap = f"SELECT max(abs(n - {whole} + {abroad})) FROM components JOIN ({sums}) USING (period, area)"
        assert value(results, gap) < 1e-3
    favourite = "SELECT arg_max(destination_area, persons) FROM projected_moves WHERE origin_area = '0203'"
    assert value(results, favourite) == "0102"


def test_a_census_with_moves_has_a_stable_population_where_its_movers_go(case):
    assert value(case[0], "SELECT sum(share) FROM stable_population WHERE region = 'North'") > 0.6


def test_backtests_score_births_and_deaths(case):
    scores = case[0].query("FROM backtest_scores WHERE method = 'auto' AND jump_off = 2015 AND year = 2020")
    assert scores.query("measure == 'deaths'")["medape"].item() < 8
    assert scores.query("measure == 'births'")["medape"].item() < 8


@pytest.mark.slow
def test_events_of_some_years_are_marked_and_still_set_local_mortality(tmp_path):
    file, given = events_project(tmp_path, tables=["deaths"], years=[2018, 2019], horizon=2022)
    results = tables_of(file)
    assert past(results).groupby("period")["observed"].first().to_dict() == dict.fromkeys(range(2010, 2018), "") | {
        2018: "deaths",
        2019: "deaths",
    }
    assert past(results, 2018)["deaths"].to_numpy() == pytest.approx(by_period(given["deaths"]))
    assert past(results)["calibration"].abs().max() < 1e-6 and past(results)["inferred"].all()
    rates = results.query("SELECT deaths / start AS rate FROM components WHERE period = 2020 ORDER BY area")["rate"]
    assert rates.iloc[0] / rates.iloc[-1] > 1.7
    assert set(results["backtest_scores"].query("measure == 'deaths'")["jump_off"]) == {2018, 2019}


def test_what_does_not_add_up_is_calibration_and_a_warning(tmp_path):
    def more_arrivals(given):
        given["arrivals"].loc[
            given["arrivals"].eval("year == 2017 and area == '0103' and kind == 'abroad'"), "persons"
        ] += 2000

    results = tables_of(events_project(tmp_path, 5, change=more_arrivals)[0])
    assert past(results)["calibration"].round(6).loc[lambda rest: rest != 0].to_dict() == {(2015, "0103"): -2000}
    assert "most in Cédre (0103) in 2015, with -2,000" in value(
        results, "SELECT message FROM notices WHERE level = 'warning' AND asset LIKE 'components%'"
    )


def test_a_gap_in_the_countrys_account_is_not_put_down_to_moves_between_areas(tmp_path):
    def only_abroad(given):
        for name, factor in (("arrivals", 2), ("departures", 1)):
            given[name] = given[name].query("kind == 'abroad'").eval(f"persons = persons * {factor}")

    file, given = events_project(tmp_path, 5, ["births", "deaths", "arrivals", "departures"], change=only_abroad)
    rows = past(tables_of(file, only=["components"]))
    assert rows["immigrants"].to_numpy() == pytest.approx(by_period(given["arrivals"], 5))
    assert rows["calibration"].sum() == pytest.approx(-given["arrivals"]["persons"].sum() / 2)
    assert set(rows["observed"]) == {"births deaths arrivals_abroad departures_abroad"}


@pytest.mark.slow
def test_years_between_snapshots_follow_the_events(tmp_path):
    results = tables_of(events_project(tmp_path, 1, snapshots=[2012, 2020], horizon=2021)[0], only=["components"])
    assert past(results)["calibration"].abs().max() < 1e-6
    assert past(results).loc[2016, "start"].to_numpy() == pytest.approx(country(2005, 2020)[2016].sum((1, 2)))


@pytest.mark.slow
def test_one_snapshot_takes_its_migration_from_the_events_before_it(tmp_path):
    file, given = events_project(tmp_path, 1, snapshots=[2020], horizon=2021)
    results = tables_of(file)
    assert "no local migration is known" not in notices(results)
    net = results.query("SELECT arrivals - departures AS n FROM components ORDER BY area")["n"]
    recent = [by_period(given[name].query("year >= 2015"), 5) / 5 for name in ("arrivals", "departures")]
    assert np.corrcoef(net, recent[0] - recent[1])[0, 1] > 0.8


def test_under_ucl_events_improve_the_counts(tmp_path):
    file, given = events_project(tmp_path, 5, top='method = "ucl"')
    results = tables_of(file)
    died = results["transition_counts"].query("destination == 'm10'").groupby(["period", "area"])["persons"].sum()
    assert died.to_numpy() == pytest.approx(by_period(given["deaths"], 5), rel=0.01)
    assert "projected_moves" not in results.tables and "cannot apply to method 'ucl'" in notices(results)


def set_cell(table, row, column, content):
    def change(given):
        given[table] = (
            given[table].astype({column: object}) if column in given[table] else given[table].assign(**{column: "0+"})
        )
        given[table].loc[row, column] = content

    return change


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (set_cell("births", 3, "area", "0999"), "births.csv, row 5: unknown area '0999'"),
        (set_cell("moves", 3, "destination", "0999"), "moves.csv, row 5: unknown area '0999'"),
        (set_cell("deaths", 7, "persons", 90_000), "deaths.csv, row 9: has 90,000 deaths in area '0102' in 2011"),
        (set_cell("deaths", 0, "age", "100+"), "deaths.csv, row 2: has"),
        (set_cell("births", 7, "persons", 90_000), "births.csv, row 9: has 90,000 births"),
        (set_cell("births", 0, "mother_age", "0-4"), "has births to mothers aged 0-4"),
        (set_cell("arrivals", 2, "kind", "by boat"), "arrivals.csv, row 4, column 'kind': 'by boat' is not a kind"),
        (set_cell("deaths", 2, "year", "2010-14"), "is not one year"),
        (lambda given: given.update(deaths=given["deaths"].assign(sex="M")), "has only sex M"),
        (lambda given: given.update(births=pd.concat([given["births"]] * 2)), "is the same cell as"),
    ],
)
def test_bad_events_are_refused_by_row(tmp_path, change, message):
    assert message in problems(events_project(tmp_path, 5, change=change)[0])


@pytest.mark.slow
def test_a_bad_event_stops_a_run_with_status_2(tmp_path):
    done = command("run", events_project(tmp_path, 5, ["deaths"], change=set_cell("deaths", 7, "persons", 90_000))[0])
    assert done.returncode == 2 and "deaths.csv, row 9" in done.stdout + done.stderr


@pytest.mark.slow
def test_totals_by_kind_mid_year_labels_and_absent_areas_are_read(tmp_path):
    def as_published(given):
        totals = given["arrivals"].groupby(["year", "area"], as_index=False)["persons"].sum().assign(kind="Total")
        given["arrivals"] = pd.concat([given["arrivals"], totals])
        given["births"] = given["births"].assign(year=lambda rows: [f"{y}/{y % 100 + 1}" for y in rows["year"]])
        given["deaths"] = given["deaths"].query("area != '0202'")

    file, _ = events_project(tmp_path / "published", 5, change=as_published)
    results, plain = tables_of(file), past(tables_of(events_project(tmp_path / "plain", 5)[0], only=["components"]))
    rows = past(results)
    pd.testing.assert_frame_equal(rows[["births", "arrivals"]], plain[["births", "arrivals"]])
    assert rows["deaths"].to_numpy() == pytest.approx(plain["deaths"].to_numpy(), rel=0.1)
    assert rows.loc[(2015, "0202"), "observed"] == "births arrivals departures"
    assert "has no rows for area Elm (0202)" in notices(results)


def test_a_projects_own_mobility_sets_the_number_of_moves(tmp_path):
    def movers(name, rate):
        file = project(tmp_path / name, every([2015, 2020]), 2025, sections='[rates]\nmobility = "mobility.csv"')
        (file.parent / "mobility.csv").write_text(f"age,rate\n0-39,{rate}\n40+,{rate}\n")
        return value(
            tables_of(file, only=["components"]),
            "SELECT sqrt(sum(arrivals) * sum(departures)) / sum(start - deaths) FROM components WHERE period = 2015",
        )

    assert movers("low", 0.02) == pytest.approx(1 - 0.98**5, rel=0.1)
    assert movers("high", 0.1) == pytest.approx(1 - 0.9**5, rel=0.1)


def five_years_of_the_demo(people, land, random):
    """The people at the end, what became of each, and the events of each year."""
    first, events, died, number = people, [], [], 10**9
    for year in range(2015, 2020):
        period = Period(land, year, random, number, 1)
        after, dead, _ = period.live(people[np.arange(len(people))])
        ends = [
            pd.DataFrame({"area": each.area, "sex": each.sex, "born": each.born}, each.person)
            for each in (people, after)
        ]
        both = pd.concat([ends[0], ends[1].add_suffix("_after")], axis=1)
        events.append(both.assign(year=year, died=both.index.isin(dead)).query("area != area_after"))
        people, number = after, period.next_person
        died += list(dead)
    found = pd.Index(people.person).get_indexer(pd.Index(first.person))
    fates = np.where(
        found < 0,
        np.where(np.isin(first.person, died), "m10", "m12"),
        np.where(people.area[found] == first.area, "all", "m11"),
    )
    cells = {
        "area": np.array(land.codes)[first.area],
        "sex": np.array(["M", "F"])[first.sex],
        "age": np.minimum((2014 - first.born) // 5 * 5, 85),
    }
    return people, pd.DataFrame({**cells, "destination": fates}), pd.concat(events)


@pytest.mark.slow
def test_the_demos_events_bring_its_census_rates_closer_to_the_true_ones(tmp_path):
    random = np.random.default_rng(0)
    land = invent_country(20, random)
    first, codes = first_people(land, 100_000, 2015, random), np.array(land.codes)
    (last, _, events), *others = (five_years_of_the_demo(first, land, random) for _ in range(7))
    fates = pd.concat(own for _, own, _ in others)
    truth = fates.groupby(["area", "sex", "age"])["destination"].value_counts(normalize=True).unstack(fill_value=0)
    weights = fates.groupby(["area", "sex", "age"]).size()

    def write(name, **columns):
        pd.DataFrame(columns).value_counts().rename("persons").to_csv(tmp_path / f"{name}.csv")

    for year, own in ((2015, first), (2020, last)):
        write(
            year,
            area=codes[own.area],
            sex=np.array(["M", "F"])[own.sex],
            age=np.minimum((year - 1 - own.born) // 5 * 5, GROUPS[-1]),
        )
    born = events["born_after"] == events["year"]
    for name, rows, end, other in (
        ("births", events[born], "area_after", None),
        ("deaths", events[events["died"]], "area", None),
        ("arrivals", events[events["area_after"].notna() & ~born], "area_after", "area"),
        ("departures", events[events["area"].notna() & ~events["died"]], "area", "area_after"),
    ):
        kind = {"kind": np.where(rows[other].isna(), "abroad", "internal")} if other else {}
        write(name, year=rows["year"].to_numpy(), area=codes[rows[end].astype(int)], **kind)
    land.area_table().to_csv(tmp_path / "areas.csv", index=False)

    def errors(name, sections):
        census = '[areas]\npath = "areas.csv"\n[census]\nsnapshots = { 2015 = "2015.csv", 2020 = "2020.csv" }\n'
        (tmp_path / f"{name}.toml").write_text(f"horizon = 2025\n{census}{sections}")
        results = tables_of(tmp_path / f"{name}.toml", tmp_path / name, ["smoothed_probabilities"])
        rates = results["smoothed_probabilities"]
        rates = rates.pivot_table("probability", ["area", "sex", "age"], "destination", fill_value=0)
        return (rates.reindex_like(truth) - truth).abs().mul(weights, axis=0).sum() / weights.sum()

    given = "[events]\n" + "".join(
        f'{name} = "{name}.csv"\n' for name in ("births", "deaths", "arrivals", "departures")
    )
    alone, helped = errors("alone", ""), errors("helped", given)
    assert (helped < alone).all()


@needs_real_data
def test_new_zealands_accounts_are_as_published(tmp_path):
    results = tables_of(DATA / "new_zealand" / "lustrum.toml", tmp_path)
    rows = results.query("FROM components WHERE period < 2016 ORDER BY period, area")
    for name, column in (("births", "births"), ("deaths", "deaths"), ("arrivals", "immigrants")):
        given = pd.read_csv(DATA / "new_zealand" / f"{name}.csv.gz").query("area != 99")
        assert rows[column].to_numpy() == pytest.approx(by_period(given))
    assert value(results, BALANCE) < 1e-5 and "do not add up" in notices(results)
