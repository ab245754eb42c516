"""Socio-economic indicators, carried onto today's areas as population-weighted means."""

from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from lustrum.resources.errors import Findings
from lustrum.resources.project.sources import OneTable, file_names
from lustrum.resources.reading.files.forms import Form
from lustrum.resources.reading.files.rows import OTHER
from lustrum.resources.reading.files.tables import read_table, without_repeats
from lustrum.resources.reading.inputs.areas import AREA
from lustrum.resources.reading.inputs.geography import Geography

_MOST_GAPS = 0.2


def read_indicators(
    sections: Sequence[OneTable], geography: Geography, sizes: pd.DataFrame | None, findings: Findings
) -> pd.DataFrame:
    """One row an area, one column an indicator. `sizes` is the first snapshot's population on its own codes."""
    columns: dict[str, pd.Series] = {}
    for section in sections:
        with findings.carrying_on():
            name = file_names(section.path)
            table = _one_table(section, geography, sizes, findings)
            for indicator, values in table.items():
                if (usable := _usable(values, name, str(indicator), findings)) is not None:
                    columns[f"{indicator} ({name})" if indicator in columns else str(indicator)] = usable
    return pd.DataFrame(columns, index=pd.Index(geography.codes, name="area"))


def _one_table(section: OneTable, geography: Geography, sizes: pd.DataFrame | None, findings: Findings) -> pd.DataFrame:
    name = file_names(section.path)
    rows = read_table(section.path, Form({"area": AREA}, others="numbers"), findings)
    rows = without_repeats(rows, ["area"], findings)
    others = [column for column in rows.columns if column.startswith(OTHER)]
    figures = [column for column in others if rows[column].dtype.kind == "f"]
    if words := [column.removeprefix(OTHER) for column in others if column not in figures]:
        findings.note("columns_of_words", file=name, columns=words)
    if not figures:
        findings.problems.append(f"{name}: has no column of numbers. Add one, or remove [[indicators]].")
    rows = geography.carry(rows, None, findings)
    weights = _weights(rows, geography, sizes, findings)
    values = rows[figures].rename(columns=lambda column: column.removeprefix(OTHER))
    sums = values.mul(weights, axis=0).groupby(rows["area"], observed=False).sum()
    weighed = values.notna().mul(weights, axis=0).groupby(rows["area"], observed=False).sum()
    return (sums / weighed).set_axis(geography.codes)


def _weights(rows: pd.DataFrame, geography: Geography, sizes: pd.DataFrame | None, findings: Findings) -> pd.Series:
    spelled = rows["source"].astype("str").map(geography.spelling)
    persons: dict[str, float] = defaultdict(float)
    codes = set(spelled)
    if sizes is not None:
        for year, code, count in sizes[["year", "area", "persons"]].to_numpy():
            for source, share in geography.allocation(code, year, stop_at=codes).items():
                persons[source] += count * share
    weights = spelled.map(dict(persons)).astype(float)
    unknown = (~(weights > 0)).groupby(rows["area"], observed=True).transform("any").astype(bool)
    if len(merged := rows["area"][unknown & rows.duplicated("area", keep=False)].unique()):
        findings.warn("parts_weigh_equally", file=rows["file"].iloc[0], areas=merged)
    return weights.where(~unknown, 1.0) * rows["share"]


def _usable(values: pd.Series, file: str, column: str, findings: Findings) -> pd.Series | None:
    gaps = values.index[values.isna()]
    if len(gaps) > _MOST_GAPS * len(values):
        findings.warn("indicator_too_sparse", file=file, column=column, count=len(gaps), total_count=len(values))
    elif values.max() - values.min() <= 1e-12 * values.abs().max():
        findings.warn("indicator_constant", file=file, column=column)
    else:
        if len(gaps):
            findings.warn("indicator_gaps", file=file, column=column, areas=gaps)
        return values.fillna(values.mean())
    return None
