"""The demo's country is invented, and so is every figure here."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from lustrum.data.country import invent_country
from lustrum.data.demo import write_demo

from benchmarks.truth import smoothing_errors
from cases import assert_same_tables, command, compute, tables_of, value

BUILDING = ("built.csv", "planned.csv")


@pytest.mark.slow
def test_the_same_seed_gives_the_same_country(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        write_demo(tmp_path / name, 3_000, 6, seed)
    a, b, c = ({file.name: file.read_bytes() for file in (tmp_path / name).iterdir()} for name in "abc")
    assert a == b and a["register_2020.parquet"] != c["register_2020.parquet"]


def test_households_live_in_one_area_and_add_up_to_the_count(demo):
    persons = pd.read_parquet(demo.path.parent / "register_2020.parquet").query("situation != 'm9'")
    assert persons.groupby("household_id")["area"].nunique().max() == 1
    counted = value(demo, "SELECT sum(households) FROM households WHERE scenario = 'base' AND year = 2020")
    assert round(counted) == persons["household_id"].nunique()


@pytest.mark.slow
def test_smoothed_probabilities_are_closer_to_the_truth_than_raw_frequencies():
    errors = smoothing_errors(60_000, 20, lives=30)
    assert errors["auto"] < errors["ucl"] < errors["raw"]


def residents(results):
    """The learnt ones and the true ones, each by age and type."""
    true = pd.read_csv(results.path.parent / "true_residents.csv")
    learnt = results.query("FROM dwelling_residents WHERE source = 'learnt'")
    return (rows.pivot_table("persons", "age", "type", "sum") for rows in (learnt, true))


@pytest.mark.slow
def test_where_only_building_sets_areas_apart_the_true_residents_are_learnt(tmp_path, monkeypatch):
    def even_country(areas, random):
        """No area is liked, urban or well placed for movers."""
        none, everywhere = np.zeros(areas), np.tile(np.arange(areas), (areas, 1))
        return replace(invent_country(areas, random), appeal=none, urban=none, neighbours=everywhere)

    monkeypatch.setattr("lustrum.data.demo.invent_country", even_country)
    # In a smaller country, the chance moves of other households blur the types.
    write_demo(tmp_path, 2_000_000, 120)
    learnt, true = residents(tables_of(tmp_path / "lustrum.toml", only=["dwelling_residents"]))
    assert learnt.sum().to_numpy() == pytest.approx(true.sum().to_numpy(), rel=0.15)
    in_the_wrong_group = (learnt / learnt.sum() - true / true.sum()).abs().sum() / 2
    assert (in_the_wrong_group < 0.15).all()


@pytest.mark.slow
def test_the_smallest_yearly_demo_projects_with_its_building(tmp_path):
    write_demo(tmp_path, 2_000, 6, yearly=True)
    planned = tables_of(tmp_path / "lustrum.toml", only=["projected_building"])["projected_building"]
    assert planned.query("scenario == 'base' and planned")["dwellings"].sum() == pytest.approx(
        pd.read_csv(tmp_path / "planned.csv")["dwellings"].sum()
    )


def test_despite_booms_the_demo_learns_how_many_move_in_and_that_apartments_have_few_children(demo):
    learnt, true = residents(demo)
    built = demo["past_building"].groupby("type")["dwellings"].sum()
    assert learnt.sum() @ built == pytest.approx(true.sum() @ built, rel=0.1)
    children = learnt.loc[:10].sum()
    assert children["apartment"] < min(children["detached"], children["terraced"]) / 2


def test_auto_beats_ucl_in_a_backtest(demo):
    scores = demo.query("FROM backtest_scores WHERE breakdown = 'all' AND measure = 'population'")
    means = scores.groupby("method")[["medape", "mape", "age_sex_error"]].mean()
    assert (means.loc["auto"] < means.loc["ucl"]).all()


def test_the_outputs_say_that_they_are_invented(demo):
    assert "invented" in command("run", demo.path.parent).stderr
    assert "invented" in command("query", demo.path, "SELECT 1").stderr
    assert "These data are invented" in (demo.path / "report.html").read_text()
    assert all(b"Invented" in pq.read_metadata(file).metadata[b"lustrum"] for file in demo.path.rglob("*.parquet"))


def test_no_identifier_reaches_the_results_or_stays_in_a_temporary_folder(demo, tmp_path):
    identifiers = pd.read_parquet(demo.path.parent / "register_2015.parquet")["person_id"]
    for file in filter(Path.is_file, demo.path.rglob("*")):
        if file.suffix == ".parquet":
            numbers = pd.read_parquet(file).select_dtypes("number")
            assert not numbers.isin(identifiers.to_numpy()[:2000].tolist()).any(axis=None), file
        assert not any(str(number).encode() in file.read_bytes() for number in identifiers[:5]), file
    assert not command("check", demo.path.parent, env={"TMPDIR": str(tmp_path)}).returncode
    assert not list(tmp_path.iterdir())


def test_exported_counts_give_the_results_of_their_register(demo, tmp_path):
    section = command("export", demo.path, "--counts", "--to", tmp_path).stderr.split(":\n")[1]
    for name in ("areas.csv", "indicators.csv", "controls.csv", "life_table.csv", "fertility.csv", *BUILDING):
        (tmp_path / name).symlink_to(demo.path.parent / name)
    sections = (
        '[areas]\npath = "areas.csv"\n[[indicators]]\npath = "indicators.csv"\n[controls]\npath = "controls.csv"\n'
    )
    sections += '[rates]\nlife_table = "life_table.csv"\nfertility = "fertility.csv"\n'
    sections += '[dwellings]\nbuilt = "built.csv"\nplanned = "planned.csv"\n'
    (file := tmp_path / "lustrum.toml").write_text(f"horizon = 2040\n{sections}{section}")
    results = compute(file, report=False)
    assert_same_tables(results, demo, ["moves", "smoothed_fertility", "backtest_scores"])
    sql = "FROM population WHERE scenario = 'base' ORDER BY ALL"
    pd.testing.assert_frame_equal(results.query(sql), demo.query(sql), rtol=1e-9)
