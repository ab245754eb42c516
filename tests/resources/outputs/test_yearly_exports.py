import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from lustrum.resources.outputs.exports.selection import Selection
from lustrum.resources.outputs.exports.writing import export_results

from cases import tables_of

KEYS = ["scenario", "year", "area", "sex", "age"]


@pytest.fixture
def csv(tmp_path):
    def exported(results, table="population", **selection):
        export_results(results, file := tmp_path / "export.csv", Selection(**selection), table)
        return pd.read_csv(file, dtype={"area": str})

    return exported


@pytest.mark.slow
def test_single_ages_are_exported_for_every_year_and_yearly_adds_nothing(yearly, csv):
    rows = csv(yearly)
    both = rows.merge(yearly["population"], on=KEYS, suffixes=("", "_exact"), validate="1:1")
    assert len(both) == len(rows) == 2 * 21 * 6 * 2 * 101
    assert (both["persons"] - both["persons_exact"]).abs().max() < 1
    assert rows.equals(csv(yearly, yearly=True))


def test_only_counted_figures_are_called_observed(yearly, csv):
    status = csv(yearly).groupby("year")["status"].agg(set)
    assert status[[2010, 2012, 2015, 2021]].tolist() == [{"split"}, {"interpolated"}, {"observed"}, {"projected"}]
    flows = csv(yearly, "components")
    assert (flows.eval("start + births - deaths + arrivals - departures + calibration") == flows["finish"]).all()
    by_period = flows.groupby("period")["status"].first().tolist()
    assert by_period == ["interpolated"] * 5 + ["inferred"] * 5 + ["projected"] * 10


def test_split_ages_add_up_to_the_source_and_counted_ones_are_the_source(yearly, csv):
    rows = csv(yearly, scenarios=["base"])
    rows["age"] = rows["age"].mask(rows["year"] == 2010, (rows["age"] // 5 * 5).clip(upper=85))
    source = yearly["snapshots"].set_index(KEYS[1:])["persons"]
    assert rows.groupby(KEYS[1:])["persons"].sum()[source.index].tolist() == source.tolist()


def test_controls_in_wide_bands_are_met_for_groups_that_cross_the_regions(yearly, csv):
    rows = csv(yearly, by="zone", scenarios=["base"])
    rows["age"] = (rows["age"] // 10 * 10).clip(upper=80)
    controls = yearly["controls"].set_index(["year", "region", "sex", "age"])["persons"]
    sums = rows.groupby(["year", "group_name", "sex", "age"])["persons"].sum()
    assert len(controls) == 72 and sums[controls.index].tolist() == controls.tolist()


@pytest.mark.slow
def test_a_five_year_export_meets_each_control_and_keeps_its_columns(tmp_path, csv):
    results = tables_of(Path(__file__).parent / "export-misses-controls" / "lustrum.toml", tmp_path / "out")
    rows, keys = csv(results), ["year", "region", "sex", "age"]
    controls = results["controls"].set_index(keys)["persons"]
    assert len(controls) == 144 and rows.groupby(keys)["persons"].sum()[controls.index].tolist() == controls.tolist()
    assert list(rows) == ["scenario", "area", "name", "region", "year", "status", "sex", "age", "persons"]


@pytest.mark.slow
def test_the_users_bands_follow_the_released_columns_untranslated(yearly, csv, tmp_path):
    summary, cells = csv(yearly, "summary").set_index(KEYS[:3]), csv(yearly)
    released = ["school_age", "working_age", "aged_80_plus", "households", "to_build"]
    assert list(summary)[-9:] == [*released, "births", "care 80+", "band_school_age", "date"]
    for column, ages in {"births": (6, 11), "school_age": (5, 19), "band_school_age": (6, 17)}.items():
        summed = cells[cells["age"].between(*ages)].groupby(KEYS[:3])["persons"].sum()
        assert summary[column].tolist() == summed[summary.index].tolist()
    assert summary["date"]["base", 2029, "0101"] == "2029-06-30"

    export_results(yearly, tmp_path / "a.xlsx", Selection(areas=["0101"]))
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    headings = {cell.value for cell in book["Summary"][3]}
    assert {"births (6–11)", "school_age (6–17)", "Dwellings to build, one year"} < headings
    assert [cell.value for cell in book["Population by age"][3]][-4:] == ["98", "99", "100+", "Date"]
    assert all("30 June" in sheet["A1"].value for sheet in book)


def test_small_counts_are_hidden_in_bridged_years_too(yearly, csv):
    rows = csv(yearly, hide_below=5)
    assert set(rows["year"][rows["persons"].isna()]) == set(range(2010, 2021))
    assert not rows.query("year <= 2020")["persons"].between(1, 4).any()
    past = csv(yearly, "summary", hide_below=5).query("year == 2012")
    assert past["aged_80_plus"].isna().all() and past["school_age"].notna().all()


def test_one_snapshot_with_no_coordinates_exports_in_french(bare, csv, tmp_path):
    assert set(csv(bare, "components")["status"]) == {"projected"}
    export_results(bare, tmp_path / "a.geojson", Selection())
    collection = json.loads((tmp_path / "a.geojson").read_text(encoding="utf-8"))
    assert "1er juillet 2020" in collection["description"]
    assert [(f["geometry"], f["properties"]["day"]) for f in collection["features"]] == [(None, "07-01")] * 6
    export_results(bare, tmp_path / "a.xlsx", Selection())
    assert "1er juillet" in openpyxl.load_workbook(tmp_path / "a.xlsx")["Résumé"]["A1"].value
