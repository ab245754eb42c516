"""Each form of a file gives the clean file's result, or a message that says why not."""

import gzip
import io
import zipfile
from datetime import date

import pandas as pd
import pytest
import xlsxwriter
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from lustrum.engine.ages import OPEN
from lustrum.resources import limits
from lustrum.resources.errors import Findings, InputError
from lustrum.resources.outputs.notices.wording import in_english
from lustrum.resources.project.sources import Source
from lustrum.resources.reading.files.forms import COUNT, TEXT, Form
from lustrum.resources.reading.files.labels import BARE, parse_age, parse_sex, parse_year
from lustrum.resources.reading.files.tables import read_table
from lustrum.resources.reading.inputs.census import CENSUS

HEADER = ["area", "sex", "age", "persons"]
ROWS = [["0301", "M", "0-4", 1234], ["0301", "M", "5-9", 0], ["0301", "F", "0-4", 56], ["0301", "F", "5-9", 1000000]]
ROWS += [["Liège", *row[1:3], number] for row, number in zip(ROWS, (7, 8, 9, 10), strict=True)]
CLEAN = sorted((area, "MF".index(sex), int(age[0]), persons) for area, sex, age, persons in ROWS)
WIDE = [["0301", 1234, 0, 56, 1000000], ["Liège", 7, 8, 9, 10]]


def text(rows=ROWS, header=HEADER, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in [header, *rows])


@pytest.fixture
def read(tmp_path):
    def read(content, name="table.csv", **options):
        file, read.findings = tmp_path / name, Findings()
        if content is not None:
            file.write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_table((Source(path=file, **options),), CENSUS, read.findings)
        read.findings.stop_on_problems()
        return sorted(table.groupby(HEADER[:3], observed=True)["persons"].sum().reset_index().itertuples(False, None))

    return read


def zipped(**members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name + ".csv", content)
    return buffer.getvalue()


def workbook(**sheets):
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"default_date_format": "d-mmm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return buffer.getvalue()


