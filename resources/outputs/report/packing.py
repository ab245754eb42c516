"""Keeping the report small: what only one place's page needs is deflated. `page/unpacking.js` undoes this."""

import base64
import json
import zlib
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from lustrum.engine.states import Integers

PYRAMID_BUDGET = 8_000_000
"""The most cells of all pyramids together. Each takes about two thirds of a byte."""
_STRIDES = (1, 2, 5, 10, 20)
_ESCAPE = 255


def pyramid_years(years: Sequence[int], jump_off: int, scenarios: int, cells_a_year: int) -> list[int]:
    """Every year; past the budget, every second, fifth or tenth step. Always the jump-off and the horizon."""
    now = years.index(jump_off)
    for stride in _STRIDES:
        kept = sorted({*years[now % stride :: stride], years[-1]})
        # The past is the same in all scenarios, and its copies take no room.
        dates = sum(scenarios if year > jump_off else 1 for year in kept)
        if dates * cells_a_year <= PYRAMID_BUDGET:
            return kept
    return [jump_off, years[-1]]


def pack_pyramids(persons: Integers, steps: Sequence[int]) -> str:
    """One place's (scenario, year, sex, age), with each year's number of steps from the first.

    Other scenarios become differences from the first, and each year its difference from the same cohorts before.
    That leaves small numbers, which take a byte each. The few large ones follow, in four bytes.
    """
    levels = persons.copy()
    levels[1:] -= persons[0]
    changes = levels.copy()
    for at, (before, after) in enumerate(pairwise(steps), start=1):
        older = after - before
        changes[:, at, :, older:] -= levels[:, at - 1, :, :-older]
    unsigned = np.where(changes < 0, -2 * changes - 1, 2 * changes).ravel()
    small, large = np.minimum(unsigned, _ESCAPE), unsigned[unsigned >= _ESCAPE]
    return _deflated(small.astype("u1").tobytes() + large.astype("<u4").tobytes(), zlib.Z_RLE)


def pack_json(content: object) -> str:
    return _deflated(json.dumps(content, separators=(",", ":"), allow_nan=False).encode(), zlib.Z_DEFAULT_STRATEGY)


def _deflated(content: bytes, strategy: int) -> str:
    deflater = zlib.compressobj(strategy=strategy)
    return base64.b64encode(deflater.compress(content) + deflater.flush()).decode()
