import pandas as pd
import pytest

from lustrum.pipelines.checking import check_project
from lustrum.resources import limits

from cases import AREAS, problems, register_project, replace_text, tables_of, value

COLUMNS = ["person_id", "area", "sex", "birth_year", "situation", "household_id"]
STATES = [f"m{number}" for number in range(1, 13)]
TABLE_5 = {
    "m1": [1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 5, 1],
    "m2": [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 0],
    "m3": [3, 2, 29, 1, 7, 2, 0, 0, 0, 0, 27, 7],
    "m4": [1, 4, 14, 13, 8, 4, 0, 3, 0, 1, 34, 7],
    "m5": [3, 2, 0, 1, 14, 3, 0, 0, 0, 0, 13, 2],
    "m6": [1, 0, 0, 0, 8, 1, 0, 2, 0, 2, 13, 2],
    "m7": [1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1],
    "m8": [8, 2, 5, 7, 2, 3, 0, 28, 0, 0, 40, 8],
    "m9": [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1],
    "m11": [20, 11, 14, 4, 26, 7, 3, 7, 0, 0, 0, 0],
    "m12": [1, 1, 1, 2, 0, 1, 0, 2, 0, 0, 0, 0],
}


def persons(rows, columns=COLUMNS):
    return pd.DataFrame(rows, columns=columns[: len(rows[0])])


def crowd(size=400, area=None):
    return persons(
        [(f"secret{n:04}", area or AREAS["area"][n % 2], "MF"[n % 2], 1940 + n % 50, "m1") for n in range(size)]
    )


def counted(results, condition="true"):
    rows = results.query(
        f"SELECT origin, destination, sum(persons) FROM transition_counts WHERE {condition} GROUP BY ALL"
    )
    return {(origin, destination): number for origin, destination, number in rows.itertuples(index=False)}


def test_a_register_made_from_table_5_gives_back_tables_5_and_6(tmp_path):
    pairs = [(o, d) for o, row in TABLE_5.items() for d, count in zip(STATES, row, strict=True) for _ in range(count)]
    snapshots = {
        year: persons(
            [
                (n, "0102", "M", 1977, "m1") if pair[end] == "m11" else (n, "0101", "M", 1977, pair[end])
                for n, pair in enumerate(pairs)
                if pair[end] not in ("m10", "m12")
            ]
        )
        for end, year in enumerate((2000, 2005))
    }
    # A death recorded in 2005 is after the period, and that person has left for abroad.
    exits = [
        (n, 2004 if pair[1] == "m10" else 2005, "death") for n, pair in enumerate(pairs) if pair[1] in ("m10", "m12")
    ]
    found = counted(tables_of(register_project(tmp_path, snapshots, exits)), "area = '0101' AND sex = 'M' AND age = 20")
    assert {origin: [found.get((origin, d), 0) for d in STATES] for origin in TABLE_5} == TABLE_5
    totals = {origin: sum(number for (o, _), number in found.items() if o == origin) for origin in TABLE_5}
    assert (totals["m11"], totals["m12"]) == (92, 8)
    assert round(100 * found["m8", "m3"] / totals["m8"], 1) == 4.9


def test_children_are_shared_among_the_women_of_their_household(tmp_path):
    adults = [
        (1, "0101", "F", 1982, "m7", "a"),  # 22 in 2005
        (2, "0101", "F", 1962, "m8", "a"),  # 42
        (3, "0101", "F", 1950, "m8", "a"),  # 54: too old
        (4, "0101", "F", 1972, "m5", "b"),  # 32
        (5, "0101", "M", 1970, "m5", "c"),  # a lone father
        (6, "0101", "F", 1977, "m5", "d"),  # 27, no child
        (7, "0102", "M", 1970, "m5", "b"),  # a lone father, and no woman in his area
    ]
    children = [(10 + n, "0101", "M", 2003, "m8", "a") for n in range(3)]
    children += [
        (20, "0101", "F", 2004, "m5", "b"),
        (21, "0101", "F", 2000, "m5", "c"),
        (22, "0102", "F", 2001, "m5", "b"),
    ]
    file = register_project(
        tmp_path, {2000: persons(adults), 2005: persons(adults + children)}, top='horizon = 2010\nmethod = "ucl"'
    )
    file.write_text(file.read_text() + "[model]\nexpected_events = 1e-9\n")
    results = tables_of(file)
    assert sorted(
        results.query("SELECT area, situation, age, children FROM children_by_mother").itertuples(False, None)
    ) == [
        ("0101", "m5", -1, 1),
        ("0101", "m5", 30, 1),
        ("0101", "m7", 20, 1.5),
        ("0101", "m8", 40, 1.5),
        ("0102", "m5", -1, 1),
    ]
    rates = results.query("SELECT situation, age, rate FROM smoothed_fertility WHERE area = '0101' AND rate > 0")
    assert sorted(rates.itertuples(False, None)) == [("m5", 25, 0.5), ("m5", 30, 1.5), ("m8", 20, 1.5), ("m8", 40, 1.5)]


