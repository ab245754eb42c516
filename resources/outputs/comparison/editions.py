"""One edition of a projection, Lustrum's or someone else's, year by year on the newer edition's areas."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from lustrum.engine.ages import FIVE_YEARLY, GROUPS
from lustrum.engine.states import SEXES, Array, Mask
from lustrum.resources.errors import Findings, InputError, listed
from lustrum.resources.outputs.derived import DerivedFigures
from lustrum.resources.outputs.figures import Figures
from lustrum.resources.outputs.whole_numbers import WholeNumbers
from lustrum.resources.project.scenarios import BASE
from lustrum.resources.project.sources import Source
from lustrum.resources.reading.files.forms import AGE, COUNT, DATE, SEX, TEXT, Form
from lustrum.resources.reading.files.tables import read_table
from lustrum.resources.reading.inputs.ages import is_five_yearly, spans_in, with_sex_letters
from lustrum.resources.reading.inputs.areas import AREA
from lustrum.resources.reading.inputs.geography import Geography
from lustrum.resources.store.cubes import to_array, to_table
from lustrum.resources.store.stage_folders import as_frame

PARTS = {"births": "births", "deaths": "-deaths", "migration": "arrivals - departures", "calibration": "calibration"}
"""What each adds to the population, in the columns of `components`."""
_TABLE = Form(
    {"year": DATE, "area": AREA, "persons": COUNT},
    {"sex": SEX, "age": AGE, "scenario": TEXT},
    value="persons",
    others="summed",
    lone_totals=True,
)


@dataclass(frozen=True)
class Edition:
    """Its tables are (year, area). Between its own years they run in straight lines."""

    name: str
    projected: list[int]
    """The years that it can be scored in."""
    totals: pd.DataFrame
    shown: pd.DataFrame
    """The totals in whole persons, as its own report has them."""
    covers: Mask
    cells: dict[int, Array] = field(default_factory=dict)
    """(area, sex, five-year group), in the years that the newer edition has observed."""
    parts: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Each of `PARTS`, summed from its first year on."""
    bounds: pd.DataFrame | None = None
    """Rows of `intervals` at 80%, for the areas that have not changed."""
    sex_modelled: bool = False
    derived: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Each derived figure in whole numbers, as its own report has it, by the name of its column."""


@dataclass(frozen=True)
class Target:
    """The newer edition's areas, published or not, and the years that it has observed."""

    geography: Geography
    observed: list[int]

    @classmethod
    def of(cls, figures: Figures) -> "Target":
        return cls(Geography(figures.frame("areas"), figures.frame("_area_changes")), figures.snapshots)

    def yearly(self, rows: pd.DataFrame, value: str) -> pd.DataFrame:
        years = sorted(rows["year"].unique().tolist())
        own = to_array(rows, {"year": years, "area": self.geography.codes}, value)
        every = range(years[0], years[-1] + 1)
        return pd.DataFrame(make_interp_spline(years, own, k=1)(every) if len(years) > 1 else own, every)

    def cells(self, rows: pd.DataFrame) -> dict[int, Array]:
        rows = rows.assign(age=FIVE_YEARLY.place(rows["age"].to_numpy()) * FIVE_YEARLY.step)
        axes = {"area": self.geography.codes, "sex": SEXES, "age": GROUPS}
        return {
            year: to_array(own, axes, "persons") for year in self.observed if len(own := rows[rows["year"] == year])
        }


