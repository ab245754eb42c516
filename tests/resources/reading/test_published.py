"""Small invented projects in the layouts of published files. Each `expected.csv` is the census as it should be read."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

from lustrum.pipelines.checking import check_project

from cases import census_project, command, problems, replace_text, rewrite, tables_of

CASES = Path(__file__).parent / "published"
SAID = {
    "quarters-summed": "Only 1 January was read",
    "wide-blocks-summed": "the columns under 'Per cent' are no counts",
    "wide-open-age-dropped": "agrees with the file's own totals",
    "year-end-date": "each 31 December was read as 1 January of the next year",
    "counts-taken-for-dates": "'OMRÅDE' as area",
    "eurostat-tsv": "agrees with the file's own totals",
    "warning-names-wrong-control": "F 30-34 in 20",
}
APART = ("excel-errors", "sex-v-m-swapped")


def copy(case, folder):
    return shutil.copytree(CASES / case, folder / case) / "lustrum.toml"


def assert_read_as_expected(file):
    results = tables_of(file)
    tables = results["snapshots"], pd.read_csv(file.parent / "expected.csv", dtype={"area": str})
    read, expected = (
        table.groupby(["year", "area", "sex", (table["age"] // 5).clip(upper=17)])["persons"].sum() for table in tables
    )
    assert read.to_dict() == expected.to_dict()
    return "\n".join(results["notices"]["message"])


@pytest.mark.slow
@pytest.mark.parametrize("case", sorted({folder.name for folder in CASES.iterdir()} - set(APART)))
def test_a_published_layout_is_read_as_it_should_be(tmp_path, case):
    notices = assert_read_as_expected(copy(case, tmp_path))
    assert SAID.get(case, "") in notices and "swapped" not in notices


def test_errors_and_uncomputed_formulas_are_named_by_their_cells(tmp_path):
    found = problems(copy("excel-errors", tmp_path))
    assert "H3 (#N/A), I3 (#REF!) holds an error" in found and "J3 holds a formula with no stored value" in found


def test_a_missing_figure_is_no_problem_in_a_year_that_is_not_listed(tmp_path):
    file = census_project(tmp_path)
    parts = [pd.read_csv(tmp_path / f"census_{year}.csv", dtype=str).assign(year=year) for year in (2010, 2015, 2020)]
    parts[0].loc[3, "persons"] = ":"
    pd.concat(parts).to_csv(tmp_path / "all.csv", index=False)
    file.write_text(file.read_text().split("snapshots =")[0] + 'path = "all.csv"\n')
    assert "':' is suppressed or empty" in problems(file)
    file.write_text(file.read_text() + "years = [2015, 2020]\n")
    assert not check_project(file).problems


def test_spanish_v_and_m_get_a_note_and_a_warning_and_the_mend_works(tmp_path):
    file = copy("sex-v-m-swapped", tmp_path)
    found = check_project(file)
    assert "M was read as men, and V as women" in found.notes[0] and "Are the sexes swapped?" in found.warnings[0]
    file.write_text(file.read_text() + found.notes[0].split("set ")[1].rstrip(".") + "\n")
    assert "swapped" not in assert_read_as_expected(file)


def test_a_control_of_no_one_is_named_by_check_and_by_calibration(tmp_path):
    file = copy("warning-names-wrong-control", tmp_path)
    assert "F 30-34" in check_project(file).warnings[0]
    mild = next(text for text in tables_of(file)["notices"]["message"] if "Calibration changes" in text)
    assert "F 30 in" in mild and "M 0 in" not in mild


def test_a_query_writes_utf_8_in_an_ascii_locale(tmp_path):
    results = tables_of(copy("query-ascii-locale", tmp_path))
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = command("query", results.path, "SELECT name FROM areas WHERE name = 'Aldër'", env=plain, encoding="utf-8")
    assert done.stdout.split() == ["name", "Aldër"]


def test_check_prints_the_dates_areas_ages_and_totals(tmp_path):
    file = copy("year-end-date", tmp_path)
    total = pd.read_csv(file.parent / "expected.csv").query("year == 2020")["persons"].sum()
    printed = command("check", file).stderr
    (row,) = (" ".join(line.split()) for line in printed.splitlines() if line.strip().startswith("2020"))
    assert (
        "on 1 January" in printed and row.startswith("2020 4 0-4, 5-9, 10-14, ..., 85+") and row.endswith(f"{total:,}")
    )


def doubled(rows):
    return lambda table: table.assign(persons=table["persons"].astype(int) * (1 + table.eval(rows)))


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (
            lambda folder: replace_text(folder / "lustrum.toml", "census_2020", "census_2010"),
            "2010 and 2020 have the same",
        ),
        (lambda folder: rewrite(folder / "census_2020.csv", doubled("sex == sex")), "counted twice, cut short"),
        (
            lambda folder: rewrite(folder / "census_2020.csv", doubled("area == '0102'")),
            "Area Birch (0102) doubles or halves",
        ),
    ],
)
def test_the_implausible_gets_a_warning(tmp_path, change, warning):
    file = census_project(tmp_path)
    assert not check_project(file).warnings
    change(tmp_path)
    assert warning in " ".join(check_project(file).warnings)


def test_a_table_with_no_open_group_is_refused(tmp_path):
    file = copy("year-end-date", tmp_path)
    replace_text(file.parent / "pop.csv", "85+", "85-89")
    assert "its ages end at 85-89, with no open group" in problems(file)


def test_one_area_under_two_spellings_is_not_counted_twice(tmp_path):
    file = census_project(tmp_path)
    rewrite(tmp_path / "census_2020.csv", lambda t: pd.concat([t, t[t["area"] == "0101"].assign(area="101")]))
    assert "area '0101' has these rows twice" in problems(file)


@pytest.mark.parametrize(
    ("parts", "said"),
    [
        ('"census_2020.csv", "census_2020.csv"', "with the same figures"),
        ('"census_2015.csv", "census_2020.csv"', "seem to be of two dates"),
    ],
)
def test_parts_that_hold_the_same_cells_are_not_summed_in_silence(tmp_path, parts, said):
    file = census_project(tmp_path)
    replace_text(file, '2020 = "census_2020.csv"', f"2020 = [{parts}]")
    assert said in problems(file)


def test_a_row_for_all_areas_is_checked_against_them(tmp_path):
    file = census_project(tmp_path)

    def with_total(table):
        total = table.astype({"persons": int}).groupby(["sex", "age"], as_index=False)["persons"].sum()
        return pd.concat([table, total.assign(area="Total", persons=total["persons"] + 40)])

    rewrite(tmp_path / "census_2020.csv", with_total)
    assert "is one missing?" in " ".join(check_project(file).warnings)
