"""What offices really publish: any dates, any bands, with or without a list of areas."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from calendars import FIVES, SINGLES, TENS, banded, country, cube, every, notices, project, totals
from cases import AREAS, assert_same_tables, command, problems, replace_text, rewrite, slow_but, tables_of, value

PEOPLE = country()
FIVE_YEARLY = every([2010, 2015, 2020], FIVES)
STARTS = {
    "yearly data": {"bands": every(range(2015, 2021))},
    "ten-yearly censuses": {"bands": every([2000, 2010, 2020], FIVES)},
    "uneven dates": {"bands": every([2006, 2013, 2014, 2020])},
    "one date": {"bands": every([2020])},
    "75+": {"bands": every([2015, 2020], FIVES[:-2])},
    "ten-year bands": {"bands": every([2015, 2020], TENS)},
    "no coordinates": {"bands": FIVE_YEARLY, "areas": AREAS.drop(columns=["x", "y"])},
    "no list of areas": {"bands": FIVE_YEARLY, "areas": None},
    "a total as control": {"bands": FIVE_YEARLY, "sections": '[controls]\npath = "total.csv"'},
    "only codes": {"bands": FIVE_YEARLY, "areas": AREAS[["area"]]},
    "metres": {"bands": FIVE_YEARLY, "areas": AREAS.assign(x=AREAS["x"] * 1000 + 6e5, y=AREAS["y"] * 1000 + 6.6e6)},
}


@pytest.mark.parametrize("start", slow_but(STARTS, "uneven dates"))
def test_an_ordinary_starting_point_is_projected_by_single_age_to_the_very_horizon(tmp_path, start):
    (tmp_path / "total.csv").write_text(f"year,persons\n2027,{PEOPLE[2027].sum():.0f}\n")
    results = tables_of(project(tmp_path, horizon=2027, **STARTS[start]))
    assert totals(results).index.tolist() == list(range(min(STARTS[start]["bands"]), 2028))
    projected, true = cube(results, 2027), PEOPLE[2027]
    assert projected.shape[2] == max(85, STARTS[start]["bands"][2020][-1]) + 1
    assert projected.sum((1, 2)) == pytest.approx(true.sum((1, 2)), rel=0.06)
    assert projected[..., 6:12].sum() == pytest.approx(true[..., 6:12].sum(), rel=0.06)
    assert ("no local migration is known" in notices(results)) == (start == "one date")
    assert set(results["components"]["length"]) == {1}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("top", "bands", "years"),
    [
        ("", FIVE_YEARLY, [2010, 2015, 2020]),
        ("", every([2015, 2020]), [2015, 2020]),
        ("step = 5", every(range(2009, 2021)), [2010, 2015, 2020]),
        ('method = "ucl"', every([2000, 2010, 2020], TENS), [2000, 2005, 2010, 2015, 2020]),
        ('method = "ucl"\nstep = 1', every([2008, 2020]), [2010, 2015, 2020]),
        ('method = "ucl"', every([2018, 2020]), [2020]),
    ],
)
def test_five_year_steps_are_laid_back_from_the_last_snapshot(tmp_path, top, bands, years):
    results = tables_of(project(tmp_path, bands, 2027, top))
    assert totals(results).index.tolist() == [*years, 2025, 2030]
    assert cube(results, 2030).shape[2] == 18
    assert totals(results)[years].tolist() == pytest.approx([PEOPLE[year].sum() for year in years], rel=0.005)
    status = results["calendar"].set_index("year")["status"]
    assert status.index[status == "interpolated"].tolist() == [year for year in years if year not in bands]
    assert ("thinned back from the last" in notices(results)) == ("unused" in set(status))


def test_with_one_snapshot_no_one_moves_and_cohorts_only_age(tmp_path):
    results = tables_of(project(tmp_path, every([2020])), only=["population", "components"])
    assert value(results, "SELECT max(arrivals + departures) FROM components") < 1e-6
    assert cube(results, 2026)[..., 6:12] == pytest.approx(PEOPLE[2020][..., :6], rel=0.005)


def test_split_and_bridged_cells_are_marked(tmp_path):
    results = tables_of(
        project(tmp_path, {2016: [0, 1, 2, 3, 10, 40, 75], 2018: SINGLES, 2019: FIVES}, 2020), only=["population"]
    )
    marked = results.query("SELECT year, interpolated, list(DISTINCT age) FILTER (split) FROM population GROUP BY ALL")
    found = {year: (bridged, set(ages) if ages is not pd.NA else set()) for year, bridged, ages in marked.to_numpy()}
    assert found == {
        2016: (False, set(range(3, 101))),
        2017: (True, set()),
        2018: (False, set()),
        2019: (False, set(range(101))),
        2020: (False, set()),
    }


def test_a_large_cohort_moves_up_one_age_a_year(tmp_path):
    people = {year: cells.copy() for year, cells in PEOPLE.items()}
    for year in range(2017, 2021):
        people[year][..., year - 2017] *= 2
    results = tables_of(project(tmp_path, every(range(2014, 2021)), people=people), only=["population"])
    peaks = [cube(results, year).sum((0, 1)).argmax() for year in range(2020, 2031)]
    assert peaks == list(range(3, 14))


@pytest.mark.parametrize("years", [range(2014, 2021), [2010, 2020]], ids=["yearly", "ten years apart"])
def test_a_campus_keeps_its_step_up_at_19_and_down_at_22(tmp_path, years):
    people = country(campus=600)
    town = cube(tables_of(project(tmp_path, every(years), people=people), only=["population"]), 2030)[0].sum(0)
    true = people[2030][0].sum(0)
    assert town[19:22].mean() == pytest.approx(true[19:22].mean(), rel=0.15)
    assert max(town[:18].max(), town[23:].max()) < 0.45 * town[19:22].mean()


def test_an_area_whose_figures_begin_later_does_not_go_on_growing_so(tmp_path):
    people = PEOPLE | {2018: PEOPLE[2018] * (np.arange(6) > 0)[:, None, None]}
    results = tables_of(project(tmp_path, every([2018, 2019, 2020]), people=people))
    assert "Area Alder (0101) has only zeros in the snapshot of 2018" in notices(results)
    assert cube(results, 2030)[0].sum() == pytest.approx(PEOPLE[2030][0].sum(), rel=0.06)


@pytest.mark.parametrize(
    ("written", "setting", "last"),
    [
        ("{}", "", "2020-01-01"),
        ("{}", 'date = "06-30"', "2020-06-30"),
        ("{}", 'date = "12-31"', "2020-12-31"),
        ("{}-06-30", "", "2020-06-30"),
        ("1 July {}", "", "2020-07-01"),
        ("07/01/{}", 'date = "07-01"', "2020-07-01"),
        ("31.12.{}", "", "2021-01-01"),
        ("{}-12-31", "years = [2019, 2020]", "2021-01-01"),
    ],
)
def test_the_day_is_the_projects_or_the_files_and_31_december_is_the_next_new_year(tmp_path, written, setting, last):
    file = project(tmp_path, every([2019, 2020]), 2022, census=setting)
    rewrite(tmp_path / "census.csv", lambda t: t.assign(year=t["year"].map(written.format)))
    results = tables_of(file, only=["calendar", "population"])
    assert value(results, "SELECT max(date) FROM calendar WHERE status = 'observed'") == last
    assert totals(results)[int(last[:4])] == PEOPLE[2020].sum()


def test_of_several_dates_in_a_year_only_the_projects_is_read(tmp_path):
    file = project(tmp_path, every([2019, 2020]), 2021, census='date = "07-01"')
    rewrite(
        tmp_path / "census.csv",
        lambda t: pd.concat([t.assign(year=t["year"] + "Q1", persons=1), t.assign(year=t["year"] + "Q3")]),
    )
    assert totals(tables_of(file, only=["population"]))[2020] == PEOPLE[2020].sum()
    replace_text(file, "07-01", "10-01")
    assert "several dates in 2020 (1 January, 1 July), and none is 1 October" in problems(file)


def census(change):
    return lambda folder: rewrite(folder / "census.csv", change)


def setting(old, new):
    return lambda folder: replace_text(folder / "lustrum.toml", old, new)


SENSELESS = {
    "2003 and 2020 are over 15 years apart": census(lambda t: t.replace({"year": {"2019": "2003"}})),
    "'2019-02-30' is no day of the calendar": census(lambda t: t.replace({"year": {"2019": "2019-02-30"}})),
    "'30-06' is no day of the year": setting('"01-01"', '"30-06"'),
    "says 1 January, but the files say 30 June 2019": census(lambda t: t.assign(year=t["year"] + "-06-30")),
    "its ages end at 40-44": census(lambda t: t[t["age"].str[:2].str.strip("-").astype(int) < 45]),
    "the age groups 18-22 and 20-24 overlap": census(lambda t: t.replace({"age": {"15-19": "18-22"}})),
    "the age groups 10-19 and 15-29 overlap": census(
        lambda t: t[~t["age"].isin(["20-24", "25-29"])].replace({"age": {"10-14": "10-19", "15-19": "15-29"}})
    ),
    "the age group 30-34 is missing": census(lambda t: t[t["age"] != "30-34"]),
    "step: Input should be 1 or 5": setting("horizon", "step = 2\nhorizon"),
    "[bands] old: the ages '90+' reach into the open group, 85+": setting("[areas]", '[bands]\nold = "90+"\n[areas]'),
    "[bands] kids: '11-6' is no band": setting("[areas]", '[bands]\nkids = "11-6"\n[areas]'),
    "'6-11' are not whole five-year groups": setting("[census]", 'step = 5\n[bands]\nkids = "6-11"\n[census]'),
    "'population' cannot name a band": setting("[areas]", '[bands]\npopulation = "0+"\n[areas]'),
}


@pytest.mark.parametrize("message", SENSELESS)
def test_dates_and_ages_that_make_no_sense_are_named(tmp_path, message):
    file = project(tmp_path, every([2019, 2020], FIVES), census='date = "01-01"')
    SENSELESS[message](tmp_path)
    assert message in problems(file)


@pytest.mark.slow
def test_such_a_project_exits_with_status_2(tmp_path):
    done = command("run", project(tmp_path, every([2000, 2020])))
    assert done.returncode == 2 and "2000 and 2020 are over 15 years apart" in done.stderr


def bounds(lowest_open, highest_open):
    closed = st.sets(st.integers(1, lowest_open - 1), min_size=2).map(sorted)
    odd = st.builds(lambda inner, top: [0, *inner, top], closed, st.integers(lowest_open, highest_open))
    return st.sampled_from([SINGLES, FIVES, TENS]) | odd


@pytest.mark.slow
@settings(max_examples=14, phases=[Phase.generate])
@given(
    st.lists(st.tuples(st.integers(1, 9), bounds(75, 100)), min_size=1, max_size=3),
    st.sampled_from(["step = 1", "step = 5", 'method = "ucl"']),
    st.sampled_from([[0], TENS, [0, 6, 12, 18, 67]]),
    st.sampled_from([["region", "sex"], ["sex"], ["region"], []]),
    st.integers(0, 99),
)
def test_any_calendar_sums_back_balances_and_meets_its_controls(tmp_path_factory, dates, top, controlled, detail, seed):
    folder, people = tmp_path_factory.mktemp("any"), country(seed=seed, size=3 + seed % 3 * 60)
    years = 2020 - np.cumsum([0, *(gap for gap, _ in dates[1:])])
    bands = {int(year): own for year, (_, own) in zip(years, dates, strict=True)}
    file = project(folder, bands, top=top, sections='[controls]\npath = "controls.csv"', people=people)
    regions = 1.05 * people[2030].reshape(2, 3, 2, -1).sum(1)
    controls = banded(regions, controlled, ["North", "South"], "region").assign(year=2030)
    controls.groupby(["year", "age", *detail], as_index=False)["persons"].sum().to_csv(
        folder / "controls.csv", index=False
    )
    views = ["population", "components"]
    results, step = tables_of(file, only=views), 1 if top == "step = 1" else 5

    def assert_sums(cells, true, lower_bounds, axes=()):
        common = np.array([age for age in lower_bounds if age % step == 0 and age // step < cells.shape[2]])
        mine, theirs = np.add.reduceat(cells, common // step, axis=2), np.add.reduceat(true, common, axis=2)
        assert mine.sum(axes) == pytest.approx(theirs.sum(axes), abs=1e-6)

    for year in set(bands) & set(totals(results).index):
        assert_sums(cube(results, year), people[year], bands[year])
    assert value(results, "SELECT min(persons) FROM population") >= 0
    published = np.zeros((2, 2, 101))
    published[..., controlled] = controls["persons"].to_numpy().reshape(2, 2, -1)
    summed = tuple(axis for axis, name in enumerate(["region", "sex"]) if name not in detail)
    assert_sums(cube(results, 2030).reshape(2, 3, 2, -1).sum(1), published, controlled, summed)
    flows = results["components"].eval("start + births - deaths + arrivals - departures + calibration - finish")
    assert flows.abs().max() < 1e-6

    for name in ("census", "areas", "controls"):
        rewrite(folder / f"{name}.csv", lambda t: t.sample(frac=1, random_state=seed))
    assert_same_tables(tables_of(file, folder / "shuffled", views), results, views)