def of_results(figures: Figures, scenario: str, target: Target, findings: Findings) -> Edition:
    results, geography = figures.results, target.geography
    if not figures.has("population"):
        raise InputError(f"{results.path}: holds no projection to compare.")
    if scenario not in figures.scenarios:
        raise InputError(f"{results.path}: has no scenario '{scenario}'. Choose from {listed(figures.scenarios, 20)}.")

    if figures.sex_modelled:
        findings.warn("edition_sex_modelled", file=str(results.path))
    era = geography.era_of(figures.frame("areas")["area"])
    units = {code: geography.allocation(code, era) for code in figures.frame("areas")["area"]}
    if lost := [code for code in figures.codes if not units[code]]:
        findings.warn("area_has_no_heir", file=str(results.path), areas=lost)
    links = pd.DataFrame(
        [(code, area, share) for code, parts in units.items() for area, share in parts.items()],
        columns=["own", "area", "share"],
    )
    # An area that has taken in one that was not published has no whole figure.
    partial = links["area"][~links["own"].isin(figures.codes)]
    links = links[~links["area"].isin(partial)]

    def carried(sql: str, *values: str) -> pd.DataFrame:
        return carry(results.query(sql, [scenario]), *values)

    def carry(rows: pd.DataFrame, *values: str) -> pd.DataFrame:
        rows = rows.rename(columns={"area": "own"}).merge(links, on="own")
        return rows.assign(**{name: rows[name] * rows["share"] for name in values})

    sums = ", ".join(f"sum({part}) OVER own AS {name}" for name, part in PARTS.items())
    flows = carried(
        f"""SELECT period + {figures.step} AS year, area, finish AS persons, {sums} FROM components WHERE scenario = $1
        WINDOW own AS (PARTITION BY area ORDER BY period)
        UNION ALL SELECT period, area, start, 0, 0, 0, 0 FROM components
        WHERE scenario = $1 AND period = {figures.years[0]}""",
        "persons",
        *PARTS,
    )
    if flows.empty:
        raise InputError(f"{results.path}: has no area in common with the newer results.")
    years = ", ".join(map(str, target.observed))
    cells = carried(
        f"SELECT year, area, sex, age, persons FROM yearly_population WHERE scenario = ? AND year IN ({years})",
        "persons",
    )
    bounds = carried("SELECT year, area, low, high FROM intervals WHERE scenario = ? AND level = 80")
    unchanged = links["area"][~links.duplicated("area", keep=False) & (links["share"] == 1)]
    whole = WholeNumbers(figures).totals[list(figures.scenarios).index(scenario)]
    shown = carry(as_frame(to_table({"year": figures.years, "area": figures.codes}, persons=whole)), "persons")
    derived, every = DerivedFigures(figures), range(figures.years[0], figures.years[-1] + 1)
    by_column = {}
    if derived.measures:
        values = derived.values(every)[list(figures.scenarios).index(scenario)]
        for measure in derived.measures:
            rows = as_frame(to_table({"year": every, "area": figures.codes}, value=measure.of(values)))
            by_column[measure.column] = target.yearly(carry(rows, "value"), "value").round()
    return Edition(
        f"{figures.manifest.name} ({figures.jump_off}, {scenario})",
        list(range(figures.jump_off + 1, figures.years[-1] + 1)),
        target.yearly(flows, "persons"),
        target.yearly(shown, "persons").round(),
        np.isin(geography.codes, links["area"]),
        target.cells(cells),
        {name: target.yearly(flows, name) for name in PARTS},
        bounds[bounds["area"].isin(unchanged)],
        figures.sex_modelled,
        by_column,
    )


def of_table(file: Path, scenario: str, target: Target, findings: Findings) -> Edition:
    """Year, area and persons; optionally sex, age and scenario."""
    rows = read_table((Source(path=file),), _TABLE, findings)
    findings.stop_on_problems()
    if "scenario" in rows and (rows["scenario"].nunique() > 1 or scenario != BASE):
        if scenario not in set(rows["scenario"]):
            raise InputError(
                f"{file.name}: has the scenarios {listed(rows['scenario'].unique(), 20)}. Choose with --old-scenario."
            )
        rows = rows[rows["scenario"] == scenario]
    rows = target.geography.carry(rows, None, findings, "persons")
    findings.stop_on_problems()

    years, codes = sorted(rows["year"].unique().tolist()), target.geography.codes
    complete = rows.groupby("area", observed=False)["year"].nunique().reindex(codes).to_numpy() == len(years)
    if len(gappy := rows["area"][~complete[rows["area"].cat.codes]].unique()):
        findings.warn("area_lacks_years", file=file.name, areas=gappy)
    detailed = {"sex", "age"} <= set(rows.columns) and (rows["sex"] >= 0).all() and is_five_yearly(spans_in(rows))
    cells = target.cells(with_sex_letters(rows)) if detailed else {}
    totals = target.yearly(rows, "persons")
    return Edition(file.name, years, totals, totals.round(), complete, cells)