SAME = {
    "clean": text(),
    **{f"separator {mark!r}": text(separator=mark) for mark in ";\t| "},
    "declared separator": "sep=;\n" + text(separator=";"),
    **{code: text().encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "windows lines": text().replace("\n", "\r\n"),
    "old mac lines": text().replace("\n", "\r"),
    "zip": zipped(census=text(), readme="Read me."),
    "gzip": gzip.compress(text().encode()),
    "titles and notes": "Population by area, sex and age\n\n"
    + text()
    + "\nSource: an office, 2020\nProvisional figures\n",
    "comments above": "# Exported: 2023-02-21\n# Source: an office\n" + text(),
    "decomposed accents": text().replace("è", "e\u0300"),
    "blank rows": text().replace("\n", "\n,,,\n\n"),
    "padded cells": text([[f"  {cell} " for cell in row] for row in ROWS]),
    "quoted cells": text([[f'"{cell}"' for cell in row] for row in ROWS]),
    "letter case": text(header=["AREA", " Sex", "Âge", "Persons "]),
    "trailing separators": text().replace("\n", ",,\n"),
    "spaces in thousands": text().replace("1234", "1\u202f234").replace("1000000", "1 000 000"),
    "points in thousands": text(separator=";").replace("1234", "1.234").replace("1000000", "1.000.000"),
    "commas in thousands": text().replace("1234", '"1,234"').replace("1000000", '"1,000,000"'),
    "decimal commas": text(separator=";").replace("1234", "1.234,0").replace(";56", ";56,00"),
    "dash for zero": text().replace(",0\n", ", - \n"),
    "both sexes": text([*ROWS, ["0301", "Total", "0-4", 1290]]),
    "all ages": text([*ROWS, ["0301", "M", "Tous âges", 1234]]),
    "age subtotal": text([*ROWS, ["0301", "F", "0-9", 1000056]]),
    "infants of which": text([*ROWS, ["0301", "M", "Y_LT1", 200]]),
    "grand total": text([*ROWS, ["Total", "", "", 1001324]]),
    "total of a summed column": text(
        [[*row[:3], part, kind] for row in ROWS for part, kind in ((row[3], "Total"), (row[3], "A"), (0, "B"))],
        [*HEADER, "nationality"],
    ),
    "all, and one part": text(
        [[*row[:3], part, kind] for row in ROWS for part, kind in ((row[3], "All citizenships"), (3, "Foreign"))],
        [*HEADER, "citizenship"],
    ),
    "of which": text(
        [[*row[:3], n, kind] for row in ROWS for n, kind in ((row[3], "Own"), (0, "All others"), (2, "of which EU"))],
        [*HEADER, "citizenship"],
    ),
    "sexes across": text(
        [["0301", "0-4", 1234, 56], ["0301", "5-9", 0, 1000000], ["Liège", "0-4", 7, 9], ["Liège", "5-9", 8, 10]],
        ["area", "age", "Hommes", "Femmes"],
    ),
    "ages across": text(
        [
            ["0301", "M", 1234, 0, 1234],
            ["0301", "F", 56, 1000000, 1000056],
            ["Liège", "M", 7, 8, 15],
            ["Liège", "F", 9, 10, 19],
        ],
        ["area", "sex", "0-4", "5-9", "Total"],
    ),
    "sex and age across": text(WIDE, ["area", "M_0-4", "M_5-9", "F_0-4", "F_5-9"]),
    "sex above age": ",Men,,Women,\n" + text(WIDE, ["area", "0-4", "5-9", "0-4", "5-9"]),
    "age below sex": "area,Men,,Women,\n" + text(WIDE, ["", "0-4", "5-9", "0-4", "5-9"]),
    "areas across": text(
        [["M", "0-4", 1234, 7, ""], ["M", "5-9", 0, 8, ""], ["F", "0-4", 56, 9, ""], ["F", "5-9", 1000000, 10, ""]],
        ["sex", "age", "0301", "Liège", "C"],
    ),
    "areas above sexes": ",0301,,Liège,\n"
    + text([["0-4", 1234, 56, 7, 9], ["5-9", 0, 1000000, 8, 10]], ["age", *"MFMF"]),
    "totals of each sex across": text(
        [[a, b + c, b, c, d + e, d, e] for a, b, c, d, e in WIDE],
        ["area", "Men", "M_0-4", "M_5-9", "Women", "F_0-4", "F_5-9"],
    ),
    "spanish initials": text().replace(",M,", ",H,").replace(",F,", ",M,"),
    "finnish initials across": text(WIDE, ["area", "m0-4", "m5-9", "n0-4", "n5-9"]),
    "headers in another language": text(header=["Gemeinde", "Geschlecht", "Alter", "Anzahl"]),
    "marks of footnotes": text().replace("0-4", "0-4¹") + "¹ Infants, too, of course, count\n2) Revised, 2021\n",
    "a block of remarks": text() + "\nLatest update:\n20200227 08:00\n\nReference code:\n07459\nUnit,persons\n",
    "xlsx": workbook(Notes=[["About"]], Data=[["A title"], [], HEADER, *ROWS, [], ["Source: an office"]]),
}


@pytest.mark.parametrize("form", SAME)
def test_another_form_of_the_file_gives_the_same_table(read, form):
    assert read(SAME[form]) == CLEAN


def test_parquet_ods_and_xls_give_the_same_table(read, tmp_path):
    frame = pd.DataFrame(ROWS, columns=HEADER)
    frame.to_parquet(tmp_path / "table.parquet")
    frame.to_excel(tmp_path / "table.ods", index=False)
    sheet = (book := xlwt.Workbook()).add_sheet("Data")
    for number, row in enumerate([HEADER, *ROWS]):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell)
    book.save(tmp_path / "table.xls")
    assert [read(None, f"table.{ending}") for ending in ("parquet", "ods", "xls")] == [CLEAN] * 3


def test_a_sheet_and_a_range_pick_one_of_several_blocks(read):
    book = workbook(Old=[HEADER, ROWS[0]], New=[HEADER, ROWS[0], [], *(["x", *row] for row in [HEADER, *ROWS]), HEADER])
    assert read(book, sheet="new", range="B4:E12") == CLEAN
    with pytest.raises(InputError, match=r"several sheets.*Old, New"):
        read(book)
    with pytest.raises(InputError, match=r"no sheet 'Next'.*Old, New"):
        read(book, sheet="Next")


