"""Keys that cannot work, and files nested without end, are refused before anything runs."""

import json

import dagster as dg
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lustrum
from lustrum.resources.project.file import project_from_keys
from lustrum.resources.project.operation_keys import Operations

from cases import census_project, command, problems, replace_text


@pytest.mark.parametrize(
    ("key", "value", "mend"),
    [
        ("schedule", "often", "'0 3 * * 1'"),
        ("schedule", "0 25 * * *", "'0 3 * * 1'"),
        ("schedule", "0 3 * * 1 0", "'0 3 * * 1'"),
        ("schedule", "*/0 3 * * *", "'0 3 * * 1'"),
        ("schedule", "0 3 30 feb *", "'0 3 * * 1'"),
        ("schedule", "0 3 * * someday", "'0 3 * * 1'"),
        ("timezone", "Mars/X", "'Europe/Brussels'"),
        ("timezone", "Europe", "'Europe/Brussels'"),
        ("timezone", "../zone", "'Europe/Brussels'"),
        ("memory", "0GB", "'2GB'"),
        ("memory", "0.0 MiB", "'2GB'"),
        ("memory", "plenty", "'2GB'"),
    ],
)
def test_a_setting_that_cannot_work_is_refused_with_its_key_and_a_mend(tmp_path, key, value, mend):
    found = problems(census_project(tmp_path, sections=f'[operations]\n{key} = "{value}"'))
    assert found.startswith(f"lustrum.toml: operations.{key}: '{value}' ") and mend in found


def test_a_run_refuses_it_too(tmp_path):
    done = command("run", census_project(tmp_path, sections='[operations]\nmemory = "0GB"'))
    assert done.returncode == 2 and "operations.memory" in done.stderr


@pytest.mark.parametrize(
    "keys",
    [
        *({"schedule": text} for text in ("", "@daily", "@WEEKLY", " 0  3 * * MON-fri", "0 0 L * *", "0 0 ? * 5#2")),
        *({"timezone": name} for name in ("", "utc", "UTC", "Europe/Brussels", "Etc/GMT+1")),
        *({"memory": amount} for amount in ("100KB", "0.5 GiB")),
    ],
    ids=str,
)
def test_what_can_work_is_taken_as_written(tmp_path, keys):
    assert project_from_keys({"operations": keys}, tmp_path).operations.model_dump(exclude_unset=True) == keys


PARTS = "* ? 0 1 2 07 12 23 30 31 32 59 60 1-5 5-1 0-7 */2 */90 2/3 1-9/2 1,2 L l5 5#2 mon#1 sun fri-mon feb jan-mar R"


@pytest.mark.filterwarnings("ignore:Found a cron schedule")
@settings(max_examples=400)
@given(st.dictionaries(st.integers(0, 4), st.sampled_from(PARTS.split()), min_size=1, max_size=2))
def test_no_schedule_that_dagster_takes_is_refused(fields):
    text = " ".join(fields.get(position, "*") for position in range(5))
    try:
        dg.ScheduleDefinition(job_name="refresh", cron_schedule=text)
    except dg.DagsterInvalidDefinitionError:
        return
    assert Operations(schedule=text).schedule == text


@pytest.mark.parametrize(
    "line",
    [
        "x = " + "[" * 5000 + "]" * 5000,
        "x = " + "{a=" * 5000 + "1" + "}" * 5000,
        "[assumptions.net_migration.2030" + ".a" * 900 + "]",
    ],
    ids=["lists", "tables", "dotted keys"],
)
def test_deeply_nested_toml_is_refused_in_one_line(tmp_path, line):
    done = command("check", census_project(tmp_path, sections=line))
    assert done.returncode == 2 and len(done.stderr.splitlines()) == 1 and "nested" in done.stderr


def test_a_dict_that_is_nested_deeply_or_holds_itself_is_refused(tmp_path):
    deep, endless = {}, {}
    for _ in range(5000):
        deep = {"census": [deep]}
    endless["census"] = endless
    for keys in (deep, endless):
        with pytest.raises(lustrum.InputError, match=r"^project: census: is nested"):
            lustrum.run(keys, tmp_path)


@pytest.mark.parametrize("depth", [600, 990, 200_000])
def test_deeply_nested_json_is_refused_by_its_name(tmp_path, depth):
    file = census_project(tmp_path, years=(2020,))
    replace_text(file, "[census]", 'boundaries = "map.json"\n[census]')
    geometry = '{"type":"Polygon","coordinates":' + "[" * depth + "1" + "]" * depth + "}"
    feature = {"type": "Feature", "properties": {"area": "0101"}, "geometry": None}
    (tmp_path / "map.json").write_text(json.dumps(feature).replace("null", geometry))
    assert "map.json: is not valid GeoJSON" in problems(file)

    file = census_project(tmp_path, years=(2020,))
    for opening, closing in (('{"a":', "}"), ("[", "]")):
        (tmp_path / "census_2020.csv").write_text('[{"area":' + opening * depth + "1" + closing * depth + "}]")
        assert "census_2020.csv" in problems(file)
