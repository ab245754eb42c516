"""The Excel workbook. Text is always written as text, so nothing in it can run as a formula."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from lustrum.resources.outputs import caveats
from lustrum.resources.outputs.exports.selection import Export
from lustrum.resources.outputs.notices.shown import audience_of, shown_notices
from lustrum.resources.outputs.report.atlas import rates_label
from lustrum.resources.outputs.vital_rates import DIGITS, vital_rates
from lustrum.resources.store.scratch import private_folder

EXCEL_ROWS = 1_048_576
_HEADER_ROW = 2
_YEARS = ("year", "period")


def write_workbook(export: Export, file: Path) -> None:
    figures, words = export.figures, export.figures.words
    sheets = {"summary": export.summary(), "population_by_age": export.population_by_age()}
    sheets |= {"derived": export.derived()} if figures.has("derived") else {}
    sheets |= {"households": export.households()} if figures.has("households") else {}
    sheets |= {"dwellings": export.dwellings()} if figures.has("dwelling_account") else {}
    sheets |= {"components": export.components()}
    sheets |= {"vital_rates": _vital_rates(export)} if figures.has("group_measures") else {}
    sheets |= {"assumptions": _assumptions(export)}
    title = f"{figures.manifest.name}. {words['all_dates']}"
    if figures.manifest.invented:
        title += f" {words['invented']}"
    cautions = [caveats.about_invented_residents(figures, export.scenarios)]
    cautions += [words["sex_modelled_banner"]] if figures.sex_modelled else []
    caution = " ".join(filter(None, cautions))
    own_headings = {column: band.label(words) for column, band in export.own_bands.items()}
    own_headings |= {column: measure.label for column, measure in export.derived_columns.items()}
    with _workbook(file) as book:
        for key, table in sheets.items():
            if "status" in table:
                table = table.assign(status=table["status"].map(lambda status: words[status]))
            own = own_headings if key == "summary" else {}
            headings = [own.get(column, words[column]) for column in table.columns]
            room = EXCEL_ROWS - _HEADER_ROW - 1
            for part, first in enumerate(range(0, len(table), room), start=1):
                name = words[key] + (f" ({part})" if len(table) > room else "")
                _write_sheet(book, name, title, caution, table[first : first + room], headings)


@contextmanager
def _workbook(file: Path) -> Iterator[Any]:
    """The rows wait in a folder that is always removed. The archive is made in memory, where it cannot be left open."""
    with private_folder() as rows:
        book = xlsxwriter.Workbook(archive := BytesIO(), {"constant_memory": True, "use_zip64": True, "tmpdir": rows})
        yield book
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
    file.write_bytes(archive.getbuffer())


def _write_sheet(book: Any, name: str, title: str, caution: str, table: pd.DataFrame, headings: list[str]) -> None:
    sheet = book.add_worksheet(name)
    number = book.add_format({"num_format": "#,##0"})
    formats = {rate: book.add_format({"num_format": f"0.{'0' * digits}"}) for rate, digits in DIGITS.items() if digits}
    heading = book.add_format(
        {"bold": True, "bg_color": "#17425c", "font_color": "white", "text_wrap": True, "valign": "top"}
    )
    texts = [table[column].dtype.kind not in "iuf" for column in table]
    for position, (column, is_text) in enumerate(zip(table, texts, strict=True)):
        longest = table[column].str.len().max() if is_text else 0
        width = min(max(longest, min(len(headings[position]), 14), 7) + 3, 100)
        is_count = not is_text and column not in _YEARS
        sheet.set_column(position, position, width, formats.get(str(column), number) if is_count else None)
    sheet.write_string(0, 0, title, book.add_format({"bold": True, "font_size": 13}))
    if caution:
        sheet.write_string(1, 0, caution, book.add_format({"bold": True, "font_color": "#9c4a00"}))
    sheet.set_row(_HEADER_ROW, 32)
    for position, text in enumerate(headings):
        sheet.write_string(_HEADER_ROW, position, text, heading)
    writers = [sheet.write_string if is_text else sheet.write_number for is_text in texts]
    for row, cells in enumerate(table.itertuples(index=False, name=None), start=_HEADER_ROW + 1):
        for position, (write, cell) in enumerate(zip(writers, cells, strict=True)):
            if cell is not pd.NA:
                write(row, position, cell)
    sheet.freeze_panes(_HEADER_ROW + 1, 0)
    sheet.autofilter(_HEADER_ROW, 0, _HEADER_ROW + len(table), len(table.columns) - 1)
    sheet.repeat_rows(_HEADER_ROW)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _vital_rates(export: Export) -> pd.DataFrame:
    figures, rates = export.figures, vital_rates(export.figures).round(DIGITS)
    rates = rates.assign(
        group_name=[rates_label(figures, *group) for group in rates[["grouping", "group_name"]].to_numpy()]
    )
    return (
        rates[rates["scenario"].isin(export.scenarios)]
        .drop(columns="grouping")
        .astype(dict.fromkeys(DIGITS, "Float64"))
    )


def _assumptions(export: Export) -> pd.DataFrame:
    figures, words, manifest = export.figures, export.figures.words, export.figures.manifest
    rows = [
        (words["method"], " ".join(caveats.about_method(figures))),
        (words["components"], caveats.about_flows(figures)),
        (words["vital_rates"], f"{words['about_rates']} {words['about_measures']}"),
        (words["dates"], " ".join(caveats.about_dates(figures))),
        (words["rounding"], words["about_rounding"]),
        (words["made"], f"{manifest.created}, Lustrum {manifest.program_version}"),
    ]
    if figures.households_modelled:
        rows.append((words["households"], words["about_modelled_households"]))
    if export.selection.hide_below > 1:
        rows.append((words["hidden"], words["about_hidden"].format(below=export.selection.hide_below)))
    if figures.has("auto_settings"):
        chosen = caveats.auto_settings(figures)
        rows += [(f"auto.{name}", f"{value:.3g}") for name, value in chosen[["setting", "value"]].to_numpy()]
    shown = (
        "horizon",
        "step",
        "bands",
        "derived",
        "catchments",
        "model",
        "dwellings",
        "assumptions",
        "scenarios",
        "controls",
    )
    settings = {key: manifest.settings[key] for key in shown if key in manifest.settings}
    audience = audience_of(figures)
    rows += _flattened(audience.settings(settings))
    rows += [(audience.text(path), f"SHA-256 {value}") for path, value in manifest.inputs.items()]
    notices = shown_notices(figures)
    rows += [(words["warnings"], message) for message in notices["message"][notices["level"] == "warning"]]
    return pd.DataFrame(rows, columns=["item", "value"], dtype="str")


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value = {str(number): part for number, part in enumerate(value, start=1)}
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value not in ([], ""):
            yield prefix + key, ", ".join(map(str, value)) if isinstance(value, list) else str(value)
