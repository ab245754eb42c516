"""From `[assumptions]` to the factors that meet them."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np
import pandas as pd

from lustrum.assets import settings
from lustrum.assets.loaders import loading
from lustrum.assets.loaders.baseline import CONTROLLED, ordinary_controls, project_model, step_of
from lustrum.assets.machinery.context import StageContext
from lustrum.assets.machinery.stage import By, Tables, stage
from lustrum.assets.stages.inputs import sources
from lustrum.assets.stages.inputs.scenarios import assumed_points
from lustrum.assets.stages.inputs.special import special_rows
from lustrum.assets.stages.projection.method import LEARNING, METHOD, arrivals, method_of
from lustrum.engine.rates.vital_rates import LIVES, RATES, Vital
from lustrum.engine.scenarios.assumptions import Adjustment, Steering, path_through, regions_and_whole
from lustrum.engine.states import Array
from lustrum.engine.step.calibration import Calibration
from lustrum.engine.step.run import outlooks_of, stepwise
from lustrum.resources.errors import Findings, InputError
from lustrum.resources.project.scenarios import BASE
from lustrum.resources.reading.inputs.assumed import WHOLE, overridden
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import to_table
from lustrum.resources.store.stage_folders import as_frame


def _scopes(context: StageContext) -> list[str]:
    return [*loading.regions(context)[0], WHOLE]


def _targets(context: StageContext, tables: Sequence[pd.DataFrame]) -> Array:
    """(period, rate, scope), NaN where nothing is assumed."""
    calendar, scopes = context.setting(settings.CALENDAR), _scopes(context)
    period, latest = max(loading.history(context).items())
    vital = Vital.observed(latest, loading.schedules(context, period).motherhood(calendar.grid))
    if context.has(schema.SPECIAL):
        year = calendar.snapshots[-1]
        vital = vital.beside(loading.special_in(context, year, loading.counted(context, year)[0]).sum(-1))
    observed = vital.rates(regions_and_whole(loading.regions(context)[1]))
    targets = np.full((len(calendar.future_periods), *observed.shape), np.nan)
    for _, rows in overridden(tables).groupby(["measure", "region"]) if tables else ():
        measure, region, where = rows[["measure", "region", "where"]].iloc[0]
        if measure in RATES[LIVES] and not vital.deaths.any():
            raise InputError(f"{where}: cannot be met, since the register has no deaths. Give them as 'exits'.")
        cell = RATES.index(measure), scopes.index(region)
        points = dict(zip(rows["year"], rows["value"], strict=True))
        targets[:, *cell] = path_through(points, observed[cell], calendar.future_periods, calendar.step)
    return targets


def _steered(
    context: StageContext, targets: Array, held: list[Calibration], frozen: bool
) -> tuple[Steering, list[Calibration]]:
    """With the calibration that the run came to."""
    calendar, method = context.setting(settings.CALENDAR), method_of(context)
    mobility = loading.schedules(context, calendar.snapshots[-1]).moving(calendar.grid)
    model = project_model(context)
    advance = step_of(context, special_rows(context, BASE, None, Findings()), model)
    steering = Steering(loading.regions(context)[1], mobility, dict(enumerate(targets)), advance)
    outlooks = outlooks_of(method.probabilities(len(held), frozen), method.fertility(len(held), frozen), held)
    steps = stepwise(model, outlooks, steering)
    return steering, [replace(step.calibration, factors=step.factors) for step in steps]


def _refuse_misses(context: StageContext, steering: Steering) -> None:
    for step, missed in sorted(steering.missed.items()):
        for rate, scope in np.argwhere(missed):
            place = _scopes(context)[scope] or "the project"
            raise InputError(
                f"[assumptions] {RATES[rate]}: in the scenario '{context.partition}', {place} "
                f"cannot reach {steering.targets[step][rate, scope]:,.2f} in "
                f"{context.setting(settings.CALENDAR).future_periods[step]}. Assume less, or check that its paths agree."
            )


@stage(
    "assumptions",
    [schema.ASSUMED_PATHS, schema.ADJUSTMENTS],
    when=lambda s: s.project.has_assumptions,
    needs=[*METHOD, arrivals, sources.controls],
    uses=[
        *LEARNING,
        *CONTROLLED,
        settings.ASSUMPTIONS,
        settings.OWN_ASSUMPTIONS,
        settings.FROZEN_TRENDS,
        settings.KEEPS_AN_EFFECT,
        settings.BALANCE_COUPLES,
    ],
    by=By.SCENARIO,
)
def assumed_paths(context: StageContext) -> Tables:
    """The assumed fertility rate, life expectancy and net migration. A row a period, region and measure."""
    usual = assumed_points(context, BASE, context.optional(settings.ASSUMPTIONS), Findings())
    own = assumed_points(context, context.partition, context.optional(settings.OWN_ASSUMPTIONS), Findings())
    if not usual and not own:
        return {}
    targets, frozen = _targets(context, usual + own), context.setting(settings.FROZEN_TRENDS)
    held = ordinary_controls(context, special_rows(context, BASE, None, Findings()))

    def unchanged() -> tuple[Steering, list[Calibration]]:
        controls = repr(context.optional(settings.OWN_CONTROLS))
        return context.remember(
            lambda: _steered(context, _targets(context, usual), held, False), schema.AREAS, given=controls
        )

    if own or frozen:
        borrows = context.setting(settings.KEEPS_AN_EFFECT) and any(np.isfinite(year.controls).any() for year in held)
        steering, _ = _steered(context, targets, unchanged()[1] if borrows else held, frozen)
    else:
        steering, _ = unchanged()
    _refuse_misses(context, steering)

    periods = context.setting(settings.CALENDAR).future_periods
    paths = to_table(
        {"period": periods, "measure": RATES, "region": _scopes(context)}, ~np.isnan(targets), value=targets
    )
    found = [steering.found[step] for step in range(len(periods))]
    factors = {field.name: np.stack([getattr(each, field.name) for each in found]) for field in fields(Adjustment)}
    return {
        schema.ASSUMED_PATHS: as_frame(paths).assign(region=lambda rows: rows["region"].where(rows["region"] != WHOLE)),
        schema.ADJUSTMENTS: to_table({"period": periods, "area": loading.geography(context).codes}, None, **factors),
    }
