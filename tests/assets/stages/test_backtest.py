import numpy as np
import pandas as pd
import pytest

from lustrum.engine.accuracy import backtest
from lustrum.engine.rates.gaussian import Kernel, smooth_period

from cases import CODES, census_project, random_history, rewrite, tables_of, value

YEARS = (1995, 2000, 2005, 2010, 2015, 2020)
SECTIONS = 'counts = "counts.csv"\n[rates]\nlife_table = "life.csv"\nfertility = "births.csv"\n'


def project(folder, later=1.0):
    """`later` changes all that is dated after 2010, other than the snapshot of 2015 that is scored against."""
    file = census_project(folder, YEARS, households=True)
    file.write_text(file.read_text() + SECTIONS)
    life = [
        (y, sex, age, min(1, k * 4e-5 * 1.1**age))
        for y, k in ((1970, 1), (2011, later))
        for sex in "MF"
        for age in range(100)
    ]
    pd.DataFrame(life, columns=["year", "sex", "age", "qx"]).to_csv(folder / "life.csv", index=False)
    pd.DataFrame({"year": 2012, "age": range(15, 50), "rate": [0.02 * later ** (n / 35) for n in range(35)]}).to_csv(
        folder / "births.csv", index=False
    )
    counts = [
        (area, year, n) for area in CODES for year, n in ((2005, 2000), (2013, 2030), (2018, round(2070 * later)))
    ]
    pd.DataFrame(counts, columns=["area", "year", "households"]).to_csv(folder / "counts.csv", index=False)
    rewrite(
        folder / "census_2020.csv",
        lambda t: t.assign(persons=(t["persons"].astype(int) * later ** (t.index / 200)).round()),
    )
    return file


@pytest.fixture(scope="module")
def six_snapshots(tmp_path_factory):
    return tables_of(project(tmp_path_factory.mktemp("six")))


def test_every_jump_off_and_horizon_is_scored_for_five_methods(six_snapshots):
    sql = "SELECT count(*) FROM backtest_scores WHERE breakdown = 'all' AND measure = 'population'"
    assert value(six_snapshots, sql) == 5 * (4 + 3 + 2 + 1)
    assert set(six_snapshots["intervals"]["source"]) == {"backtest"}
    assert set(six_snapshots["auto_settings"]["jump_offs"]) == {4}


def test_nothing_dated_after_the_jump_off_leaks_in(six_snapshots, tmp_path):
    changed = tables_of(project(tmp_path, later=1.5), only=["backtest_scores"])
    sql = "FROM backtest_scores WHERE jump_off <= 2010 AND year <= 2015 ORDER BY ALL"
    assert "households" in set(changed.query(sql)["measure"])
    pd.testing.assert_frame_equal(changed.query(sql), six_snapshots.query(sql), rtol=1e-9)
    seen = "SELECT mape FROM backtest_scores WHERE jump_off = 2015 AND method = 'auto' AND breakdown = 'all'"
    assert value(changed, seen) != value(six_snapshots, seen)


def test_a_backtest_equals_a_run_that_never_saw_the_later_snapshots(six_snapshots, tmp_path):
    file = project(tmp_path)
    true = """SELECT region, year, sex, age, sum(persons)::INT AS persons
        FROM population JOIN areas USING (area) GROUP BY ALL"""
    six_snapshots.query(true).to_csv(tmp_path / "true.csv", index=False)
    file.write_text(file.read_text().replace(', 2020 = "census_2020.csv"', "") + '[controls]\npath = "true.csv"\n')
    totals = "SELECT sum(persons) FROM population WHERE year = 2020 GROUP BY area ORDER BY area"
    error = 100 * (tables_of(file, only=["population"]).query(totals) / six_snapshots.query(totals) - 1).abs().mean(
        axis=None
    )
    sql = "SELECT mape FROM backtest_scores WHERE jump_off = 2015 AND method = 'auto' AND band = 'all' AND year = 2020"
    assert error == pytest.approx(value(six_snapshots, sql))


def test_regions_of_one_area_each_leave_nothing_to_score(tmp_path):
    file = census_project(tmp_path)
    rewrite(tmp_path / "areas.csv", lambda t: t.assign(region=t["name"]))
    results = tables_of(file)
    assert "backtest_scores" not in results.tables and set(results["intervals"]["source"]) == {"default"}
    assert not results["auto_settings"]["jump_offs"].any()


def test_among_many_areas_methods_are_compared_on_a_sample_that_all_areas_lend_to(tmp_path, monkeypatch):
    counts, space = random_history(0, areas=9, periods=1, size=60)
    whole, part = (smooth_period(counts[0], space, Kernel(), areas) for areas in (None, np.array([2, 7])))
    assert part.probabilities == pytest.approx(whole.probabilities[[2, 7]], nan_ok=True)
    monkeypatch.setattr(backtest, "MANY_AREAS", 5)
    monkeypatch.setattr(backtest, "SAMPLE", 4)
    scores = (
        tables_of(census_project(tmp_path), only=["backtest_scores"])["backtest_scores"]
        .query("breakdown == 'all'")
        .set_index("method")
    )
    assert set(scores["areas"]) == {4} and scores["mape"][["auto", "ucl", "ccr_ccd"]].between(0.01, 3).all()
