"""What Dagster shows is what the store holds."""

import shutil

import dagster as dg
import pytest

import lustrum
from lustrum.engine.scenarios import levers
from lustrum.resources.errors import CheckError

from cases import compute, replace_text, rewrite
from orchestration import Sensor, due, launch, shown_as_due

pytestmark = pytest.mark.slow


def add_one(path):
    rewrite(path, lambda t: t.assign(persons=t["persons"].astype(int) + 1))


def add_snapshot(file):
    shutil.copy(file.parent / "census_2010.csv", file.parent / "census_2005.csv")
    replace_text(file, "{ ", '{ 2005 = "census_2005.csv", ')


CHANGES = {
    "snapshots 2010": lambda file: add_one(file.parent / "census_2010.csv"),
    "controls": lambda file: add_one(file.parent / "controls.csv"),
    "snapshots 2005": add_snapshot,
    "population more": lambda file: file.write_text(file.read_text() + "[scenarios.more]\nfertility = 1.1\n"),
    "generalized_distances": lambda file: file.write_text(file.read_text() + "[model]\ngeographic_weight = 0.7\n"),
    "components base": lambda file: next(file.parent.glob("results/tables/components/*/*.parquet")).unlink(),
}


def shown(file, instance):
    return shown_as_due(lustrum.definitions(file), instance)


@pytest.mark.parametrize("task", CHANGES)
def test_the_ui_and_the_command_agree_on_what_is_due(file, instance, monkeypatch, task):
    assert shown(file, instance) == set()
    CHANGES[task](file)
    Sensor(file, instance, "upkeep", monkeypatch).tick()
    assert {task, "report"} <= shown(file, instance) == due(file) and "snapshots 2020" not in due(file)
    lustrum.run(file)
    assert shown(file, instance) == set()


def test_an_input_that_is_put_back_leaves_only_the_publication_due(file, instance, monkeypatch):
    before = (file.parent / "controls.csv").read_bytes()
    add_one(file.parent / "controls.csv")
    lustrum.run(file)
    (file.parent / "controls.csv").write_bytes(before)
    Sensor(file, instance, "upkeep", monkeypatch).tick()
    assert shown(file, instance) == due(file) == {"report"}


def test_results_made_elsewhere_show_as_fresh_and_a_broken_project_as_stale(file, instance, monkeypatch):
    add_one(file.parent / "controls.csv")
    compute(file)
    definitions, sensor = lustrum.definitions(file), Sensor(file, instance, "upkeep", monkeypatch)
    sensor.tick()
    assert shown_as_due(definitions, instance) == set()
    last = instance.get_latest_materialization_event(dg.AssetKey("controls")).asset_materialization
    assert last.tags["dagster/data_version"] in lustrum.Results(file.parent / "results")._manifest.tables["controls"][0]
    file.write_text("horizon = ")
    sensor.tick()
    assert shown_as_due(definitions, instance) == {"report"} and "not valid TOML" in sensor.said


def test_backfills_by_hand_make_nothing_stale_that_is_not(file, instance):
    for period in ("2010", "2015"):
        launch(file, instance, "backfill_periods", period)
    assert shown(file, instance) == set()
    add_one(file.parent / "census_2010.csv")
    launch(file, instance, "backfill_periods", "2010")
    assert shown(file, instance) == due(file) and not {"snapshots 2010", "transition_counts 2010"} & due(file)


def test_input_files_are_assets_whose_versions_are_their_hashes(file, instance):
    hashes = dict(lustrum.Results(file.parent / "results")["inputs"].to_numpy())
    add_one(file.parent / "controls.csv")
    job = lustrum.definitions(file).resolve_implicit_global_asset_job_def()
    assert job.execute_in_process(instance=instance, asset_selection=[dg.AssetKey("controls_files")]).success

    def versions(name):
        events = [record.asset_observation for record in instance.fetch_observations(dg.AssetKey(name), 9).records]
        return [(event.partition, event.tags["dagster/data_version"]) for event in events]

    assert dict(versions("census_files")) == {name: hashes[name][:20] for name in hashes if "census" in name}
    assert versions("controls_files")[-1][1] == hashes["controls.csv"][:20] != versions("controls_files")[0][1]


def test_each_partition_of_a_range_has_its_own_version_count_and_preview(tmp_path, file, instance):
    rewrite(file.parent / "census_2010.csv", lambda t: t.drop(index=3))
    add_one(file.parent / "census_2015.csv")
    lustrum.run(file)
    records = instance.fetch_materializations(dg.AssetKey("snapshots"), 2).records
    events = {record.partition_key: record.asset_materialization for record in records}
    assert (
        records[0].run_id == records[1].run_id != ""
        and len({e.tags["dagster/data_version"] for e in events.values()}) == 2
    )
    sizes = lustrum.Results(file.parent / "results")["snapshots"].groupby("year").size()
    for year in (2010, 2015):
        metadata = events[str(year)].metadata
        assert metadata["dagster/row_count"].value == sizes[year] and f"| {year} |" in metadata["preview"].value
    assert sizes[2010] != sizes[2015]


def test_an_asset_computed_on_the_way_shows_its_checks(file, instance, monkeypatch):
    def last_check():
        key = dg.AssetCheckKey(dg.AssetKey("projected_probabilities"), "probabilities_sum_to_one")
        return instance.get_latest_asset_check_evaluation_record(key)

    file.write_text(file.read_text() + "[scenarios.other]\n")
    only = {"asset_selection": [dg.AssetKey("population")]}
    with monkeypatch.context() as patch, pytest.raises(CheckError):
        patch.setattr(levers, "scale_exits", lambda rows, *factors: rows * 0.9)
        launch(file, instance, "project", "other", **only)
    assert not last_check().evaluation.passed and "0101" in last_check().evaluation.metadata["where"].value
    run = launch(file, instance, "project", "other", **only)
    assert last_check().evaluation.passed and last_check().run_id == run.run_id
    assert last_check().evaluation.target_materialization_data.run_id == run.run_id


def test_the_history_stops_growing_and_stays_true(file, instance, monkeypatch):
    def size():
        return sum(path.stat().st_size for path in file.parent.glob("results/dagster/**/*.db"))

    file.write_text(file.read_text() + "[operations]\nkeep_runs = 1\n")
    sizes = []
    for _ in range(4):
        add_one(file.parent / "controls.csv")
        lustrum.run(file)
        sizes.append(size())
    assert instance.get_runs_count() == 1 and sizes[-1] - sizes[1] < 100_000
    assert shown(file, instance) == set()
    add_one(file.parent / "census_2010.csv")
    Sensor(file, instance, "upkeep", monkeypatch).tick()
    assert shown(file, instance) == due(file) != set()


def test_an_offices_own_instance_is_never_pruned(file, tmp_path, monkeypatch):
    monkeypatch.setenv("DAGSTER_HOME", str(shutil.move(file.parent / "results/dagster", tmp_path / "home")))
    file.write_text(file.read_text() + "[operations]\nkeep_runs = 1\n")
    lustrum.run(file)
    with dg.DagsterInstance.get() as own:
        assert own.get_runs_count() == 4
