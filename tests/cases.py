"""Small invented projects, and quick ways to run them."""

import shutil
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import lustrum
from lustrum.assets.graph import GRAPH
from lustrum.assets.machinery import publication
from lustrum.assets.machinery.execution import execute
from lustrum.assets.machinery.plan import Plan
from lustrum.data.schedules import DEFAULT_SCHEDULES
from lustrum.engine.ages import GROUPS
from lustrum.engine.rates.distances import generalized_space
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import REGISTER_SCHEME, SEXES, grow_older
from lustrum.pipelines import checking
from lustrum.resources.store import database
from lustrum.resources.store.formulas import FORMULAS
from lustrum.resources.store.results import in_one_database

from forked import run_forked

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
DATA = ROOT.parent / "shared" / "data"
needs_real_data = pytest.mark.skipif(not DATA.exists(), reason="needs the real data in ../shared/data")

CODES = ["0101", "0102", "0103", "0201", "0202", "0203"]
AREAS = pd.DataFrame(
    {
        "area": CODES,
        "name": ["Alder", "Birch", "Cédre", "Dogwood", "Elm", "Fir"],
        "region": ["North"] * 3 + ["South"] * 3,
        "x": [0, 10, 20, 5, 15, 30],
        "y": [20, 25, 18, 0, 4, 2],
    }
)


def slow_but(cases, *quick):
    """Parameters for a costly test, of which `make test` runs only the `quick` ones."""
    assert set(quick) <= set(cases)
    return [case if case in quick else pytest.param(case, marks=pytest.mark.slow) for case in cases]


def census_arrays(dates=3, areas=6, seed=0, size=300):
    """(date, area, sex, age): cohorts that survive, migrate at each area's own rate, and have children."""
    random = np.random.default_rng(seed)
    shape = np.cumprod(np.c_[np.ones(2), DEFAULT_SCHEDULES.survival()[:, :-1]], axis=1)
    arrays = [random.poisson(size * random.uniform(0.4, 3, (areas, 1, 1)) * shape).astype(float)]
    growth = random.normal(1.01, 0.02, (areas, 1, 1))
    for _ in range(dates - 1):
        expected = grow_older(arrays[-1] * DEFAULT_SCHEDULES.survival()) * growth
        expected[:, :, 0] = 0.16 * expected[:, 1:, 4:10].sum(-1)
        arrays.append(np.maximum(expected + random.normal(0, np.sqrt(expected) / 2), 0).round())
    return np.stack(arrays)


def long_table(array, codes=CODES, key="area"):
    cells = pd.MultiIndex.from_product([codes, SEXES, GROUPS], names=[key, "sex", "age"])
    return pd.DataFrame({"persons": array.ravel().astype(int)}, cells).reset_index()


def census_project(folder, years=(2010, 2015, 2020), top="", sections="", controls=False, households=False, seed=0):
    """Writes the files, and returns the project file. `top` and `sections` are more TOML."""
    folder.mkdir(parents=True, exist_ok=True)
    AREAS.to_csv(folder / "areas.csv", index=False)
    arrays = census_arrays(len(years) + 2, seed=seed)
    for year, array in zip(years, arrays, strict=False):
        long_table(array).to_csv(folder / f"census_{year}.csv", index=False)
    if controls:
        totals = [
            long_table(array.reshape(2, 3, 2, 18).sum(1), ["North", "South"], "region").assign(year=years[-1] + ahead)
            for ahead, array in zip((5, 10), arrays[-2:], strict=True)
        ]
        pd.concat(totals).to_csv(folder / "controls.csv", index=False)
        sections += '\n[controls]\npath = "controls.csv"\n'
    if households:
        grown = {"alone": 20, "married": 50, "cohabiting": 12, "lone_parent": 6, "other": 10, "collective": 2}
        rows = [(s, a, *part) for s in SEXES for a in GROUPS for part in (grown if a >= 20 else {"child": 1}).items()]
        pd.DataFrame(rows, columns=["sex", "age", "situation", "persons"]).to_csv(folder / "shares.csv", index=False)
        sections += '\n[households]\nshares = "shares.csv"\n'
    snapshots = ", ".join(f'{year} = "census_{year}.csv"' for year in years)
    text = f'horizon = {years[-1] + 10}\n{top}\n[areas]\npath = "areas.csv"\n[census]\nsnapshots = {{ {snapshots} }}\n'
    (folder / "lustrum.toml").write_text(text + sections)
    return folder / "lustrum.toml"


def register_project(folder, snapshots, exits=(), options="", areas=AREAS[:2], top=""):
    """`snapshots` has a DataFrame for each year. There is no horizon unless `top` gives one."""
    folder.mkdir(parents=True, exist_ok=True)
    areas.to_csv(folder / "areas.csv", index=False)
    for year, persons in snapshots.items():
        persons.to_csv(folder / f"r{year}.csv", index=False)
    pd.DataFrame(list(exits), columns=["person_id", "year", "reason"]).to_csv(folder / "exits.csv", index=False)
    files = ", ".join(f'{year} = "r{year}.csv"' for year in snapshots)
    text = f'{top}\n[areas]\npath = "areas.csv"\n[register]\nsnapshots = {{ {files} }}\nexits = "exits.csv"\n{options}'
    (folder / "lustrum.toml").write_text(text)
    return folder / "lustrum.toml"


