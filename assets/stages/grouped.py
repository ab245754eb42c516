"""Groups of areas, for the measures that cannot be summed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from lustrum.assets import settings
from lustrum.assets.machinery.work import Work
from lustrum.assets.stages import loading
from lustrum.engine.results.vital_rates import RATES, Vital, membership
from lustrum.engine.states import Array
from lustrum.resources.store import schema


@dataclass(frozen=True)
class Groups:
    labels: pd.DataFrame
    """The columns grouping and group_name."""
    members: csr_array

    def summed(self, values: Array) -> Array:
        """From (area, ...) to (group, ...)."""
        return np.asarray(self.members @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])

    def rows(self, year: int, measures: dict[str, Array]) -> pd.DataFrame:
        wide = self.labels.assign(year=year, **measures)
        return wide.melt(["year", "grouping", "group_name"], var_name="measure").dropna()


def groups_of(work: Work) -> Groups:
    """Of the published areas; but `all` is the whole project."""
    rows, areas = work.frame(schema.AREA_GROUPS), loading.geography(work).areas
    if publish := work.setting(settings.PUBLISH):
        rows = rows[rows["area"].isin(areas["area"][areas["region"].isin(publish)]) | (rows["grouping"] == "all")]
    groups = rows.groupby(["grouping", "group_name"])
    pairs = groups.ngroup().to_numpy(), pd.Index(areas["area"]).get_indexer(rows["area"])
    return Groups(groups.size().index.to_frame(index=False), membership(*pairs, (groups.ngroups, len(areas))))


def rates_table(groups: Groups, periods: Sequence[int], vitals: Sequence[Vital]) -> pd.DataFrame:
    rates = [dict(zip(RATES, vital.rates(groups.members), strict=True)) for vital in vitals]
    return pd.concat(groups.rows(period, own) for period, own in zip(periods, rates, strict=True))
