"""The versions that Lustrum declares are those that it works with, and `make` says so."""

import os
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import metadata

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from cases import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
PYTHONS = SpecifierSet(PROJECT["requires-python"])


def test_no_python_is_declared_that_dagster_refuses():
    dagsters = SpecifierSet(metadata("dagster")["Requires-Python"])
    assert [version for version in PYTHONS.filter(f"3.{minor}" for minor in range(30)) if version not in dagsters] == []


@pytest.mark.parametrize(("name", "faulty"), [("duckdb", "2.0.0"), ("python-calamine", "0.10.0")])
def test_a_version_that_is_known_to_fail_is_not_allowed(name, faulty):
    (needed,) = (found for found in map(Requirement, PROJECT["dependencies"]) if found.name == name)
    assert faulty not in needed.specifier


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize("minor", [None, 10, 11, 14, 15])
def test_make_takes_any_declared_python3_and_refuses_another_in_one_line(tmp_path, minor):
    """The only Python on the path is a `python3` that claims this version. With None, there is none."""
    if minor:
        claim = f"import sys; sys.version_info = (3, {minor}, 0); exec(sys.argv[2])"
        (tmp_path / "python3").write_text(f'#!/bin/sh\nexec "{sys.executable}" -c "{claim}" "$@"\n')
        (tmp_path / "python3").chmod(0o755)
    words = [shutil.which("make"), "--dry-run", "demo", f"VENV={tmp_path / 'venv'}"]
    done = subprocess.run(words, cwd=ROOT, env={"PATH": os.fspath(tmp_path)}, capture_output=True, text=True)
    if minor and f"3.{minor}" in PYTHONS:
        assert done.returncode == 0 and "python3 -m venv" in done.stdout
    else:
        (line,) = done.stderr.splitlines()
        assert done.returncode and "Python 3.11 to 3.14" in line and "PYTHON=" in line
