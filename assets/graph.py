"""Every stage, in an order in which each comes after those that it needs.

Stages with the same partitioning stand together, since each such stretch is one Dagster run.
"""

from lustrum.assets import accuracy, assumptions, inputs, planning, projection, publication, smoothing, transitions
from lustrum.assets.stage import stage

_STAGES = (
    inputs.areas,
    inputs.boundaries,
    inputs.rates,
    inputs.controls,
    inputs.household_tables,
    inputs.scenarios,
    inputs.snapshots,
    inputs.indicators,
    transitions.transition_counts,
    smoothing.socioeconomic_axes,
    smoothing.generalized_distances,
    smoothing.smoothed_probabilities,
    assumptions.auto_settings,
    assumptions.arrivals,
    accuracy.backtest,
    assumptions.projected_probabilities,
    assumptions.fertility,
    projection.population,
    projection.households,
    projection.components,
    projection.area_measures,
    accuracy.intervals,
    planning.yearly_population,
    planning.group_population,
    planning.dwelling_needs,
)

REPORT = stage("publication", "inputs notices", when=lambda project: True, needs=_STAGES)(publication.report)
GRAPH = (*_STAGES, REPORT)
