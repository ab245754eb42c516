"""Special populations, such as students and prisoners. They are replaced as they leave, so they do not age."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import LEAVES, MOVE, STAYS, Array, Scheme, grow_older, ratio, shares
from lustrum.engine.step.advance import Model, Projected, StepInputs, advance
from lustrum.engine.step.calibration import Calibration
from lustrum.engine.step.run import Step
from lustrum.engine.step.transfers import Origins, transferred


def held_out(population: Array, special: Array, scheme: Scheme) -> Array:
    """The (area, sex, age) `special` persons by situation: collective first, and no more than there are."""
    collective = np.minimum(population * ~scheme.private, special[..., None])
    private = population * scheme.private
    part = np.minimum(ratio(special - collective.sum(-1), private.sum(-1)), 1)
    return np.asarray(collective + private * part[..., None])


def added_back(special: Array, held: Array, scheme: Scheme) -> Array:
    """In the situations of those `held` out of the last snapshot. Any more of them are in collective households."""
    kept = np.minimum(special, held.sum(-1))
    further = ~scheme.private if scheme.collective else scheme.private
    return np.asarray(kept[..., None] * shares(held) + (special - kept)[..., None] * further)


def counts_without(counts: Transitions, start: Array, finish: Array) -> Transitions:
    """A register's counts, less the special persons at its start and its finish, by situation.

    Which persons they were is unknown. They are taken from those who left before those who stayed, and the arrivals
    are what is then needed to reach the finish.
    """
    flows = counts.flows.copy()
    left = np.minimum(start, flows[..., LEAVES].sum(-1))
    flows[..., LEAVES] *= 1 - ratio(left, flows[..., LEAVES].sum(-1))[..., None]
    flows *= np.maximum(1 - ratio(start - left, flows.sum(-1)), 0)[..., None]

    kept = np.maximum(1 - ratio(finish, grow_older(counts.present)), 0)
    present = counts.present * np.concatenate([kept[:, :, 1:], kept[:, :, -1:]], axis=2)
    stayed = flows[..., STAYS].sum(3)
    gone = flows[..., STAYS] * ratio(np.maximum(stayed - present, 0), stayed)[:, :, :, None]
    flows[..., STAYS] -= gone
    flows[..., MOVE] += gone.sum(-1)
    arrivals = shares(counts.arrivals + 1e-12, axis=3) * np.maximum(present - stayed, 0)[:, :, :, None]
    return replace(counts, flows=flows, arrivals=arrivals, newborn=np.maximum(counts.newborn - finish[:, :, 0], 0))


def controls_without(calibration: Calibration, special: Array) -> Calibration:
    """What is left of the controls for everyone else."""
    controls = calibration.controls - calibration.totals(special[..., None])
    if (calibration.by_block(controls) < -1e-6).any():
        raise ValueError(
            "there are more special persons in a group than its control allows. Lower them, or raise the control."
        )
    return replace(calibration, controls=controls)


def step_beside(special: Sequence[Array], origins: Origins | None) -> Step:
    """A step of everyone else, who give what the special populations gain between two dates, or take it back."""

    def step(start: Array, model: Model, inputs: StepInputs) -> Projected:
        result, later = advance(start, model, inputs), special[inputs.period + 1]
        result = replace(result, vital=result.vital.beside(later), assumed=result.assumed.beside(later))
        gains = later - special[inputs.period]
        if not gains.any():
            return result
        return transferred(result, model, gains, origins.losses(gains, result.population) if origins else 0 * gains)

    return step
