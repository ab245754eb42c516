"""Random rounding of counts, and making protected counts add up again."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lustrum.engine.rates.reconciling import beyond_protection, ending_at
from lustrum.engine.results.disclosure import rounded_at_random
from lustrum.engine.states import DEATH

from cases import random_history

PROTECTIONS = {3: lambda counts: 3 * np.round(counts / 3), 5: lambda counts: counts * (counts >= 5)}


def test_random_rounding_is_unbiased_and_keeps_sums_close():
    counts, runs, parts = np.tile([1.0, 2, 3, 7, 0.5, 1], 6000), np.arange(36000) // 6, np.arange(36000) // 3
    rounded = rounded_at_random(counts, 3, runs, parts, np.random.default_rng(0))
    assert not (rounded % 3).any() and np.abs(rounded - counts).max() < 3
    assert rounded.reshape(-1, 6).mean(0) == pytest.approx(counts[:6], abs=0.06)
    assert max(np.abs(np.bincount(sums, rounded - counts)).max() for sums in (runs, parts)) < 3


def protected(counts, protect):
    names = ("flows", "arrivals", "newborn", "mothers", "unlinked")
    return replace(counts, **{name: protect(getattr(counts, name)) for name in names})


@given(st.integers(0, 10_000), st.sampled_from([3, 5]), st.sampled_from([6, 200]))
def test_reconciled_counts_keep_their_start_and_deaths_and_end_where_the_next_begin(seed, blur, size):
    first, second = (protected(counts, PROTECTIONS[blur]) for counts in random_history(seed, 3, 2, size)[0])
    assert not beyond_protection(first, second.start, np.full(3, blur)).any()
    found = ending_at(first, second.start)
    assert np.allclose(found.start, first.start) and np.allclose(found.finish, second.start)
    assert np.array_equal(found.flows[..., DEATH], first.flows[..., DEATH])
    assert min(found.flows.min(), found.arrivals.min()) >= 0
    assert np.allclose(found.mothers.sum((1, 2)) + found.unlinked.sum(1), found.newborn.sum((1, 2)))


def test_a_large_count_or_an_area_that_is_missing_is_beyond_protection():
    (counts,), _ = random_history(0, 3, 1, 20)
    finish = counts.finish
    finish[0, 0, 5, 3] += 200
    finish[1] = 0
    assert beyond_protection(counts, finish, np.full(3, 3)).tolist() == [True, True, False]
