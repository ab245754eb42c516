"""A scenario's factors and planned dwellings, as arrays."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lustrum.engine.states import AGES, FERTILE, STEP, Array, Mask
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.project.scenarios import HousingPlan, Lever
from lustrum.resources.reading.files.forms import YEAR, Form, Number
from lustrum.resources.reading.files.labels import BARE, OPEN, parse_age
from lustrum.resources.reading.files.tables import place, read_table
from lustrum.resources.reading.inputs.areas import AREA
from lustrum.resources.reading.inputs.geography import Geography
from lustrum.resources.store.cubes import to_array

_PLAN = Form({"area": AREA, "period": YEAR, "dwellings": Number(counts=True)})


def lever_factors(levers: Sequence[Lever], geography: Geography, periods: Sequence[int], where: str) -> Array:
    """(period, area, 1, age). Factors that overlap multiply."""
    factors = np.ones((len(periods), len(geography.codes), 1, len(AGES)))
    regions = geography.areas["region"].tolist()
    for lever in levers:
        codes = [geography.spelling(code) or code for code in lever.areas]
        by_area, by_region = (
            _among(geography.codes, codes, "area", where),
            _among(regions, lever.regions, "region", where),
        )
        places = by_area | by_region if lever.areas and lever.regions else by_area & by_region
        when = _among(periods, lever.periods, "projected period", where)
        ages = _ages(lever.ages, where)
        if where.endswith("fertility") and not ages[FERTILE].any():
            raise InputError(f"{where}: mothers are aged 20-49 at the period's end, so these ages change nothing.")
        factors[:, :, 0][np.ix_(when, places, ages)] *= lever.factor
    return factors


def _among(known: Sequence[str] | Sequence[int], chosen: Sequence[str] | Sequence[int], what: str, where: str) -> Mask:
    """All of `known` where none is chosen."""
    if unknown := [item for item in chosen if item not in known]:
        raise InputError(f"{where}: '{unknown[0]}' is no {what}. Choose from {listed(dict.fromkeys(known))}.")
    return pd.Index(known).isin(chosen) if chosen else np.ones(len(known), dtype=bool)


def _ages(bands: Sequence[str], where: str) -> Mask:
    chosen = np.full(len(AGES), not bands)
    for band in bands:
        try:
            low, high = parse_age(band)
        except ValueError:
            low = high = -1
        high = low + STEP - 1 if high == BARE else high
        if low not in AGES or (high != OPEN and (high + 1) % STEP):
            raise InputError(
                f"{where}: the ages '{band}' are not whole five-year groups. Write, say, '20-34' or '65+'."
            )
        chosen |= (np.array(AGES) >= low) & (np.array(AGES) <= high)
    return chosen


def planned_dwellings(
    plan: HousingPlan, geography: Geography, periods: Sequence[int], where: str, findings: Findings
) -> Array:
    """(period, area), NaN where nothing is planned. A year within a period stands for that period."""
    inline = pd.DataFrame([entry.model_dump() for entry in plan.planned], columns=["area", "period", "dwellings"])
    parts = [inline.assign(file=where, row=inline.index + 1)] if plan.planned else []
    parts += [read_table(plan.path, _PLAN, findings)] if plan.path else []
    if not parts:
        raise InputError(f"{where}: plans no dwellings. Give 'planned', or the 'path' of a table.")
    rows = geography.carry(pd.concat(parts, ignore_index=True), periods[0], findings, "dwellings")
    starts = rows["period"] - (rows["period"] - periods[0]) % STEP
    if (outside := ~starts.isin(periods)).any():
        findings.problems.append(
            f"{place(rows[outside])}: {rows['period'][outside].iloc[0]} is in no projected period. They start in "
            f"{listed(periods)}."
        )
    return to_array(rows.assign(period=starts), {"period": periods, "area": geography.codes}, "dwellings", np.nan)
