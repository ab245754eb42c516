"""What a projection needs of a method, and the rules in which the two methods' steps differ."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

from lustrum.engine.methods.trends import Trend
from lustrum.engine.states import Array


@dataclass(frozen=True)
class Rules:
    pools_movers: bool
    """Whether those who leave an area are shared out among the others, so that moves between areas sum to zero.
    Otherwise each area receives a fixed number of arrivals."""
    completes_families: bool
    """Whether children are given parents, and couples are balanced, after calibration.
    Otherwise couples are balanced once, before it."""


UCL_RULES = Rules(pools_movers=False, completes_families=False)
AUTO_RULES = Rules(pools_movers=True, completes_families=True)


class Method(Protocol):
    """A way to carry the observed periods forward."""

    rules: ClassVar[Rules]

    @property
    def jump_off(self) -> Array: ...
    @property
    def elasticity(self) -> float | Array:
        """Arrivals follow the size of their cohort to this power."""

    def probabilities(self, steps: int, frozen: bool = False) -> Trend: ...
    def fertility(self, steps: int, frozen: bool = False) -> Trend: ...
    def arrivals(self) -> Array: ...
    def glide(self, steps: int) -> Array:
        """(direction, period): factors on the immigrants of `arrivals`, and on the emigration of `probabilities`."""
