"""Estimating how families move between sizes (Bahloul 1973).

States are numbered from 0. A matrix's row is the size before, and its column the size after.
"""

import numpy as np
from scipy.linalg import expm
from scipy.optimize import LinearConstraint, minimize

from lustrum.engine.states import Array, Integers, Mask, ratio, shares

_ROUNDING = 0.002
"""What three printed decimals can leave of a row's sum."""


def checked_chain(matrix: Array) -> Array:
    """A transition matrix as given, if its rows sum to 1 but for rounding."""
    sums = matrix.sum(1)
    if wrong := [f"row {n + 1} sums to {sums[n]:.3f}" for n in np.flatnonzero(np.abs(sums - 1) > _ROUNDING)]:
        raise ValueError(f"{' and '.join(wrong)}. Each size's probabilities must sum to 1.")
    return shares(matrix)


def chain_from_moves(moves: Array) -> Array:
    """p(i,j) = n(i,j) / N(i). A size that no family had is kept."""
    return ratio(moves, moves.sum(1, keepdims=True), np.eye(len(moves)))


def chain_from_distributions(series: Array) -> Array:
    """The P that minimises Σ‖p(t+1) − p(t)·P‖², from (date, size) numbers at even intervals.

    With no more dates than sizes many chains fit alike, and this gives the one nearest to no change.
    """
    before, after, size = shares(series)[:-1], shares(series)[1:], series.shape[1]
    identity, scale = np.eye(size), 1 / max(((after - before) ** 2).sum(), 1e-12)

    def misfit(flat: Array) -> tuple[float, Array]:
        chain = flat.reshape(size, size)
        gap, change = before @ chain - after, chain - identity
        value = scale * (gap**2).sum() + 1e-9 * (change**2).sum()
        return float(value), 2 * (scale * before.T @ gap + 1e-9 * change).ravel()

    rows = LinearConstraint(np.kron(identity, np.ones(size)), 1, 1)
    options = {"maxiter": 3000, "ftol": 1e-16}
    found = minimize(
        misfit, identity.ravel(), jac=True, method="SLSQP", bounds=[(0, 1)] * size**2, constraints=rows, options=options
    )  # type: ignore[call-overload]
    return shares(np.maximum(found.x.reshape(size, size), 0))


def chain_margins(series: Array, chain: Array) -> Array:
    """For each size, two standard errors on the probabilities that `chain_from_distributions` gives it: 2σ√(XᵀX)⁻¹.

    σ is the fit's residual, or what chance alone does to so many families if that is more.
    """
    before, after = shares(series)[:-1], shares(series)[1:]
    spare = max(len(before) - len(chain), 1)
    residual = ((before @ chain - after) ** 2).sum(0) / spare
    chance = ratio(before @ (chain * (1 - chain)), series[:-1].sum(1, keepdims=True)).mean(0)
    spread = np.diag(np.linalg.inv(before.T @ before + 1e-14 * np.eye(len(chain))))
    return np.asarray(np.minimum(2 * np.sqrt(np.maximum(residual, chance).max() * np.abs(spread)), 1))


def panel_misfits(panels: Array, generator: Array, years: int) -> Array:
    """For each panel, the share of its families that exp(Qt) puts at another size than they have after `years`.

    `generator_from_panels` takes every family that has changed to have done so once. Second changes show here.
    """
    gaps = np.abs(expm(generator * years) - shares(panels[:, -1])).sum(1) / 2
    return np.asarray(gaps * panels[:, -1].any(1))


def generator_from_panels(panels: Array) -> Array:
    """From (initial size, year, size) numbers for years 1 ... T: q(i,j) = n(i,T,j) / Σₜ n(i,t,i).

    The paper's increments must be from one year to the next, which leaves the last year's number.
    """
    totals = panels.sum(2)
    for initial, year in np.argwhere(np.abs(totals - totals.max(1, keepdims=True)) > 1e-6 * totals)[:1]:
        raise ValueError(
            f"in the panel of size {initial + 1}, the row of year {year + 1} sums to {totals[initial, year]:g}, and "
            f"another to {totals[initial].max():g}. A panel must keep all its families."
        )
    return _with_diagonal(ratio(panels[:, -1], np.einsum("iti->i", panels)[:, None]))


def generator_from_spells(sizes: Integers, years: Array, following: Integers, states: int) -> Array:
    """q(i,j) = moves from i to j / years spent at i. `following` is −1 for a spell that had not ended.

    The paper's section 4.3 divides one duration by another, which is not a rate.
    """
    moves = np.zeros((states, states))
    np.add.at(moves, (sizes[following >= 0], following[following >= 0]), 1)
    return _with_diagonal(ratio(moves, np.bincount(sizes, years, states)[:, None]))


def deviance(generator: Array, moves: Array, intervals: Array, exact: int | None = None) -> float:
    """−2 log L of (interval, before, after) counts. Entries into the state `exact` are dated to the day."""
    roots, vectors = np.linalg.eig(generator)
    if np.linalg.cond(vectors) < 1e5:
        chances = ((vectors * np.exp(np.multiply.outer(intervals, roots))[:, None]) @ np.linalg.inv(vectors)).real
    else:
        chances = expm(np.multiply.outer(intervals, generator))
    if exact is not None:
        others = np.arange(len(generator)) != exact
        chances[:, others, exact] = (chances[..., others] @ generator[others, exact])[:, others]
    seen = moves > 0
    return -2 * float(moves[seen] @ np.log(np.maximum(chances[seen], 1e-300)))


def generator_by_likelihood(
    moves: Array, intervals: Array, allowed: Mask | None = None, exact: int | None = None
) -> Array:
    """The Q of greatest likelihood, for observations at uneven dates. By default, any move seen may be direct."""
    pooled = moves.sum(0)
    free = (pooled > 0 if allowed is None else allowed) & ~np.eye(len(pooled), dtype=bool)
    crude = ratio(pooled + 0.1, (intervals @ moves.sum(2))[:, None], 0.01)[free]
    # In units of a rough standard error, so that the search is equally steep in every direction.
    unit = crude / np.sqrt(pooled[free] + 1) * np.sqrt(pooled.sum())

    def generator(values: Array) -> Array:
        rates = np.zeros(pooled.shape)
        rates[free] = values * unit
        return _with_diagonal(rates)

    if not free.any():
        return np.zeros(pooled.shape)
    found = minimize(  # type: ignore[call-overload]
        lambda values: deviance(generator(values), moves, intervals, exact) / pooled.sum(),
        crude / unit,
        method="L-BFGS-B",
        jac="3-point",
        bounds=[(1e-12, 50 / scale) for scale in unit],
        options={"ftol": 1e-13, "gtol": 1e-8, "maxfun": 200_000},
    )
    return generator(np.where(found.x > 1e-11, found.x, 0))


def _with_diagonal(rates: Array) -> Array:
    off = rates * (1 - np.eye(len(rates)))
    return np.asarray(off - np.diag(off.sum(1)))
