"""The tables of households and dwellings."""

from lustrum.resources.store.schema.columns import FLAG, declare, real, text, whole

_GROUP = whole("The five-year group's lower bound, at either step")
_SIZE = whole("Persons in the household; the largest size stands for that many or more")
_SUITS = whole("The largest household that the dwellings suit; empty where sizes are unknown")

HOUSEHOLD_SHARES = declare(
    "_household_shares",
    "Persons by household situation in each district.",
    "year district sex age situation persons",
    district=text("Empty for the whole country"),
)
HOUSEHOLD_COUNTS = declare(
    "household_counts", "Counted private households, on today's areas.", "year area type households"
)
COUNTED_SIZES = declare("_counted_sizes", "Counted households by size.", "year area size households", size=_SIZE)
HOUSEHOLD_OPTIONS = declare(
    "_household_options", "How the model is fitted: `trend`, `couples`, and each `break`.", "measure value"
)
HOUSEHOLD_CONTROLS = declare(
    "household_controls",
    "Official totals of private households.",
    "year region type households grouping",
    region=text("The region, or other group of areas; `all` for the whole project"),
    grouping=text("What `region` is a group of"),
    type=text("Type of household; `all` for a total"),
)
HOUSEHOLDS = declare("households", "Private households by type.", "scenario year area type households")
HOUSEHOLDS_BY_AGE = declare(
    "households_by_age",
    "Private households by the age of those who head them. A couple counts half at each partner's.",
    "scenario year area age households",
    age=_GROUP,
)
HOUSEHOLDS_BY_SIZE = declare(
    "households_by_size",
    "Private households by size, from a register or from counts by size.",
    "scenario year area size households",
    size=_SIZE,
)
SITUATIONS = declare(
    "situations",
    "Persons by household situation, counted or modelled from `[households]`.",
    "scenario year area situation persons",
)
SITUATIONS_BY_AGE = declare(
    "situations_by_age",
    "The same by sex and five-year group, without the empty cells.",
    "scenario year area sex age situation persons",
    age=_GROUP,
)

DWELLING_STOCK = declare(
    "dwelling_stock",
    "The dwellings that stand at the last snapshot, on today's areas.",
    "area size dwellings vacant second_homes",
    size=_SUITS,
    dwellings=real("Vacant ones and second homes included"),
    vacant=real("Empty if not given"),
    second_homes=real("Empty if not given"),
)
DWELLING_NEEDS = declare(
    "dwelling_needs",
    "The dwellings that each area's households will need.",
    "scenario period area households dwellings to_build length",
    households=real("At the period's end"),
    dwellings=real("Needed at the period's end, vacant ones and second homes included"),
    to_build=real("In the period, replacements included; negative for a surplus"),
)
DWELLING_ACCOUNT = declare(
    "dwelling_account",
    "The stock set against the households, from the last snapshot on.",
    "scenario year area size households vacant second_homes standing planned lacking spare",
    size=_SUITS,
    vacant=real("The empty dwellings that go with these households"),
    second_homes=real("Dwellings that house no resident"),
    standing=real("The last snapshot's stock, less all that has been demolished since"),
    planned=real("What the scenario's plan, and any assumed building, have added since"),
    lacking=real("To be built by this year, beyond any plan"),
    spare=real("Needed by no household, of this size or a smaller one"),
)
_BUILDING = {
    "year": whole("They are completed between this year's date and the next"),
    "type": text("Type of dwelling; `all` where there is none"),
    "dwellings": real("Net additions"),
}
PAST_BUILDING = declare(
    "past_building", "The dwellings that were built, on today's areas.", "year area type dwellings", **_BUILDING
)
PLANNED_BUILDING = declare("_planned_building", "The base projection's plan.", "year area type dwellings", **_BUILDING)
STANDING_DWELLINGS = declare(
    "_standing_dwellings", "The stock at the jump-off, from `built`.", "area dwellings", dwellings=real("Of all types")
)
PROJECTED_BUILDING = declare(
    "projected_building",
    "The building that each scenario assumes. Zeros are left out.",
    "scenario year area type dwellings planned",
    planned=(FLAG, "True if a plan gives it; false for recent building that fades"),
    **_BUILDING,
)
GIVEN_RESIDENTS = declare(
    "_given_residents",
    "The residents of one new dwelling, from `[dwellings]`.",
    "type sex age age_to persons",
    age_to=whole("The band's last age"),
)
ADDED_HOUSEHOLDS = declare(
    "_added_households",
    "The households of typed dwellings, beyond those that the model finds among their residents.",
    "scenario year area value",
)
NEWCOMERS = declare(
    "_newcomers",
    "The persons whom dated dwellings bring, by the year of completion and their age at the period's end.",
    "scenario year area sex age value",
)

_NAME = text("As in the table; empty if it has none")
SPECIAL = declare("_special", "The project's special populations.", "year name area sex age persons", name=_NAME)
SPECIAL_POPULATIONS = declare(
    "special_populations",
    "Students, prisoners and others who do not age. `population` includes them.",
    "scenario year name area sex age persons",
    name=_NAME,
)
