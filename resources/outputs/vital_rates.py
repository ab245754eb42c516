"""The assumptions as an office publishes them: for the summary, the report and the workbook."""

import pandas as pd

from lustrum.engine.rates.vital_rates import RATES
from lustrum.resources.outputs.figures import Figures

DIGITS = dict(zip(RATES, (2, 1, 1, 0), strict=True))


def vital_rates(figures: Figures) -> pd.DataFrame:
    """A row a scenario, group and period: the whole project first, and then its regions if there are several."""
    rows = figures.results.query(
        """SELECT scenario, "grouping", group_name, year AS period, measure, value FROM group_measures
        WHERE "grouping" IN ('all', 'region') AND list_contains(?, measure)""",
        [list(RATES)],
    )
    keys = ["scenario", "grouping", "group_name", "period"]
    wide = (
        rows.pivot_table("value", keys, "measure")
        .reindex(columns=list(RATES))
        .round({"net_migration": 0})
        .reset_index()
    )
    if figures.frame("areas")["region"].nunique() == 1:
        wide = wide[wide["grouping"] == "all"]
    wide.insert(
        len(keys), "status", wide["period"].map({period: figures.period_status(period) for period in figures.periods})
    )
    order = {name: at for at, name in enumerate(figures.scenarios)}
    return wide.sort_values("scenario", key=lambda names: names.map(order), kind="stable", ignore_index=True)
