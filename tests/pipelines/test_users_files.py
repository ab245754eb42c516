"""Lustrum replaces and removes only what it can show that it made."""

import os
import shutil
import sqlite3
import stat
from pathlib import Path, PureWindowsPath

import pandas as pd
import pytest

import lustrum
from lustrum.pipelines.instance import dagster_home, is_own, open_instance
from lustrum.pipelines.starting import ensure_demo
from lustrum.resources.outputs.exports.selection import Selection
from lustrum.resources.outputs.exports.writing import export_results
from lustrum.resources.store import stage_folders
from lustrum.resources.store.manifest import read_manifest
from lustrum.resources.store.results import view_statements

from cases import AREAS, census_project, command, compute

MINE = "My own work.\n"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return compute(census_project(tmp_path_factory.mktemp("mine"), (2015, 2020))).path.parent


@pytest.fixture
def project(original, tmp_path):
    return shutil.copytree(original, tmp_path / "project")


def put(file, text=MINE):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)
    return file


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def publish_again(project):
    """A comment makes a new publication of the same stages."""
    with (project / "lustrum.toml").open("a") as file:
        file.write("# A comment.\n")
    return compute(project / "lustrum.toml")


@pytest.mark.parametrize(
    "name",
    ["report.html", "views.sql", "report.html/a", "run.lock", "tables", "drafts", "dagster/a", "dagster/dagster.yaml"],
)
def test_a_clash_is_refused_by_name_before_anything_is_written(original, tmp_path, name):
    put(tmp_path / name)
    before = contents(tmp_path)
    done = command("run", original, "--out", tmp_path)
    assert done.returncode == 2 and f"{tmp_path / name.split('/')[0]}: was not made by Lustrum" in done.stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["report.html", "views.sql"])
def test_a_file_put_in_the_place_of_an_output_is_kept(project, name):
    mine, published = put(project / "results" / name), (project / "results" / "manifest.json").read_bytes()
    with pytest.raises(lustrum.InputError, match=name):
        publish_again(project)
    assert command("report", project / "results").returncode == (2 if name == "report.html" else 0)
    assert mine.read_text() == MINE and (project / "results" / "manifest.json").read_bytes() == published


def test_an_output_that_was_edited_is_kept_under_another_name(project, caplog):
    views = project / "results" / "views.sql"
    first = views.read_text()
    for number in (1, 2):
        edited = put(views, f"{first}CREATE VIEW mine AS SELECT {number};\n").read_text()
        publish_again(project)
        assert "mine" not in views.read_text() and views.with_name(f"views.kept-{number}.sql").read_text() == edited
        assert f"views.kept-{number}.sql" in caplog.text
    publish_again(project)
    assert len(list(project.glob("results/*.kept-*"))) == 2


def test_an_output_that_no_manifest_vouches_for_is_kept_too(project):
    (project / "results" / "manifest.json").unlink()
    edited = put(views := project / "results" / "views.sql", views.read_text() + MINE).read_text()
    publish_again(project)
    assert views.with_name("views.kept-1.sql").read_text() == edited


def test_other_files_in_the_folder_stay(project):
    out = project / "results"
    stale = shutil.copytree(next(out.glob("tables/areas/*")), out / "tables" / "areas" / ("a" * 20))
    names = ["notes.txt", "drafts/draft-2024/a", "drafts/draft-20242025/claimed", ".lustrum-mine.draft"]
    names += [f"tables/mine/{'1' * 20}/areas.parquet", f"tables/areas/{stale.name}/notes.txt"]
    mine = [put(out / name) for name in names]
    for path in [*mine, *(file.parent for file in mine)]:
        os.utime(path, (0, 0))
    publish_again(project)
    assert [file.read_text() for file in mine] == [MINE] * len(mine)
    assert {*contents(stale), *contents(out / "drafts")} == {*mine[1:3], mine[-1]}


def test_the_drafts_of_a_killed_run_of_any_release_are_removed(project):
    drafts = project / "results" / "drafts"
    for name in ("draft-k3x_9abc/owner.lock", "draft-k3x_9abc/claimed", f"draft-{'0' * 32}/tables/a.parquet"):
        os.utime(put(drafts / name, "").parents[name.count("/") - 1], (0, 0))
    publish_again(project)
    assert not list(drafts.iterdir())


def test_a_history_with_the_users_own_settings_is_used_but_never_pruned(project):
    put(dagster_home(project / "results") / "dagster.yaml", "telemetry: {enabled: false}\n")
    with open_instance(project / "results") as instance:
        assert not is_own(instance, project / "results")


def test_counts_are_not_exported_over_the_projects_inputs(project, tmp_path):
    other = tmp_path / "other"
    assert command("export", project / "results", "--counts", "--to", other).returncode == 0
    AREAS.to_csv(other / "areas.csv", index=False)
    keys = '[areas]\npath = "areas.csv"\n[transitions]\npath = "transition_counts.parquet"\n'
    out, before = compute(put(other / "lustrum.toml", keys)).path, contents(other)
    done = command("export", out, "--counts", "--to", other)
    assert done.returncode == 2 and "transition_counts.parquet: is an input" in done.stderr
    assert contents(other) == before


