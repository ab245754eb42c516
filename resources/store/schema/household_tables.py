"""The tables of households and dwellings."""

from lustrum.resources.store.schema.columns import declare, real, text

HOUSEHOLD_SHARES = declare(
    "_household_shares",
    "Persons by household situation in each district.",
    "year district sex age situation persons",
    district=text("Empty for the whole country"),
)
HOUSEHOLD_COUNTS = declare(
    "household_counts", "Counted private households, on today's areas.", "year area type households"
)
HOUSEHOLDS = declare("households", "Private households by type.", "scenario year area type households")
SITUATIONS = declare(
    "situations",
    "Persons by household situation, counted or modelled from `[households]`.",
    "scenario year area situation persons",
)
DWELLING_NEEDS = declare(
    "dwelling_needs",
    "The dwellings that each area's households will need.",
    "scenario period area households dwellings to_build length",
    households=real("At the period's end"),
    dwellings=real("Needed at the period's end, vacant ones included"),
    to_build=real("In the period, replacements included; negative for a surplus"),
)
