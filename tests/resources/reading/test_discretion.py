"""No cell of a personal file that failed to parse is shown or stored."""

import duckdb
import pandas as pd
import pytest

import lustrum
from lustrum.resources.errors import causes
from lustrum.resources.reading.files import tables
from lustrum.resources.reading.register import pairing

from cases import AREAS, command, compute, problems, register_project, replace_text

NUMBER, NAME = "85070007123", "Vandenbroucke"
SECRETS = (NUMBER, "8.507e+10", NAME)


def people(size=60):
    rows = [(f"p{n}", AREAS["area"][n % 2], "MF"[n % 2], str(1940 + n), "1", "1") for n in range(size)]
    return pd.DataFrame(rows, columns=["person_id", "area", "sex", "birth_year", "household_type", "position"])


def with_cell(column, cell, rows=1):
    table = people()
    table.loc[5 : 4 + rows, column] = cell
    return table


def assert_discreet(text):
    assert [secret for secret in SECRETS if secret in text] == []


def assert_nothing_stored(out):
    files = [file for file in out.rglob("*") if file.is_file()]
    assert any("dagster" in file.parts for file in files)
    for file in files:
        assert_discreet(file.read_bytes().decode("latin-1"))


@pytest.mark.parametrize("column", ["area", "sex", "birth_year", "household_type", "position"])
@pytest.mark.parametrize(("cell", "rows"), [(NUMBER, 1), (NAME, 30), (f"#{NAME} in A1", 1)])
def test_a_faulty_cell_goes_by_its_file_row_and_column(tmp_path, column, cell, rows):
    found = problems(register_project(tmp_path, {2000: with_cell(column, cell, rows)}))
    assert f"r2000.csv, row 7, column '{column}': the cell" in found
    assert_discreet(found)


def test_a_number_that_could_be_read_in_two_ways_is_not_quoted(tmp_path):
    found = problems(register_project(tmp_path, {2000: with_cell("household_type", "731,529")}))
    assert "row 7, column 'household_type'" in found and "731" not in found and "732" not in found


@pytest.mark.parametrize("letters", ["", ', sex = "$C", birth_year = "$D", household_type = "$E", position = "$F"'])
def test_the_first_row_of_a_file_with_no_header_is_not_quoted(tmp_path, letters):
    file = register_project(tmp_path, {2000: people()})
    table = with_cell("sex", "?").assign(name=NAME)
    table.loc[0, "sex"] = NAME
    table.to_csv(tmp_path / "r2000.csv", index=False, header=False)
    columns = f'person_id = "$A", area = "$B"{letters}'
    replace_text(file, '"r2000.csv"', f'{{ path = "r2000.csv", columns = {{ {columns} }} }}')
    found = problems(file)
    assert "r2000.csv" in found
    assert_discreet(found)


def test_a_misspelt_header_is_hinted_at_by_its_letter(tmp_path):
    file = register_project(tmp_path, {2000: people().rename(columns={"area": "arrea"})})
    assert 'Did you mean the column "$B"?' in problems(file)


def test_a_failed_run_shows_and_stores_no_cell(tmp_path):
    swapped = with_cell("person_id", "0102")
    swapped.loc[5, "area"], swapped.loc[9, "household_type"] = NUMBER, NUMBER
    headless = people().set_axis([NUMBER, "area", "sex", NAME, "1", "2"], axis=1)
    exits = [("p1", NUMBER, "death"), *[("p2", "2001", NAME)] * 30]
    for name, snapshot, exit_rows, place in (
        ("swapped", swapped, [], "r2005.csv, row 7, column 'area'"),
        ("headless", headless, [], "r2005.csv: has no column 'person_id'"),
        ("exits", people(), exits, "exits.csv, row 3, column 'reason'"),
    ):
        done = command("run", register_project(tmp_path / name, {2000: people(), 2005: snapshot}, exit_rows))
        assert done.returncode == 2 and place in done.stderr
        assert_discreet(done.stderr + done.stdout)
        assert_nothing_stored(tmp_path / name / "results")


def test_a_dataframe_is_treated_as_a_file_is(tmp_path):
    keys = {"areas": {"path": AREAS[:2]}, "register": {"snapshots": {2000: with_cell("area", NUMBER)}}}
    with pytest.raises(lustrum.InputError, match="row 6, column 'area'") as raised:
        lustrum.run(keys, tmp_path)
    assert_discreet(repr(causes(raised.value)))
    assert_nothing_stored(tmp_path)


def fail_in_pandas(*given):
    pd.Series([NAME]).astype(int)


def fail_behind_an_input_error(*given):
    try:
        fail_in_pandas()
    except ValueError as error:
        raise lustrum.InputError("r2000.csv: is damaged.") from error


def fail_in_duckdb(*given):
    duckdb.connect().execute("SELECT ?::INT", [NAME])


@pytest.mark.parametrize(
    ("module", "function", "fail"),
    [
        (tables, "records", fail_in_pandas),
        (tables, "records", fail_behind_an_input_error),
        (pairing, "_by_joining", fail_in_duckdb),
        (pairing, "_records", fail_in_pandas),
    ],
)
def test_what_a_library_quotes_is_withheld(tmp_path, monkeypatch, module, function, fail):
    file = register_project(tmp_path, {2000: people(), 2005: people()})
    real = getattr(module, function)
    monkeypatch.setattr(module, function, lambda *given: (real if "areas.csv" in repr(given) else fail)(*given))
    with pytest.raises(lustrum.InputError) as raised:
        compute(file)
    assert_discreet(repr(causes(raised.value)))
