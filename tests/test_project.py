"""The shape of the project itself."""

import ast
import graphlib
import re
import subprocess
import sys
import tomllib

import pytest

import lustrum
import lustrum.engine
from lustrum.resources.project.file import Project
from lustrum.resources.store.schema import TABLES

from cases import ROOT

ALLOWED = {
    "engine": {"engine"},
    "data": {"data", "engine"},
    "resources": {"resources", "data", "engine"},
    "assets": {"assets", "resources", "data", "engine"},
    "pipelines": {"pipelines", "assets", "resources", "data", "engine"},
}


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from ((prefix + alias.name).split(".") for alias in node.names)


def imports(folder):
    return [name for file in (ROOT / folder).rglob("*.py") for name in imported_by(file)]


@pytest.mark.parametrize("layer", ALLOWED)
def test_imports_run_one_way(layer):
    assert {name[1] for name in imports(layer) if name[0] == "lustrum"} <= ALLOWED[layer]


def test_no_folder_of_the_engine_imports_from_one_above_it():
    floors = ["rates", "households", "methods", "step", "scenarios", "results", "accuracy"]
    companions = {"families", "growth", "reconstruction", "stable"}
    assert {file.parent.name for file in ROOT.glob("engine/*/__init__.py")} == {*floors, *companions}
    for at, floor in enumerate(floors):
        used = {name[2] for name in imports(f"engine/{floor}") if name[:2] == ["lustrum", "engine"]}
        assert not used & {*floors[at + 1 :], *companions}, floor


def test_no_modules_import_each_other_in_a_circle_and_the_machinery_knows_no_stage():
    files = {
        file.relative_to(ROOT).with_suffix("").parts: file for top in ALLOWED for file in (ROOT / top).rglob("*.py")
    }
    needs = {
        module: {
            found for name in imported_by(file) for found in (tuple(name[1:]), tuple(name[1:-1])) if found in files
        }
        for module, file in files.items()
    }
    assert len(list(graphlib.TopologicalSorter(needs).static_order())) == len(files)
    assert {name[2] for name in imports("assets/machinery") if name[:2] == ["lustrum", "assets"]} == {"machinery"}
    assert "stages" not in {name[2] for name in imports("assets/loaders") if name[:2] == ["lustrum", "assets"]}


@pytest.mark.slow
def test_a_misspelt_setting_or_table_fails_the_type_checker(tmp_path):
    lines = [
        "from lustrum.assets import settings",
        "from lustrum.assets.machinery.scope import Setting",
        "from lustrum.assets.machinery.context import StageContext",
        "from lustrum.resources.store import schema",
        "def mine(context: StageContext) -> None:",
        "    context.setting(settings.KERNEL).expected_events, context.table(schema.POPULATION)",
        "    context.setting(settings.KERNAL)",
        "    context.setting(settings.KERNEL).expected",
        "    context.table(schema.POPULATON)",
        "    context.table('population')",
        "    Setting(lambda scope: scope.project.horizn)",
    ]
    (tmp_path / "mine.py").write_text("\n".join(lines))
    done = subprocess.run(
        [sys.executable, "-m", "mypy", tmp_path / "mine.py"], cwd=ROOT, capture_output=True, text=True
    )
    assert re.findall(r"mine.py:(\d+): error", done.stdout) == ["7", "8", "9", "10", "11"]


def test_the_engine_knows_no_dagster_files_or_sql():
    standard = {"collections", "dataclasses", "functools", "importlib", "itertools", "typing"}
    assert {name[0] for name in imports("engine")} <= {"lustrum", "numpy", "scipy", *standard}
    assert "dagster" not in {name[0] for name in imports("resources")}


def test_no_text_of_the_report_stands_twice():
    files = (ROOT / "resources" / "outputs" / "words").glob("*.toml")
    keys = [key for file in files for key in tomllib.loads(file.read_text(encoding="utf-8")) if key != "yearly"]
    assert len(keys) == len(set(keys)) > 200


def test_the_public_names_exist():
    assert all(callable(getattr(module, name)) for module in (lustrum, lustrum.engine) for name in module.__all__)


def test_the_docs_describe_every_view_and_column():
    text = (ROOT / "docs" / "tables.md").read_text(encoding="utf-8")
    rows = [
        f"| `{table.name}` | {table.description} | {', '.join(column.name for column in table.columns)} |"
        for table in TABLES.values()
        if not table.name.startswith("_")
    ]
    assert [row for row in rows if row not in text] == []


def test_the_docs_links_lead_somewhere_and_their_examples_are_valid():
    snapshots = {"horizon": 2040, "areas": {"path": "a.csv"}, "register": {"snapshots": {}}}
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        text = page.read_text(encoding="utf-8")
        assert all((page.parent / link).exists() for link in re.findall(r"\]\(([^)#]+)", text)), page
        for example in map(tomllib.loads, re.findall(r"```toml\n(?!# Change in)(.*?)```", text, re.DOTALL)):
            rest = {
                key: part
                for key, part in snapshots.items()
                if key != "register" or not {"census", "transitions"} & set(example)
            }
            assert Project.model_validate(rest | example)
