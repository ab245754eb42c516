"""What the commands print about results."""

from collections.abc import Iterable, Sequence
from numbers import Number

from rich import box
from rich.console import Console
from rich.table import Table

from lustrum.resources.store.manifest import REPORT
from lustrum.resources.store.results import Results, answering, manifest_of

_WARNINGS = 8


def rows_of(results: Results, sql: str) -> list[tuple[object, ...]]:
    with answering(results, sql) as answer:
        return answer.fetchall()


def as_table(
    names: Iterable[str], rows: Sequence[Sequence[object]], title: str | None = None, digits: int = 2
) -> Table:
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for column, name in enumerate(names):
        figures = any(isinstance(row[column], Number) for row in rows)
        table.add_column(name, justify="right" if figures else "left", overflow="fold")
    for row in rows:
        table.add_row(*(f"{v:,.{digits}f}" if isinstance(v, float) else "" if v is None else str(v) for v in row))
    return table


def print_summary(results: Results, console: Console) -> None:
    manifest = manifest_of(results)
    console.print(manifest.name + (" (invented data)" if manifest.invented else ""), style="bold")
    if "population" in results.tables:
        _print_projection(results, console)
    warnings = rows_of(results, "SELECT asset || ': ' || message FROM notices WHERE level = 'warning'")
    for (warning,) in warnings[:_WARNINGS]:
        console.print(f"Warning, {warning}", style="yellow")
    if len(warnings) > _WARNINGS:
        console.print(
            f"{len(warnings) - _WARNINGS} more warnings are in the report and the view `notices`.", style="yellow"
        )
    console.print(f"Results: {results.path} ({len(results.tables)} tables)\nReport:  {results.path / REPORT}")


def _print_projection(results: Results, console: Console) -> None:
    ((areas, jump_off, horizon, inferred),) = rows_of(
        results,
        """SELECT (SELECT count(*) FROM areas), (SELECT max(year) FROM snapshots), max(period) + 5, bool_or(inferred)
        FROM components""",
    )
    method = manifest_of(results).settings["method"]
    if "auto_settings" in results.tables:
        chosen = rows_of(results, "SELECT setting || ' ' || round(value, 2), jump_offs FROM auto_settings")
        method += f" ({', '.join(str(row[0]) for row in chosen)}; {'by backtests' if chosen[0][1] else 'the defaults'})"
    console.print(f"{areas:,} area{'' if areas == 1 else 's'}, method {method}.")
    if inferred:
        console.print("Births, deaths and moves are inferred from census tables, not observed.")
    measures = {"population": "persons"} | ({"households": "households"} if "households" in results.tables else {})
    sums = [
        f"(SELECT sum({value}) FROM {table} t WHERE t.scenario = s.scenario AND year = {year})"
        for table, value in measures.items()
        for year in (jump_off, horizon)
    ]
    names = ["scenario", *(f"{table}\n{year}" for table in measures for year in (jump_off, horizon))]
    totals = rows_of(
        results, f"SELECT scenario, {', '.join(sums)} FROM scenarios s ORDER BY scenario != 'base', scenario"
    )
    console.print(as_table(names, totals, digits=0))


def print_backtest(results: Results, console: Console) -> None:
    """Means over the jump-offs. The view `backtest_scores` has each of them."""
    if manifest_of(results).invented:
        console.print("These figures are from invented data.")
    for title, condition, band in (
        ("Population", "measure = 'population' AND breakdown = 'all'", "NULL"),
        ("Population, by size of area", "breakdown = 'size'", "band"),
        ("Population, by age group", "breakdown = 'age'", "band"),
        ("Private households", "measure = 'households'", "NULL"),
    ):
        rows = rows_of(
            results,
            f"""SELECT horizon, {band} AS part, method, count(*), avg(medape), avg(mape), avg(bias), avg(age_sex_error)
            FROM backtest_scores WHERE {condition} GROUP BY horizon, part, method
            ORDER BY horizon, regexp_extract(part::VARCHAR, '\\d+')::INTEGER, method NOT IN ('auto', 'ucl'), method""",
        )
        names = ["years", "band" if band == "band" else "", "method", "jump-offs", "MedAPE", "MAPE", "bias", "age-sex"]
        if rows:
            console.print(as_table(names, rows, f"{title}: errors in per cent"), "")
