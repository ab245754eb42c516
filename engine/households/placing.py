"""Placing persons in situations so that they make whole families. Every function keeps each sex-age cell's total."""

import numpy as np

from lustrum.engine.ages import AgeGrid
from lustrum.engine.states import CENSUS_SCHEME, REGISTER_SCHEME, Array, Scheme, ratio, shares

_FAMILIES = ("m3", "m4")
"""Situations that hold a couple and its children."""
_SIZES = {"m7": 5, "m8": 5, "lone_parent": 2.5, "other": 4}
"""Rough sizes of household, for the situations whose households a person do not tell it."""
_GROWN = 15
"""No one younger heads a household."""
_MOST_CHILDREN = 6
"""A family, on average over an area."""
_PASSES, BALANCING_PASSES = 40, 6
_WIDEST_TILT = 4.0


def couples_in(scheme: Scheme) -> list[int]:
    return [position for position, name in enumerate(scheme.situations) if name in scheme.couples]


def placed(cells: Array, scheme: Scheme, households: Array, couples: bool = True) -> Array:
    """Tilt (area, sex, age, situation) `cells` until they make (area, type) `households`, by proportional fitting.

    `other` persons share households in unknown numbers, so they are left free, with the children. Counts are of
    private households, so the collective population keeps its number. With `couples`, each sex gives half of them.
    """
    persons, base, tilt = cells.sum(-1), shares(cells), np.zeros((*cells.shape[:2], cells.shape[-1]))
    wanted = np.where(scheme.private, households @ ratio(1.0, scheme.households_a_person).T, cells.sum((1, 2)))
    held = np.array([member.household_type not in (None, "other") for member in scheme.members]) | ~scheme.private
    paired = np.isin(np.arange(len(held)), couples_in(scheme)) & couples
    left = (persons.sum((1, 2)) - wanted @ held)[:, None]
    for _ in range(_PASSES):
        factors = np.exp(tilt)
        found = (ratio(persons, (base @ factors[..., None])[..., 0])[:, :, None] @ base)[:, :, 0] * factors
        found = np.where(paired, 2 * found, found.sum(1, keepdims=True))
        # The free situations move as one towards what the others leave, without which the fit would crawl.
        steps = np.where(held, ratio(wanted[:, None], found, 1.0), ratio(left, found @ ~held, 1.0)[..., None])
        tilt = np.clip(tilt + np.log(np.maximum(steps, 1e-3)), -_WIDEST_TILT, _WIDEST_TILT)
    cells = with_parents(persons[..., None] * shares(base * np.exp(tilt)[:, :, None]), scheme)
    return balanced(cells, scheme) if couples else cells


def balanced(cells: Array, scheme: Scheme, passes: int = BALANCING_PASSES) -> Array:
    """Couples with as many men as women. Cells that cannot give enough leave a gap, which each pass narrows."""
    for _ in range(passes):
        for couple in couples_in(scheme):
            cells = balance_couples(cells, couple)
    return cells


def balance_couples(population: Array, couple: int) -> Array:
    """Bring each area's men and women in the situation `couple` to their mean, keeping each cell's total."""
    partners = population[..., couple]
    others = population @ (np.arange(population.shape[-1]) != couple).astype(float)
    by_sex = partners.sum(2, keepdims=True)
    factor = np.where(by_sex.min(1, keepdims=True) > 0, ratio(by_sex.mean(1, keepdims=True), by_sex), 1.0)
    wanted = np.where(others > 0, np.minimum(partners * factor, partners + others), partners)
    balanced: Array = population * ratio(np.maximum(partners + others - wanted, 0), others, 1.0)[..., None]
    balanced[..., couple] = wanted
    return balanced


def with_parents(cells: Array, scheme: Scheme) -> Array:
    """Children for whom their situation has no adults go to a larger household, and so on: see docs/households.md."""
    young = slice(None, int(AgeGrid.of(cells).place(_GROWN)))
    if scheme == REGISTER_SCHEME:
        return _within_sizes(cells, scheme, young)
    if scheme != CENSUS_SCHEME:
        return cells
    alone, married, cohabiting, lone, child, other = range(6)
    cells = cells.copy()
    cells[:, :, young, child] += cells[:, :, young, :child].sum(-1)
    cells[:, :, young, :child] = 0
    totals = cells.sum((1, 2))
    families = (totals[:, married] + totals[:, cohabiting]) / 2 + totals[:, lone]
    _move(cells, lone, alone, totals[:, lone] - totals[:, child])
    _move(cells, child, other, totals[:, child] - _MOST_CHILDREN * families)
    return cells


def _within_sizes(cells: Array, scheme: Scheme, young: slice) -> Array:
    """A situation of households of one size has room for that many persons to each adult, or to each couple."""
    cells, large = cells.copy(), scheme.situations.index("m8")
    for position, member in enumerate(scheme.members):
        if not member.households:
            continue
        adults = cells[:, :, young.stop :, position].sum(2)
        heads = adults.min(1) if member.name in (*scheme.couples, *_FAMILIES) else adults.sum(1)
        _move(cells[:, :, young], position, large, cells[..., position].sum((1, 2)) - heads / member.households)
    return cells


def _move(cells: Array, source: int, target: int, persons: Array) -> None:
    """In place: so many of each area's persons, or as many as there are, taken evenly."""
    moved = cells[..., source] * np.clip(ratio(persons, cells[..., source].sum((1, 2))), 0, 1)[:, None, None]
    cells[..., source] -= moved
    cells[..., target] += moved


def response(cells: Array, scheme: Scheme) -> Array:
    """(area, type): how households change as each cell leans towards smaller ones.

    It is the derivative at θ = 0, when each situation's share is multiplied by exp(θ / the size of its households).
    """
    smallness = np.array([1 / _SIZES[m.name] if m.name in _SIZES else m.households for m in scheme.members])
    leaning = smallness - (shares(cells) @ smallness)[..., None]
    return np.asarray((cells * leaning).sum((1, 2)) @ scheme.households_a_person)


def brought_to(households: Array, responses: Array, totals: Array) -> Array:
    """(area, type) households that sum to `totals`. More of them means more who live alone, and fewer families."""
    lean = ratio(totals - households.sum(1), responses.sum(1))[:, None]
    return totals[:, None] * shares(households * np.exp(np.clip(ratio(lean * responses, households), -1, 1)))
