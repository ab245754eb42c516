"""The tables of the four companion models."""

from lustrum.resources.store.schema.columns import FLAG, declare, real, text, whole

_SIZE = whole("Persons in the family; the largest stands for that many or more")
_FAMILIES = real("Number of families")
_CENSUS = whole("The year of the earlier census")
_AGE_TO = whole("The group's last age; 999 in the open group")
_DWELLING = text("Type of dwelling, and its tenure if given")
_CURVE = text("`volterra_kostitzin`, `logistic`, `exponential` or `linear`")

DWELLING_RESIDENTS = declare(
    "dwelling_residents",
    "H: the residents of one new dwelling.",
    "type sex age age_to persons source",
    type=_DWELLING,
    source=text("`learnt` from past building, `given`, from a `sample` of blocks, or `invented`"),
    age_to=_AGE_TO,
)
BUILT = declare(
    "_built", "Dwellings completed.", "year area type dwellings", type=_DWELLING, dwellings=real("In the year")
)
ARRIVED = declare(
    "_arrived", "Those who moved in since the census before.", "year area sex age age_to persons", age_to=_AGE_TO
)
ANNUAL_POPULATION = declare(
    "annual_population",
    "The population in every year from the first census to the last, with the censuses' ages.",
    "year area sex age persons interpolated sex_modelled",
    interpolated=(FLAG, "False in a census year"),
)
ANNUAL_MIGRATION = declare(
    "annual_migration",
    "The net migration that each year's change implies.",
    "year area net new_dwellings older_dwellings",
    year=whole("The calendar year"),
    net=real("The change, less births and deaths at national rates"),
    new_dwellings=real("Residents of the dwellings completed in the year"),
    older_dwellings=real("The rest"),
)
MIGRATION_BY_AGE = declare(
    "migration_by_age",
    "Laurini's constant yearly flows between two censuses.",
    "period area sex age balance arrivals departures",
    period=_CENSUS,
    balance=real("M, in the older dwellings"),
    arrivals=real("I, where `arrivals` is given"),
    departures=real("E, where `arrivals` is given"),
)
RECONSTRUCTION_SUMMARY = declare(
    "reconstruction_summary",
    "Growth with and without migration, critical dwellings and closing errors.",
    "period area measure value",
    period=_CENSUS,
)
RECONSTRUCTION_MATRICES = declare(
    "reconstruction_matrices",
    "Properties of the matrices of each gap between censuses.",
    "period years growth_ratio condition_number spectral_radius",
    period=_CENSUS,
    years=whole("n, the length of the gap"),
    growth_ratio=real("The dominant eigenvalue of A"),
    condition_number=real("Of B"),
    spectral_radius=real("Of I − B/n"),
)

_EVENTS = {"births": real("Of the same sex, in a year"), "deaths": real("In a year")}
_ORIGIN, _DESTINATION = text("A region"), text("A region")
REGIONAL_EVENTS = declare(
    "regional_events", "One sex's population and events in a year.", "region age persons births deaths", **_EVENTS
)
REGIONAL_MOVES = declare(
    "_regional_moves", "Movers in a year.", "origin destination age movers", movers=real("In a year")
)
STABLE_POPULATION = declare(
    "stable_population", "The long-run population.", "region age share", share=real("Of the whole, from 0 to 1")
)
STABLE_SUMMARY = declare(
    "stable_summary",
    "λ, as `growth_ratio` with no region, and each region's long-run measures.",
    "measure region value",
)
MULTIREGIONAL_LIFE_TABLE = declare(
    "multiregional_life_table",
    "Where those born in each region live at each age, for a radix of 100,000.",
    "birth_region region age survivors years_lived",
    birth_region=text("Where born"),
    survivors=real("l, at the exact age"),
    years_lived=real("L, within the group"),
)
GROWTH_MATRIX = declare(
    "growth_matrix",
    "The cells of the growth matrix that are not zero.",
    "origin origin_age destination age value",
    origin=_ORIGIN,
    origin_age=whole("The group now"),
    destination=_DESTINATION,
    age=whole("The group five years on; 0 for children"),
)
STABLE_MATRICES = declare(
    "stable_matrices",
    "The net reproduction matrix, and Dionne's derived matrices.",
    "matrix given region value",
    matrix=text("Its name"),
    given=text("The column's region"),
    region=text("The row's region"),
)
STABLE_PROJECTION = declare(
    "stable_projection", "Today's population under today's rates.", "years region age persons", years=whole("From now")
)

