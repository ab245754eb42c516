"""The assumptions as an office publishes them: for the summary, the report and the workbook."""

import pandas as pd

from lustrum.engine.ages import OLDEST
from lustrum.engine.rates.vital_rates import LIVES, RATES
from lustrum.resources.outputs.caveats import without_ages
from lustrum.resources.outputs.figures import Figures

DIGITS = dict(zip(RATES, (2, 1, 1, 0), strict=True))
_KEYS = ["scenario", "grouping", "group_name", "period"]


def vital_rates(figures: Figures) -> pd.DataFrame:
    """A row a scenario, group and period: the whole project first, and then its regions if there are several."""
    rows = figures.results.query(
        """SELECT scenario, "grouping", group_name, year AS period, measure, value FROM group_measures
        WHERE "grouping" IN ('all', 'region') AND list_contains(?, measure)""",
        [list(RATES)],
    )
    wide = rows.pivot_table("value", _KEYS, "measure").reindex(columns=list(RATES))
    # Earlier releases stored lives of centuries for a register with no deaths.
    lives = list(RATES[LIVES])
    wide[lives] = wide[lives].where(wide[lives] < OLDEST)
    wide = wide.assign(net_migration=_net_migration(figures)).reset_index()
    if figures.frame("areas")["region"].nunique() == 1:
        wide = wide[wide["grouping"] == "all"]
    wide.insert(len(_KEYS), "status", wide["period"].map(_statuses(figures)))
    order = {name: at for at, name in enumerate(figures.scenarios)}
    return wide.sort_values("scenario", key=lambda names: names.map(order), kind="stable", ignore_index=True)


def _net_migration(figures: Figures) -> "pd.Series[float]":
    """It comes from the components, since earlier releases left calibration out of `group_measures`."""
    rows, groups = figures.frame("components"), figures.frame("area_groups")
    rows = rows[["scenario", "period", "area"]].assign(net=rows["arrivals"] - rows["departures"] + rows["calibration"])
    rows = rows.merge(groups[groups["grouping"].isin(["all", "region"])], on="area")
    return (rows.groupby(_KEYS)["net"].sum() / figures.step).round().astype(int).astype(float)


def _statuses(figures: Figures) -> dict[int, str]:
    """By period. Births or deaths with no ages are observed, but the rates that follow from them are not."""
    statuses = {period: figures.period_status(period) for period in figures.periods}
    ageless = {year for years in without_ages(figures).values() for year in years}
    partly = [period for period in statuses if not ageless.isdisjoint(range(period, period + figures.step))]
    return statuses | dict.fromkeys(partly, "partly observed")