def test_renamed_columns_filters_constants_and_maps(read):
    content = text(
        [["0301", "tot", 5, "A"], ["0301", "tot", 6, "B"], ["", "tot", 7, "C"]], ["Code", "age", "N", "kind"]
    )
    options = {"columns": {"area": ["NIS", "code"], "persons": "$C"}, "constants": {"sex": "V"}, "fill_down": "area"}
    options["values"] = {"age": {"tot": "0-4"}}
    assert read(content, where={"kind": ["a", "C"]}, **options) == [("0301", 1, 0, 12)]
    assert read(content, exclude={"kind": "A"}, **options) == [("0301", 1, 0, 13)]


def test_years_across_become_a_column(tmp_path):
    (file := tmp_path / "wide.csv").write_text("area,sex,age,2010,1 January 2015\nA,M,0-4,5,6\n")
    table = read_table((Source(path=file),), CENSUS, Findings())
    assert table[["year", "persons"]].to_numpy().tolist() == [[2010, 5], [2015, 6]]


def test_a_point_that_could_be_either_needs_a_setting(read):
    content = text([["A", "M", "0-4", "1.234"], ["A", "F", "0-4", "56"]], separator=";")
    with pytest.raises(InputError, match=r"row 2, column 'persons': '1.234' could be 1234.*thousands"):
        read(content)
    assert read(content, thousands=".")[0][3] == 1234
    assert read(content, decimal=".")[0][3] == 1.234


@pytest.mark.parametrize("mark", [":", "..", "x", ""])
def test_a_suppressed_cell_is_not_zero(read, mark):
    content = text().replace(",56\n", f",{mark}\n")
    with pytest.raises(InputError, match=r"row 4, column 'persons'.*suppressed"):
        read(content)
    assert ("0301", 1, 0, 1.5) in read(content, suppressed=1.5)
    assert "1 suppressed cell counts" in in_english(read.findings.warnings[0])


