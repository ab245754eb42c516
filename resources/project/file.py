"""The project file, `lustrum.toml`. docs/project.md explains each key."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from lustrum.engine.states import STEP
from lustrum.resources import limits
from lustrum.resources.errors import InputError
from lustrum.resources.project.companion_keys import SOURCES, FamilySizes, Growth, Housing, Reconstruction, Stable
from lustrum.resources.project.scenarios import BASE, Scenario
from lustrum.resources.project.sources import Files, InputPath, Keys, OneOrMore, OneTable, Section, Texts

Share = Annotated[float, Field(ge=0, lt=1)]


class Boundaries(Keys):
    short_for = "path"
    path: InputPath
    property: str | None = None
    object: str | None = None


class AreaList(OneTable):
    changes: Files = ()
    groups: Texts = ()


class Areas(AreaList):
    boundaries: Boundaries | None = None
    publish: Texts = ()


class Register(Section):
    snapshots: dict[int, Files]
    exits: Files = ()
    max_contradictions: Annotated[float, Field(ge=0, le=1)] = 0.005


class ExportedCounts(OneTable):
    moves: Files = ()
    children: Files = ()


class Census(Section):
    snapshots: dict[int, Files] = Field(default_factory=dict)
    path: Files = ()
    years: tuple[int, ...] = ()

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if bool(self.snapshots) == bool(self.path):
            raise ValueError("give either 'snapshots', a file for each year, or 'path', one file of all years.")
        if missing := self.snapshots and set(self.years) - set(self.snapshots):
            raise ValueError(f"'years' has {min(missing)}, which 'snapshots' lacks.")
        return self


class Rates(Section):
    life_table: Files = ()
    fertility: Files = ()


class Households(Section):
    shares: Files
    counts: Files = ()


class Dwellings(Keys):
    vacancy: Share = 0.03
    demolition: Share = 0.001


class ModelSettings(Keys):
    geographic_weight: Annotated[float, Field(ge=0, le=1)] = 0.5
    expected_events: Annotated[float, Field(gt=0)] = 5.0
    bandwidth_step: Annotated[float, Field(gt=0)] = 1 / 15
    bandwidth_steps: Annotated[int, Field(ge=0, le=1000)] = 60
    trend_min_rate: Share = 0.005
    trend_min_persons: Annotated[float, Field(ge=0)] = 30.0
    balance_couples: bool = True


class Operations(Keys):
    schedule: str | None = None
    timezone: str = "UTC"
    watch: bool = True
    settle_seconds: Annotated[int, Field(ge=1)] = 30
    memory: Annotated[str, Field(pattern=r"^\d+(\.\d+)? ?[KMGT]i?B$")] | None = None


class Project(Keys):
    name: str = "Lustrum project"
    horizon: int | None = None
    method: Literal["auto", "ucl"] = "auto"
    language: Literal["en", "fr"] = "en"
    invented: bool = False

    areas: Areas | None = None
    indicators: Annotated[tuple[OneTable, ...], OneOrMore] = ()
    register_: Register | None = Field(None, alias="register")
    transitions: ExportedCounts | None = None
    census: Census | None = None
    rates: Rates | None = None
    households: Households | None = None
    controls: OneTable | None = None
    scenarios: dict[str, Scenario] = Field(default_factory=dict)
    reconstruction: Reconstruction | None = None
    stable: Stable | None = None
    family_sizes: FamilySizes | None = None
    housing: Housing | None = None
    growth: Growth | None = None
    dwellings: Dwellings = Field(default_factory=Dwellings)
    model: ModelSettings = Field(default_factory=ModelSettings)
    operations: Operations = Field(default_factory=Operations)

    @property
    def has_snapshots(self) -> bool:
        return bool(self.register_ or self.transitions or self.census)

    @property
    def projects(self) -> bool:
        return self.horizon is not None

    def snapshot_files(self, year: int) -> Files:
        """The files that hold one year's population."""
        if self.register_:
            return self.register_.snapshots[year]
        if self.census:
            return self.census.path or self.census.snapshots[year]
        return self.transitions.path if self.transitions else ()

    def period_files(self, period: int) -> dict[int, Files]:
        """A register's files at a period's start and end."""
        return {year: self.snapshot_files(year) for year in (period, period + STEP) if self.register_}

    @field_validator("scenarios")
    @classmethod
    def _usable_names(cls, scenarios: dict[str, Scenario]) -> dict[str, Scenario]:
        if len(scenarios) > limits.SCENARIOS:
            raise ValueError(f"there are {len(scenarios)}, and the limit is {limits.SCENARIOS} scenarios.")
        for name in scenarios:
            if name == BASE:
                raise ValueError(f"'{BASE}' is the projection with no change. Give this scenario another name.")
            if not re.fullmatch(r"\w[\w +%-]{0,59}", name):
                raise ValueError(f"name '{name}' with up to 60 letters, digits, spaces, '_', '-', '+' or '%'.")
        return scenarios

    @model_validator(mode="after")
    def _sections_fit(self) -> Self:
        inputs = sum(section is not None for section in (self.register_, self.transitions, self.census))
        if inputs > 1 or (self.projects and not inputs):
            raise ValueError("give exactly one of [register], [transitions] and [census].")
        if not self.areas and (inputs or self.indicators or self.controls or self.households):
            raise ValueError("add an [areas] section, whose 'path' lists the areas.")
        if self.scenarios and not self.projects:
            raise ValueError("[scenarios] need a 'horizon'.")
        return self

    @model_validator(mode="after")
    def _companions_have_their_data(self) -> Self:
        if self.reconstruction and not self.has_snapshots:
            raise ValueError("[reconstruction] needs a [census] or a [register].")
        if self.stable and not self.stable.regions and not (self.register_ or self.transitions):
            raise ValueError("[stable] needs 'regions' and 'moves', or else a [register] or [transitions].")
        if self.family_sizes and not self.family_sizes.source and not self.register_:
            raise ValueError(f"[family_sizes] needs a [register] with household_id, or one of {', '.join(SOURCES)}.")
        if self.housing and not (self.projects if self.housing.need == "projection" else self.family_sizes):
            raise ValueError("[housing] needs a 'horizon'; or need = 'family_sizes', and that section.")
        if self.housing and self.housing.scenario not in (BASE, *self.scenarios):
            raise ValueError(f"[housing] scenario: there is no scenario '{self.housing.scenario}'.")
        return self


def load_project(file: Path) -> Project:
    try:
        content = file.read_bytes()
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return Project.model_validate(tomllib.loads(text), context={"folder": file.parent})
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}).") from None
    except UnicodeDecodeError:
        raise InputError(f"{file.name}: is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        hint = "Put text in quotes, and write paths with / or in 'single quotes'."
        raise InputError(f"{file.name}: is not valid TOML: {error}. {hint}") from None
    except ValidationError as error:
        problems = []
        for fault in error.errors():
            place = ".".join(part for part in fault["loc"] if isinstance(part, str))
            cause = "this key is missing. Add it." if fault["type"] == "missing" else fault["msg"]
            problems.append(": ".join(filter(None, [file.name, place, cause.removeprefix("Value error, ")])))
        raise InputError(*problems) from None
