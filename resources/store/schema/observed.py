"""The tables of what was read, counted and smoothed."""

from lustrum.resources.store.schema.columns import FLAG, declare, real, text, whole

_START_AGE = whole("Age at the period's start; minus its length for those born in it")
_MOTHERS_AGE = whole("The mother's age at the period's end")
_AGE_TO = whole("The group's last age; 999 in the open group")

CALENDAR = declare(
    "calendar",
    "The project's dates.",
    "year date status",
    date=text("The day itself, as 2020-06-30"),
    status=text("`observed`, `interpolated` between snapshots, `projected`, or an `unused` snapshot"),
)
BANDS = declare("bands", "The project's age bands.", "band age age_to", band=text("Its name"), age_to=_AGE_TO)
AREAS = declare(
    "areas",
    "The geography of the results.",
    "area name region district",
    name=text("The area's name"),
    district=text("Its district; its region where none is given"),
)
AREA_GROUPS = declare(
    "area_groups",
    "Each area's group under each way of grouping them. An area may be in several catchments.",
    "grouping group_name area share",
    grouping=text("`all`, `region`, `district`, a column named in `groups`, or a name in `[catchments]`"),
    group_name=text("The group that holds the area"),
    share=real("How much of the area it holds: 1, or less in a catchment"),
)
AREA_CHANGES = declare(
    "_area_changes",
    "Mergers and splits.",
    "old new year share",
    old=text("The older code"),
    new=text("A code that follows it"),
    share=real("Of the older area's people"),
)
CENTRES = declare(
    "_centres",
    "Each area's centre and outline.",
    "area x y spherical outline crs",
    crs=text("The coordinate system of what is not in degrees, if it is known"),
    x=real("Longitude, or km east"),
    y=real("Latitude, or km north"),
    spherical=(FLAG, "Whether x and y are degrees"),
    outline=text("A GeoJSON geometry, if there are boundaries"),
)
SNAPSHOTS = declare(
    "snapshots",
    "The observed population, on today's areas and with the source's ages.",
    "year area sex age age_to situation persons sex_modelled",
    age_to=_AGE_TO,
)
SNAPSHOT_TOTALS = declare(
    "snapshot_totals",
    "What was read of each snapshot.",
    "year areas ages men women persons sex_modelled",
    areas=whole("How many have people"),
    ages=text("The source's first and last ages"),
    men=real("Number of men"),
    women=real("Number of women"),
)
SOURCE_AREAS = declare("_source_areas", "A snapshot's population on its own codes.", "year area persons")
INDICATORS = declare(
    "indicators",
    "Socio-economic indicators, on today's areas.",
    "area indicator value",
    indicator=text("The indicator's column"),
)
LIFE_TABLES = declare(
    "_life_tables",
    "National mortality by single age; no year if undated.",
    "year sex age qx",
    qx=real("Probability of dying within the year"),
)
FERTILITY_RATES = declare(
    "_fertility_rates", "National fertility by single age.", "year age rate", rate=real("Births a woman")
)
CONTROLS = declare(
    "controls",
    "The official totals of the projected years.",
    "year region sex age persons age_to grouping",
    region=text("The region, or other group of areas"),
    sex=text("Empty for both"),
    age_to=_AGE_TO,
    grouping=text("What `region` is a group of"),
)
SCENARIOS = declare(
    "scenarios", "The project's scenarios.", "scenario description", description=text("The user's own words")
)
TRANSITION_COUNTS = declare(
    "transition_counts",
    "Persons by where they were at a period's start and end.",
    "period area sex age origin destination persons inferred length interpolated sex_modelled",
    interpolated=(FLAG, "True if the period ends in a year with no snapshot"),
    age=_START_AGE,
    inferred=(FLAG, "True if inferred from census tables, and not observed"),
)
MOVES = declare(
    "moves",
    "Persons who lived in one area at a period's start and another at its end. From a register.",
    "period origin_area destination_area sex age persons length",
    origin_area=text("Area at the start"),
    destination_area=text("Area at the end"),
    age=_START_AGE,
)
CHILDREN_BY_MOTHER = declare(
    "children_by_mother",
    "Children born in a period, shared among their household's women of a mother's age.",
    "period area situation age children length",
    age=whole("The woman's age; -1 for children with no such woman"),
    children=real("Number of children"),
)
SOCIOECONOMIC_AXES = declare(
    "socioeconomic_axes",
    "Each area's place on the first two principal components of the indicators.",
    "area axis_1 axis_2",
    axis_1=real("Score of unit variance, after varimax rotation"),
    axis_2=real("Score of unit variance, after varimax rotation"),
)
AXIS_LOADINGS = declare(
    "axis_loadings",
    "How each indicator correlates with the two axes.",
    "indicator axis_1 axis_2",
    indicator=text("The indicator's column"),
    axis_1=real("Rotated loading"),
    axis_2=real("Rotated loading"),
)
AXIS_VARIANCE = declare(
    "axis_variance",
    "The variance that each principal component explains, before rotation.",
    "component eigenvalue explained",
    component=whole("From 1"),
    eigenvalue=real("Of the correlation matrix"),
    explained=real("Share of all variance, from 0 to 1"),
)
SPACE = declare(
    "_space",
    "Areas as points whose distances are the generalized ones.",
    "area axis value",
    axis=whole("0-2 place, 3-4 scores, 5 the sphere's radius"),
)
GENERALIZED_DISTANCES = declare(
    "generalized_distances",
    "Each area's ten nearest, by geography and indicators together.",
    "area neighbour rank distance",
    neighbour=text("The other area; empty if it is not published"),
    rank=whole("1 for the nearest"),
    distance=real("δ; its mean square over all pairs is 1"),
)
SMOOTHED_PROBABILITIES = declare(
    "smoothed_probabilities",
    "Each period's transition probabilities, after smoothing; a single year's are pooled with the earlier years'.",
    "period area sex age origin destination probability bandwidth denominator chi_square length",
    bandwidth=real("`ucl` only: σ; 0 for the area alone, infinite for the national rate"),
    denominator=real("`ucl` only: D(i, σ)"),
    chi_square=real("`ucl` only: the diagnostic of Sanderson et al."),
)
SMOOTHED_FERTILITY = declare(
    "smoothed_fertility",
    "Children born in a period, for each woman at its end, after smoothing.",
    "period area age situation rate length",
    age=_MOTHERS_AGE,
    rate=real("φ"),
)
SMOOTHED_ARRIVALS = declare(
    "_smoothed_arrivals", "Each period's arrivals, after smoothing.", "period area sex age origin situation persons"
)
LENDERS = declare(
    "lenders",
    "`auto` only: the ten areas that each one borrows most from.",
    "period area neighbour share",
    neighbour=text("The lending area; empty if it is not published"),
    share=real("Its share of all that is borrowed"),
)
INPUTS = declare(
    "inputs",
    "The files that these results were made from.",
    "path sha256",
    path=text("Relative to the project file"),
    sha256=text("Hash of its content"),
)
NOTICES = declare(
    "notices",
    "Warnings, and notes on how the input was read.",
    "level asset message",
    level=text("`warning` or `note`"),
    asset=text("Where it arose"),
    message=text("What was found"),
)
_KEPT = {"message": text("In English"), "notice": text("Its key and fields as JSON, to word it in another language")}
NOTICE_FIELDS = declare("_notices", "The rows of `notices`, as data.", "message notice", **_KEPT)
HOUSING_CAUSES = declare(
    "_housing_causes", "The explanations in `housing_summary`, as data.", "message notice", **_KEPT
)
