"""The dates of a project."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Calendar:
    snapshots: tuple[int, ...] = ()
    periods: tuple[int, ...] = ()
    """The first year of each observed period."""
    future_years: tuple[int, ...] = ()

    @property
    def future_periods(self) -> tuple[int, ...]:
        return (*self.snapshots[-1:], *self.future_years)[:-1]
