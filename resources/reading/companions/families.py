"""The tables from which a chain of family sizes is estimated, each with its estimator."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lustrum.engine.families import estimates
from lustrum.engine.families.forecasts import FamilyChain
from lustrum.engine.states import Array, Mask
from lustrum.resources.errors import Findings, InputError, blaming, listed
from lustrum.resources.project.companion_keys import FamilySizes
from lustrum.resources.project.sources import Files, file_names
from lustrum.resources.reading.files.forms import COUNT, NUMBER, YEAR, Form, Identifier, Label, Number, table_of_counts
from lustrum.resources.reading.files.tables import place, read_table
from lustrum.resources.reading.inputs.areas import AREA
from lustrum.resources.store.cubes import to_array

EVERYWHERE = "all"
_MOST_MISPLACED, _WIDEST_MARGIN, _MOST_GROWTH = 0.025, 0.05, 0.05


def _size(text: str) -> str:
    if not (digits := text.removesuffix("+").removesuffix(".0").strip()).isdecimal() or not int(digits):
        raise ValueError("is not a family's size. Write 1, 2, ... or 6+")
    return digits


SIZE = Label(_size)
_FORMS = {
    "moves": Form({"from": SIZE, "to": SIZE, "families": COUNT}),
    "matrix": Form({"from": SIZE, "to": SIZE, "probability": Number(0, 1)}),
    "panels": Form({"initial": SIZE, "year": Number(0, whole=True), "size": SIZE, "families": COUNT}),
    "spells": Form({"size": SIZE, "years": Number(0), "next": Label(_size, gaps=True)}, personal=True),
    "observations": Form({"family": Identifier(), "time": NUMBER, "size": SIZE}, personal=True),
}
_SERIES = table_of_counts({"size": SIZE}, {"year": YEAR, "area": AREA}, "families")


def read_sized(files: Files, form: Form, largest: int, findings: Findings) -> pd.DataFrame:
    """A table with its family sizes as numbers up to `largest`, and 0 for an empty cell."""
    rows = read_table(files, form, findings)
    sized = [name for name, kind in form.kinds.items() if isinstance(kind, Label) and kind.parse is _size]
    return rows.assign(**{name: rows[name].astype(float).fillna(0).clip(upper=largest).astype(int) for name in sized})


def read_series(files: Files, largest: int, findings: Findings, year: int = 0) -> pd.DataFrame:
    """Families by year, area and size. `year` stands in where the table has none."""
    rows = read_sized(files, _SERIES, largest, findings)
    rows = rows.assign(year=rows.get("year", year), area=rows.get("area", EVERYWHERE))
    return rows.astype({"area": "str"})


def chain_from_counts(moves: Array, intervals: Sequence[float]) -> FamilyChain:
    """From (interval, before, after). Yearly counts give the chain itself; others, the generator that explains them."""
    if list(intervals) == [1]:
        return FamilyChain(estimates.chain_from_moves(moves[0]))
    return FamilyChain.of(estimates.generator_by_likelihood(moves, np.array(intervals)))


def estimate_chain(section: FamilySizes, findings: Findings) -> tuple[FamilyChain, Array, dict[str, float]]:
    """The chain; the sample's last distribution; and what else the estimator found."""
    source, sizes = str(section.source), range(1, section.largest + 1)
    files, pairs = getattr(section, source), {"from": sizes, "to": sizes}
    with blaming(file_names(files)):
        if source == "distributions":
            return _from_distributions(read_series(files, section.largest, findings), sizes, findings)
        rows = read_sized(files, _FORMS[source], section.largest, findings)
        findings.stop_on_problems()
        if source == "moves":
            moves = to_array(rows, pairs, "families")
            return chain_from_counts(moves[None], [section.interval]), moves.sum(0), {}
        if source == "matrix":
            if lacking := set(sizes) - set(rows["from"]):
                raise ValueError(f"has no row for size {listed(lacking)}. Add it, or lower 'largest'.")
            chain = estimates.checked_chain(to_array(rows, pairs, "probability"))
            return chain_from_counts(1000 * chain[None], [section.interval]), np.zeros(len(sizes)), {}
        if source == "panels":
            return _from_panels(rows, sizes, findings)
        if source == "spells":
            size, following = rows["size"].to_numpy() - 1, rows["next"].to_numpy() - 1
            generator = estimates.generator_from_spells(size, rows["years"].to_numpy(), following, len(sizes))
            return FamilyChain.of(generator), np.bincount(size[following < 0], minlength=len(sizes)).astype(float), {}
        return _from_observations(rows, section)


