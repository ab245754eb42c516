import re

import pandas as pd
from rich.console import Console

from lustrum.pipelines.cli.summary import print_backtest, print_summary
from lustrum.resources.outputs.exports.selection import Selection
from lustrum.resources.outputs.exports.writing import export_results


def printed(write, results):
    console = Console(width=80, markup=False)
    with console.capture() as capture:
        write(results, console)
    return capture.get()


def test_the_summary_names_the_day_and_has_the_exports_figures(yearly, tmp_path):
    text = printed(print_summary, yearly)
    assert "Single ages to 100+, every year, on 30 June." in text and "recency" not in text
    export_results(yearly, tmp_path / "a.csv", Selection(by="all"), "summary")
    exported = pd.read_csv(tmp_path / "a.csv").set_index(["scenario", "year"])
    for scenario in ("base", "low"):
        figures = [exported[name][scenario, year] for name in ("population", "households") for year in (2020, 2030)]
        assert re.search(rf"(?m)^{scenario} .*", text)[0].split()[1:] == [f"{figure:,}" for figure in figures]


def test_the_summary_of_one_snapshot_claims_no_inferred_flows(bare):
    text = printed(print_summary, bare)
    assert "With one snapshot" in text and "inferred from census tables" not in text


def test_the_backtest_prints_single_ages_and_bands_at_one_horizon(yearly):
    overall, *parts = printed(print_backtest, yearly).split("errors in per cent")[1:]
    assert re.findall(r"(?m)^ *(\d+) +auto", overall) == ["1", "2", "3", "4", "5"]
    assert "single" in overall and "constant_shares" in overall
    assert set(re.findall(r"(?m)^ *(\d+) .* auto", "".join(parts))) == {"5"}
    assert "births" in parts[2] and "has every horizon" in parts[-1]
