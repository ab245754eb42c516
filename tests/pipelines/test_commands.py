import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import lustrum
from lustrum.pipelines.starting import TEMPLATES, ensure_demo, write_template

from cases import ROOT, census_project, command, problems, value

LAYERS = ("engine", "resources", "assets", "pipelines", "data")


def test_two_census_files_and_a_list_of_areas_go_from_init_to_results(tmp_path):
    listing = command("init", tmp_path / "mine").stderr
    missing = command("run", tmp_path / "mine")
    assert missing.returncode == 2
    for file in census_project(tmp_path / "files", (2015, 2020)).parent.glob("*.csv"):
        assert file.name in listing and f"{file.name}: there is no such file" in missing.stderr
        shutil.copy(file, tmp_path / "mine")
    assert command("check", tmp_path / "mine").returncode == 0
    results = lustrum.run(tmp_path / "mine")
    assert value(results, "SELECT max(year) FROM population") == 2040
    assert set(results["intervals"]["source"]) == {"default"}
    assert "three snapshots or more" in command("backtest", tmp_path / "mine").stderr


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_template_lists_just_the_files_that_it_lacks(tmp_path, name):
    file, listing = write_template(tmp_path, name)
    lacking = {problem.split(": there is no such file")[0] for problem in problems(file).splitlines()}
    assert lacking == {str(tmp_path / line.split()[0]) for line in listing.splitlines()}


def test_init_and_demo_overwrite_nothing(tmp_path):
    (tmp_path / "lustrum.toml").write_text("mine")
    for start in (lambda: write_template(tmp_path, "census"), lambda: ensure_demo(tmp_path)):
        with pytest.raises(lustrum.InputError):
            start()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def imported_by(*words):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "lustrum", *words], capture_output=True, text=True, check=True
    )
    return {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


def test_help_and_query_import_neither_dagster_nor_pandas(demo):
    for words in (["--help"], ["query", demo.path, "SELECT count(*) FROM population"]):
        assert not {"dagster", "pandas"} & imported_by(*words)


def test_a_run_with_nothing_to_do_imports_neither_dagster_nor_the_solvers(demo):
    assert not {"dagster", "scipy.optimize"} & imported_by("run", demo.path.parent)


@pytest.fixture(params=["links", "plain files"])
def checkout(request, tmp_path):
    """Git writes a link as a plain file where the system has no links."""
    ignored = shutil.ignore_patterns(".*", "__pycache__", "build", "*.egg-info", "tests", "lustrum-demo")
    source = shutil.copytree(ROOT, tmp_path / "source", symlinks=True, ignore=ignored)
    if request.param == "plain files":
        for layer in LAYERS:
            (source / "lustrum" / layer).unlink()
            (source / "lustrum" / layer).write_text(f"../{layer}")
    return source


def built(source, kind):
    build = f"from setuptools import build_meta; build_meta.build_{kind}('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    return zipfile.ZipFile(next(source.glob("dist/*.whl")))


@pytest.mark.slow
def test_the_wheel_holds_every_file_of_the_five_folders(checkout):
    packed = {name for name in built(checkout, "wheel").namelist() if name.startswith("lustrum/")}
    files = {f"lustrum/{f.relative_to(checkout).as_posix()}" for top in LAYERS for f in (checkout / top).rglob("*.*")}
    assert packed == files | {"lustrum/__init__.py", "lustrum/__main__.py", "lustrum/py.typed"}


@pytest.mark.slow
def test_an_editable_install_imports_from_the_checkout(checkout, tmp_path):
    built(checkout, "editable").extractall(tmp_path / "site")
    find = "import site; site.addsitedir('site'); import lustrum.resources.reading as found; print(found.__file__)"
    done = subprocess.run([sys.executable, "-IS", "-c", find], cwd=tmp_path, check=True, capture_output=True, text=True)
    assert Path(done.stdout.strip()).resolve() == checkout.resolve() / "resources" / "reading" / "__init__.py"