HOUSEHOLDS = {
    "m1": ["head"],
    "m2 m2": ["head", "spouse"],
    "m3 m3 m3": ["head", "spouse", "child"],
    "m4 m4 m4 m4": ["head", "épouse", "son", "daughter"],
    "m5 m5": ["head", "partner"],
    "m6 m6 m6": ["head", "spouse", "other"],
    "m8 m7 m8 m8 m8": ["spouse", "head", "child", "child", "child"],
    "m9 m9": ["collective", "collective"],
}


def situations_by_age(folder, table):
    results = tables_of(register_project(folder, {2000: table, 2005: table}, areas=AREAS[:1]))
    return results.query("SELECT situation FROM snapshots WHERE year = 2000 ORDER BY age")["situation"].tolist()


def test_situations_follow_from_relations_to_the_head(tmp_path):
    members = [(home, role) for home, roles in enumerate(HOUSEHOLDS.values()) for role in roles]
    rows = [(f"00{n}", "0101", "F", f"21/03/{1990 - n}", *member) for n, member in enumerate(members)]
    table = persons(rows, [*COLUMNS[:3], "birth_date", "household_id", "relation"])
    assert situations_by_age(tmp_path, table) == " ".join(HOUSEHOLDS).split()


def test_situations_follow_from_table_2s_types_and_positions(tmp_path):
    places = [(kind, 1) for kind in range(1, 17)] + [(6, 2), (12, 3), (15, 4)]
    table = persons(
        [(n, "0101", "F", 1990 - n, *p) for n, p in enumerate(places)], [*COLUMNS[:4], "household_type", "position"]
    )
    assert situations_by_age(tmp_path, table) == [f"m{n}" for n in "1253476775675679888"]


def test_identifiers_are_text_and_match_across_csv_and_parquet(tmp_path):
    first = crowd(4).assign(person_id=["7", "007", "8", "9"])
    file = register_project(tmp_path, {2000: first, 2005: first})
    first.drop(index=1).astype({"person_id": int}).to_parquet(tmp_path / "r2005.parquet")
    replace_text(file, "r2005.csv", "r2005.parquet")
    assert counted(tables_of(file)) == {("m1", "m1"): 3, ("m1", "m12"): 1}


def with_contradictions(folder, count, options=""):
    first, second = crowd(), crowd()
    second.loc[: count - 1, "birth_year"] -= 10
    exits = [(f"secret{100 + n:04}", 2002, "death") for n in range(count)]
    return register_project(folder, {2000: pd.concat([first, first[-count:]]), 2005: second}, exits, options)


def test_a_few_contradictions_are_counted_and_treated(tmp_path):
    results = tables_of(with_contradictions(tmp_path, 1))
    assert counted(results) == {("m1", "m1"): 399, ("m1", "m12"): 1, ("m12", "m1"): 1}
    warnings = " ".join(results["notices"]["message"])
    assert all(words in warnings for words in ("row 402: duplicate persons", "birth year changes", "reappear"))


def test_duplicates_are_found_among_identifiers_that_are_numbers(tmp_path):
    file = register_project(tmp_path, {2000: crowd(), 2005: crowd()})
    crowd().assign(person_id=[*range(390), *range(10)]).to_parquet(tmp_path / "r2005.parquet")
    replace_text(file, "r2005.csv", "r2005.parquet")
    assert "row 391: duplicate persons, as when a table is pasted twice: 10 of 400" in problems(file)


