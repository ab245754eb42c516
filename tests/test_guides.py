"""Each guide in docs/, followed word for word on invented data."""

import io
import re
import shlex
import shutil

import pandas as pd
import pytest

import lustrum
from lustrum.data.demo import write_demo
from lustrum.resources.outputs.exports.counts import export_counts

from calendars import SINGLES, banded, country
from cases import AREAS, ROOT, assert_same_tables, command, compute, replace_text, tables_of, value
from cities import write_city
from events import events_of

pytestmark = pytest.mark.slow


def follow(name, folder):
    """Writes its files and runs its commands. Returns what each printed."""
    printed = []
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / name).read_text("utf-8"), re.DOTALL):
        if kind == "console":
            for line in block.splitlines():
                done = command(*shlex.split(line.removeprefix("$ lustrum ")), cwd=folder)
                assert done.returncode == 0, done.stderr
                printed.append(done.stdout)
            continue
        verb, file, text = re.fullmatch(r"# (Add to |Change in |)(\S+)\n(.*)", block, re.DOTALL).groups()
        before = (folder / file).read_text() if verb else ""
        changed = verb == "Change in " and re.sub(rf"^{text.split()[0]} =.*\n", text, before, flags=re.MULTILINE)
        (folder / file).write_text(changed or before + text)
    return printed


def write_population(file, years):
    people = country(2005, 2021)
    pd.concat(banded(people[year], SINGLES).assign(year=year) for year in years).to_csv(file, index=False)
    return people


def test_next_years_pupils(tmp_path):
    people = write_population(tmp_path / "population.csv", range(2018, 2021))
    printed = follow("guide-pupils.md", tmp_path)
    pupils = pd.read_csv(io.StringIO(printed[3]))
    assert (
        set(pupils["year"]) == {2021}
        and ((pupils["low"] < pupils["pupils"]) & (pupils["pupils"] < pupils["high"])).all()
    )
    before, expected = (people[year][..., 6:12].sum((1, 2)) for year in (2020, 2021))
    expected[0] *= 2500 / before[0]
    assert pupils["pupils"].to_numpy() == pytest.approx(expected, rel=0.025)
    exported = pd.read_csv(tmp_path / "pupils.csv").query("year == 2021 and category == 'primary'")
    by_school = [[1, 0.4, 0], [0, 0.6, 1]] @ pupils["pupils"].to_numpy()[:3]
    assert exported["value"].to_numpy() == pytest.approx(by_school, abs=4)
    river = pd.read_csv(io.StringIO(printed[5])).query("group_name == 'River School'").set_index("scenario")["pupils"]
    assert river["arrivals"] > river["base"] + 30


def test_an_offices_yearly_edition(tmp_path):
    (office := tmp_path / "office").mkdir()
    people = write_population(office / "population.csv", range(2016, 2021))
    for name, rows in {"areas": AREAS, **events_of(people, range(2016, 2020))}.items():
        rows.to_csv(office / f"{name}.csv", index=False)
    compared = follow("guide-edition.md", tmp_path)[3]
    assert f"{people[2020].sum():,.0f}" in compared and (tmp_path / "projections-2020.xlsx").exists()
    assumed = "SELECT value FROM group_measures WHERE (scenario, year, measure, group_name) = ('low', 2030, ?, 'all')"
    assert value(lustrum.Results(tmp_path / "edition-2020"), assumed, "net_migration") == pytest.approx(200)


def test_pupils_by_neighbourhood(tmp_path):
    write_city(tmp_path)
    _, residents, pupils, _, backtest = follow("guide-city.md", tmp_path)
    residents = pd.read_csv(io.StringIO(residents)).set_index("type")
    assert set(residents["source"]) == {"learnt"}
    assert residents["persons"].tolist() == pytest.approx([1.6, 3.1], abs=0.4)
    pupils = pd.read_csv(io.StringIO(pupils)).pivot_table("pupils", "year", "name")
    meadow = pupils["Long Meadow"]
    assert meadow[2022] == 0 and 2027 <= meadow.idxmax() <= 2037 and meadow[2045] < 0.6 * meadow.max()
    replace_text(tmp_path / "pipeline.csv", "flat,300", "flat,0")
    no_flats = tables_of(tmp_path / "lustrum.toml", tmp_path / "no flats", ["band_population"])
    without = value(no_flats, "SELECT persons FROM band_population WHERE area = '05' AND year = 2027")
    assert 0 < pupils["Quarter 05"][2027] - without < 0.2 * meadow[2027]
    assert "auto_known_building" in backtest and (tmp_path / "pupils.xlsx").exists()


def test_a_register_on_a_secure_site(tmp_path):
    write_demo(tmp_path / "site", 5000, 6)
    (tmp_path / "office").mkdir()
    shutil.copy(tmp_path / "site" / "areas.csv", tmp_path / "office")
    follow("guide-register.md", tmp_path)
    (direct := tmp_path / "site" / "direct.toml").write_text(
        "horizon = 2040\n" + direct.with_name("lustrum.toml").read_text()
    )
    results = lustrum.Results(tmp_path / "office" / "results")
    assert not (results["transition_counts"]["persons"] % 3).any()
    exact = compute(direct, tmp_path / "direct")
    for view, column in (("population", "persons"), ("households", "households")):
        sql = f"SELECT sum({column}) FROM {view} WHERE year = 2020"
        assert value(results, sql) == pytest.approx(value(exact, sql), rel=0.02)
    export_counts(exact, tmp_path / "office")
    unrounded = compute(tmp_path / "office" / "lustrum.toml", tmp_path / "unrounded")
    assert_same_tables(unrounded, exact, ["population", "households"], 1e-6)
