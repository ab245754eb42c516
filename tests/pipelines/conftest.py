import shutil

import pytest

import lustrum
from lustrum.pipelines.instance import open_instance

from cases import census_project


@pytest.fixture(scope="session")
def ran_once(tmp_path_factory):
    file = census_project(tmp_path_factory.mktemp("ran"), controls=True)
    lustrum.run(file)
    return file.parent


@pytest.fixture
def file(ran_once, tmp_path):
    """The project file of a copy of a project that has been run, with Dagster's history."""
    return shutil.copytree(ran_once, tmp_path / "copy") / "lustrum.toml"


@pytest.fixture
def instance(file):
    with open_instance(file.parent / "results") as opened:
        yield opened
