"""The reference case, through the command line."""

import shutil

import numpy as np
import pandas as pd
import pytest

import lustrum

from cases import REFERENCE, assert_same_tables, command, problems, rewrite, tables_of, value

pytestmark = pytest.mark.slow

KEYS = ["area", "sex", "age", "origin", "destination"]


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    out = tmp_path_factory.mktemp("reference")
    done = command("run", REFERENCE, "--out", out)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    assert "10 areas, method ucl" in done.stderr
    return lustrum.Results(out)


def assert_agree(expected, found, keys):
    both = expected.set_index(keys).iloc[:, 0].dropna().align(found.set_index(keys).iloc[:, 0], fill_value=0)
    assert (np.abs(both[0] - both[1]) <= 1e-6 * np.maximum(1, both[0])).all()


@pytest.mark.parametrize(
    ("column", "sql"),
    [
        ("persons_2010", "persons FROM transition_counts WHERE period = 2010 AND length(origin) = 2"),
        ("smoothed_2010", "probability FROM smoothed_probabilities WHERE period = 2010"),
        ("projected_2015", "probability FROM projected_probabilities WHERE period = 2015"),
    ],
)
def test_transitions_agree(reference, column, sql):
    expected = pd.read_parquet(REFERENCE / "expected" / "transitions.parquet")
    assert_agree(expected[[*KEYS, column]], reference.query(f"SELECT {', '.join(KEYS)}, {sql}"), KEYS)


def test_population_and_households_agree(reference):
    expected = pd.read_parquet(REFERENCE / "expected" / "population.parquet")
    assert_agree(expected, reference["population"].drop(columns="scenario"), list(expected.columns[:-1]))
    expected = pd.read_csv(REFERENCE / "expected" / "households.csv", dtype={"area": str})
    assert_agree(
        expected, reference.query("SELECT year, area, sum(households) FROM households GROUP BY ALL"), ["year", "area"]
    )


def test_a_piped_query_is_csv_with_a_header(reference):
    done = command("query", reference.path, "SELECT area, name FROM areas ORDER BY area LIMIT 1")
    assert done.stdout == "area,name\n01001,Commune 01001\n"
    wrong = command("query", reference.path, "FROM populations")
    assert wrong.returncode == 2 and "The views are" in wrong.stderr and "Traceback" not in wrong.stderr


def test_counts_alone_give_the_results_of_their_register(reference, tmp_path):
    folder = shutil.copytree(REFERENCE, tmp_path / "site", ignore=shutil.ignore_patterns("*.gz"))
    (folder / "counts.csv").write_text(command("query", reference.path, "FROM transition_counts").stdout)
    before, _, after = (folder / "lustrum.toml").read_text().partition("[register]")
    (file := folder / "lustrum.toml").write_text(
        before + '[transitions]\npath = "counts.csv"\n' + after[after.index("[controls]") :]
    )
    assert_same_tables(tables_of(file), reference, ["population", "households", "components", "area_measures"])

    rewrite(folder / "counts.csv", lambda table: table.drop(index=len(table) // 2))
    assert "does not end with the population that the next one starts with" in problems(file)


def test_backtest_prints_every_method_by_horizon_size_and_age(reference):
    printed = command("backtest", REFERENCE, "--out", reference.path).stdout
    assert all(word in printed for word in ("auto", "ucl", "ccr_ccd", "MedAPE", "size of area", "80+", "households"))
    spans = reference.query("SELECT DISTINCT jump_off, year FROM backtest_scores ORDER BY ALL")
    assert spans.to_numpy().tolist() == [[2005, 2010], [2005, 2015], [2010, 2015]]


def test_measures_follow_from_the_tables(reference):
    def measure(name):
        return value(
            reference, "SELECT value FROM area_measures WHERE year = 2030 AND area = '01015' AND measure = ?", name
        )

    def persons(condition):
        return value(
            reference, f"SELECT sum(persons) FROM population WHERE year = 2030 AND area = '01015' AND {condition}"
        )

    households = value(reference, "SELECT sum(households) FROM households WHERE year = 2030 AND area = '01015'")
    assert measure("household_size") == pytest.approx(persons("situation != 'm9'") / households)
    assert measure("old_dependency_ratio") == pytest.approx(persons("age >= 65") / persons("age BETWEEN 20 AND 60"))
    assert 70 < measure("life_expectancy_men") < measure("life_expectancy_women") < 100
    assert 1 < measure("children_per_woman") < 3
