"""The project file's sections for the four companion models. Each model's page in docs/ explains its keys."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lustrum.resources.project.scenarios import BASE
from lustrum.resources.project.sources import Files, Keys, OneOrMore, OneTable, Positive, Section

SOURCES = ("moves", "matrix", "panels", "spells", "observations", "distributions")
Size = Annotated[int, Field(ge=1, le=20)]
Pair = tuple[Positive, Positive]


class NewBlocks(Section):
    dwellings: Files
    residents: Files


class NewDwellings(Section):
    dwellings: Files = ()
    new_blocks: NewBlocks | None = None
    arrivals: Files = ()


class Reconstruction(NewDwellings):
    model: Literal["auto", "laurini"] = "auto"
    solver: Literal["direct", "iterative"] = "direct"
    ages: Literal["source", "groups"] = "source"
    boy_share: Annotated[float, Field(gt=0, lt=1)] = 0.512

    @model_validator(mode="after")
    def _dwellings_have_residents(self) -> Self:
        if self.dwellings and not self.new_blocks:
            raise ValueError("'dwellings' need 'new_blocks', from which their residents are estimated.")
        return self


class Stable(Section):
    regions: Files = ()
    moves: Files = ()
    by: Literal["region", "district", "area"] = "region"


class Exponential(Keys):
    """The figures of Bahloul's exponential method, each at two dates."""

    years: tuple[int, int]
    life_expectancy: Pair
    infant_mortality: Pair
    families_by_children: Annotated[tuple[Pair, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _two_dates(self) -> Self:
        if self.years[0] >= self.years[1]:
            raise ValueError("'years' must be an earlier year and a later one.")
        return self


class FamilySizes(Section):
    largest: Annotated[int, Field(ge=2, le=20)] = 6
    years: Annotated[int, Field(ge=1, le=100)] = 10
    sample: Annotated[int, Field(ge=1)] = 1000
    moves: Files = ()
    matrix: Files = ()
    interval: Positive = 1
    panels: Files = ()
    spells: Files = ()
    observations: Files = ()
    allowed: tuple[tuple[Size, Size], ...] = ()
    exact: Size | None = None
    distributions: Files = ()
    start: Files = ()
    degree: Annotated[int, Field(ge=0, le=10)] = 2
    exponential: Exponential | None = None

    @property
    def source(self) -> str | None:
        """The table that the chain is estimated from; None for the register."""
        return next((name for name in SOURCES if getattr(self, name)), None)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(given := [name for name in SOURCES[:-1] if getattr(self, name)]) > 1:
            raise ValueError(f"give one of {' and '.join(given)}, to estimate the chain from.")
        if max([self.exact or 0, *(size for pair in self.allowed for size in pair)]) > self.largest:
            raise ValueError(f"'allowed' and 'exact' cannot name a size over 'largest', {self.largest}.")
        return self


class HousingInputs(Section):
    buildings: Files
    housed: Files = ()
    budgets: Files = ()
    sizes: dict[str, tuple[Annotated[float, Field(ge=0)], ...]] = Field(default_factory=dict)


class Housing(HousingInputs):
    need: Literal["projection", "family_sizes"] = "projection"
    scenario: str = BASE
    year: int | None = None
    floor_area: Annotated[float, Field(ge=0)] = 0
    budget: Annotated[float, Field(ge=0)] | None = None
    time_limit: Positive = 10


Model = Literal["volterra_kostitzin", "logistic", "exponential", "linear"]
Years = Annotated[tuple[int, ...], OneOrMore]


class GrowthSeries(OneTable):
    first_year: int | dict[str, int] | None = None
    last_year: int | dict[str, int] | None = None
    exclude_years: dict[str, Years] | Years = ()
    total: bool = False


class GrowthFitting(Keys):
    fixed: dict[Model, dict[Literal["a", "b", "c", "n0"], float]] = Field(default_factory=dict)
    holdout_years: Annotated[int, Field(ge=0)] = 20
    forecast_years: Annotated[int, Field(ge=0, le=100)] = 50


class Growth(GrowthSeries, GrowthFitting):
    classes: Annotated[int, Field(ge=1, le=50)] = 4