def test_counts_replace_an_earlier_export_and_no_other_file(project, tmp_path):
    words = ("export", project / "results", "--counts", "--to", tmp_path / "counts")
    assert [command(*words).returncode for _ in range(2)] == [0, 0]
    (tmp_path / "counts" / "transition_counts.parquet").unlink()
    pd.read_parquet(mine := tmp_path / "counts" / "children_by_mother.parquet").round().to_parquet(mine)
    before = contents(tmp_path / "counts")
    done = command(*words)
    assert done.returncode == 2 and "children_by_mother.parquet: was not made by Lustrum" in done.stderr
    assert contents(tmp_path / "counts") == before


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["AREAS.csv", "Census_2020.CSV", "results/tables/mine.csv", "results/Tables/mine.csv", "link/areas.csv"]
)
def test_no_writer_reaches_an_input_or_the_store_in_any_letter_case(project, name):
    (project / "link").symlink_to(project)
    put(project / "areas.csv")
    out, before = project / "results", contents(project)
    for words in (("export", out, "--to"), ("compare", out, out, "--to")):
        done = command(*words, project / name)
        assert done.returncode == 2 and "is never written to" in done.stderr
    with pytest.raises(lustrum.InputError, match="is never written to"):
        lustrum.Results(out).query("COPY areas TO ?", [str(project / name)])
    assert contents(project) == before


def test_a_comparison_replaces_a_users_page_only_if_it_is_named(project):
    out = project / "results"
    mine = put(out / "comparison.html")
    assert command("compare", out, out).returncode == 2 and mine.read_text() == MINE
    assert command("compare", out, out, "--to", mine).returncode == 0 and mine.read_text() != MINE
    assert command("compare", out, out).returncode == 0


def test_a_demo_that_lost_its_project_file_is_not_written_again(tmp_path):
    ensure_demo(tmp_path, 2000, 6)
    (tmp_path / "lustrum.toml").rename(tmp_path / "mine.toml")
    mine = put(tmp_path / "controls.csv")
    with pytest.raises(lustrum.InputError, match="would overwrite"):
        ensure_demo(tmp_path, 2000, 6)
    assert mine.read_text() == MINE


@pytest.mark.slow
@pytest.mark.parametrize("name", ["what?", "a%20b [1]*'{x}#=é"])
def test_a_run_under_any_path_writes_only_inside_it(project, tmp_path, name):
    folder = project.rename(tmp_path / name)
    (folder / "results" / "report.html").unlink()
    done = command("run", folder)
    assert done.returncode == 0, done.stderr
    assert list(tmp_path.iterdir()) == [folder]
    with sqlite3.connect(folder / "results" / "dagster" / "history" / "runs.db") as history:
        assert history.execute("SELECT DISTINCT status FROM runs").fetchall() == [("SUCCESS",)]


# What follows holds on Windows, and is tried here by acting as Windows does.


def test_views_name_their_files_with_forward_slashes(original):
    manifest = read_manifest(original / "results")
    (statement, *_) = view_statements(manifest, PureWindowsPath(), ["areas"])
    assert "'tables/areas/" in statement and "\\" not in statement


def test_a_stage_is_drafted_in_a_folder_that_others_may_read_as_they_may_the_results(project, monkeypatch):
    """On Windows a file keeps the rights of the folder in which it was made."""
    modes, write = set(), stage_folders.write_parquet

    def noting_the_rights(parts, file, invented):
        modes.update(stat.S_IMODE(folder.stat().st_mode) for folder in file.parents[:2])
        write(parts, file, invented)

    monkeypatch.setattr(stage_folders, "write_parquet", noting_the_rights)
    publish_again(project)
    assert modes == {stat.S_IMODE((project / "results").stat().st_mode)}


def held_open(monkeypatch, held):
    """Windows neither removes, replaces nor renames an open file, nor renames its folder."""

    def refusing(real):
        def act(path, *others, **options):
            if {path, *others} & {held, held.parent}:
                raise PermissionError(13, "The process cannot access the file")
            return real(path, *others, **options)

        return act

    for name in ("unlink", "rename", "replace"):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))


def test_old_tables_that_a_reader_has_open_are_left_for_the_next_run(project, monkeypatch):
    stale = shutil.copytree(next(project.glob("results/tables/areas/*")), project / "results/tables/areas" / ("a" * 20))
    with monkeypatch.context() as patch:
        held_open(patch, stale / "areas.parquet")
        publish_again(project)
    assert (stale / "areas.parquet").exists()
    publish_again(project)
    assert not stale.exists()


def test_a_workbook_that_is_open_in_excel_is_named(project, monkeypatch):
    held_open(monkeypatch, book := put(project / "book.xlsx"))
    with pytest.raises(lustrum.InputError, match=r"book\.xlsx: .* open in another program, close it"):
        export_results(lustrum.Results(project / "results"), book, Selection([], []))
    assert book.read_text() == MINE and not list(project.glob(".lustrum-*"))
