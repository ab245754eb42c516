"""Each format of the field gives the same small table, and a damaged file is named as such."""

import gzip
import json

import pytest

from lustrum.resources.errors import InputError
from lustrum.resources.outputs.notices.wording import in_english
from lustrum.resources.reading.files.formats.figures import multiple_of

from archives import zipped

CELLS = [("M", 0, 11), ("M", 5, 12), ("F", 0, 13), ("F", 5, 1400)]
CLEAN = sorted(("01", "MF".index(sex), age, persons) for sex, age, persons in CELLS)
THOUSANDS = [(*key, 1000 * persons) for *key, persons in CLEAN]

EUROSTAT = (
    "freq,unit,sex,age,geo\\TIME_PERIOD\t2020 \n"
    "A,NR,M,Y_LT5,01\t11 \nA,NR,M,Y_GE5,01\t12 bep\nA,NR,F,Y_LT5,01\t  13 u\nA,NR,F,Y_GE5,01\t1400 \n"
    "A,NR,T,TOTAL,01\t1436 \n"
)
PX = """CHARSET="ANSI";
CODEPAGE="iso-8859-2";
LANGUAGE="pl";
LANGUAGES="pl","en";
TITLE="Ludność; według "
"płci";
UNITS="osoby";
STUB="jednostka","płeć";
STUB[en]="region","sex";
HEADING="okres","wiek";
VALUES("jednostka")="Łąka, "
"Górna";
VALUES[en]("region")="Upper Meadow";
VALUES("płeć")="Mężczyźni",
"Kobiety";
VALUES("wiek")="0-4","5+";
TIMEVAL("okres")=TLIST(A1),"2020";
CODES("jednostka")="01";
CODES("płeć")="2","1";
CODES("wiek")="1","2";
DATA=
11 12
13,1400;
"""
RECORDS = [{"area": "01", "sex": sex, "age": "5+" if age else "0-4", "persons": n} for sex, age, n in CELLS]


def dataset(**changes):
    return {
        "version": "2.0",
        "class": "dataset",
        "id": ["place", "k", "age", "t"],
        "size": [1, 2, 2, 1],
        "role": {"geo": ["place"], "time": ["t"]},
        "dimension": {
            "place": {"category": {"label": {"01": "Alder"}}},
            "k": {"category": {"index": {"1": 1, "2": 0}, "label": {"1": "Women", "2": "Men"}}},
            "age": {"category": {"index": ["Y_LT5", "Y_GE5"]}},
            "t": {"category": {"index": ["2020"]}},
        },
        "value": [11, 12, 13, 1400],
    } | changes


def bundled(**changes):
    new = dataset(**changes)
    return {"value": new["value"], "dimension": new["dimension"] | {key: new[key] for key in ("id", "size", "role")}}


def lines(header, row, separator=","):
    """`row` is a template for each of the four cells."""
    rows = [
        row.format(
            sex=sex,
            word={"M": "Males", "F": "Females"}[sex],
            wort={"M": "männlich", "F": "weiblich"}[sex],
            age="Y_GE5" if age else "Y_LT5",
            alter="5 Jahre und mehr" if age else "unter 5 Jahre",
            n=persons,
        )
        for sex, age, persons in CELLS
    ]
    return "\n".join([header, *rows, ""]).replace(",", separator)


SDMX = lines(
    "DATAFLOW,LAST UPDATE,freq,unit,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
    "XX:POP(1.0),01/02/24 23:00:00,A,NR,{sex},{age},01,2020,{n},{sex}",
)
GENESIS = lines(
    "statistics_code,statistics_label,time_code,time_label,time,"
    + "".join(
        f"{n}_variable_code,{n}_variable_label,{n}_variable_attribute_code,{n}_variable_attribute_label," for n in "123"
    )
    + "value,value_unit,value_variable_code,value_variable_label,value_q",
    "1,Stand,STAG,Stichtag,2019-12-31,KREISE,Kreise,01,Erle,GES,Geschlecht,GES{sex},{wort},"
    "ALT041,Altersgruppen,A{age},{alter},{n},Anzahl,BEVSTD,Stand,e",
    ";",
)
ACS_STEPS = ["Male:!!Under 5 years", "Male:!!5 years and over", "Female:!!Under 5 years", "Female:!!5 years and over"]


def acs(label="Estimate!!Total:!!{}", figures=(11, 12, 13, 1400)):
    codes = [f"B01001_00{n}{kind}" for n in range(3, 7) for kind in "EM"]
    labels = [
        label.format(step).replace("Estimate", kind) for step in ACS_STEPS for kind in ("Estimate", "Margin of Error")
    ]
    cells = [text for figure in figures for text in (str(figure), "*****")]
    rows = [["GEO_ID", "NAME", *codes], ["Geography", "Geographic Area Name", *labels], ["01", "Alder, A", *cells]]
    return "".join("".join(f'"{cell}",' for cell in row) + "\n" for row in rows)


