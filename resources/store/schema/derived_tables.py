"""The tables of derived figures, such as pupils and workers."""

from lustrum.resources.store.schema.columns import declare, real, text, whole

_FIGURE = {"name": text("As in `[derived.NAME]`"), "category": text("As in its rates; `all` where they have none")}
_GROUP = {"grouping": text("As in `area_groups`"), "group_name": text("The group")}
_BOUNDS = {"level": whole("80 or 95, in per cent"), "low": real("Lower bound"), "high": real("Upper bound")}

DERIVED_RATES = declare(
    "_derived_rates",
    "The rates of each derived figure, as they were given.",
    "name category year grouping group_name sex age age_to rate",
    year=whole("0 where the rates have no years"),
    age_to=whole("The last age of the band"),
    rate=real("For each person"),
    **_FIGURE | _GROUP,
)
DERIVED_COUNTS = declare(
    "_derived_counts", "The counts that derived figures are held to.", "name category year area persons", **_FIGURE
)
DERIVED = declare(
    "derived",
    "Rates times the population, held to any counts, in the past and projected years.",
    "scenario year area name category value",
    **_FIGURE,
)
DERIVED_BETWEEN = declare(
    "_derived_between",
    "Derived figures in the other years between five-year steps.",
    "scenario year area name category value",
    **_FIGURE,
)
GROUP_DERIVED = declare(
    "group_derived",
    "Derived figures summed over each group and catchment of the published areas.",
    "scenario year grouping group_name name category value",
    **_FIGURE | _GROUP,
)
DERIVED_INTERVALS = declare(
    "derived_intervals",
    "The bounds on each area's derived figures that follow from its population's.",
    "scenario year area name category level low high",
    **_FIGURE | _BOUNDS,
)
GROUP_DERIVED_INTERVALS = declare(
    "group_derived_intervals",
    "The same bounds for each group and catchment.",
    "scenario year grouping group_name name category level low high",
    **_FIGURE | _GROUP | _BOUNDS,
)
