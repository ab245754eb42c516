"""The keys of `[events]` and `[assumptions]`. docs/events.md and docs/assumptions.md explain them."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from lustrum.engine.states import SEXES
from lustrum.resources.project.sources import Files, Section

HUMAN_RANGE = {
    "fertility_rate": (0.3, 9.0, "children a woman"),
    "life_expectancy_men": (25.0, 105.0, "years"),
    "life_expectancy_women": (25.0, 105.0, "years"),
}
Points = dict[Annotated[int, Field(ge=1500, le=2299)], float]


def outside_human_range(measure: str, year: int, value: float) -> str | None:
    low, high, unit = HUMAN_RANGE.get(measure, (value, value, ""))
    return None if low <= value <= high else f"{value:g} in {year} is not between {low:g} and {high:g} {unit}."


def _human(measure: str) -> AfterValidator:
    def check(points: Points) -> Points:
        for year, value in points.items():
            if fault := outside_human_range(measure, year, value):
                raise ValueError(fault)
        return points

    return AfterValidator(check)


class Events(Section):
    births: Files = ()
    deaths: Files = ()
    arrivals: Files = ()
    departures: Files = ()
    moves: Files = ()

    @model_validator(mode="after")
    def _names_a_table(self) -> Self:
        if not (self.births or self.deaths or self.arrivals or self.departures or self.moves):
            raise ValueError("give at least one of births, deaths, arrivals, departures and moves.")
        return self


class Assumptions(Section):
    fertility_rate: Annotated[Points, _human("fertility_rate")] = Field(default_factory=dict)
    life_expectancy: dict[str, Annotated[Points, _human("life_expectancy_men")]] = Field(default_factory=dict)
    net_migration: Points = Field(default_factory=dict)
    path: Files = ()

    @property
    def written(self) -> dict[str, Points]:
        """The paths in the project file itself, by measure."""
        men, women = (self.life_expectancy.get(sex, {}) for sex in SEXES)
        paths = {"fertility_rate": self.fertility_rate, "life_expectancy_men": men, "life_expectancy_women": women}
        return {name: points for name, points in (paths | {"net_migration": self.net_migration}).items() if points}

    @field_validator("fertility_rate", "net_migration", mode="before")
    @classmethod
    def _dated(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            raise ValueError(f"say by when, as in {{ 2030 = {given} }}.")
        return given

    @field_validator("life_expectancy", mode="before")
    @classmethod
    def _by_sex(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not all(sex in SEXES and isinstance(own, dict) for sex, own in given.items()):
            raise ValueError("give it by sex and year, as in { M = { 2050 = 85.5 }, F = { 2050 = 88 } }.")
        return given