FORMS = {
    "Eurostat": EUROSTAT,
    "Eurostat, old": EUROSTAT.replace("freq,", "").replace("A,NR", "NR").replace("TIME_PERIOD", "time"),
    "SDMX-CSV 1": SDMX,
    "SDMX-CSV 1, with labels": lines(
        "DATAFLOW,SEX: Sex,AGE: Age,REF_AREA: Area,TIME_PERIOD: Time,OBS_VALUE,OBS_STATUS: Status",
        "XX:POP(1.0): People,{sex}: {word},{age}: Some,01: Alder,2020,{n},A: Normal",
    ),
    "SDMX-CSV 2, with names": lines(
        "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,REF_AREA,Area,SEX,Sex,AGE,Age,TIME_PERIOD,Time,OBS_VALUE,Value",
        "dataflow,XX:POP(1.0),People,I,01,Alder,{sex},{word},{age},Some,2020,,{n},",
    ),
    "SDMX-CSV 2, with a deletion": lines(
        "STRUCTURE,STRUCTURE_ID,ACTION,REF_AREA,SEX,AGE,TIME_PERIOD,OBS_VALUE",
        "dataflow,P,M,01,{sex},{age},2020,{n}",
        ";",
    )
    + "dataflow;P;D;01;M;Y_LT5;2020;99\n",
    "PC-Axis": PX,
    "PC-Axis, with keys": PX.split("DATA=")[0]
    + 'KEYS("jednostka")=CODES;KEYS("płeć")=VALUES;DATA=\n"01","Kobiety",13 1400\n"01","Mężczyźni",11 12;\n',
    "PC-Axis, codes in values": PX.replace('CODES("jednostka")="01";', "").replace('"Łąka, "', '"01 Łąka, "'),
    "JSON-stat 2": json.dumps(dataset(status={"1": "p"})),
    "JSON-stat 2, sparse": json.dumps(dataset(value={"3": 1400, "0": 11, "1": 12, "2": 13.0})),
    "JSON-stat 2, collection": json.dumps({"class": "collection", "link": {"item": [dataset()]}}),
    "JSON-stat 1": json.dumps({"dataset": bundled()}),
    "JSON records": json.dumps(RECORDS),
    "JSON records, wrapped": json.dumps({"count": 4, "result": {"records": RECORDS}}),
    "JSON Lines": "\n".join(map(json.dumps, RECORDS)),
    "JSON lists": json.dumps([list(RECORDS[0]), *(list(record.values()) for record in RECORDS)]),
    "ACS": acs(),
    "ACS, old": acs("Estimate; {}").replace("!!", " - "),
    "ACS, S0101": "GEO_ID,S0101_C03_002E,S0101_C03_003E,S0101_C04_002E,S0101_C05_002E,S0101_C05_003E,S0101_C05_020E\n"
    "Geography,Estimate!!Male!!Total population!!AGE!!Under 5 years,"
    "Estimate!!Male!!Total population!!AGE!!5 years and over,"
    "Estimate!!Percent Male!!Total population!!AGE!!Under 5 years,"
    "Estimate!!Female!!Total population!!AGE!!Under 5 years,"
    "Estimate!!Female!!Total population!!AGE!!5 years and over,"
    "Estimate!!Female!!Total population!!SELECTED AGE CATEGORIES!!5 to 14 years\n01,11,12,47.8,13,1400,77\n",
    "ACS, table view": '"Label (Grouping)","01!!Estimate","01!!Margin of Error"\n"Total:","1,436","±5"\n'
    '"\xa0Male:","23","±5"\n"\xa0\xa0Under 5 years","11","±5"\n"\xa0\xa05 years and over","12","±5"\n'
    '"\xa0Female:","1,413","±5"\n"\xa0\xa0Under 5 years","13","±5"\n"\xa0\xa05 years and over","1,400","±5"\n',
    "GENESIS": GENESIS,
    "GENESIS, old": lines(
        "Statistik_Code,Statistik_Label,Zeit_Code,Zeit_Label,Zeit,"
        + "".join(f"{n}_Merkmal_Code,{n}_Merkmal_Label,{n}_Auspraegung_Code,{n}_Auspraegung_Label," for n in "123")
        + "BEVSTD__Stand__Anzahl,BEVSTD__Stand__q",
        "1,Stand,STAG,Stichtag,31.12.2019,KREISE,Kreise,01,Erle,GES,Geschlecht,GES{sex},{wort},"
        "ALTX20,Altersgruppen,A{age},{alter},{n},e",
        ";",
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "pack",
    [
        str.encode,
        lambda text: gzip.compress(text.replace("\n", "\r\n").encode("utf-8-sig")),
        lambda text: zipped({"table.px": text.encode("utf-16"), "notes.txt": "%PDF-1.4", "about.json": '{"a": [1]}'}),
    ],
    ids=["plain", "gzip", "zip"],
)
def test_each_format_gives_the_clean_table_and_says_which_it_was(read, form, pack):
    assert read(pack(FORMS[form])) == CLEAN
    assert any("was read as" in note for note in map(in_english, read.findings.notes))


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_a_file_cut_or_holed_anywhere_gives_no_traceback(cells, form):
    text, refused = FORMS[form], 0
    for cut in range(1, len(text), 13):
        for damaged in (text[:cut], text[:cut] + text[cut + 5 :]):
            try:
                cells(damaged)
            except InputError as error:
                assert str(error).startswith("table.dat")
                refused += 1
    assert refused or not form.startswith(("JSON", "PC-Axis"))


@pytest.mark.parametrize(
    ("content", "row"),
    [
        (EUROSTAT.replace("12 bep", ": c"), 3),
        (SDMX.replace(",12,", ",NaN,"), 3),
        (PX.replace("11 12", '11 ".."'), 22),
        (json.dumps(dataset(value=[11, None, 13, 1400])), 2),
        (json.dumps(dataset(value={"0": 11, "2": 13, "3": 1400})), 2),
        (acs(figures=(11, "-", 13, 1400)), 3),
        (acs(figures=(11, -666666666, 13, 1400)), 3),
        (GENESIS.replace(";12;", ";...;"), 3),
        (json.dumps([{"area": "01", "M_0-4": 11, "M_5+": None, "F_0-4": 13, "F_5+": 1400}]), 1),
    ],
)
def test_a_missing_figure_is_suppressed_and_not_zero(read, content, row):
    with pytest.raises(InputError, match=rf"row {row}\b.*suppressed"):
        read(content)
    assert read(content.replace("A,NR,T,TOTAL,01\t1436 \n", ""), suppressed=12) == CLEAN


def with_measures():
    both = dataset(id=["what", "place", "k", "age", "t"], size=[2, 1, 2, 2, 1], value=[11, 12, 13, 1400, 1, 2, 3, 4])
    both["role"]["metric"] = ["what"]
    both["dimension"]["what"] = {"category": {"index": ["p", "g"], "label": {"p": "Residents", "g": "Growth"}}}
    return json.dumps(both)


@pytest.mark.parametrize(
    ("content", "where"),
    [
        (EUROSTAT + EUROSTAT.partition("\n")[2].replace("NR", "AVG"), {"unit": "NR"}),
        (SDMX + SDMX.partition("\n")[2].replace("POP", "OTHER"), {"measure": "XX:POP(1.0)"}),
        (with_measures(), {"measure": "Residents"}),
        (with_measures(), {"what": "p"}),
        (GENESIS + GENESIS.partition("\n")[2].replace("BEVSTD;Stand", "BEV2;Mittel"), {"measure": "Stand"}),
        (
            PX.replace('HEADING="okres"', 'CONTVARIABLE="co";VALUES("co")="stan","przyrost";HEADING="co","okres"')
            .replace("11 12", "11 12 1 2")
            .replace("1400", "1400 3 4"),
            {"measure": "stan"},
        ),
    ],
)
def test_several_measures_are_refused_until_one_is_picked(read, content, where):
    with pytest.raises(InputError, match="where"):
        read(content)
    assert read(content, where=where) == CLEAN


@pytest.mark.parametrize(
    "content",
    [
        EUROSTAT.replace("NR", "THS_PER"),
        PX.replace("osoby", "1000 persons"),
        lines("DATAFLOW,SEX,AGE,REF_AREA,OBS_VALUE,UNIT_MULT", "P,{sex},{age},01,{n},3"),
        GENESIS.replace("Anzahl", "1000"),
    ],
)
def test_thousands_are_multiplied_out_with_a_note(read, content):
    assert read(content) == THOUSANDS
    assert any("units of 1,000" in note for note in map(in_english, read.findings.notes))


def test_only_a_multiple_is_taken_for_one():
    assert {multiple_of(unit) for unit in ("Thousands", "persons (thousands)", "x 1 000", "Miles de personas")} == {
        1000
    }
    assert {multiple_of(unit) for unit in ("per 1000 persons", "persons", "2015=1000", "10000", "1000 m2/ha")} == {1}


def test_a_point_in_a_typed_format_is_a_decimal_point(cells):
    for content in (EUROSTAT, SDMX, PX, json.dumps(dataset())):
        assert 1.234 in cells(content.replace("1400", "1.234")).iloc[:, -1].tolist()


def test_a_doubtful_mark_in_genesis_is_asked_for(read):
    with pytest.raises(InputError, match="decimal"):
        read(GENESIS.replace("1400", "1.400"))
    assert read(GENESIS.replace("1400", "1.400"), thousands=".") == CLEAN


def test_pc_axis_is_read_in_its_code_page_with_codes_beside_labels(cells):
    table = cells(PX.encode("iso-8859-2"))
    assert set(table[cells.roles["name"]]) == {"Łąka, Górna"}
    assert set(table[cells.roles["area"]]) == {"01"}
    assert table.index.tolist() == [22, 22, 23, 23]


def test_pc_axis_with_no_charset_is_dos_text(cells):
    assert cells('STUB="by";VALUES("by")="Århus";DATA=1;'.encode("cp850"))["by"].tolist() == ["Århus"]


def test_pc_axis_takes_dashes_and_omitted_keys_for_zero_and_unrolls_periods(cells):
    head = 'STUB="a";HEADING="t";VALUES("a")="x","y";TIMEVAL("t")=TLIST(Q1,"20194"-"20201");KEYS("a")=VALUES;'
    table = cells(head + 'DATA="y","-" 7;')
    assert table.to_numpy().tolist() == [["x", "2019Q4", 0], ["x", "2020Q1", 0], ["y", "2019Q4", 0], ["y", "2020Q1", 7]]


def test_the_datasets_of_a_bundle_are_sheets(read):
    bundle = json.dumps({"old": bundled(value=[1, 2, 3, 4]), "new": bundled()})
    with pytest.raises(InputError, match="old, new"):
        read(bundle)
    assert read(bundle, sheet="new") == read(zipped({"b.json": bundle}), sheet="new") == CLEAN


@pytest.mark.parametrize(("table", "last", "ages"), [("B01001", 49, ["20", "21", "22-24"]), ("B01001A", 31, ["20-24"])])
def test_the_api_s_codes_stand_for_the_published_lines(cells, table, last, ages):
    numbers = range(1, last + 1)
    header = ["NAME", *(f"{table}_{n:03}E" for n in numbers), f"{table}_001M", "state", "county"]
    frame = cells(json.dumps([header, ["Alder", *map(str, numbers), "9", "07", "003"]]))
    assert set(frame[cells.roles["area"]]) == {"07003"}
    assert frame["Estimate"].tolist() == list(numbers)
    assert frame["age"].tolist()[7 : 7 + len(ages)] == ages
    assert frame[["sex", "age"]].iloc[[last // 2, -1]].to_numpy().tolist() == [["Male", "85+"], ["Female", "85+"]]


def test_settings_that_name_the_file_s_own_columns_read_it_as_it_stands(read):
    assert read(GENESIS, columns={"area": "$H", "sex": "$M", "age": "$Q", "persons": "value"}) == CLEAN


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (EUROSTAT.replace("A,NR,F,Y_LT5", "A,F,Y_LT5"), "row 4: does not start with 5 codes"),
        (SDMX + SDMX.splitlines()[1], "row 6: gives an observation a second time"),
        (PX.replace("13,", ""), "has 3 cells in its DATA, where its VALUES call for 4"),
        (PX[:-3], "cut short"),
        (PX.replace('VALUES("wiek")', 'NOTE("wiek")'), "no VALUES for 'wiek'"),
        (json.dumps(dataset(value=[1])), "has 1 values, where its size calls for 4"),
        (json.dumps(dataset(value={"4": 1})), "outside its size"),
        (json.dumps(dataset(size=[10**6] * 4, value={})), "limit"),
        (json.dumps(dataset(size=[80] * 4, value={"0": 1})), "fills only 1"),
        (json.dumps(dataset(id=7)), "wrong kind"),
        (json.dumps({"class": "collection", "link": {"item": [{"class": "dataset", "href": "a"}]}}), "only links"),
        ('[{"area": "SECRET", "area": 2}]', "same key twice"),
        ('{"id": "SECRET"}\n{"id": "SECRET"}\n{"id": SECRET}', "row 3: the JSON is damaged"),
        ('[{"id": "SECRET"}, ["SECRET"]]', "row 2: is not a record"),
        ('{"SECRET1": [{"a": 1}], "SECRET2": [{"a": 1}]}', "neither JSON-stat nor"),
        ("[" * 100_000, "damaged"),
        (acs(figures=(5.5, 6.1, 5.2, 6.0)), "per cents"),
    ],
    ids=lambda value: value[:25],
)
def test_a_damaged_file_is_refused_with_its_cause_and_none_of_its_cells(read, content, cause):
    with pytest.raises(InputError, match=f"^table.dat.*{cause}") as refusal:
        read(content)
    assert "SECRET" not in str(refusal.value)