def _from_panels(rows: pd.DataFrame, sizes: range, findings: Findings) -> tuple[FamilyChain, Array, dict[str, float]]:
    years = sorted(set(rows["year"].astype(int)) - {0})
    if not years or len(years) <= years[-1] - years[0]:
        raise ValueError("needs a row for every year of the panel. Add the missing years.")
    panels = to_array(rows.astype({"year": int}), {"initial": sizes, "year": years, "size": sizes}, "families")
    generator = estimates.generator_from_panels(panels)
    if (misfits := estimates.panel_misfits(panels, generator, len(years))).max() > _MOST_MISPLACED:
        findings.warn("panels_misfit", count=len(years), number=misfits.max(), size=misfits.argmax() + 1)
    return FamilyChain.of(generator), panels[:, -1].sum(0), {}


def _from_distributions(
    rows: pd.DataFrame, sizes: range, findings: Findings
) -> tuple[FamilyChain, Array, dict[str, float]]:
    years = sorted(set(rows["year"]))
    if len(gaps := set(np.diff(years))) != 1:
        raise ValueError(
            f"a chain needs distributions of two dates or more, evenly spaced. These are of {listed(years)}."
        )
    series = to_array(rows, {"year": years, "size": sizes}, "families")
    chain, totals = estimates.chain_from_distributions(series), series.sum(1)
    margins = estimates.chain_margins(series, chain) * series.any(0)
    if len(years) <= len(sizes):
        findings.warn("too_few_distributions", count=len(years), size_count=len(sizes))
    elif len(loose := np.flatnonzero(margins > _WIDEST_MARGIN) + 1):
        findings.warn("distributions_alike", sizes=loose, number=margins.max())
    if totals.max() > totals.min() * (1 + _MOST_GROWTH):
        findings.warn("families_not_the_same", least_count=totals.min(), most_count=totals.max())
    return chain_from_counts(1000 * chain[None], [gaps.pop()]), series[-1], {}


def _from_observations(rows: pd.DataFrame, section: FamilySizes) -> tuple[FamilyChain, Array, dict[str, float]]:
    rows = rows.sort_values(["family", "time"])
    if (twice := rows.duplicated(["family", "time"])).any():
        raise InputError(f"{place(rows[twice])}: this family is seen twice at one time. Remove one row.")
    follows, states = rows.duplicated("family").to_numpy(), section.largest
    if not follows.any():
        raise ValueError("no family is seen twice, so no change can be estimated.")
    times, sizes, later = rows["time"].to_numpy(), rows["size"].to_numpy() - 1, np.flatnonzero(follows)
    intervals, which = np.unique((times[later] - times[later - 1]).round(9), return_inverse=True)
    moves = np.zeros((len(intervals), states, states))
    np.add.at(moves, (which, sizes[later - 1], sizes[later]), 1)
    exact = section.exact - 1 if section.exact else None
    generator = estimates.generator_by_likelihood(moves, intervals, _allowed(section, moves.sum(0) > 0), exact)
    last = np.bincount(sizes[~rows.duplicated("family", keep="last")], minlength=states).astype(float)
    return FamilyChain.of(generator), last, {"deviance": estimates.deviance(generator, moves, intervals, exact)}


def _allowed(section: FamilySizes, seen: Mask) -> Mask | None:
    if not section.allowed:
        return None
    allowed = np.eye(section.largest, dtype=bool)
    allowed[tuple(np.array(section.allowed).T - 1)] = True
    for before, after in np.argwhere(seen & ~np.linalg.matrix_power(allowed, section.largest))[:1]:
        raise ValueError(f"a family goes from {before + 1} to {after + 1}, which 'allowed' gives no way to do.")
    return allowed
