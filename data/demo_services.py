"""The demo's invented rates of schooling and work, and its school catchments."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from lustrum.data.country import Country
from lustrum.engine.states import Array, shares

_AREAS_A_SCHOOL = 5
_REACH = 1.35
"""An area also sends pupils to its second nearest school, if that is at most this many times as far."""
_ENROLMENT = (("primary", "5-9", 0.98), ("secondary", "10-14", 0.99), ("secondary", "15-19", 0.7))
_PARTICIPATION = {
    ("M", 2020): (0.45, 0.92, 0.68, 0.08),
    ("F", 2020): (0.42, 0.82, 0.56, 0.04),
    ("M", 2040): (0.45, 0.92, 0.78, 0.16),
    ("F", 2040): (0.42, 0.88, 0.74, 0.12),
}
_WORKING_AGES = ("15-24", "25-54", "55-64", "65-74")


def write_service_files(folder: Path, country: Country, persons: Array, year: int) -> None:
    """`persons` is (area, sex, five-year group) in `year`, the last snapshot."""
    pd.DataFrame(_ENROLMENT, columns=["category", "age", "rate"]).to_csv(folder / "enrolment.csv", index=False)
    working = [
        (sex, when, ages, rate)
        for (sex, when), rates in _PARTICIPATION.items()
        for ages, rate in zip(_WORKING_AGES, rates, strict=True)
    ]
    pd.DataFrame(working, columns=["sex", "year", "age", "rate"]).to_csv(folder / "participation.csv", index=False)

    # The towns' secondary schools draw pupils from the country around them.
    drawn = persons[..., 2:4].sum((1, 2)) * np.exp(0.12 * country.urban)
    pupils = (0.85 * persons[..., 2:4].sum() * shares(drawn)).round().astype(int)
    counts = pd.DataFrame({"area": country.codes, "year": year, "category": "secondary", "persons": pupils})
    counts.to_csv(folder / "pupils.csv", index=False)
    _catchments(country).to_csv(folder / "catchments.csv", index=False)


def _catchments(country: Country) -> pd.DataFrame:
    """The largest areas have a school each. An area between two of them is shared."""
    schools = np.argsort(-country.sizes)[: max(len(country) // _AREAS_A_SCHOOL, 2)]
    names = country.area_table()["name"].to_numpy()[schools] + " school"
    distances, nearest = KDTree(country.centres[schools]).query(country.centres, [1, 2])
    rows = []
    for code, (near, far), (first, second) in zip(
        country.codes, np.asarray(distances), np.asarray(nearest), strict=True
    ):
        share = round(float(far / (near + far)), 2) if far <= _REACH * near else 1
        rows += [(code, names[first], share)] + ([(code, names[second], round(1 - share, 2))] if share < 1 else [])
    return pd.DataFrame(rows, columns=["area", "catchment", "share"])
