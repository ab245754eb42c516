"""`lustrum.run` with a dict, and DataFrames in place of paths."""

import json
import tempfile
import tomllib

import numpy as np
import pandas as pd
import pytest

import lustrum
from lustrum.assets.graph import GRAPH
from lustrum.assets.machinery.plan import Plan
from lustrum.pipelines.running import stale_tasks
from lustrum.resources.errors import Findings
from lustrum.resources.project.frames import given_keys
from lustrum.resources.reading.files.tables import read_table
from lustrum.resources.reading.inputs.census import CENSUS

from cases import AREAS, CODES, assert_same_tables, census_arrays, census_project, compute, long_table

YEARS = (2010, 2015, 2020)
MARK = "ZQXPERSON"


def census_keys():
    frames = dict(zip(YEARS, map(long_table, census_arrays(5)), strict=False))
    return {"horizon": 2030, "areas": {"path": AREAS.copy()}, "census": {"snapshots": frames}}


def due(keys, out):
    with given_keys(keys) as origin, Plan(origin, out, GRAPH) as plan:
        return [(stage.name, key) for stage, key in stale_tasks(plan)]


def files_holding(text, *folders):
    files = [file for folder in folders for file in folder.rglob("*") if file.is_file()]
    tables = [file for file in files if file.suffix == ".parquet" and text in pd.read_parquet(file).to_csv()]
    return tables + [file for file in files if text.encode() in file.read_bytes()]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return lustrum.run(census_keys(), tmp_path_factory.mktemp("frames"))


@pytest.fixture
def temporary(tmp_path, monkeypatch):
    folder = tmp_path / "tmp"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    return folder


@pytest.mark.slow
def test_frames_give_what_files_give(results, tmp_path):
    assert_same_tables(results, compute(census_project(tmp_path), report=False), ["population", "areas"])
    assert sorted(results["areas"]["area"]) == CODES


@pytest.mark.slow
def test_results_name_keys_and_no_temporary_path(results):
    assert set(results["inputs"]["path"]) == {"areas.path", *(f"census.snapshots.{year}" for year in YEARS)}
    assert files_holding("lustrum-private", results.path) == []


@pytest.mark.slow
def test_equal_frames_recompute_nothing(results):
    keys = census_keys()
    frames = keys["census"]["snapshots"]
    frames[2010] = pd.concat([frames[2010][:50], frames[2010][50:]]).astype({"area": object, "sex": "category"})
    keys["census"]["snapshots"] = {str(year): frame for year, frame in frames.items()}
    assert due(keys, results.path) == []


@pytest.mark.slow
def test_a_changed_frame_recomputes_only_what_depends_on_it(results):
    keys = census_keys()
    keys["census"]["snapshots"][2020].loc[0, "persons"] += 1
    partitions = {key for _, key in due(keys, results.path)}
    assert "2020" in partitions
    assert "2010" not in partitions


@pytest.mark.slow
def test_paths_and_results_are_in_the_working_directory(tmp_path, monkeypatch):
    keys = tomllib.loads(census_project(tmp_path, years=(2020,)).read_text())
    monkeypatch.chdir(tmp_path)
    results = lustrum.run(keys | {"horizon": np.int64(2022), "controls": None})
    assert results.path == tmp_path / "lustrum-results"
    assert set(results["inputs"]["path"]) == {"areas.csv", "census_2020.csv"}


SHAPES = {
    "index": lambda rows: rows.set_index(["area", "sex", "age"]),
    "index and column": lambda rows: rows.set_index("area", drop=False),
    "series": lambda rows: rows.groupby(["area", "sex", "age"])["persons"].sum(),
    "shuffled": lambda rows: rows.sample(frac=1, random_state=0),
    "unnamed index": lambda rows: {"path": rows.set_index("area").rename_axis(None), "columns": {"area": "index"}},
    "options": lambda rows: {"path": rows.rename(columns={"persons": 7}), "columns": {"persons": "7"}},
    "parts": lambda rows: [
        {"path": part.drop(columns="sex"), "constants": {"sex": s}} for s, part in rows.groupby("sex")
    ],
    "ages across": lambda rows: rows.pivot(index=["area", "sex"], columns="age", values="persons"),
    "two levels across": lambda rows: rows.pivot(index="area", columns=["sex", "age"]),
    "mixed ages": lambda rows: rows.assign(age=[age if age < 85 else "85+" for age in rows["age"]]),
    "nullable": lambda rows: rows.convert_dtypes(),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_frame_is_read_in_any_shape(shape):
    rows, findings, keys = long_table(census_arrays()[0]), Findings(), ["area", "sex", "age"]
    with given_keys({"census": {"snapshots": {2020: SHAPES[shape](rows)}}}) as origin:
        read = read_table(origin.load().census.snapshots[2020], CENSUS, findings)
    read = read.assign(area=read["area"].astype(str), sex=read["sex"].map({0: "M", 1: "F"}))
    assert findings.problems == []
    assert read.set_index(keys)["persons"].to_dict() == rows.set_index(keys)["persons"].to_dict()


def test_boundaries_may_be_a_frame_with_outlines():
    class Outlines(pd.DataFrame):
        __geo_interface__ = property(lambda self: {"type": "FeatureCollection", "features": []})

    with given_keys({"areas": {"path": AREAS, "boundaries": Outlines()}}) as origin:
        assert json.loads(origin.load().areas.boundaries.path.read_text())["type"] == "FeatureCollection"


@pytest.mark.parametrize(
    ("project", "message"),
    [
        ({"census": {"path": long_table(census_arrays()[0]).assign(year=2020, sex="q")}}, r"^census\.path, row 1"),
        ({"census": {"path": pd.DataFrame()}}, r"^census\.path: has no columns"),
        ({"census": {"snapshots": {2020: AREAS, "2020": AREAS}}}, "has a key twice"),
        ({"horizn": 2030}, "Did you mean 'horizon'"),
        ({"areas": {"boundaries": AREAS}}, r"^areas\.boundaries: has no outlines"),
        (AREAS, "is a DataFrame. Give a path, or a dict"),
    ],
)
def test_messages_name_the_key(project, message, tmp_path):
    with pytest.raises(lustrum.InputError, match=message) as error:
        lustrum.run(project, tmp_path)
    assert "lustrum-private" not in str(error.value)


def register_keys():
    random = np.random.default_rng(0)
    persons = pd.DataFrame(
        {
            "person_id": [f"{MARK}{number}" for number in range(400)],
            "area": random.choice(CODES[:2], 400),
            "sex": random.choice(["M", "F"], 400),
            "birth_year": random.integers(1930, 1990, 400),
            "situation": "m2",
        }
    ).set_index("person_id")
    return {"areas": {"path": AREAS[:2]}, "register": {"snapshots": {2015: persons, 2020: persons.copy()}}}


@pytest.mark.slow
def test_a_register_leaves_no_record_behind(tmp_path, temporary):
    results = lustrum.run(register_keys(), tmp_path / "out")
    assert results["transition_counts"]["persons"].sum() == 400
    assert files_holding(MARK, tmp_path) == []
    assert list(temporary.glob("lustrum-*")) == []


@pytest.mark.slow
def test_a_register_that_is_refused_leaves_none_either(tmp_path, temporary):
    keys = register_keys()
    keys["register"]["snapshots"][2020]["sex"] = "q"
    with pytest.raises(lustrum.InputError, match=r"register\.snapshots\.2020, row 1") as error:
        lustrum.run(keys, tmp_path / "out")
    assert MARK not in str(error.value)
    assert files_holding(MARK, tmp_path) == []
    assert list(temporary.glob("lustrum-*")) == []