def test_many_contradictions_stop_the_run_all_at_once_and_name_no_one(tmp_path):
    found = check_project(with_contradictions(tmp_path, 20)).problems
    assert len(found) == 3 and all("max_contradictions" in problem for problem in found)
    assert "secret" not in str(found)
    assert not problems(with_contradictions(tmp_path, 20, "max_contradictions = 0.1"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.drop(columns="sex"), "r2005.csv: has no column 'sex'"),
        (lambda table: table.drop(columns="situation"), "has no column 'situation'"),
        (lambda table: table.replace({"area": {"0102": "0999"}}), "row 3, column 'area': the cell is an unknown area"),
        (lambda table: table.replace({"birth_year": {1941: 2005}}), "row 3: a person born after"),
        (lambda table: table.assign(person_id=table["person_id"] + "x"), "only 0 of 400 persons are in both"),
        (lambda table: table.assign(area=table["person_id"]), "400 rows have this fault; different codes: 400"),
        (lambda table: table.assign(sex=table["person_id"]), "the cell is not a sex"),
        (lambda table: table.set_axis(table.iloc[0], axis=1), "has no column 'person_id'"),
    ],
)
def test_a_faulty_register_is_refused_by_row_and_never_by_person(tmp_path, change, message):
    found = problems(register_project(tmp_path, {2000: crowd(), 2005: change(crowd())}))
    assert message in found and "secret" not in found


def test_a_move_between_areas_that_later_merged_is_not_migration(tmp_path):
    first, second = crowd(area="OLD1"), crowd(area="OLD1")
    second.loc[:99, "area"], second.loc[100:109, "area"] = "OLD2", "0102"
    file = register_project(tmp_path, {2000: first, 2005: second})
    (tmp_path / "changes.csv").write_text("from,to\nOLD1,MID\nOLD2,MID\nMID,0101\n")
    replace_text(file, "[register]", 'changes = "changes.csv"\n[register]')
    results = tables_of(file)
    assert counted(results, "area = '0101'") == {("m1", "m1"): 390, ("m1", "m11"): 10}
    assert value(results, "SELECT sum(persons) FROM moves") == 10


def test_staying_put_while_an_area_is_split_is_not_migration(tmp_path):
    first = crowd(area="OLD").assign(birth_year=1960, sex="F")
    file = register_project(tmp_path, {2000: first, 2005: first.assign(area=["0101"] * 290 + ["0102"] * 110)})
    (tmp_path / "changes.csv").write_text("from,to,year,share\nOLD,0101,2003,0.75\nOLD,0102,2003,0.25\n")
    replace_text(file, "[register]", 'changes = "changes.csv"\n[register]')
    results = tables_of(file)
    assert counted(results, "area = '0101'") == pytest.approx({("m1", "m1"): 290, ("m1", "m11"): 10})
    assert results.query("SELECT origin_area, destination_area, persons FROM moves").to_numpy().tolist() == [
        ["0101", "0102", 10]
    ]


def test_deaths_of_no_one_in_the_snapshots_are_reported(tmp_path):
    exits = [(f"{'0' * (n > 1)}secret{n:04}", 2002, "death") for n in range(10)]
    results = tables_of(register_project(tmp_path, {2000: crowd(), 2005: crowd()[10:]}, exits))
    assert "8 of 10 deaths from 2000 are of no one" in " ".join(results["notices"]["message"])


def in_two_parts(folder, first, second):
    """The persons 7 and 007, in a Parquet file of numbers and in one of text."""
    person = {"area": "0101", "sex": "F", "birth_year": 1980, "situation": "m1"}
    file = register_project(folder, {2015: pd.DataFrame([{"person_id": "x", **person}])})
    for name, identifiers in (("numbers", [7, 8]), ("text", ["007", "A9"])):
        pd.DataFrame({"person_id": identifiers, **person}).to_parquet(folder / f"{name}.parquet")
    replace_text(file, '"r2015.csv"', f'["{first}.parquet", "{second}.parquet"]')
    return file


@pytest.mark.parametrize("parts", [("numbers", "text"), ("text", "numbers")])
def test_007_is_not_7_when_one_part_has_numbers_and_another_text(tmp_path, parts):
    assert tables_of(in_two_parts(tmp_path, *parts))["snapshots"]["persons"].sum() == 4


def test_the_limit_on_rows_is_over_all_parts_of_a_snapshot(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 3)
    assert "numbers.parquet, text.parquet: has more than the limit of 3 rows" in problems(
        in_two_parts(tmp_path, "numbers", "text")
    )
