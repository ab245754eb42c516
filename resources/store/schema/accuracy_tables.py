"""The tables of how wrong the projection has been, and may be."""

from lustrum.resources.store.schema.columns import declare, real, text, whole

BACKTEST_SCORES = declare(
    "backtest_scores",
    "Errors of projections from earlier snapshots, in per cent.",
    "method jump_off year horizon measure breakdown band areas medape mape bias age_sex_error single_age_error "
    "age_error",
    age_error=real("Where the sexes are modelled: as `age_sex_error`, which is then empty, with both sexes together"),
    single_age_error=real("As `age_sex_error`, over single ages, where the snapshot has them"),
    method=text(
        "`auto`, `ucl`, `constant_shares`, `hamilton_perry` or `ccr_ccd`. With building also `auto_known_building` "
        "and `housing_units`, which have foresight"
    ),
    jump_off=whole("The last year that the method saw"),
    horizon=whole("Years ahead"),
    measure=text("`population`, `households`, or the `births` or `deaths` since the jump-off"),
    breakdown=text("`all`, `size`, `age`, or `band` for the project's bands"),
    band=text("The sizes or ages scored"),
    areas=whole("How many were scored"),
    medape=real("Median absolute error"),
    mape=real("Mean absolute error"),
    bias=real("Mean error; positive if too high"),
    age_sex_error=real("Median over areas of the summed errors of their five-year cells, over their total"),
)
BACKTEST_ERRORS = declare(
    "_backtest_errors",
    "The errors of the project's method, in units of their expected scale.",
    "band ahead errors level value",
    band=text("One of the project's, or `population`"),
    ahead=whole("Periods ahead"),
    errors=whole("How many there were"),
    level=whole("The percentile"),
)

_BOUNDS = {"level": whole("80 or 95, in per cent"), "low": real("Lower bound"), "high": real("Upper bound")}
INTERVALS = declare(
    "intervals",
    "Bounds on each area's projected total population.",
    "scenario year area level low high source",
    source=text("`backtest`, `extended` beyond the backtests' horizon, or `default`"),
    **_BOUNDS,
)
BAND_INTERVALS = declare(
    "band_intervals",
    "Bounds on each area's age bands, and on its households.",
    "scenario year area band level low high",
    band=text("As in `bands`, or `households`"),
    **_BOUNDS,
)
GROUP_INTERVALS = declare(
    "group_intervals",
    "Bounds on each group of the published areas.",
    "scenario year grouping group_name band level low high",
    grouping=text("As in `area_groups`"),
    group_name=text("The group"),
    band=text("`population`, one of `bands`, or `households`"),
    **_BOUNDS,
)
