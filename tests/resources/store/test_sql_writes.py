"""A query may write anywhere but over stored results and their inputs."""

import shutil

import pytest

import lustrum

from cases import census_project, command, compute, value


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("writes")
    compute(census_project(folder / "project", (2015, 2020)), folder / "out")
    return folder


@pytest.fixture
def results(original, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "copy"))
    monkeypatch.setenv("HOME", str(tmp_path / "copy"))
    return lustrum.Results("out")


def contents(results):
    return {file: file.read_bytes() for file in results.path.parent.rglob("*") if file.is_file()}


@pytest.mark.parametrize(
    "sql",
    [
        "COPY (SELECT 1) TO '{table}'",
        "COPY areas TO 'out/manifest.json'",
        "COPY areas TO 'project/areas.csv' (HEADER)",
        "COPY areas(area) TO 'project/lustrum.toml'",
        "SELECT 'é'; copy (FROM areas) /* to */ to /* it */ \"out/../project/areas.csv\"; SELECT 1",
        "COPY areas TO '~/project/areas.csv'",
        "COPY areas TO $$project/areas.csv$$",
        "SET VARIABLE f = 'areas.csv'; COPY areas TO ('project/' || getvariable('f'))",
        "EXPLAIN ANALYZE COPY areas TO 'project/areas.csv'",
        "WITH made AS (COPY areas TO 'project/areas.csv') SELECT 1",
        "PREPARE p AS COPY areas TO 'project/areas.csv'; EXECUTE p",
        "COPY areas TO 'project' (PARTITION_BY region, OVERWRITE)",
        "COPY areas TO 'out' (PARTITION_BY region, OVERWRITE)",
        "CREATE TABLE census_2015 AS SELECT 1; EXPORT DATABASE 'project'",
        "EXPORT DATABASE 'out/tables'",
        "ATTACH 'out/tables/mine.db'",
        "PRAGMA enable_profiling = 'json'; SET profiling_output = 'out/manifest.json'; SELECT 1",
        "SET log_query_path = 'project/areas.csv'; SELECT 1",
    ],
)
def test_stored_files_and_inputs_are_not_written_to(results, sql):
    before = contents(results)
    with pytest.raises(lustrum.InputError, match="is never written to"):
        results.query(sql.format(table=next(results.path.glob("tables/*/*/population.parquet"))))
    assert contents(results) == before


@pytest.mark.parametrize(("area", "file"), [("?", "?"), ("$1", "$2"), ("?", "(? || '')")])
def test_a_file_may_be_a_parameter(results, area, file):
    sql = f"COPY (FROM areas WHERE area = {area}) TO {file}"
    with pytest.raises(lustrum.InputError, match="is never written to"):
        results.query(sql, ["0101", "project/areas.csv"])
    assert value(results, sql, "0101", "mine.csv") == 1


def test_an_input_is_known_by_its_place_once_edited_and_by_its_content_once_moved(results):
    folder = results.path.parent
    (folder / "project" / "areas.csv").write_text("edited")
    (folder / "project" / "census_2015.csv").rename(folder / "moved.csv")
    for name in ("project/areas.csv", "moved.csv"):
        done = command("query", "out", f"COPY (SELECT 1) TO '{name}'")
        assert done.returncode == 2 and "is an input" in done.stderr


@pytest.mark.parametrize(
    "sql",
    [
        "COPY areas TO 'project/mine.csv'; COPY areas TO 'project/mine.csv'; SELECT count(*) FROM 'project/mine.csv'",
        "COPY areas TO 'out/mine.parquet'",
        "COPY areas TO mine.csv",
        "COPY (FROM 'project/areas.csv') TO 'copy.csv'",
        "COPY areas TO 'project' (PARTITION_BY region, OVERWRITE_OR_IGNORE)",
        "CREATE TABLE t AS FROM 'project/areas.csv' LIMIT 0; COPY t FROM 'project/areas.csv'",
        "CREATE TABLE t AS FROM areas; EXPORT DATABASE 'project'; SELECT count(*) FROM 'project/t.csv'",
        "ATTACH 'mine.db'; CREATE TABLE mine.t AS FROM areas; SELECT count(*) FROM mine.t",
        "CREATE TABLE t AS PIVOT areas ON region USING count(*) AS copy; SELECT count(*) AS export FROM t",
    ],
)
def test_all_else_may_be_read_and_written(results, sql):
    assert value(results, sql) == 6
