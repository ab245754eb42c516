"""A scenario's future rates: the method's trend × the adjustment that meets its assumptions × its levers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lustrum.engine.ages import AgeGrid
from lustrum.engine.methods.method import Method
from lustrum.engine.methods.trends import Trend
from lustrum.engine.rates.events import IN, OUT
from lustrum.engine.rates.exits import scale_exits
from lustrum.engine.scenarios.assumptions import Adjustment
from lustrum.engine.states import Array
from lustrum.engine.step.advance import StepInputs
from lustrum.engine.step.calibration import Calibration


@dataclass(frozen=True)
class Trends:
    """A fitted method's rates in the projected periods. They are worked out once, for all scenarios."""

    method: Method
    periods: int
    _known: dict[bool, tuple[Trend, Trend]] = field(default_factory=dict)

    def rates(
        self, frozen: bool = False, adjustment: Adjustment | None = None, levers: Mapping[str, Array] | None = None
    ) -> "FutureRates":
        if frozen not in self._known:
            extend = self.method.probabilities, self.method.fertility
            self._known[frozen] = extend[0](self.periods, frozen), extend[1](self.periods, frozen)
        adjustment = adjustment or Adjustment.none((self.periods, 1))
        return FutureRates(*self._known[frozen], self._glide, adjustment, levers or {})

    @cached_property
    def _glide(self) -> Array:
        return self.method.glide(self.periods)


@dataclass(frozen=True)
class FutureRates:
    """Factors here are (period, area, sex, age), or broadcast to that."""

    probability_trend: Trend
    fertility_trend: Trend
    glide: Array
    """(direction, period): the method's factors on moves from and to abroad."""
    adjustment: Adjustment
    levers: Mapping[str, Array]

    def fertility(self) -> Array:
        """(period, area, mother's age, situation): φ × lever × adjustment."""
        rates = self.fertility_trend.values
        if "fertility" in self.levers:
            fertile = AgeGrid.of(self.probability_trend.values[0]).fertile
            rates = rates * self.levers["fertility"][:, :, 0, fertile, None]
        return np.asarray(rates * self.adjustment.fertility[..., None, None])

    @property
    def mortality_levels(self) -> Array:
        """The factor on the force of mortality before any lever: the adjustment, and a trend that the rows lack."""
        trend = self.probability_trend.mortality
        return self.adjustment.mortality * (1.0 if trend is None else trend[:, None, None, None])

    @property
    def exit_levers(self) -> tuple[Array, Array, Array]:
        """The factors on the force of mortality, on moves to other areas, and on emigration."""
        leaving = self._lever("departures")
        emigration = self._lever("emigration") * self.glide[OUT, :, None, None, None]
        return self._lever("mortality"), leaving * self._lever("mobility"), leaving * emigration

    def probabilities(self) -> Array:
        """(period, area, sex, age, origin, destination), with every factor applied."""
        return np.stack([scale_exits(*period) for period in self._exits()])

    def step_inputs(self, controls: Sequence[Calibration], mobility: Array) -> list[StepInputs]:
        """What `advance` takes in each period. `mobility` is the pattern of any migrants whom the adjustment adds."""
        fertility, attraction = self.fertility(), self._lever("attraction") * self._lever("mobility")
        periods = []
        for at, (rows, mortality, departures) in enumerate(self._exits()):
            inputs = StepInputs(rows, fertility[at], controls[at], mortality, departures, attraction[at], period=at)
            arrivals = self.levers["arrivals"][at] if "arrivals" in self.levers else None
            inputs = replace(inputs, immigration=self._lever("immigration")[at], arrival_factors=arrivals)
            inputs = replace(inputs, immigration_glide=float(self.glide[IN, at]))
            periods.append(self.adjustment[at].on_migration(inputs, mobility))
        return periods

    def _exits(self) -> list[tuple[Array, Array, Array]]:
        """For each period, the arguments of `scale_exits`."""
        rows, (mortality, moves, emigration) = self.probability_trend.values, self.exit_levers
        departures = np.stack(np.broadcast_arrays(moves, emigration), axis=1)
        factors = zip(self.mortality_levels * mortality, departures, strict=True)
        return [(rows[min(at, len(rows) - 1)], *period) for at, period in enumerate(factors)]

    def _lever(self, name: str) -> Array:
        return self.levers.get(name, np.ones((len(self.fertility_trend.values), 1, 1, 1)))
