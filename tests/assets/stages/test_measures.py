"""The rates that people read: each has one definition, explains the figures beside it, and is withheld if unknown."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from rich.console import Console

from lustrum.pipelines.cli.summary import print_summary
from lustrum.resources.outputs.caveats import about_flows
from lustrum.resources.outputs.figures import Figures
from lustrum.resources.outputs.vital_rates import vital_rates

from calendars import country, notices
from cases import AREAS, DATA, REFERENCE, needs_real_data, register_project, replace_text, slow_but, tables_of, value
from events import events_project

LIVES = "measure LIKE 'life_expectancy%'"
SECTIONS = """
[controls]
path = "controls.csv"
[assumptions]
net_migration = { 2020 = 100 }
"""


def with_faults(given):
    """The first years have no births, and the last has a quarter more deaths than the snapshots allow."""
    given["births"] = given["births"].query("year >= 2018")
    deaths = given["deaths"]
    deaths["persons"] = (deaths["persons"] * np.where(deaths["year"] == 2019, 1.25, 1)).round().astype(int)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Its deaths have no ages, and its controls take away 3% of the people."""
    folder = tmp_path_factory.mktemp("measures")
    (folder / "controls.csv").write_text(f"year,persons\n2022,{0.97 * country(2005, 2020)[2020].sum():.0f}\n")
    years = range(2016, 2021)
    file, _ = events_project(folder, 1, snapshots=years, change=with_faults, sections=SECTIONS, horizon=2022)
    return tables_of(file)


def printed(results):
    console = Console(record=True, width=300)
    print_summary(results, console)
    return console.export_text()


def lives_of_areas_and_of_all(results):
    """Men's, by the period's start. The areas' mean is weighted by their people."""
    return results.query(
        """SELECT period, sum(own.value * start) / sum(start) AS areas, any_value(whole.value) AS whole
        FROM components JOIN area_measures AS own USING (scenario, area)
        JOIN group_measures AS whole USING (scenario, measure)
        WHERE scenario = 'base' AND measure = 'life_expectancy_men' AND "grouping" = 'all'
        AND own.year = period + length AND whole.year = period GROUP BY ALL ORDER BY ALL"""
    ).set_index("period")


def test_net_migration_is_the_change_that_births_and_deaths_do_not_explain(results):
    flows = results.query(
        """SELECT period, sum(finish - start - births + deaths) AS net, sum(calibration) AS calibration
        FROM components GROUP BY ALL ORDER BY ALL"""
    ).set_index("period")
    assert flows["calibration"][2019] > 100 and flows["calibration"][2021] < -100
    stored = results.query("FROM group_measures WHERE measure = 'net_migration' AND \"grouping\" = 'all' ORDER BY year")
    assert stored["value"].to_numpy() == pytest.approx(flows["net"].to_numpy())
    shown = vital_rates(Figures(results)).query("grouping == 'all'")["net_migration"]
    assert shown.tolist() == flows["net"].round().tolist()


def test_the_summary_and_its_warning_give_one_net_migration(results):
    *_, row = (line.split() for line in printed(results).splitlines() if line.startswith("base"))
    stated = vital_rates(Figures(results)).query("grouping == 'all'").set_index("period")["net_migration"]
    ((figure, year),) = re.findall(r"the controls take it from \S+ to (\S+) in (\d+)", printed(results))
    assert row[-1] == f"{stated[2021]:,.0f}"
    assert figure == f"{stated[int(year)]:,.0f}"


def test_areas_have_their_groups_life_expectancy_in_the_past_and_ahead(results):
    lives = lives_of_areas_and_of_all(results)
    assert lives.index.tolist() == list(range(2016, 2022)) and lives["whole"][2019] < lives["whole"][2018] - 1
    # A mean of life expectancies lies a little above that of the pooled deaths, where areas differ as much as these.
    gaps = lives["areas"] - lives["whole"]
    assert gaps.between(0, 0.4).all() and gaps[2020] == pytest.approx(gaps[2019], abs=0.1)


