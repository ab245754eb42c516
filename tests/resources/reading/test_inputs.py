"""What `lustrum check` finds, and how geography and the smaller inputs are read."""

import json

import pandas as pd
import pytest
import shapely

from lustrum.pipelines.checking import check_project
from lustrum.resources import limits

from cases import AREAS, CODES, assert_same_tables, census_project, problems, replace_text, rewrite, tables_of, value


def census(change):
    return lambda folder: rewrite(folder / "census_2015.csv", change)


def areas(change):
    return lambda folder: rewrite(folder / "areas.csv", change)


def setting(old, new):
    return lambda folder: replace_text(folder / "lustrum.toml", old, new)


def with_changes(file, rows):
    (file.parent / "changes.csv").write_text(rows)
    replace_text(file, "[census]", 'changes = "changes.csv"\n[census]')
    return file


FAULTS = {
    "census_2015.csv: there is no such file": lambda folder: (folder / "census_2015.csv").unlink(),
    "census_2015.csv: has no column 'sex'": census(lambda t: t.drop(columns="sex")),
    "census_2015.csv, row 38: unknown area '9999'": census(lambda t: t.replace({"area": {"0102": "9999"}})),
    "the age group 40-44 is missing for sex M": census(lambda t: t[t["age"] != "40"]),
    "its ages end at 45+": census(lambda t: t[t["age"].astype(int) < 50]),
    "has no rows for sex F": census(lambda t: t[t["sex"] == "M"]),
    "Area 0103 has people in the snapshot of 2010, and none in that of 2015": census(lambda t: t[t["area"] != "0103"]),
    "census_2015.csv: area 0203 has no rows for sex F": census(lambda t: t[:-18]),
    "area 0203 has no rows for sex F, or none from age 65 up": census(lambda t: t[:-9]),
    "Give persons, not thousands": lambda folder: rewrite(folder / "controls.csv", lambda t: t.assign(persons=1)),
    "these ages change nothing": setting(
        "[census]", '[scenarios.a]\nfertility = { factor = 2, ages = "15-19" }\n[census]'
    ),
    "areas.csv, row 8: area 0101 stands twice": areas(lambda t: pd.concat([t, t[:1]])),
    "column 'lat': '118' is not between -90 and 90": areas(lambda t: t.assign(lon=4, lat=50 + 68 * (t.index == 2))),
    "the region 'NORTH' is also written 'North'": areas(
        lambda t: t.assign(region=t["region"].mask(t.index == 1, "NORTH"))
    ),
    "has the column 'y', but no column 'x'": areas(lambda t: t.drop(columns="x")),
    "1990 and 2015 are over 15 years apart": setting("2010 =", "1990 ="),
    "Unknown key 'horizn'. Did you mean 'horizon'?": setting("horizon", "horizn"),
    "census: Unknown key 'snapshot'. Did you mean 'snapshots'?": setting("snapshots", "snapshot"),
    "is not valid TOML": setting('"areas.csv"', "areas.csv"),
    "exactly one of": setting("[census]", '[transitions]\npath = "t.csv"\n[census]'),
    "limit of 100 years": setting("horizon = 2030", "horizon = 2125"),
    "not after the last snapshot": setting("horizon = 2030", "horizon = 2020"),
    "limit is 100 scenarios": setting("[census]", "".join(f"[scenarios.s{n}]\n" for n in range(101)) + "[census]"),
    "'East' is no region": setting("[census]", 'publish = "East"\n[census]'),
    "[scenarios.a] fertility: '0999' is no area": setting(
        "[census]", '[scenarios.a]\nfertility = { factor = 2, areas = "0999" }\n[census]'
    ),
    "unknown region 'Nord', while North has no control": lambda folder: replace_text(
        folder / "controls.csv", "North", "Nord"
    ),
    "stands twice (144 repeated rows)": lambda folder: rewrite(folder / "controls.csv", lambda t: pd.concat([t, t])),
    "shares of area 'A' sum to 2": lambda folder: with_changes(folder / "lustrum.toml", "from,to\nA,0101\nA,0102\n"),
    "area 'B' is not in the list of areas": lambda folder: with_changes(folder / "lustrum.toml", "from,to\nA,B\nB,A\n"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(tmp_path, message):
    file = census_project(tmp_path, controls=True)
    FAULTS[message](tmp_path)
    assert message in problems(file)


def test_faults_in_several_files_are_listed_at_once(tmp_path):
    file = census_project(tmp_path, controls=True)
    chosen = [
        message for message in FAULTS if any(part in message for part in ("9999", "'lat'", "twice", "years apart"))
    ]
    for message in chosen:
        FAULTS[message](tmp_path)
    found = problems(file)
    assert len(chosen) == 5 and all(message in found for message in chosen)


@pytest.mark.parametrize(("limit", "message"), [("AREAS", "limit is 5 areas"), ("ROWS", "limit of 5 rows")])
def test_a_limit_is_refused_by_name(tmp_path, monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 5)
    assert message in problems(census_project(tmp_path))


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return tables_of(census_project(tmp_path_factory.mktemp("clean")))


def with_totals(table, code, members):
    chosen = table[table["area"].isin(members)].astype({"persons": int})
    return pd.concat([table, chosen.groupby(["sex", "age"], as_index=False)["persons"].sum().assign(area=code)])


@pytest.mark.parametrize(
    "change",
    [
        census(lambda t: t.assign(area=t["area"].str.lstrip("0"))),
        census(lambda t: t.sample(frac=1, random_state=0)),
        areas(lambda t: t[::-1]),
        census(lambda t: with_totals(with_totals(t, "0100", CODES[:3]), "0000", CODES)),
        census(lambda t: with_totals(t, "South", CODES[3:])),
    ],
    ids=["dropped zeros", "rows shuffled", "areas reversed", "a province and the country", "a region by name"],
)
def test_the_same_figures_in_another_form_give_the_same_projection(tmp_path, clean, change):
    file = census_project(tmp_path)
    change(tmp_path)
    assert_same_tables(tables_of(file, only=["population", "components"]), clean, ["population", "components"])


def test_a_province_in_the_list_of_areas_is_refused(tmp_path):
    file = census_project(tmp_path)
    areas(lambda t: pd.concat([t, t[:1].assign(area="0100")]))(tmp_path)
    census(lambda t: with_totals(t, "0100", CODES[:3]))(tmp_path)
    assert "area '0100' equals the sum of the other areas" in problems(file)


def test_one_file_of_all_years_gives_the_same_projection(tmp_path, clean):
    file = census_project(tmp_path)
    years = [pd.read_csv(tmp_path / f"census_{year}.csv", dtype=str).assign(year=year) for year in (2010, 2015, 2020)]
    wide = pd.concat([*years, years[0].assign(year=2012)]).pivot(
        index=["area", "sex", "age"], columns="year", values="persons"
    )
    wide.to_csv(tmp_path / "all.csv")
    file.write_text(file.read_text().split("snapshots")[0] + 'path = "all.csv"\nyears = [2010, 2015, 2020]\n')
    assert_same_tables(tables_of(file, only=["population"]), clean, ["population"])


def test_a_merger_sums_people_weighs_indicators_and_joins_outlines(tmp_path, clean):
    file = census_project(tmp_path, sections='[[indicators]]\npath = "indicators.csv"\n')
    pd.DataFrame({"area": CODES, "income": [10, 20, 3, 4, 5, 6]}).to_csv(tmp_path / "indicators.csv", index=False)
    boxes = [shapely.box(n, 0, n + 1, 1).__geo_interface__ for n in range(6)]
    features = [{"properties": {"nis": int(code)}, "geometry": box} for code, box in zip(CODES, boxes, strict=True)]
    (tmp_path / "map.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    areas(lambda t: t[1:].replace({"area": {"0102": "0199"}}).drop(columns=["x", "y"]))(tmp_path)
    replace_text(file, "[census]", 'boundaries = "map.json"\n[census]')
    results = tables_of(with_changes(file, "from,to,year\n0101,0150,2012\n0102,0150,2012\n0150,0199,2018\n"))

    parts = clean.query("SELECT sum(persons) FROM snapshots WHERE year = 2010 GROUP BY area ORDER BY area").to_numpy()[
        :2, 0
    ]
    assert value(results, "SELECT sum(persons) FROM population WHERE year = 2010 AND area = '0199'") == parts.sum()
    assert value(results, "SELECT value FROM indicators WHERE area = '0199'") == pytest.approx(
        parts @ [10, 20] / parts.sum()
    )
    centre = pd.read_parquet(next(results.path.glob("tables/boundaries/*/*.parquet"))).set_index("area").loc["0199"]
    assert (centre["x"], shapely.from_geojson(centre["outline"]).area) == pytest.approx((1, 2))


def test_a_split_shares_out_only_the_snapshots_before_it(tmp_path, clean):
    results = tables_of(
        with_changes(census_project(tmp_path), "from,to,year,share\n0101,0101,2013,0.9\n0101,0102,2013,0.1\n"),
        only=["snapshots"],
    )
    sql = "SELECT sum(persons) FROM snapshots WHERE area = '0101' GROUP BY year ORDER BY year"
    assert (results.query(sql) / clean.query(sql)).iloc[:, 0].tolist() == pytest.approx([0.9, 1, 1])


def test_constant_and_gappy_indicators_are_reported(tmp_path):
    file = census_project(tmp_path, sections='[[indicators]]\npath = "indicators.csv"\n')
    table = AREAS[["area", "name"]].assign(flat=1, holed=[1, 2, None, 4, 5, 6], sparse=[1, None, None, None, 2, 3])
    table.to_csv(tmp_path / "indicators.csv", index=False)
    assert [warning.split(": ")[1] for warning in check_project(file).warnings] == [
        "indicator 'flat' is constant, and was left out.",
        "indicator 'holed' is missing for area Cédre (0103), which takes the mean.",
        "indicator 'sparse' lacks 3 of 6 areas, and was left out.",
    ]


def test_a_missing_control_and_one_with_no_one_to_scale_are_reported(tmp_path):
    file = census_project(tmp_path, controls=True)
    rewrite(tmp_path / "controls.csv", lambda t: t[(t["region"] == "North") | (t["year"] == "2025")])
    for year in (2010, 2015, 2020):
        rewrite(
            tmp_path / f"census_{year}.csv", lambda t: t.assign(persons=t["persons"].mask(t["age"].astype(int) > 70, 0))
        )
    warnings = " ".join(tables_of(file)["notices"]["message"])
    assert "no control for South in 2030" in warnings
    assert "no one is projected" in warnings and "2025 North M 85" in warnings


def test_quotes_and_semicolons_in_paths_names_and_columns_are_only_text(tmp_path):
    region = "N'ord\"; DROP TABLE areas; --"
    file = census_project(tmp_path / "l'été [1]; a=b*")
    areas(lambda t: t.replace({"North": region}))(file.parent)
    for year in (2010, 2015, 2020):
        rewrite(file.parent / f"census_{year}.csv", lambda t: t.rename(columns={"persons": "n'; \"x"}))
    replace_text(file, "[census]", f'publish = {json.dumps(region)}\n[census]\ncolumns = {{ persons = "n\'; \\"x" }}')
    results = tables_of(file)
    assert results["areas"]["region"].tolist() == [region] * 3
    assert sorted(results["population"]["area"].unique()) == CODES[:3]


def test_rates_in_the_wrong_unit_get_a_warning(tmp_path):
    file = census_project(tmp_path, sections='[rates]\nlife_table = "q.csv"\nfertility = "f.csv"\n')
    one_year = "".join(f"{sex},{age},{3e-5 * 1.095**age:.6f}\n" for sex in "MF" for age in range(0, 100, 5))
    (tmp_path / "q.csv").write_text("sex,age,qx\n" + one_year)
    (tmp_path / "f.csv").write_text("age,rate\n" + "".join(f"{age}-{age + 4},0.25\n" for age in range(15, 50, 5)))
    warnings = " ".join(check_project(file).warnings)
    assert "a life expectancy of" in warnings and "8.8 children a woman" in warnings
