"""The tables of what is projected."""

from lustrum.resources.store.schema.columns import FLAG, declare, real, text, whole

_CHANGES = {
    "births": real("With no events: children born in the period who live in the area at its end"),
    "deaths": real("With no events: among those present at the start"),
    "arrivals": real("From other areas and from abroad"),
    "departures": real("To other areas and abroad"),
    "calibration": real("Added or taken away to meet the controls; in the past, what no event explains"),
}
_ABROAD = {
    "immigrants": real("The arrivals from outside the project's areas"),
    "emigrants": real("The departures to outside them"),
}

AUTO_SETTINGS = declare(
    "auto_settings",
    "What `auto` chose, and from how much history.",
    "setting value default_value jump_offs",
    setting=text("`elasticity`, `trust` or `recency`"),
    default_value=real("What it is with no backtest"),
    jump_offs=whole("How many earlier dates were tried"),
)
PROJECTED_PROBABILITIES = declare(
    "projected_probabilities",
    "Future transition probabilities. Each origin's sum to 1; zeros are left out.",
    "scenario period area sex age origin destination probability model length",
)
BASE_PROBABILITIES = declare(
    "_base_probabilities",
    "The probabilities that all future years share, where a step is one year.",
    "scenario area sex age origin destination probability model",
)
MORTALITY_LEVELS = declare(
    "_mortality_levels",
    "How each future year's mortality differs from them.",
    "scenario period area sex level length",
    level=real("Factor on the force of mortality"),
)
EXIT_FACTORS = declare(
    "_exit_factors",
    "A scenario's levers on them, where it has any.",
    "scenario period area age mortality moves emigration",
    mortality=real("Factor on the force of mortality"),
    moves=real("Factor on survivors' chance of moving to another area"),
    emigration=real("Factor on their chance of going abroad"),
)
PROJECTED_FERTILITY = declare(
    "projected_fertility",
    "Future children born in a period, for each woman at its end.",
    "scenario period area age situation rate model length",
    age=whole("The mother's age at the period's end"),
    rate=real("φ"),
)
PROJECTED_ARRIVALS = declare(
    "projected_arrivals",
    "Arrivals a period, before scenarios. Under `auto` they then follow the size of their cohort.",
    "area sex age origin situation persons",
)
POPULATION = declare(
    "population",
    "The observed and projected population.",
    "scenario year area sex age situation persons split interpolated sex_modelled",
    split=(FLAG, "True if the snapshot has this age only within a wider band"),
    interpolated=(FLAG, "True in a past year with no snapshot"),
)
CALIBRATION_FACTORS = declare(
    "calibration_factors",
    "What each group was multiplied by in calibration.",
    "scenario year region sex age factor grouping",
    grouping=text("What `region` is a group of"),
    factor=real("1 where there never was a control"),
)
BASE_CALIBRATION, STEERED_CALIBRATION = (
    declare(
        name,
        "The base's calibration, in its projection or while it met its assumptions. Scenarios apply it again.",
        "year cell factor block",
        cell=whole("The position among the controlled groups, sexes and ages"),
        factor=real("What the cell was multiplied by"),
        block=whole("Cells with one number share one control"),
    )
    for name in ("_base_calibration", "_steered_calibration")
)
CHANGES = declare(
    "_changes",
    "The projection's own account.",
    "scenario period area " + " ".join(_CHANGES | _ABROAD),
    **_CHANGES | _ABROAD,
)
COMPONENTS = declare(
    "components",
    "Each period's change, observed and projected. Each row balances.",
    f"scenario period area start {' '.join(_CHANGES)} finish inferred length immigrants emigrants observed",
    start=real("Population at the start"),
    finish=real("Population at the end"),
    inferred=(FLAG, "True if some flows rest on census tables"),
    observed=text("Which were counted: `births`, `deaths`, `arrivals`, `departures`, or as `arrivals_abroad` a part"),
    **_CHANGES | _ABROAD,
)
AREA_MEASURES = declare(
    "area_measures",
    "Summary measures of each area.",
    "scenario year area measure value",
    year=whole("For life expectancy and `children_per_woman`, the end of their period"),
)
YEARLY_POPULATION = declare(
    "yearly_population",
    "The population in every year from the last snapshot on.",
    "scenario year area sex age persons interpolated sex_modelled",
    interpolated=(FLAG, "True between the five-year steps"),
)
BAND_POPULATION = declare(
    "band_population",
    "The population in each of the project's age bands, which may overlap.",
    "scenario year area band persons",
    band=text("As in `bands`"),
)
GROUP_POPULATION = declare(
    "group_population",
    "The population summed over each grouping of the published areas.",
    "scenario grouping group_name year sex age persons sex_modelled",
    grouping=text("As in `area_groups`"),
    group_name=text("The group"),
)
