"""Counts that are protected before they leave a secure site, and reconciled where they are read."""

import shutil

import pandas as pd
import pytest

from lustrum.data.demo import write_demo
from lustrum.pipelines.checking import check_project
from lustrum.resources.outputs.exports.counts import export_counts

from cases import command, problems, tables_of, value

pytestmark = pytest.mark.slow

TABLES = {"transition_counts": "persons", "moves": "persons", "children_by_mother": "children"}
PROTECTIONS = {
    "rounded to multiples of 3": lambda counts: 3 * (counts / 3).round(),
    "under 5 are missing": lambda counts: counts.where(counts >= 5, 0),
}


def counted(folder, years, top="", **options):
    write_demo(folder, 12_000, 4, **options)
    files = ", ".join(f'{year} = "register_{year}.parquet"' for year in years)
    text = f'{top}\n[areas]\npath = "areas.csv"\n[register]\nsnapshots = {{ {files} }}\nexits = "exits.parquet"\n'
    (folder / "lustrum.toml").write_text(text)
    return tables_of(folder / "lustrum.toml", only=["transition_counts"])


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return counted(tmp_path_factory.mktemp("site"), (2010, 2015, 2020))


def office(site, folder, *protection, change=None):
    section = export_counts(site, folder, *protection)
    shutil.copy(site.path.parent / "areas.csv", folder)
    for table, column in TABLES.items() if change else ():
        rows = pd.read_parquet(folder / f"{table}.parquet")
        rows.assign(**{column: change(rows[column])}).to_parquet(folder / f"{table}.parquet")
    (folder / "lustrum.toml").write_text(f'horizon = 2025\n[areas]\npath = "areas.csv"\n{section}\n')
    return folder / "lustrum.toml"


def test_an_export_has_only_multiples_and_a_seed_gives_the_same_files_again(site, tmp_path):
    for name, seed in (("first", 7), ("again", 7), ("other", 8)):
        export_counts(site, tmp_path / name, 3, seed)
    for table, column in TABLES.items():
        first, again, other = (tmp_path / name / f"{table}.parquet" for name in ("first", "again", "other"))
        assert first.read_bytes() == again.read_bytes() != other.read_bytes()
        rows = pd.read_parquet(first)
        assert rows[column].min() == 3 and not (rows[column] % 3).any()
        assert rows[column].sum() == pytest.approx(site[table][column].sum(), abs=25)


@pytest.mark.parametrize("told", PROTECTIONS)
def test_counts_that_another_program_protected_are_reconciled_and_it_is_said_by_how_much(site, tmp_path, told):
    found = check_project(office(site, tmp_path, change=PROTECTIONS[told]))
    rows = pd.read_parquet(tmp_path / "transition_counts.parquet").astype({"origin": "str", "destination": "str"})
    ends = rows.query("period == 2010").assign(age=lambda r: (r["age"] + 5).clip(upper=85))
    ends = ends.groupby(["area", "sex", "age", "destination"])["persons"].sum().drop(["m10", "m11", "m12"], level=3)
    starts = rows.query("period == 2015").groupby(["area", "sex", "age", "origin"])["persons"].sum()
    starts = starts.drop(["m10", "m11", "m12"], level=3).rename_axis(ends.index.names)
    (warning,) = [text for text in found.warnings if "period 2010" in text]
    assert not found.problems and told in warning
    assert f"by {ends.sub(starts, fill_value=0).abs().sum():,.0f} persons" in warning


@pytest.mark.parametrize("protection", [(), (3,)], ids=["plain", "rounded"])
def test_counts_that_are_plainly_wrong_are_still_refused(site, tmp_path, protection):
    file = office(site, tmp_path, *protection)
    rows = pd.read_parquet(tmp_path / "transition_counts.parquet")
    rows.loc[rows.query("period == 2015 and age == 40")["persons"].idxmax(), "persons"] += 150 if protection else 1
    rows.to_parquet(tmp_path / "transition_counts.parquet")
    assert "the period 2010 does not end with the population that the next one starts with" in problems(file)


@pytest.mark.parametrize("step", [5, 1])
def test_rounded_counts_give_nearly_the_same_projection(site, tmp_path, step):
    site = site if step == 5 else counted(tmp_path / "site", (2017, 2019, 2020), "step = 1", yearly=True)
    plain, rounded = (tables_of(office(site, tmp_path / str(len(own)), *own)) for own in ((), (3,)))
    persons = "SELECT sum(persons) FROM population WHERE year = ?"
    assert value(rounded, persons, 2020) == pytest.approx(value(plain, persons, 2020), abs=3 * 4)
    assert value(rounded, persons, 2025) == pytest.approx(value(plain, persons, 2025), rel=0.02)
    assert not plain["notices"]["message"].str.contains("reconciled").any()


def test_the_command_rounds_only_counts(site, tmp_path):
    assert command("export", site.path, "--counts", "--round-to", 5, "--seed", 1, "--to", tmp_path).returncode == 0
    assert pd.read_parquet(tmp_path / "moves.parquet")["persons"].min() == 5
    assert command("export", site.path, "--round-to", 5, "--to", tmp_path / "a.csv").returncode == 2
    assert "does nothing" in command("export", site.path, "--counts", "--hide-below", 5, "--to", tmp_path).stderr