def rewrite(file, change):
    """Apply `change` to a CSV file, read as text."""
    change(pd.read_csv(file, dtype=str)).to_csv(file, index=False)


def replace_text(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


class SharedStages:
    """Most projects differ from an earlier test's in one file. Stages with the same fingerprint are copied from it."""

    folder = None
    """Set by conftest.py. None computes every stage afresh."""

    @classmethod
    def _kept(cls, plan, stage, key):
        return cls.folder / plan.folder(stage, key).relative_to(plan.out)

    @classmethod
    def execute(cls, plan, stage, key, **options):
        if not cls.folder:
            return execute(plan, stage, key, **options)
        own, kept = plan.folder(stage, key), cls._kept(plan, stage, key)
        if kept.exists():
            shutil.copytree(kept, own, dirs_exist_ok=True)
            return plan.record(stage, key)
        record = execute(plan, stage, key, **options)
        # A check goes on past faults, so what it makes after one is not what a run would make.
        sound = all(cls._kept(plan, *needed).exists() for needed in plan.upstream(stage, key))
        if sound and own.exists() and not record.findings.problems and not plan.findings.problems:
            shutil.copytree(own, kept)
        return record


def _needed(plan, views):
    """The tasks that make these views and the lists of areas, and all that those need."""
    names = {"areas", "area_groups", *views}
    names |= {part.name for view, formula in FORMULAS.items() if view.name in names for part in formula.parts}
    needed = {task for task in plan.tasks if names & {table.name for table in task[0].tables}}
    for task in reversed(plan.tasks):
        if task in needed:
            needed.update(plan.upstream(*task))
    return [task for task in plan.tasks if task in needed]


def _publish(file, out, run, report, views=()):
    out = out or file.parent / "results"
    with Plan(file, out, GRAPH) as plan:
        plan.findings.stop_on_problems()
        if views:
            plan.tasks = _needed(plan, views)
        for stage, key in plan.tasks:
            record = plan.record(stage, key) or run(plan, stage, key)
            assert not [check.name for check in stage.checks if check.blocking and record.checks[check.name]]
        with nullcontext() if report else patch.object(publication, "render_report", lambda results: ""):
            publication.publish(plan)
    if not report:
        (out / "report.html").unlink()
    return lustrum.Results(out)


def compute(file, out=None, report=True):
    """What `lustrum run` computes, every stage afresh, without the seconds that Dagster takes."""
    return _publish(file, out, execute, report)


def tables_of(file, out=None, only=()):
    """For a test of figures: no report, shared stages, and one database for all queries.

    With `only`, a list of views, just the stages behind those run. `notices` needs every stage.
    """
    results = _publish(file, out, SharedStages.execute, False, only)
    results._database = database.connect()
    return results


def problems(file):
    with patch.object(checking, "execute", SharedStages.execute):
        return "\n".join(checking.check_project(file).problems)


def command(*arguments, **options):
    """With an `env` it starts a new interpreter, since some variables are read only then."""
    if "env" not in options:
        return run_forked(list(map(str, arguments)), **options)
    words = [sys.executable, "-m", "lustrum", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, check=False, **options)


def value(results, sql, *parameters):
    return results.query(sql, parameters).iloc[0, 0]


def assert_same_tables(first, second, names=None, tolerance=1e-9):
    with in_one_database(first) as one, in_one_database(second) as other:
        for name in names or sorted({*first.tables, *second.tables}):
            tables = [results.query(f"FROM {name} ORDER BY ALL") for results in (one, other)]
            pd.testing.assert_frame_equal(*tables, rtol=tolerance, atol=tolerance, obj=name)


def random_history(seed, areas=5, periods=3, size=6.0):
    """A register's counts, sparse enough for empty states, and a space for them."""
    random = np.random.default_rng(seed)
    start, history = random.poisson(size * random.uniform(0, 1, (areas, 2, 18, 9)) ** 3), []
    start[:, :, 4:, 0] = 0
    for _ in range(periods):
        flows = random.multinomial(start, random.dirichlet(np.ones(12), start.shape)).astype(float)
        arrivals = random.poisson(size / 30, (areas, 2, 18, 2, 9)).astype(float)
        newborn = random.poisson(size / 4, (areas, 2, 9)).astype(float)
        history.append(Transitions(REGISTER_SCHEME, flows, arrivals, newborn, np.zeros((areas, 6, 9)), newborn.sum(1)))
        start = history[-1].finish.astype(int)
    return history, generalized_space(random.uniform(0, 100, (areas, 2)), False, random.normal(size=(areas, 2)))
