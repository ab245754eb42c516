"""The shape of the project itself."""

import ast
import re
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


def imports(layer):
    for file in (ROOT / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((prefix + alias.name).split(".") for alias in node.names)


@pytest.mark.parametrize("layer", ALLOWED)
def test_imports_run_one_way(layer):
    assert {name[1] for name in imports(layer) if name[0] == "lustrum"} <= ALLOWED[layer]


def test_the_engine_knows_no_dagster_files_or_sql():
    standard = {"collections", "dataclasses", "functools", "importlib", "itertools", "typing"}
    assert {name[0] for name in imports("engine")} <= {"lustrum", "numpy", "scipy", *standard}
    assert "dagster" not in {name[0] for name in imports("resources")}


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
        for example in map(tomllib.loads, re.findall(r"```toml\n(.*?)```", text, re.DOTALL)):
            rest = {
                key: part
                for key, part in snapshots.items()
                if key != "register" or not {"census", "transitions"} & set(example)
            }
            assert Project.model_validate(rest | example)
