"""What the reconstruction may be told of dwellings and arrivals."""

from collections.abc import Sequence

import pandas as pd

from lustrum.engine.reconstruction.laurini import residents_per_dwelling
from lustrum.engine.states import SEXES
from lustrum.resources.errors import Findings, InputError, blaming, listed
from lustrum.resources.project.companion_keys import NewBlocks
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.forms import AGE, COUNT, SEX, TEXT, YEAR, Form, table_of_counts
from lustrum.resources.reading.files.tables import place, read_table
from lustrum.resources.reading.inputs.ages import with_sex_letters
from lustrum.resources.reading.inputs.areas import AREA
from lustrum.resources.reading.inputs.geography import Geography
from lustrum.resources.store.cubes import to_array, to_table
from lustrum.resources.store.stage_folders import as_frame

_BLOCKS = Form({"block": AREA, "type": TEXT, "dwellings": COUNT}, {"tenure": TEXT})
_RESIDENTS = table_of_counts({"block": AREA, "sex": SEX, "age": AGE}, {})
_BUILT = table_of_counts({"area": AREA, "year": YEAR, "type": TEXT}, {"tenure": TEXT}, "dwellings")
_ARRIVALS = table_of_counts({"area": AREA, "sex": SEX, "age": AGE}, {"year": YEAR})


def _kinds(rows: pd.DataFrame) -> pd.Series:
    kinds = rows["type"].astype("str")
    return kinds + ", " + rows["tenure"].astype("str") if "tenure" in rows else kinds


def read_new_blocks(section: NewBlocks, findings: Findings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The residents of a new dwelling (Laurini's H) by type and tenure; and the sample's own rows of dwellings."""
    sample = read_table(section.dwellings, _BLOCKS, findings)
    residents = with_sex_letters(read_table(section.residents, _RESIDENTS, findings))
    blocks, kinds = sorted(set(sample["block"])), sorted(set(_kinds(sample)))
    if lone := set(blocks) ^ set(residents["block"]):
        names = f"{file_names(section.dwellings)} and {file_names(section.residents)}"
        raise InputError(f"{names}: block {listed(sorted(lone))} is in only one of them. Give both for each block.")
    ends = residents.groupby("age")["age_to"].max()
    axes = {"sex": SEXES, "age": ends.index.tolist()}
    dwellings = to_array(sample.assign(type=_kinds(sample)), {"block": blocks, "type": kinds}, "dwellings")
    with blaming(file_names(section.dwellings)):
        persons = residents_per_dwelling(dwellings, to_array(residents, {"block": blocks, **axes}, "persons"))
    return as_frame(to_table({"type": kinds, **axes}, persons=persons, age_to=ends.to_numpy())), sample


def read_built(
    files: Files, sample: pd.DataFrame, geography: Geography, years: Sequence[int], findings: Findings
) -> pd.DataFrame:
    """Dwellings with no tenure are shared over the tenures as those of their type are in the sample."""
    rows = read_table(files, _BUILT, findings)
    if "tenure" not in sample:
        rows = rows.drop(columns="tenure", errors="ignore")
    elif "tenure" not in rows:
        mix = sample.groupby(["type", "tenure"], observed=True)["dwellings"].sum()
        rows = rows.merge((mix / mix.groupby("type").transform("sum")).reset_index(name="part"), how="left")
        rows = rows.assign(
            dwellings=rows["dwellings"] * rows["part"].fillna(1), tenure=rows["tenure"].astype("str").fillna("any")
        )
    rows["type"] = _kinds(rows)
    if (unseen := ~rows["type"].isin(_kinds(sample))).any():
        findings.problems.append(
            f"{place(rows[unseen])}: no sample block has the type '{rows['type'][unseen].iloc[0]}', so its residents "
            f"are unknown. Map it with 'values' to one of {listed(sorted(set(_kinds(sample))))}."
        )
    if lacking := sorted(set(range(years[0], years[-1])) - set(rows["year"])):
        findings.warn("years_without_building", file=file_names(files), years=lacking)
    return geography.carry(rows, None, findings, "dwellings")


def read_arrivals(files: Files, geography: Geography, years: Sequence[int], findings: Findings) -> pd.DataFrame:
    """Those who, at a census, had moved in since the one before."""
    rows = with_sex_letters(read_table(files, _ARRIVALS, findings))
    rows = rows if "year" in rows or len(years) > 2 else rows.assign(year=years[-1])
    if "year" not in rows or not rows["year"].isin(years[1:]).all():
        raise InputError(
            f"{file_names(files)}: needs a column 'year' with the census that found them: {listed(years[1:])}."
        )
    return geography.carry(rows, None, findings, "persons")
