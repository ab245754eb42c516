"""Belgium and Norway, from their publishers' files."""

import pytest

from lustrum.pipelines.starting import write_template
from lustrum.resources.errors import Findings
from lustrum.resources.project.sources import Source
from lustrum.resources.reading.files.forms import COUNT, TEXT, Form
from lustrum.resources.reading.files.tables import read_table

from benchmarks.cities import CityCase
from benchmarks.methods import CASES, measure
from cases import DATA, assert_same_tables, compute, needs_real_data, replace_text, tables_of, value

pytestmark = needs_real_data
BELGIUM = DATA / "belgium"


@pytest.fixture(scope="module")
def belgium(tmp_path_factory):
    return compute(BELGIUM / "lustrum.toml", tmp_path_factory.mktemp("belgium"))


@pytest.mark.parametrize(("building", "limits"), [("known", [2.6, 3.8, 11.0]), ("past", [4.5, 7.5, 12.0])])
def test_calgary_is_projected_from_its_building(tmp_path, building, limits):
    scores = CityCase("calgary", 2009, 2014, building).scores(DATA, tmp_path / "case", only_population)
    assert all(score <= limit for score, limit in zip(scores, limits, strict=True)), scores


def only_population(file):
    return tables_of(file, only=["population"])


def test_no_commune_of_brussels_is_emptied_by_its_neighbours_plans(tmp_path):
    sql = """SELECT sum(persons) FILTER (scenario = 'pipeline') / sum(persons) FILTER (scenario = 'base') AS kept
        FROM population WHERE year = 2030 GROUP BY area"""
    kept = tables_of(DATA / "brussels" / "lustrum.toml", tmp_path, ["population"]).query(sql)["kept"]
    assert kept.min() > 0.98 and kept.max() > 1.02


def test_belgium_meets_its_known_values(belgium):
    totals = belgium.query(
        "SELECT area, region, year, sum(persons) AS n FROM population JOIN areas USING (area) GROUP BY ALL"
    )
    by_area = totals.set_index(["area", "year"])["n"]
    assert len(by_area) == 581 * 6 and by_area.min() > 50
    assert by_area["92094"][[2010, 2015, 2020]].tolist() == [108_950, 110_646, 111_432]
    assert by_area["92094"][2035] == pytest.approx(113_037, rel=0.02)
    assert totals.query("region == 'Wallonia' and year == 2035")["n"].sum() == pytest.approx(3_771_162)
    assert belgium.query("FROM area_measures WHERE measure = 'household_size'")["value"].between(1.6, 3).all()
    assert (belgium.path / "report.html").stat().st_size < 10_000_000


def test_belgiums_couples_balance_and_bruxelles_gains_households(belgium):
    married = belgium.query(
        "SELECT sum(persons) FILTER (sex = 'M') / sum(persons) FILTER (sex = 'F') AS men FROM situations_by_age "
        "WHERE year = 2035 AND situation = 'married' GROUP BY area"
    )
    assert len(married) == 581 and married["men"].between(0.95, 1.05).all()
    sql = "SELECT sum(households) FROM households WHERE area = '21004' AND year = ?"
    assert value(belgium, sql, 2035) > value(belgium, sql, 2020)


_HOUSEHOLD_ERROR = (
    "SELECT avg(medape) FROM backtest_scores WHERE measure = 'households' AND method = 'auto' AND horizon = 5"
)


def test_flemish_households_of_2020_follow_from_the_counts_up_to_2015(tmp_path):
    file = CASES[1].project(DATA, [2010, 2015, 2020], tmp_path / "flanders" / "lustrum.toml")
    replace_text(file, "households.csv", "households_flanders.csv")
    assert value(compute(file), _HOUSEHOLD_ERROR) <= 1.15


def test_scotlands_households_are_projected_from_counts_alone_and_backtested(tmp_path):
    text = f"horizon = 2028\n[areas]\npath = '{DATA}/scotland/areas.csv'\n[households]\n"
    text += f"counts = '{DATA}/scotland/households.csv'\n[census]\npath = '{DATA}/scotland/population.csv.gz'\n"
    (tmp_path / "lustrum.toml").write_text(f"{text}date = '06-30'\nyears = {list(range(2008, 2019))}\n")
    scotland, sql = compute(tmp_path / "lustrum.toml"), "SELECT sum(households) FROM {} WHERE year = {}"
    counted = value(scotland, sql.format("household_counts", 2018))
    assert value(scotland, sql.format("households", 2018)) == pytest.approx(counted)
    assert 1.02 < value(scotland, sql.format("households", 2028)) / counted < 1.08
    assert value(scotland, _HOUSEHOLD_ERROR) < 1.5


def test_the_template_reads_the_published_files_and_the_mergers_of_2025(belgium, tmp_path):
    file, _ = write_template(tmp_path, "belgium")
    for source in BELGIUM.iterdir():
        if source.suffix != ".toml":
            (tmp_path / source.name).symlink_to(source)
    replace_text(file, "step = 1", "step = 5")
    assert_same_tables(compute(file), belgium, ["controls", "population", "households"], tolerance=1e-4)

    replace_text(file, 'path = "areas.csv"', 'path = "areas_2025.csv"')
    replace_text(file, 'changes = "area_changes.csv"', 'changes = ["area_changes.csv", "area_changes_2025.csv"]')
    merged, totals = compute(file), "SELECT sum(persons) FROM population GROUP BY year ORDER BY year"
    assert value(merged, "SELECT count(DISTINCT area) FROM population") == 565
    assert merged.query(totals).to_numpy() == pytest.approx(belgium.query(totals).to_numpy())


def test_statbels_households_file_reads_as_it_is():
    columns = {"area": "cd_gemeente", "households": "aant_HuisH"}
    source = Source(path=BELGIUM / "statbel" / "TF_CAR_HHTYPE_MUNTY.txt", columns=columns, thousands=".")
    assert read_table((source,), Form({"area": TEXT, "households": COUNT}), Findings())["households"].sum() == 4_955_225


def test_norway_runs_with_no_indicators_controls_rates_or_households(tmp_path):
    norway = compute(DATA / "norway" / "lustrum.toml", tmp_path)
    assert "households" not in norway.tables and value(norway, "SELECT min(area) FROM areas") == "0301"
    assert 5_600_000 < value(norway, "SELECT sum(persons) FROM population WHERE year = 2036") < 6_300_000


@pytest.mark.parametrize(
    ("case", "most"),
    list(zip(CASES, [(1.15, 1.48, 3.65), (1.16, 1.52, 3.70), (1.87, 2.35, 5.15)], strict=False)),
    ids=str,
)
def test_auto_is_as_accurate_as_promised_and_its_intervals_hold(tmp_path, case, most):
    scores, backtest = measure(case, DATA, tmp_path, compute)
    for name, limit in zip(("medape", "mape", "age_sex_error"), most, strict=True):
        assert scores[name] <= limit
        assert scores[name] == pytest.approx(backtest.loc["auto", name]) == backtest[name].min()
    assert 72 <= scores["covered_80"] <= 88
    assert scores["households"] <= 1.70 if case.target == 2019 else "households" not in scores
