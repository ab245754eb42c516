"""Transition counts that were made on older areas, carried onto today's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lustrum.engine.ages import AgeGrid
from lustrum.engine.rates.inference import without_moves
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import SEXES, Array
from lustrum.resources.reading.inputs.geography import Allocation, Geography
from lustrum.resources.store.cubes import Axes
from lustrum.resources.store.layouts import Layout


@dataclass(frozen=True)
class Tally:
    """One period's counts on `units`: places that each go to today's areas in fixed shares."""

    units: Sequence[Allocation]
    square: Array
    """On Layout.counts, with units for areas."""
    children: Array | None
    moves: pd.DataFrame
    """origin_area and destination_area (positions of units), sex and age (positions), persons."""
    inferred: bool = False


def on_todays_areas(tally: Tally, geography: Geography, layout: Layout) -> tuple[Transitions, pd.DataFrame]:
    """The counts, and the moves that remain moves.

    A move between two areas that have merged is no migration. Nor is staying put while one's area is split:
    as many as the shares allow of those who go from an area to one of its parts are taken to have stayed.
    """
    square, children, moves = tally.square, tally.children, tally.moves
    internal = None
    if list(tally.units) != [{code: 1.0} for code in geography.codes]:
        square = geography.gather(square, tally.units)
        children = None if children is None else geography.gather(children, tally.units)
        internal, moves = _carry_moves(moves, geography.links(tally.units), len(geography.codes), layout.grid)
    counts = layout.transitions(square, children, tally.inferred)
    return counts if internal is None else without_moves(counts, internal), _summed(moves, geography.codes, layout.grid)


def _summed(moves: pd.DataFrame, areas: list[str], grid: AgeGrid) -> pd.DataFrame:
    """One labelled row for each pair of areas, sex and age, in that order."""
    labels: Axes = {"origin_area": areas, "destination_area": areas, "sex": SEXES, "age": grid.ages}
    shape = tuple(map(len, labels.values()))
    flat = np.ravel_multi_index(tuple(moves[key].to_numpy(int) for key in labels), shape)
    cells, row = np.unique(flat, return_inverse=True)
    positions = zip(labels.items(), np.unravel_index(cells, shape), strict=True)
    table = pd.DataFrame({key: pd.Categorical.from_codes(codes, names) for (key, names), codes in positions})
    return table.astype({"age": int}).assign(persons=np.bincount(row, moves["persons"].to_numpy(float)))


def _carry_moves(moves: pd.DataFrame, links: pd.DataFrame, areas: int, grid: AgeGrid) -> tuple[Array, pd.DataFrame]:
    ends = ["origin_area", "destination_area"]
    overlaps = pd.MultiIndex.from_frame(links.merge(links, on="area")[["unit_x", "unit_y"]])
    local = pd.MultiIndex.from_frame(moves[ends]).isin(overlaps)

    def spread(rows: pd.DataFrame, end: str) -> pd.DataFrame:
        rows = rows.merge(links, left_on=end, right_on="unit")
        return rows.assign(**{end: rows["area"]}, persons=rows["persons"] * rows["share"]).drop(columns=links.columns)

    # Those who left a unit for one that overlaps it are matched, area by area, with where they were found.
    group = ["left", "sex", "age"]
    nearby = moves[local].assign(left=moves["origin_area"][local])
    sides = [spread(nearby, end).groupby([*group, end])["persons"].sum().rename_axis([*group, "area"]) for end in ends]
    matched = pd.concat(sides, axis=1, keys=["out", "in"]).fillna(0).reset_index()
    stayed = matched[["out", "in"]].min(axis=1)
    internal = np.zeros((areas, len(SEXES), len(grid)))
    np.add.at(internal, tuple(matched[key].to_numpy(int) for key in ("area", "sex", "age")), stayed.to_numpy())

    left = matched.assign(persons=matched["out"] - stayed, origin_area=matched["area"])
    came = matched.assign(part=matched["in"] - stayed, destination_area=matched["area"])
    came["part"] /= came.groupby(group)["part"].transform("sum")
    rest = left.loc[left["persons"] > 1e-9, [*group, ends[0], "persons"]].merge(
        came.loc[came["part"] > 0, [*group, ends[1], "part"]], on=group
    )
    rest["persons"] *= rest["part"]
    return internal, pd.concat([spread(spread(moves[~local], ends[0]), ends[1]), rest[moves.columns]])
