"""From indicators to distances, and from counts to smoothed probabilities."""

import numpy as np
import pandas as pd
import pyarrow as pa

from lustrum.assets.machinery.stage import By, Need, Tables, must, stage
from lustrum.assets.machinery.work import Step
from lustrum.assets.stages import inputs, loading
from lustrum.assets.stages.checks import no_cell_is_negative_or_missing
from lustrum.assets.stages.transitions import transition_counts
from lustrum.engine.rates.distances import generalized_space
from lustrum.engine.rates.gaussian import Kernel, chi_square, smooth_period
from lustrum.engine.rates.indicator_axes import principal_axes
from lustrum.engine.rates.shrinkage import find_lenders, shrink_period
from lustrum.engine.states import Array, Integers, shares
from lustrum.resources.store.cubes import spell_out, to_array, to_table
from lustrum.resources.store.layouts import space_table

KERNEL = "model.expected_events model.bandwidth_step model.bandwidth_steps"
_LISTED = 10


def kernel(step: Step) -> Kernel:
    model = step.project.model
    return Kernel(model.expected_events, model.bandwidth_step, model.bandwidth_steps)


def _neighbour_table(codes: list[str], neighbours: Integers, **values: Array) -> pa.Table:
    axes = {"area": codes, "rank": range(1, neighbours.shape[1] + 1)}
    return spell_out(to_table(axes, None, neighbour=neighbours, **values), "neighbour", codes)


@stage(
    "distances",
    "socioeconomic_axes axis_loadings axis_variance",
    when=lambda project: project.indicators,
    needs=[inputs.areas, inputs.indicators],
)
def socioeconomic_axes(step: Step) -> Tables:
    """The first two principal components of the indicators, varimax-rotated. A row an area."""
    codes, rows = loading.geography(step).codes, step.frame("indicators")
    if not (names := sorted(rows["indicator"].unique())):
        return {}
    axes = principal_axes(to_array(rows, {"area": codes, "indicator": names}, "value"))
    variance = {"eigenvalue": axes.eigenvalues, "explained": shares(axes.eigenvalues)}
    return {
        "socioeconomic_axes": to_table({"area": codes}, axis_1=axes.scores[:, 0], axis_2=axes.scores[:, 1]),
        "axis_loadings": to_table({"indicator": names}, axis_1=axes.loadings[:, 0], axis_2=axes.loadings[:, 1]),
        "axis_variance": pd.DataFrame({"component": range(1, len(names) + 1), **variance}),
    }


@stage(
    "distances",
    "generalized_distances _space",
    needs=[inputs.areas, inputs.boundaries, socioeconomic_axes],
    uses="model.geographic_weight",
)
def generalized_distances(step: Step) -> Tables:
    """How near and alike areas are. A row for each area and each of its ten nearest."""
    codes, centres = loading.geography(step).codes, step.frame("_centres")
    scores = (
        step.frame("socioeconomic_axes")[["axis_1", "axis_2"]].to_numpy() if step.has("socioeconomic_axes") else None
    )
    weight = step.project.model.geographic_weight
    space = generalized_space(centres[["x", "y"]].to_numpy(), bool(centres["spherical"].iloc[0]), scores, weight)
    neighbours, squared = space.nearest(_LISTED)
    return {
        "generalized_distances": _neighbour_table(codes, neighbours, distance=np.sqrt(squared)),
        "_space": space_table(space, codes),
    }


@stage(
    "smoothing",
    "smoothed_probabilities smoothed_fertility _smoothed_arrivals lenders",
    needs=[
        inputs.areas,
        inputs.snapshots,
        transition_counts,
        generalized_distances,
        Need(inputs.rates, lambda project: project.method == "auto"),
    ],
    uses=f"method {KERNEL}",
    by=By.PERIOD,
    checks=[must(no_cell_is_negative_or_missing)],
)
def smoothed_probabilities(step: Step) -> Tables:
    """A period's rates, once each area has borrowed from those near and alike. A row a state and destination."""
    (counts,), space, layout = loading.counts(step), loading.space(step), loading.layout(step)
    if step.project.method == "ucl":
        smoothed = smooth_period(counts, space, kernel(step))
        return layout.smoothed_tables(
            smoothed, chi_square(counts, smoothed.probabilities, np.asarray(smoothed.denominators))
        )
    lenders = find_lenders(space, counts.start)
    tables = layout.smoothed_tables(shrink_period(counts, lenders, loading.schedules(step, step.year)), None)
    lent = shares(lenders.weights * counts.start.sum((1, 2, 3))[lenders.areas])
    first = np.argsort(-lent, axis=1, kind="stable")[:, :_LISTED]
    chosen = np.take_along_axis(lenders.areas, first, 1)
    return tables | {"lenders": _neighbour_table(list(layout.areas), chosen, share=np.take_along_axis(lent, first, 1))}
