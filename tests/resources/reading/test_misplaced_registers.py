"""Persons' records are not quoted, whichever section lists them by mistake."""

import json

import pandas as pd
import pytest

import lustrum
from lustrum.pipelines.checking import check_project
from lustrum.pipelines.cli.inspecting import start_from

from cases import AREAS, command, problems

SECRET = "ZQX"
"""Starts every cell that must not be shown."""
LAYOUTS = {
    "numbered": lambda n: [f"ZQX{12497667191 + 977 * n}", f"ZQX{n // 3}", "0101", "MF"[n % 2], 1940 + n, "m8"],
    "named": lambda n: [f"ZQX{'abcdefgh'[n % 8]}{'ijklmnop'[n // 8]}", "FM"[n > 0], f"19{40 + n}-03-04"],
    "words only": lambda n: [f"ZQX{'abcdefgh'[n % 8]}{'ijklmnop'[n // 8]}", f"ZQX{'e' * n}"],
    "with a gap": lambda n: [f"ZQX{n}", "MF"[n % 2], 1940 + n if n else "unknown", "Alder"],
    "called Age": lambda n: [f"ZQX{n}", "Jan" if n else "Age", "MF"[n % 2], 1940 + n],
}


def persons(layout="numbered"):
    return pd.DataFrame(map(LAYOUTS[layout], range(60)))


def project(folder, sections):
    AREAS.to_csv(folder / "areas.csv", index=False)
    areas = "" if "[areas]" in sections else '[areas]\npath = "areas.csv"\n'
    (folder / "lustrum.toml").write_text(areas + sections)
    return folder / "lustrum.toml"


def everything_said(file):
    checked = check_project(file)
    return "\n".join(checked.problems + checked.warnings + checked.notes)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "section",
    [
        '[census]\nsnapshots = { 2020 = "p.csv" }',
        '[areas]\npath = "p.csv"\n[census]\npath = "p.csv"',
        '[[indicators]]\npath = "p.csv"',
        '[growth]\npath = "p.csv"',
    ],
    ids=["census", "areas", "indicators", "growth"],
)
def test_a_persons_row_is_not_listed_as_the_headers(tmp_path, section, layout):
    persons(layout).to_csv(tmp_path / "p.csv", index=False, header=False)
    said = everything_said(project(tmp_path, section))
    assert "p.csv: has no column" in said and SECRET not in said


@pytest.mark.parametrize("name", ["p.xlsx", "p.json", "p.parquet"])
def test_nor_is_it_in_another_format(tmp_path, name):
    table, file = persons().astype(str), tmp_path / name
    if name == "p.xlsx":
        table.to_excel(file, index=False, header=False)
    elif name == "p.json":
        file.write_text(json.dumps(table.to_numpy().tolist()))
    else:
        table.set_axis(table.iloc[0].tolist(), axis=1)[1:].to_parquet(file, index=False)
    said = everything_said(project(tmp_path, f'[census]\nsnapshots = {{ 2020 = "{name}" }}'))
    assert "has no column" in said and SECRET not in said


@pytest.mark.parametrize(
    "options",
    [
        'columns = { area = "$C", sex = "$D", age = "$B", persons = "$A" }',
        'columns = { area = "$C", sex = "$D" }\nconstants = { age = "0+", persons = "1" }',
        'columns = { area = "$C", sex = "$D" }',
    ],
)
def test_nor_when_its_columns_are_named_by_letter(tmp_path, options):
    persons().assign(street="12 ZQX Street").to_csv(tmp_path / "p.csv", index=False, header=False)
    said = everything_said(project(tmp_path, f'[census]\nsnapshots = {{ 2020 = "p.csv" }}\n{options}'))
    assert "p.csv" in said and SECRET not in said


@pytest.mark.parametrize("identifier", ["person_id", "matricule"])
def test_the_cells_of_a_register_with_a_header_are_withheld(tmp_path, identifier):
    table = persons().set_axis([identifier, "age", "area", "sex", "persons", "situation"], axis=1)
    table.loc[0, "age"] = "ZQX Vandenbroucke"
    table.to_csv(tmp_path / "p.csv", index=False)
    said = everything_said(project(tmp_path, '[census]\nsnapshots = { 2020 = "p.csv" }'))
    assert "row 2, column 'age': the cell" in said and SECRET not in said


@pytest.mark.slow
def test_a_run_neither_shows_nor_stores_the_row(tmp_path):
    persons().to_csv(tmp_path / "p.csv", index=False, header=False)
    done = command("run", project(tmp_path, '[census]\nsnapshots = { 2020 = "p.csv" }'))
    assert done.returncode == 2 and SECRET not in done.stdout + done.stderr
    assert not [file for file in tmp_path.glob("results/**/*") if file.is_file() and b"ZQX" in file.read_bytes()]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_init_does_not_quote_the_row(tmp_path, layout):
    persons(layout).to_csv(tmp_path / "p.csv", index=False, header=False)
    with pytest.raises(lustrum.InputError, match=r"p\.csv") as raised:
        start_from(tmp_path / "new", [tmp_path / "p.csv"])
    assert SECRET not in str(raised.value)


@pytest.mark.parametrize(
    "header", ["terulet,nem,kor,fo", "terulet,nem,kor,2020", "terulet,nem,pop2015,pop2020", "person_id,nem,kor,fo"]
)
def test_real_headers_are_still_listed(tmp_path, header):
    (tmp_path / "p.csv").write_text("\n".join([header, *(f"0101,{'MF'[n % 2]},{n},{900 + n}" for n in range(20))]))
    found = problems(project(tmp_path, '[census]\nsnapshots = { 2020 = "p.csv" }'))
    assert f"It has {header.replace(',', ', ')}." in found