_BEFORE, _AFTER = whole("The size before"), whole("The size after")
FAMILY_MOVES = declare(
    "family_moves",
    "A register's private households by size at a period's start and end; 0 for one that forms or dissolves.",
    "period area size_before size_after families length",
    length=whole("Years to the next snapshot"),
    area=text("At the end; at the start, for one that dissolves"),
    size_before=_BEFORE,
    size_after=_AFTER,
    families=_FAMILIES,
)
FAMILY_CHAIN = declare(
    "family_chain",
    "The estimated chain of family sizes.",
    "size_before size_after probability rate direct",
    size_before=_BEFORE,
    size_after=_AFTER,
    probability=real("Within one year"),
    rate=real("q, where there is a generator"),
    direct=(FLAG, "Whether this is an edge of the transition graph"),
)
FAMILY_SUMMARY = declare(
    "family_summary", "The chain's properties: by size, or with no size.", "measure size value", size=_SIZE
)
FAMILY_SERIES = declare(
    "_family_series",
    "Families counted, by area where known.",
    "year area size families",
    size=_SIZE,
    families=_FAMILIES,
)
FAMILY_FORECAST = declare(
    "family_forecast",
    "Whole families by size, year by year. The area is `all` where none is given.",
    "year area size families",
    size=_SIZE,
    families=_FAMILIES,
)
FAMILY_COMPARISONS = declare(
    "family_comparisons",
    "All areas' families under the chain, its roll-forward, and the paper's other methods.",
    "method year size families",
    method=text("`observed`, `chain`, `roll_forward`, `linear`, `lagrange`, `polynomial`, `mean` or `exponential`"),
    size=_SIZE,
    families=_FAMILIES,
)
FAMILY_ERRORS = declare(
    "family_errors",
    "The other methods' errors on the last distribution, forecast from those before it.",
    "method year value",
    method=text("As in `family_comparisons`"),
    value=real("Mean over sizes of |forecast − true| / true, on shares"),
)

_BUILDING = text("Type of building")
BUILDING_TYPES = declare(
    "building_types",
    "The buildings that may be chosen, with a row for each size of dwelling.",
    "building cost size dwellings floor_area",
    building=_BUILDING,
    cost=real("Of one building"),
    size=_SIZE,
    dwellings=real("In one building"),
    floor_area=real("Of one dwelling"),
)
HOUSED = declare("_housed", "Families suitably housed.", "area size families", size=_SIZE, families=_FAMILIES)
BUDGETS = declare("_budgets", "Budgets by area.", "area value")
HOUSING_PROGRAMME = declare(
    "housing_programme",
    "The buildings to put up in each area.",
    "area building buildings cost",
    building=_BUILDING,
    buildings=whole("How many"),
    cost=real("Of them all"),
)
HOUSING_COVER = declare(
    "housing_cover",
    "Need against supply.",
    "year area size families housed need supply",
    size=_SIZE,
    families=real("Expected in the year"),
    housed=real("Those who are suitably housed with no building"),
    need=real("The dwellings that are lacking"),
    supply=real("Dwellings in the programme"),
)
HOUSING_SUMMARY = declare(
    "housing_summary",
    "Each area's programme.",
    "area status cost budget gap explanation",
    status=text("`optimal`, `short` or `time_limit`"),
    cost=real("Of the programme"),
    budget=real("Empty if there is none"),
    gap=real("How far from the best it may be, as a share"),
    explanation=text("Which constraint fails, and by how much"),
)

CENSUS_TOTALS = declare(
    "census_totals",
    "The series that growth curves are fitted to.",
    "area name year persons used",
    name=text("The area's name"),
    used=(FLAG, "False if left out by `first_year`, `last_year` or `exclude_years`"),
)
GROWTH_FITS = declare(
    "growth_fits",
    "Four curves for each area, with N in thousands and t in decades.",
    "area model a b c n0 sse deviation_index se_a se_b se_c se_n0 first_year censuses capacity peak flags",
    model=_CURVE,
    a=real("Growth rate; the line's slope"),
    b=real("Crowding"),
    c=real("The weight of the past"),
    n0=real("The fitted population at `first_year`"),
    sse=real("Sum of squared errors"),
    deviation_index=real("√(SSE / Σn²), in per cent"),
    **{f"se_{name}": real(f"Standard error of {name}") for name in ("a", "b", "c", "n0")},
    first_year=whole("The first census used"),
    censuses=whole("How many were used"),
    capacity=real("The level that the curve settles at, in thousands"),
    peak=real("The level that it turns down from, in thousands"),
    flags=text("Any of `too_few_censuses`, `constant`, `zeros`, `gaps`, `runs_to_infinity`, `not_converged`"),
)
GROWTH_CURVES = declare(
    "growth_curves", "Each curve at the censuses, and by decade after them.", "area model year persons", model=_CURVE
)
GROWTH_HOLDOUTS = declare(
    "growth_holdouts",
    "Each curve against the last census, when fitted without the latest ones.",
    "area model fitted_to year persons forecast error",
    model=_CURVE,
    fitted_to=whole("The last census that the fit saw"),
    forecast=real("Empty if the curve had run to infinity"),
    error=real("In per cent"),
)
GROWTH_TYPES = declare(
    "growth_types",
    "Each area's type of growth.",
    "area class factor_1 factor_2",
    **{"class": whole("From 1, the least late growth")},
    factor_1=real("Of the correspondence analysis"),
    factor_2=real("Of the correspondence analysis"),
)
GROWTH_FACTORS = declare(
    "growth_factors",
    "The inertia that each factor holds.",
    "factor share",
    factor=whole("From 1"),
    share=real("From 0 to 1"),
)
