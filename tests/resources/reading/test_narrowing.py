"""A typed table's unread columns are refused where they could confine a row to a part."""

import pytest

from lustrum.resources.errors import Findings, InputError
from lustrum.resources.project.sources import Source
from lustrum.resources.reading.files.tables import read_table
from lustrum.resources.reading.inputs import assumed, building, controls, household_controls, housing_plans, rates

PLAN, CONTROLS = housing_plans._PLAN, controls._form("region")


def read(tmp_path, form, text, **options):
    (tmp_path / "typed.csv").write_text(text.replace("|", "\n"))
    return read_table((Source(path=tmp_path / "typed.csv", **options),), form, Findings())


@pytest.mark.parametrize(
    ("form", "text", "column"),
    [
        (assumed._PATHS, "year,sex,measure,value|2030,F,net_migration,40", "sex"),
        (assumed._PATHS, "year,ward,measure,value|2030,12,net_migration,40|2035,13,net_migration,50", "ward"),
        (CONTROLS, "year,area,persons|2030,21001,900", "area"),
        (CONTROLS, "year,name,persons|2030,Namur,900", "name"),
        (CONTROLS, "year,region,area name,persons|2030,South,Namur,900", "area name"),
        (CONTROLS, "region,variant,2030,2035|North,high,900,950", "variant"),
        (household_controls._form("region"), "year,tenure,households|2030,rented,90", "tenure"),
        (PLAN, "area,year,scenario,dwellings|A,2030,low,5|A,2030,high,50", "scenario"),
        (building._PLANNED, "area,year,status,dwellings|A,2030,refused,5", "status"),
        (housing_plans._RESIDENTS, "type,area,sex,age,persons|flat,A,F,0-4,0.1", "area"),
        (rates._LIFE_TABLE, "region,sex,age,qx|North,F,0,0.01", "region"),
        (rates._FERTILITY, "age,parity,rate|20,1,0.01", "parity"),
        (rates._MOBILITY, "year,age,rate|2020,20,0.1", "year"),
    ],
)
def test_a_column_that_could_narrow_a_row_is_refused_by_name(tmp_path, form, text, column):
    with pytest.raises(InputError, match=rf"typed.csv: the column '{column}' is not read.*where = .*remove the column"):
        read(tmp_path, form, text)


@pytest.mark.parametrize(
    ("form", "text"),
    [
        (CONTROLS, "year,persons,Source,note,spare,unit|2030,900,The office,revised,,NR"),
        (CONTROLS, "year,region,region_name,persons|2030,N,North,900|2030,S,South,800"),
        (PLAN, "area,name,region,year,dwellings|1,Namur,South,2030,5|1,Namur,South,2031,5"),
        (rates._FERTILITY, "age,rate,births|" + "|".join(f"{age},0.01,{age % 12}" for age in range(15, 50))),
        (PLAN, "area,Area name,year,dwellings|1,Namur,2030,5"),
        (
            rates._LIFE_TABLE,
            "sex,age,qx,lx,Lx,ex|" + "|".join(f"F,{a},0.01,{999 - a},{998 - a},70.5" for a in range(12)),
        ),
    ],
)
def test_notes_names_and_further_figures_may_stay(tmp_path, form, text):
    assert len(read(tmp_path, form, text)) == text.count("|")


def test_where_and_columns_are_the_ways_on(tmp_path):
    text = "year,zone,persons|2030,North,900|2030,South,800"
    assert read(tmp_path, CONTROLS, text, where={"zone": "South"})["persons"].tolist() == [800]
    assert read(tmp_path, CONTROLS, text, columns={"region": "zone"})["region"].tolist() == ["North", "South"]
