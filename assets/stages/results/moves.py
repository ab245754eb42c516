"""Who will move from which area to which."""

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from lustrum.assets import settings
from lustrum.assets.checks import areas_in
from lustrum.assets.loaders import loading
from lustrum.assets.machinery.context import StageContext, cached
from lustrum.assets.machinery.stage import By, Tables, must, stage
from lustrum.assets.stages.counting.transitions import transition_counts
from lustrum.assets.stages.inputs import sources
from lustrum.assets.stages.inputs.events import observed_moves
from lustrum.assets.stages.projection.population import population
from lustrum.assets.stages.smoothing.smoothing import generalized_distances
from lustrum.engine.results.moves import fit_margins, pattern_of
from lustrum.engine.states import Array
from lustrum.resources.store import schema
from lustrum.resources.store.cubes import spell_out, to_array, to_arrays

_NEAR = 5
_ENDS = ("origin_area", "destination_area")


@cached(schema.SPACE)
def _pattern(context: StageContext) -> csr_array:
    return pattern_of(loading.moves(context), loading.space(context).nearest(_NEAR)[0])


def _margins(context: StageContext) -> tuple[Array, Array]:
    """(period, area): departures to other areas, and arrivals from them."""
    axes = {"period": context.setting(settings.CALENDAR).future_periods, "area": loading.geography(context).codes}
    names = ["departures", "emigrants", "arrivals", "immigrants"]
    departures, emigrants, arrivals, immigrants = to_arrays(context.table(schema.CHANGES), axes, names)
    return np.maximum(departures - emigrants, 0), np.maximum(arrivals - immigrants, 0)


def moves_meet_both_margins(context: StageContext) -> list[str]:
    """Each area's moves add up to its departures to other areas, and to its arrivals from them."""
    periods, codes = context.setting(settings.CALENDAR).future_periods, loading.geography(context).codes
    moves = context.table(schema.PROJECTED_MOVES)
    sums = [to_array(moves, {"period": periods, end: codes}, "persons") for end in _ENDS]
    return areas_in(context, ~np.isclose(sums, _margins(context), 1e-5, 0.05))


@stage(
    "results",
    [schema.PROJECTED_MOVES],
    when=lambda s: s.project.projects and s.project.knows_moves and s.project.method == "auto",
    needs=[sources.areas, observed_moves, transition_counts, generalized_distances, population],
    uses=[settings.CALENDAR],
    by=By.SCENARIO,
    checks=[must(moves_meet_both_margins)],
)
def projected_moves(context: StageContext) -> Tables:
    """The past pattern of moves, fitted to each area's departures and arrivals. A row a period and pair of areas."""
    pattern, parts = _pattern(context), []
    for period, *margins in zip(context.setting(settings.CALENDAR).future_periods, *_margins(context), strict=True):
        moves = fit_margins(pattern, *margins)
        columns = {"origin_area": moves.row, "destination_area": moves.col, "persons": moves.data}
        parts.append(pa.table({"period": np.full(moves.nnz, period), **columns}).filter(moves.data > 0))
    table, codes = pa.concat_tables(parts), loading.geography(context).codes
    return {schema.PROJECTED_MOVES: spell_out(spell_out(table, _ENDS[0], codes), _ENDS[1], codes)}
