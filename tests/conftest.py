import gc
import os

import pytest
from hypothesis import settings

import lustrum
from lustrum.pipelines.starting import ensure_demo

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")
os.environ.pop("DAGSTER_HOME", None)
gc.set_threshold(200_000)


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo, run once through Dagster."""
    folder = tmp_path_factory.mktemp("demo")
    ensure_demo(folder)
    return lustrum.run(folder)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a whole run go to the same process."""
    for item in items:
        shared = "demo" if "demo" in item.fixturenames else item.path.stem
        item.add_marker(pytest.mark.xdist_group(shared))