REFUSED = {
    "'1.200' could be 1200": "area;sex;age;2015;2020\nA;M;0-4;1.200;800\n",
    "'variant' would be summed over, but holds several versions": text(
        [[*row, kind] for row in ROWS for kind in ("provisional", "final")], [*HEADER, "variant"]
    ),
    "row 4, column 'persons': '-56' is negative": text().replace(",56", ",-56"),
    "row 4, column 'persons': '5x6' is not a number": text().replace(",56", ",5x6"),
    "row 4: has more cells than the header": text().replace(",56", ",56,5"),
    "row 2, column 'sex': 'X' is not a sex": text().replace("0301,M,0", "0301,X,0"),
    "row 3, column 'age': '05-Sep' looks like an age band": text().replace("5-9", "05-Sep"),
    "'2026-09-05' looks like an age band": workbook(Data=[HEADER, ["A", "M", date(2026, 9, 5), 1]]),
    "the header 'Oct-14' looks like an age band": text([["A", "M", 1, 2]], ["area", "sex", "0-4", "Oct-14"]),
    "row 10: repeats the header": text() + text(),
    "has no column 'persons'. It has area, sex, age, person. Did you mean 'person'": text(
        header=[*HEADER[:3], "person"]
    ),
    "has the column 'age' 2 times": text([[*row, 1] for row in ROWS], [*HEADER, "age"]),
    "row 9, column 'age': the cell is empty": text()[:-8] + "\n",
    "quote": text().replace("Liège", '"Liège', 1),
    "holds several dates": text([[*row, year] for row in ROWS for year in (2010, 2015)], [*HEADER, "Année"]),
    "'9', which equals the sum of the others": text(
        [[*row[:3], part * row[3], code] for row in ROWS for code, part in ((1, 1), (2, 2), (9, 3))],
        [*HEADER, "origin"],
    ),
    "the columns C and E both stand for age 0-4": "area,sex,0-4,5-9,0-4,5-9\nA,M,1,2,3,4\n",
    "the header '10 zz+' stands among ages": "area,sex,0-4,5-9,10 zz+\nA,M,1,2,3\n",
    "total for area A, sex M is 900, but its cells add up to 300": "area,sex,Total,0-4,5-9\nA,M,900,101,199\n",
    "'6 months' is not an age": text().replace("0-4", "6 months"),
    "no column 'sex' and no column 'age' and no column 'persons'": "w;x;y;z\n1;2;0;33632\n1;2;5;35249\n",
    "mixes UTF-8": text().encode() + "Liège,M,10-14,1\n".encode("cp1252"),
    "set its code page": text().replace("Liège", "Москва").encode("cp1251"),
    "several versions of each figure": text(
        [[*row, measure] for row in ROWS for measure in ("Total population", "Growth")], [*HEADER, "measure"]
    ),
    "is empty": "",
    "has no rows": text([]),
    "damaged": zipped(census=text())[:60],
    "is not a table": bytes(range(256)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_file_that_cannot_be_trusted_is_refused_with_its_cause(read, message):
    with pytest.raises(InputError) as error:
        read(REFUSED[message])
    assert message in str(error.value) and "table.csv" in str(error.value)


def test_repeated_rows_are_refused_unless_they_are_to_be_added(read):
    numbered = [[*row, number] for number, row in enumerate([*ROWS, ROWS[2]])]
    for content in (text([*ROWS, [*ROWS[2][:3], 1]]), text(numbered, [*HEADER, "line"])):
        with pytest.raises(InputError, match="row 10: is the same cell as row 4"):
            read(content)
    assert read(text(ROWS + ROWS), repeats="sum") == [(*row[:3], 2 * row[3]) for row in CLEAN]


def test_ages_that_are_capped_are_added_up_but_a_copy_of_the_highest_is_refused(read):
    highest = [row for row in ROWS if row[2] == "5-9"]
    assert read(text([*ROWS, *([*row[:3], 2] for row in highest)])) == [(*r[:3], r[3] + 2 * (r[2] == 5)) for r in CLEAN]
    assert "4 further rows of the highest age" in in_english(read.findings.notes[0])
    with pytest.raises(InputError, match="is the same cell"):
        read(text(ROWS + highest))


def test_labels_that_values_merges_are_added_up(read):
    values = {"age": {"a": "0-4", "b": "0-4"}}
    assert read("area,sex,age,persons\nA,M,a,1\nA,M,b,2\n", values=values) == [("A", 0, 0, 3)]
    assert read("area,sex,a,b\nA,M,1,2\n", values=values) == [("A", 0, 0, 3)]


def test_those_of_unknown_age_count_in_the_check_of_totals_and_are_reported(read):
    assert read(text([*ROWS, ["0301", "M", "UNK", 500], ["0301", "M", "TOTAL", 1734]])) == CLEAN
    assert "500 of unknown sex or age" in in_english(read.findings.warnings[0]) and "agrees with" in in_english(
        read.findings.notes[-1]
    )


def test_a_small_gap_from_a_total_is_a_warning_and_rounding_is_a_note(read):
    totals = [["0301", "F", "Total", 1000056], ["Liège", "M", "Total", 16]]
    assert read(text([*ROWS, *totals])) == CLEAN and "within rounding" in in_english(read.findings.notes[-1])
    assert read(text([*ROWS, *totals, ["0301", "M", "Total", 1334]])) == CLEAN
    assert "row 12: the file's total for area 0301, sex M is 1,334, but its cells add up to 1,234" in in_english(
        read.findings.warnings[0]
    )


def test_free_labels_that_differ_only_in_spelling_get_a_warning(tmp_path):
    (file := tmp_path / "table.csv").write_text("type,dwellings\nhouse,1\nflat,2\nHouse.,3\n")
    read_table((Source(path=file),), Form({"type": TEXT, "dwellings": COUNT}), findings := Findings())
    assert "'House.' and 'house' are read as two things" in in_english(findings.warnings[0])


def test_another_code_page_is_a_setting(read):
    assert read(text().replace("Liège", "Łódź").encode("cp1250"), encoding="cp1250")[-1][0] == "Łódź"


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped(bomb=content)])
def test_an_archive_that_unpacks_too_far_is_refused(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "ARCHIVE_BYTES", 100_000)
    with pytest.raises(InputError, match="200 times its size"):
        read(pack(b"0" * 5_000_000))


