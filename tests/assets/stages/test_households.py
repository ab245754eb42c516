"""Households and the account of dwellings, from project files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lustrum.pipelines.checking import check_project

from calendars import notices
from cases import CODES, census_arrays, census_project, problems, replace_text, rewrite, slow_but, tables_of, value

YEARS = (2010, 2015, 2020)
PERSONS = dict(zip(YEARS, census_arrays(5).sum((2, 3)), strict=False))
TYPES = {"alone": 0.17, "married": 0.18, "cohabiting": 0.05, "lone_parent": 0.04, "other": 0.01}
SIZES = {"1": 0.17, "2": 0.14, "3": 0.06, "4 or more": 0.08}
BUILDINGS = pd.DataFrame({"building": list("abcd"), "cost": 1, "size": [1, 2, 3, 4], "dwellings": 1, "floor_area": 50})


def counts(key="type", parts=TYPES, years=YEARS):
    rows = [
        (area, year, name, np.round(part * persons))
        for year in years
        for area, persons in zip(CODES, PERSONS[year], strict=True)
        for name, part in parts.items()
    ]
    return pd.DataFrame(rows, columns=["area", "year", key, "households"])


def project(folder, keys="", shares=True, top="", **tables):
    """Each table becomes a CSV file. `keys` follow those of [households]."""
    file = census_project(folder, YEARS, top, households=shares)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    named = "".join(f'{name} = "{name}.csv"\n' for name in ("counts", "controls") if name in tables)
    file.write_text(file.read_text() + ("" if shares else "[households]\n") + named + keys)
    return file


def total(results, table="households", where="true", column="households", scenario="base"):
    return value(results, f"SELECT sum({column}) FROM {table} WHERE scenario = ? AND {where}", scenario)


@pytest.fixture(scope="module", params=slow_but([5, 1], 5))
def controlled(request, tmp_path_factory):
    north, south = PERSONS[2020].reshape(2, 3).sum(1)
    rows = [("North", "all", 0.5 * north), ("South", "alone", 0.2 * south), ("South", "Total", 0.48 * south)]
    controls = pd.DataFrame(rows, columns=["region", "type", "households"]).assign(year=2030).round()
    scenarios = '[scenarios.fewer]\nmortality = 2\n[scenarios.held]\nmortality = 2\ncalibration = "meet_controls"\n'
    folder, step = tmp_path_factory.mktemp("controlled"), f"step = {request.param}"
    return tables_of(project(folder, scenarios, top=step, counts=counts(), controls=controls)), controls["households"]


def test_controls_are_met_by_region_and_type_and_approached_evenly(controlled):
    results, wanted = controlled
    cells = ["area < '02'", "area > '02' AND type = 'alone'", "area > '02'"]
    assert [total(results, where=f"year = 2030 AND {cell}") for cell in cells] == pytest.approx(wanted.tolist())
    first, middle, last = (total(results, where=f"year = {year} AND area < '02'") for year in (2020, 2025, 2030))
    assert first == pytest.approx(counts().query("year == 2020 and area < '02'")["households"].sum())
    assert middle == pytest.approx((first + last) / 2, rel=0.015) and last > 1.08 * first
    size = value(
        results,
        "SELECT value FROM area_measures WHERE measure = 'household_size' AND scenario = 'base' AND year = 2030 "
        "AND area = '0101'",
    )
    here = "year = 2030 AND area = '0101'"
    private = total(results, "situations", f"{here} AND situation != 'collective'", "persons")
    assert size == pytest.approx(private / total(results, where=here))


def test_a_scenario_keeps_its_effect_on_controlled_households_unless_it_is_to_meet_them(controlled):
    base, fewer, held = (total(controlled[0], where="year = 2030", scenario=s) for s in ("base", "fewer", "held"))
    assert fewer < 0.97 * base and held == pytest.approx(base)


def test_situations_and_households_by_age_add_up_and_couples_balance(controlled):
    results = controlled[0]
    cells = "SELECT scenario, year, area, sex, least(age // 5, 17), sum(persons) AS n FROM {} GROUP BY ALL ORDER BY ALL"
    placed, persons = (results.query(cells.format(t))["n"].to_numpy() for t in ("situations_by_age", "population"))
    assert placed == pytest.approx(persons)
    assert total(results, "households_by_age") == pytest.approx(total(results))
    assert total(results, "households_by_age", "age < 20") == pytest.approx(0, abs=1e-6)
    for couple in ("married", "cohabiting"):
        here = "year = 2030 AND area = '0202'"
        for sex in "MF":
            partners = total(
                results, "situations_by_age", f"{here} AND situation = '{couple}' AND sex = '{sex}'", "persons"
            )
            assert partners == pytest.approx(total(results, where=f"{here} AND type = '{couple}'"), rel=0.01)


def test_couples_are_left_alone_if_the_project_says_so(tmp_path):
    results = tables_of(project(tmp_path, "[model]\nbalance_couples = false\n"), only=["situations_by_age"])
    men, women = (
        total(results, "situations_by_age", f"situation = 'married' AND sex = '{s}'", "persons") for s in "MF"
    )
    assert women > 1.05 * men


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("North,all,7", "controls.csv, row 2: North in 2030 has 7 households, against"),
        ("North,all,900000", "North in 2030 has 900,000 households"),
        ("North,other_2,700", "row 2: the project's households have no type 'other_2'"),
        ("North,all,9000\n2030,North,alone,9500", "types that sum to 9,500, and a total of 9,000"),
        ("Nord,all,9000", "unknown region 'Nord'"),
    ],
)
def test_controls_that_cannot_be_right_are_refused(tmp_path, rows, message):
    file = project(tmp_path, 'controls = "controls.csv"\n')
    (tmp_path / "controls.csv").write_text(f"year,region,type,households\n2030,{rows}\n")
    assert message in problems(file)


@pytest.mark.parametrize(("factor", "warned"), [(1.05, False), (1.4, True)])
def test_a_control_that_strains_a_type_is_warned_of(tmp_path, factor, warned):
    file, married = project(tmp_path, 'controls = "controls.csv"\n'), TYPES["married"] * PERSONS[2020].sum()
    (tmp_path / "controls.csv").write_text(f"year,type,households\n2025,married,{factor * married:.0f}\n")
    assert ("change the number of married households by over 15%" in notices(tables_of(file))) == warned


def test_more_households_than_people_are_refused_by_file_and_row():
    found = problems(Path(__file__).parent / "more-households-than-people" / "lustrum.toml")
    assert "households.csv, row 2: area '101' has 52,391 households in 2020, but only" in found


@pytest.mark.slow
def test_a_trend_can_be_turned_off_or_broken_and_one_that_parts_people_and_households_is_warned_of(tmp_path):
    falling = counts(parts={"all": 0.45}, years=(2015, 2020))
    falling.loc[falling["year"] == 2020, "households"] *= 0.8
    keys = {"on": "", "off": "trend = false\n", "broken": "breaks = 2020\n"}
    on, off, broken = (tables_of(project(tmp_path / name, text, counts=falling.round())) for name, text in keys.items())
    assert total(on, where="year = 2030") < 0.85 * total(off, where="year = 2030")
    assert total(broken) == pytest.approx(total(off))
    assert "while it loses households" in notices(on) and "while it loses households" not in notices(off)


def test_counts_alone_are_projected_and_backtested(tmp_path):
    results = tables_of(project(tmp_path, shares=False, counts=counts()))
    met = results.query("FROM households WHERE year = 2020 ORDER BY area, type")["households"]
    assert met.tolist() == pytest.approx(counts(years=[2020]).sort_values(["area", "type"])["households"].tolist())
    persons = total(results, "population", "year = 2030", "persons")
    assert total(results, where="year = 2030") == pytest.approx(0.45 * persons, rel=0.02)
    assert value(results, "SELECT medape FROM backtest_scores WHERE measure = 'households' AND method = 'auto'") < 3
    assert "situations" not in results.tables and "collective_population" not in set(
        results["area_measures"]["measure"]
    )


@pytest.mark.parametrize("shares", [True, False])
def test_counts_by_size_are_met_and_sizes_fall_with_fertility(tmp_path, shares):
    given = pd.concat([counts("size", SIZES), counts("size", {"Total": 0.45})])
    results = tables_of(
        project(tmp_path, "[scenarios.few]\nfertility = 0.5\n", shares, counts=given),
        only=["households", "households_by_size"],
    )
    sizes = results.query(
        "SELECT sum(households) FROM households_by_size WHERE year = 2020 "
        "AND scenario = 'base' GROUP BY size ORDER BY size"
    )
    assert sizes.to_numpy().ravel() == pytest.approx(np.array(list(SIZES.values())) * PERSONS[2020].sum(), rel=0.002)
    assert total(results, "households_by_size") == pytest.approx(total(results))
    large = [total(results, "households_by_size", "year = 2030 AND size = 4", scenario=s) for s in ("base", "few")]
    assert large[1] < 0.9 * large[0]
    if shares:
        assert total(results, "households_by_size", "size = 1") == pytest.approx(
            total(results, where="type = 'alone'"), rel=0.002
        )


def test_an_area_with_only_a_total_keeps_it_beside_areas_with_types(tmp_path):
    given = pd.concat([counts().query("area != '0101'"), counts(parts={"all": 0.55}).query("area == '0101'")])
    results = tables_of(project(tmp_path, counts=given), only=["households"])
    assert total(results, where="year = 2020 AND area = '0101'") == pytest.approx(0.55 * PERSONS[2020][0], abs=1)


HOUSING = '[housing]\nbuildings = "buildings.csv"\n'


def programme_and_need(results):
    return results.query(
        "SELECT coalesce(built, 0) AS built, net "
        "FROM (SELECT area, sum(to_build) AS net FROM dwelling_needs GROUP BY ALL) "
        "LEFT JOIN (SELECT area, sum(buildings) AS built FROM housing_programme GROUP BY ALL) "
        "USING (area) ORDER BY area"
    )


def test_the_programme_builds_what_dwelling_needs_says_and_nothing_where_there_is_a_surplus(tmp_path):
    shift = counts("size", SIZES)
    latest = shift["year"] == 2020
    shift.loc[latest & (shift["size"] == "1"), "households"] *= 1.05
    shift.loc[latest & (shift["size"] == "2"), "households"] *= 0.8
    both = programme_and_need(tables_of(project(tmp_path, HOUSING, counts=shift.round(), buildings=BUILDINGS)))
    assert both["net"].min() < -10 and both["net"].max() > 10
    assert both["built"].tolist() == pytest.approx(both["net"].clip(lower=0).tolist(), abs=0.51)


@pytest.mark.slow
def test_a_stock_of_the_wrong_sizes_lacks_dwellings_although_it_has_enough(tmp_path):
    today = np.round(0.45 * PERSONS[2020])
    rows = [
        ("0101", "studio", 2 * today[0], 0),
        ("0102", "villa", 2 * today[1], 0),
        ("0103", "house", 2 * today[2], 1.5 * today[2]),
    ]
    stock = pd.DataFrame(rows, columns=["area", "type", "dwellings", "second_homes"]).round()
    keys = f'{HOUSING}[dwellings]\nstock = "stock.csv"\nvacancy = 0\ndemolition = 0\nsizes = {{ villa = 6 }}\n'
    file = project(tmp_path, keys, counts=counts("size", SIZES), buildings=BUILDINGS, stock=stock)
    results = tables_of(file)
    both = programme_and_need(results)
    larger = total(results, "households_by_size", "year = 2030 AND area = '0101' AND size > 1")
    families = [total(results, where=f"year = 2030 AND area = '{area}'") for area in CODES]
    assert both["net"][:3].tolist() == pytest.approx(
        [larger, families[1] - 2 * today[1], families[2] - today[2] / 2], abs=1
    )
    assert both["built"].tolist() == pytest.approx(both["net"].clip(lower=0).tolist(), abs=0.51)
    assert "no rows for areas Dogwood (0201), Elm (0202), Fir (0203)" in notices(results)
    account = results.query(
        "SELECT sum(households + vacant + second_homes - standing - lacking + spare) "
        "FROM dwelling_account GROUP BY year, area"
    )
    assert np.abs(account.to_numpy()).max() < 1e-6

    replace_text(file, "sizes = { villa = 6 }", "")
    assert "stock.csv, row 3: the type 'villa' has no size" in problems(file)


def test_counted_vacancy_is_kept_and_cannot_exceed_the_stock(tmp_path):
    today = np.round(0.45 * PERSONS[2020])
    stock = pd.DataFrame({"area": CODES, "dwellings": 2 * today, "vacant": today})
    file = project(tmp_path, '[dwellings]\nstock = "stock.csv"\n', counts=counts(parts={"all": 0.45}), stock=stock)
    needs = tables_of(file, only=["dwelling_needs"])["dwelling_needs"]
    assert needs["dwellings"].tolist() == pytest.approx((2 * needs["households"]).tolist())
    stock.assign(vacant=3 * today).to_csv(tmp_path / "stock.csv", index=False)
    assert "stock.csv, row 2: has more in vacant than in 'dwellings'" in problems(file)


def test_a_misspelt_region_among_the_controls_is_warned_of(tmp_path):
    controls = pd.DataFrame({"year": [2025, 2030, 2030], "region": ["North.", "North", "South"], "households": 20000})
    assert "row 2: 'North.' is no region" in " ".join(check_project(project(tmp_path, controls=controls)).warnings)


def test_controls_are_met_by_any_grouping_and_an_area_in_no_group_is_free(tmp_path):
    wanted = {"Coast": round(0.5 * PERSONS[2020][[0, 3]].sum()), "Hills": round(0.42 * PERSONS[2020][[1, 4]].sum())}
    controls = pd.DataFrame({"year": 2030, "zone": list(wanted), "households": list(wanted.values())})
    file = project(tmp_path, 'by = "zone"\n', controls=controls)
    rewrite(tmp_path / "areas.csv", lambda areas: areas.assign(zone=["Coast", "Hills", ""] * 2))
    replace_text(file, "[census]", 'publish = ["North", "South"]\n[census]')
    results = tables_of(file, only=["households", "household_controls"])
    for zone, areas in (("Coast", ("0101", "0201")), ("Hills", ("0102", "0202"))):
        assert total(results, where=f"year = 2030 AND area IN {areas}") == pytest.approx(wanted[zone])
    free = [total(results, where=f"year = {year} AND area = '0103'") for year in (2020, 2030)]
    assert free[1] == pytest.approx(free[0], rel=0.2)
    assert results["household_controls"]["grouping"].tolist() == ["zone", "zone"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("by", "column", "message"),
    [
        ("", "area", "the column 'area' is not read"),
        ('by = "area"', "note", "has no column 'area', which [households] by names"),
        ('by = "district"', "district", "[households] by: the areas have no grouping 'district'"),
    ],
)
def test_controls_whose_grouping_is_not_that_of_by_are_refused(tmp_path, by, column, message):
    controls = pd.DataFrame({"year": [2030], column: "0101", "households": 3000})
    assert message in problems(project(tmp_path, by, controls=controls))
