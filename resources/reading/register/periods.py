"""A register's counts for one step: linked directly, or cut out of a longer gap."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lustrum.engine.ages import HIGHEST_OPEN_AGE, AgeGrid
from lustrum.engine.rates.life_tables import Schedules
from lustrum.engine.rates.long_periods import LongPeriod
from lustrum.engine.rates.transitions import Transitions
from lustrum.resources.errors import Findings
from lustrum.resources.reading.inputs.recoding import on_todays_areas
from lustrum.resources.reading.register.copies import RegisterCopies
from lustrum.resources.reading.register.linking import children_by_mother, link
from lustrum.resources.store.layouts import Layout

_SINGLE_AGES = AgeGrid(1, HIGHEST_OPEN_AGE)


def linked_step(
    copies: RegisterCopies, period: int, layout: Layout, findings: Findings
) -> tuple[Transitions, pd.DataFrame]:
    grid = layout.grid
    tally = link(copies, period, grid.step, grid, findings)
    children = children_by_mother(copies, period + grid.step, 0, grid)
    return on_todays_areas(replace(tally, children=children), copies.geography, layout)


@dataclass(frozen=True)
class LinkedGap:
    first: int
    period: LongPeriod
    moves: pd.DataFrame
    findings: Findings

    @classmethod
    def of(cls, copies: RegisterCopies, first: int, last: int, layout: Layout, schedules: Schedules) -> "LinkedGap":
        findings, gap, size = Findings(), last - first, len(layout.scheme.situations)
        tally = link(copies, first, gap, _SINGLE_AGES, findings)
        born = copies.geography.gather(tally.square[:, :, :gap, size, :size], tally.units)[:, :, ::-1]
        tally = replace(tally, square=tally.square[:, :, gap - 1 :])
        counts, moves = on_todays_areas(tally, copies.geography, replace(layout, grid=_SINGLE_AGES))
        return cls(first, LongPeriod(counts, born, schedules), moves, findings)

    def step(self, copies: RegisterCopies, year: int, grid: AgeGrid) -> tuple[Transitions, pd.DataFrame]:
        elapsed = year - self.first
        since = self.period.years - elapsed - grid.step
        children = children_by_mother(copies, self.first + self.period.years, since, grid)
        counts = self.period.within(
            elapsed, grid, None if children is None else copies.geography.gather(children, copies.units)
        )

        share, ages = self.period.moved(elapsed + grid.step) - self.period.moved(elapsed), self.moves["age"].to_numpy()
        moves = self.moves.assign(
            age=np.array(grid.ages)[grid.place(ages + elapsed)], persons=self.moves["persons"] * share[ages]
        )
        keys = ["origin_area", "destination_area", "sex", "age"]
        return counts, moves.groupby(keys, observed=True, as_index=False)[["persons"]].sum()