@pytest.mark.parametrize(
    ("span", "labels"),
    [
        (
            (0, 4),
            "0-4|0–4|00-04|0 à 4 ans|de 0 à 4 ans|0 to 4 years|0 tot 5 jaar|0 t/m 4|Y_LT5|moins de 5 ans|unter 5 Jahre",
        ),
        ((5, 9), "Y5-9|Y5T9|5 bis unter 10 Jahre|5 bis 9|[5,10)|5_9|05-09|Van 5 tot 9 jaar"),
        ((85, OPEN), "85+|85 +|Y_GE85|85 and over|85 years or older|85 ans et plus|85 Jahre und älter|≥85|>84|85-"),
        ((0, 4), "De 0 a 4 años|0-4 år|0–4 lata|da 0 a 4 anni|- 4|alle 5 vuotta|Under 5 years|4 years and under"),
        ((85, OPEN), "85 y más años|85 anni e più|85 år og derover|85+ år|85 lat i więcej|85 -|85 und darüber"),
        ((7, BARE), "7-jährige|7-åringar|7-vuotiaat|7 éves|7 blwydd|7 - vuotiaat|Age 7"),
        ((110, OPEN), "110 jaar en meer"),
        ((7, BARE), "7|7.0|Y7|7 ans|7 jaar|7 Jahre"),
        ((0, 0), "Y_LT1|minder dan 1 jaar|moins d'1 an"),
    ],
)
def test_ages_as_offices_write_them(span, labels):
    assert {label: parse_age(label) for label in labels.split("|")} == dict.fromkeys(labels.split("|"), span)


def test_sexes_as_offices_write_them():
    assert {parse_sex(word) for word in ("M", "1", "Hommes", "Mannen", "männlich", "Males", "H")} == {0}
    assert {parse_sex(word) for word in ("F", "2", "Femmes", "V", "weiblich", "W", "female")} == {1}


def test_a_date_gives_its_year_in_any_usual_spelling():
    dates = ("1987-03-21", "21/03/1987", "3/21/1987", "21.03.1987", "19870321", "21031987", "21 mars 1987", "1987.0")
    assert {parse_year(text) for text in (*dates, "1987-03-21T00:00:00")} == {1987}
    with pytest.raises(ValueError, match="four digits"):
        parse_year("21/03/87")


@pytest.mark.slow
@given(
    numbers=st.lists(st.integers(0, 10**8), min_size=8, max_size=8),
    marks=st.sampled_from([(".", ""), (",", ""), (",", "."), (".", ","), (",", " "), (".", "'")]),
    separator=st.sampled_from(";\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    order=st.permutations(range(4)),
    title=st.sampled_from(["", "Table 1\n", "Persons; by area, sex\n\n"]),
)
def test_any_mix_of_conventions_reads_back(tmp_path_factory, numbers, marks, separator, encoding, order, title):
    written = [f"{number / 100:,.2f}".translate({44: marks[1], 46: marks[0]}) for number in numbers]
    rows = [[[*row[:3], figure][n] for n in order] for row, figure in zip(ROWS, written, strict=True)]
    file = tmp_path_factory.mktemp("mix") / "table.txt"
    file.write_bytes((title + text(rows, [HEADER[n] for n in order], separator)).encode(encoding))
    table = read_table((Source(path=file),), CENSUS, findings := Findings())
    assert not findings.problems
    assert table["persons"].tolist() == [number / 100 for number in numbers]
    assert table["area"].tolist() == [row[0] for row in ROWS]


@given(st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, data):
    content = bytearray(text().encode())
    for _ in range(3):
        content[data.draw(st.integers(0, len(content) - 1))] = data.draw(st.sampled_from(b'",;\n\r\0 x-9\xe9'))
    (file := tmp_path_factory.mktemp("damaged") / "table.csv").write_bytes(content)
    try:
        assert (read_table((Source(path=file),), CENSUS, Findings())["persons"] >= 0).all()
    except InputError as error:
        assert "table.csv" in str(error)


def test_a_note_names_the_columns_that_were_summed_over_and_no_others(read):
    read(text([[*row, kind, row[0] * 2] for row in ROWS for kind in "AB"], [*HEADER, "status", "name"]))
    assert list(map(in_english, read.findings.notes)) == ["table.csv: rows were summed over 'status' (A, B)."]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (text([[*row, "2015-12-31"] for row in ROWS], [*HEADER, "reference_date"]), "says 31 December"),
        ("area,sex,0-4,5-9,unknown\nA,M,1,2,3\n", "3 of unknown sex or age, from row 2, are in no result"),
    ],
)
def test_what_may_be_misread_gets_a_warning(read, content, warning):
    read(content)
    assert warning in " ".join(map(in_english, read.findings.warnings))
