"""Every stage, in an order in which each comes after those that it needs.

Stages with the same partitioning stand together, since each such stretch is one Dagster run.
"""

from lustrum.assets import settings
from lustrum.assets.companions import families, growth, housing, reconstruction, stable
from lustrum.assets.machinery.stage import always, stage
from lustrum.assets.stages import (
    accuracy,
    assumptions,
    dwellings,
    events,
    future_rates,
    household_inputs,
    households,
    inputs,
    intervals,
    measures,
    moves,
    paths,
    planning,
    plausibility,
    projection,
    report,
    scenarios,
    smoothing,
    special,
    transitions,
)
from lustrum.resources.store import schema

_STAGES = (
    inputs.calendar,
    inputs.areas,
    inputs.boundaries,
    inputs.rates,
    inputs.snapshots,
    plausibility.snapshot_totals,
    special.special_tables,
    household_inputs.dwelling_tables,
    reconstruction.building_tables,
    scenarios.scenarios,
    inputs.controls,
    household_inputs.household_tables,
    *events.EVENTS,
    inputs.indicators,
    growth.census_totals,
    transitions.transition_counts,
    families.family_moves,
    stable.regional_events,
    families.family_chain,
    housing.building_types,
    smoothing.socioeconomic_axes,
    smoothing.generalized_distances,
    smoothing.smoothed_probabilities,
    assumptions.auto_settings,
    assumptions.arrivals,
    accuracy.backtest,
    paths.assumed_paths,
    future_rates.projected_probabilities,
    future_rates.fertility,
    projection.population,
    households.households,
    projection.components,
    measures.area_measures,
    measures.group_measures,
    moves.projected_moves,
    intervals.intervals,
    planning.yearly_population,
    planning.band_population,
    planning.group_population,
    dwellings.dwelling_needs,
    reconstruction.annual_population,
    stable.stable_population,
    families.family_forecast,
    housing.housing_programme,
    growth.growth_fits,
    growth.growth_types,
)

REPORT = stage(
    "publication",
    [schema.INPUTS, schema.NOTICES],
    when=always,
    needs=_STAGES,
    uses=[settings.INPUT_HASHES, settings.INVENTED, settings.PUBLISH, settings.CONTROLS_BY],
)(report.report)
GRAPH = (*_STAGES, REPORT)
