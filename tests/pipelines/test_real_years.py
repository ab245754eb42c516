"""Single years, on the files that seven countries publish."""

import numpy as np
import pytest

from benchmarks.cases import SCORES
from benchmarks.league import EVENT_CASES, YEARLY_CASES
from calendars import totals
from cases import DATA, needs_real_data, tables_of, value

pytestmark = needs_real_data
TRIAL = [
    (1.13, 1.40, 3.34, 6.41, 2.36),
    (0.35, 0.45, 1.51, 3.27, 0.96),
    (1.66, 2.33, 4.78, 9.10, 3.30),
    (1.13, 1.38, 2.35, 3.33, 1.56),
    (1.15, 1.64, 2.62, 4.01, 2.34),
]
TEN_YEAR_BASELINE = (3.94, 5.42, 8.21)


@pytest.mark.parametrize(
    ("case", "most"),
    list(zip(YEARLY_CASES, [*(1.02 * np.array(TRIAL)), TEN_YEAR_BASELINE], strict=True)),
    ids=lambda part: str(part)[:24],
)
def test_one_set_of_defaults_is_as_accurate_as_promised(tmp_path, case, most):
    scores = case.run(DATA, tmp_path, tables_of).scores
    assert [name for name, limit in zip(SCORES, most, strict=False) if scores[name] > limit] == []


def test_denmarks_deaths_are_shared_among_its_municipalities_as_they_came_to_be(tmp_path):
    results = EVENT_CASES[1].run(DATA, tmp_path, tables_of).projected
    projected = results.query("FROM components WHERE period >= 2015").groupby("area")["deaths"].sum()
    observed = results.query("FROM observed_deaths WHERE year >= 2015").groupby("area")["persons"].sum()
    assert (projected / projected.sum() / (observed / observed.sum()) - 1).abs().median() <= 0.023


def without_events(country, folder, name="lustrum.toml", horizon=None):
    for source in (DATA / country).iterdir():
        (folder / source.name).symlink_to(source)
    text = (folder / name).read_text(encoding="utf-8").split("[events]")[0]
    (folder / "own.toml").write_text(text.replace("horizon = 2035", f"horizon = {horizon or 2035}"), encoding="utf-8")
    return tables_of(folder / "own.toml")


@pytest.mark.parametrize(("country", "last", "day"), [("iceland", 2018, "01-01"), ("new_zealand", 2016, "06-30")])
def test_a_country_with_no_list_or_no_coordinates_goes_on_from_where_it_is(tmp_path, country, last, day):
    results = without_events(country, tmp_path)
    growth = np.log(totals(results)).diff()
    assert growth.loc[last + 1] == pytest.approx(growth.loc[last - 5 : last].mean(), abs=0.005)
    assert value(results, "SELECT max(date) FROM calendar") == f"2040-{day}"


def test_english_university_towns_keep_their_step_up_at_18_and_19_and_down_after_21(tmp_path):
    """Ten years together, since in one year the two ages are cohorts of different sizes."""
    results = without_events("england", tmp_path)
    sql = """SELECT sum(persons) FROM population JOIN areas USING (area)
        WHERE name = ? AND ? - year BETWEEN 0 AND 9 GROUP BY age ORDER BY age"""
    for town in ("Oxford", "Lancaster", "Exeter"):
        now, then = (results.query(sql, [town, year]).iloc[:, 0] for year in (2018, 2043))
        assert then[20] / then[17] == pytest.approx(now[20] / now[17], rel=0.1)
        assert then[20] > 2 * then[17] and then[24] < 0.75 * then[20]


def test_brussels_has_no_kink_where_its_controls_end(tmp_path):
    results = without_events("belgium", tmp_path, horizon=2060)
    growth = totals(results, "area IN (SELECT area FROM areas WHERE region = 'Brussels')").pct_change()
    assert growth[2055] == pytest.approx(growth[2050], abs=0.005)
