"""The settings that stages declare in `uses`. Each is as narrow as it can be, so that a change makes little stale."""

from lustrum.assets.machinery.scope import Scope, Setting
from lustrum.engine.methods.trends import TrendLimits
from lustrum.engine.rates.gaussian import Kernel
from lustrum.resources.project.companion_keys import GrowthFitting, GrowthSeries, HousingInputs, NewDwellings
from lustrum.resources.project.file import AreaList


def _kernel(scope: Scope) -> Kernel:
    model = scope.project.model
    return Kernel(model.expected_events, model.bandwidth_step, model.bandwidth_steps)


def _trend_limits(scope: Scope) -> TrendLimits:
    return TrendLimits(scope.project.model.trend_min_rate, scope.project.model.trend_min_persons)


# Dates
SNAPSHOT_YEARS = Setting(lambda s: s.calendar.snapshots)
FUTURE_YEARS = Setting(lambda s: s.calendar.future_years)
FUTURE_PERIODS = Setting(lambda s: s.calendar.future_periods)
PROJECTS = Setting(lambda s: s.project.projects)

# Inputs
AREA_LIST = Setting(lambda s: s.project.areas.part(AreaList) if s.project.areas else None)
AREA_FILES = Setting(lambda s: s.project.areas.path if s.project.areas else None)
BOUNDARIES = Setting(lambda s: s.project.areas.boundaries if s.project.areas else None)
PUBLISH = Setting(lambda s: s.project.areas.publish if s.project.areas else ())
SNAPSHOT_FILES = Setting(lambda s: s.project.snapshot_files(s.year))
PERIOD_FILES = Setting(lambda s: s.project.period_files(s.year))
EXITS = Setting(lambda s: s.project.register_.exits if s.project.register_ else ())
MAX_CONTRADICTIONS = Setting(lambda s: s.project.register_.max_contradictions if s.project.register_ else None)
EXPORTED_COUNTS = Setting(lambda s: s.project.transitions)
ENDS_THE_EXPORT = Setting(lambda s: s.year == s.calendar.snapshots[-1] if s.project.transitions else None)
INDICATORS = Setting(lambda s: s.project.indicators)
RATES = Setting(lambda s: s.project.rates)
CONTROLS = Setting(lambda s: s.project.controls)
HOUSEHOLDS = Setting(lambda s: s.project.households)
INPUT_HASHES = Setting(lambda s: s.input_hashes)
INVENTED = Setting(lambda s: s.project.invented)

# The model
METHOD = Setting(lambda s: s.project.method)
KERNEL = Setting(_kernel)
TREND_LIMITS = Setting(_trend_limits)
GEOGRAPHIC_WEIGHT = Setting(lambda s: s.project.model.geographic_weight)
BALANCE_COUPLES = Setting(lambda s: s.project.model.balance_couples)
DWELLINGS = Setting(lambda s: s.project.dwellings)

# Scenarios. All but the first are of the partition's own.
SCENARIOS = Setting(lambda s: s.project.scenarios)
KEEPS_AN_EFFECT = Setting(lambda s: s.scenario.keeps_an_effect)
FROZEN_TRENDS = Setting(lambda s: s.scenario.trends == "frozen")
FERTILITY = Setting(lambda s: s.scenario.fertility)
MORTALITY = Setting(lambda s: s.scenario.mortality)
ARRIVALS = Setting(lambda s: s.scenario.arrivals)
DEPARTURES = Setting(lambda s: s.scenario.departures)
OWN_CONTROLS = Setting(lambda s: s.scenario.controls)
HOUSING_PLAN = Setting(lambda s: s.scenario.housing)

# The companion models
RECONSTRUCTION = Setting(lambda s: s.project.reconstruction)
NEW_DWELLINGS = Setting(lambda s: s.project.reconstruction.part(NewDwellings) if s.project.reconstruction else None)
STABLE = Setting(lambda s: s.project.stable)
FAMILY_SIZES = Setting(lambda s: s.project.family_sizes)
HOUSING = Setting(lambda s: s.project.housing)
HOUSING_INPUTS = Setting(lambda s: s.project.housing.part(HousingInputs) if s.project.housing else None)
GROWTH = Setting(lambda s: s.project.growth)
GROWTH_SERIES = Setting(lambda s: s.project.growth.part(GrowthSeries) if s.project.growth else None)
GROWTH_FITTING = Setting(lambda s: s.project.growth.part(GrowthFitting) if s.project.growth else None)
GROWTH_CLASSES = Setting(lambda s: s.project.growth.classes if s.project.growth else None)
