"""What `lustrum compare` prints."""

import pandas as pd
from rich.console import Console
from rich.table import Table

from lustrum.pipelines.cli.summary import as_table
from lustrum.resources.outputs.comparison.differences import Comparison

_AREAS = 5
_HEADINGS = {
    "medape": "MedAPE",
    "mape": "MAPE",
    "age_sex_error": "age-sex",
    "age_error": "ages",
    "within_80": "in 80%\nbounds",
    "per_cent": "%",
    "base_population": "base",
    "later_change": "later",
    "calibration": "calib.",
    "migration": "migr.",
    "name": "",
}
_SHARES = {"medape", "mape", "bias", "age_sex_error", "age_error", "within_80", "per_cent", "error"}


def print_comparison(comparison: Comparison, console: Console) -> None:
    if comparison.figures.manifest.invented:
        console.print("These figures are from invented data.")
    if years := comparison.years_since:
        console.print(_table("How the older projection fared: errors in per cent", comparison.scores), "")
        errors = comparison.errors(years[-1]).drop(columns="area")
        console.print(_table(f"Its largest errors in {years[-1]}", errors[:_AREAS]), "")
    else:
        console.print("No snapshot has come in any year of the older projection.")
    if comparison.year:
        rows = pd.concat([comparison.overall.assign(name="All areas"), comparison.revisions[:_AREAS]])
        columns = [name for name in comparison.revisions if name not in ("area", "old")]
        console.print(_table(f"The outlook for {comparison.year}, and where it moved most", rows[columns]))
    if comparison.derived:
        overall = comparison.derived_overall.rename(columns={"figure": "name"})
        console.print("", _table(f"Derived figures in {comparison.year}", overall))


def _table(title: str, rows: pd.DataFrame) -> Table:
    counts = [name for name in rows if name not in (*_SHARES, "name", "year")]
    cells = rows.assign(**{str(name): rows[name].map("{:,.0f}".format) for name in counts}).astype(object)
    table = as_table(
        [_HEADINGS.get(str(name), str(name)) for name in rows],
        cells.where(rows.notna(), None).to_numpy().tolist(),
        title,
    )
    for name, column in zip(rows, table.columns, strict=True):
        column.justify, column.no_wrap = ("left", False) if name == "name" else ("right", True)
    table.padding = (0, 1, 0, 0)
    return table