def test_people_read_the_fertility_rate_under_that_name(results):
    figures, heading = Figures(results), printed(results)
    assert "fertility" in heading and "a woman" not in heading
    assert figures.words["fertility_rate"].startswith("Fertility rate")
    assert "children_per_woman" not in vital_rates(figures)


def test_rates_from_events_with_no_ages_are_not_called_observed(results):
    figures = Figures(results)
    assert figures.period_status(2019) == "observed"
    assert set(vital_rates(figures).query("period == 2019")["status"]) == {"partly observed"}
    assert "The deaths of 2016–2019 have no ages" in about_flows(figures)
    assert "The births of 2018, 2019 have no mothers’ ages" in about_flows(figures)


def test_years_that_a_table_of_events_lacks_are_noted(results):
    assert "[events] births: has no rows for 2016, 2017, so they are inferred" in notices(results)
    assert "[events] deaths: has no rows" not in notices(results)


def small_register(folder, deaths):
    """Two areas with ten persons of each sex and age. Of those who vanish, `deaths` are known to have died."""
    cells = pd.MultiIndex.from_product([AREAS["area"][:2], ["M", "F"], range(1920, 2020), range(10)])
    everyone = cells.to_frame(index=False, name=["area", "sex", "birth_year", "copy"]).reset_index(names="person_id")
    everyone = everyone.drop(columns="copy").assign(situation="m1").sort_values("birth_year")
    snapshots = {year: everyone[everyone["birth_year"].between(year - 95, year - 1)] for year in (2015, 2020)}
    exits = [(person, 2017, "death") for person in everyone["person_id"][:deaths]]
    file = register_project(folder, snapshots, exits, top="horizon = 2025")
    if not deaths:
        replace_text(file, 'exits = "exits.csv"', "")
    return tables_of(file, only=["area_measures", "group_measures"])


@pytest.mark.parametrize("deaths", slow_but([0, 12], 0))
def test_a_register_with_no_deaths_or_a_handful_has_no_life_expectancy(tmp_path, deaths):
    results = small_register(tmp_path, deaths)
    for view in ("area_measures", "group_measures"):
        assert value(results, f"SELECT count(*) FROM {view} WHERE {LIVES}") == 0 < len(results[view])


@pytest.mark.slow
def test_a_register_with_no_exits_prints_no_life_expectancy(tmp_path):
    file = shutil.copytree(REFERENCE, tmp_path / "project", ignore=shutil.ignore_patterns("results")) / "lustrum.toml"
    replace_text(file, 'exits = "exits.csv.gz"', "")
    assert "life," not in printed(tables_of(file))


@pytest.mark.slow
@needs_real_data
def test_new_zealand_has_no_leap_at_the_jump_off_and_its_steps_agree(tmp_path):
    source, ends = shutil.copytree(DATA / "new_zealand", tmp_path / "project"), []
    for step in (5, 1):
        closed = "[scenarios.natural]\nimmigration = 0\nemigration = 0\nmobility = 0"
        (file := source / f"{step}.toml").write_text(
            f"step = {step}\n{(source / 'lustrum.toml').read_text()}\n{closed}"
        )
        results = tables_of(file, tmp_path / str(step), ["components", "area_measures", "group_measures"])
        sums = results["components"].groupby(["scenario", "period"])[["start", "arrivals", "immigrants", "emigrants"]]
        base, natural = (sums.sum().loc[name] for name in ("base", "natural"))
        assert natural["arrivals"].loc[2016:].max() < 1e-6
        for flow in ("immigrants", "emigrants"):
            assert base[flow][2016] == pytest.approx(base[flow][2016 - step], rel=0.1)
        lives = lives_of_areas_and_of_all(results).loc[2011:]
        assert lives["areas"].to_numpy() == pytest.approx(lives["whole"].to_numpy(), abs=0.25)
        ends.append(base["start"][2036])
    assert ends[0] == pytest.approx(ends[1], rel=0.01)
