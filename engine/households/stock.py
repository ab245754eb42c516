"""One account of dwellings: the stock set against the households, size by size (Bahloul 1973, section 6.2).

A dwelling's size is that of the largest household it suits. Arrays are (year, area, size), from the jump-off on.
"""

from dataclasses import dataclass, replace

import numpy as np

from lustrum.engine.ages import GROUP
from lustrum.engine.states import Array, ratio, shares


@dataclass(frozen=True)
class Account:
    households: Array
    vacant: Array
    second_homes: Array
    standing: Array
    """The jump-off's stock, less all that has been demolished since."""
    planned: Array
    """What a plan has added since."""
    lacking: Array
    spare: Array

    @property
    def needed(self) -> Array:
        return self.households + self.vacant + self.second_homes

    @property
    def to_build(self) -> Array:
        """(period, area). Up to any year, it sums to what is planned and lacking then, or else planned less spare."""
        lacking, spare = self.lacking[1:].sum(-1), self.spare[1:].sum(-1)
        by_then = self.planned[1:].sum(-1) + np.where(lacking > 1e-9, lacking, -spare)
        return np.asarray(np.diff(by_then, axis=0, prepend=0))


@dataclass(frozen=True)
class Stock:
    vacancy: float | Array
    """For all areas, or for each."""
    demolition: float
    """The share of dwellings lost each year."""
    step: int = GROUP
    second_homes: Array | None = None
    """(area, size). They keep their number, and house no one."""
    dwellings: Array | None = None
    """(area, size), second homes included. One column if sizes are unknown; NaN for an area that was not counted."""

    @property
    def standing(self) -> float:
        return float((1 - self.demolition) ** self.step)

    def with_rates(self, vacancy: float | None, demolition: float | None) -> "Stock":
        """The same stock under a plan's own rates, where it gives any."""
        stock = self if vacancy is None else replace(self, vacancy=vacancy)
        return stock if demolition is None else replace(stock, demolition=demolition)

    def account(self, households: Array, plan: Array | None = None) -> Account:
        """The stock set against (year, area, size) households. An uncounted stock is what the first year needs.

        `plan` is (period, area, size), with the dwellings of unknown size first.
        """
        vacant = households / (1 - np.reshape(self.vacancy, (-1, 1))) - households
        usual, sizes = shares(households[0] + 1e-12), households.shape[-1]

        def by_size(counted: Array) -> Array:
            if counted.shape[1] == 1:
                return counted * usual
            return np.asarray(counted @ np.eye(sizes)[np.minimum(np.arange(counted.shape[1]), sizes - 1)])

        second = np.zeros_like(usual) if self.second_homes is None else by_size(self.second_homes)
        needed = households + vacant + second
        counted = np.full((len(usual), 1), np.nan) if self.dwellings is None else self.dwellings
        unknown = np.isnan(counted).any(1, keepdims=True)
        first = np.where(unknown, needed[0], by_size(np.nan_to_num(counted)))
        in_being = np.maximum((first + needed - needed[0]).sum(-1), 0)
        demolished = (1 - self.standing) * (in_being.cumsum(0) - in_being)
        standing = first - demolished[..., None] * shares(first + 1e-12)

        planned = np.zeros_like(standing)
        if plan is not None:
            planned[1:] = np.cumsum([by_size(period[:, :1]) + by_size(period[:, 1:]) for period in plan], axis=0)
        lacking, spare = _unmatched(needed - standing - planned)
        # A stock of unknown sizes cannot be said to have the wrong ones.
        offset = np.minimum(lacking.sum(-1), spare.sum(-1))[..., None] * (unknown | (counted.shape[1] == 1))
        lacking, spare = (part * (1 - ratio(offset, part.sum(-1, keepdims=True))) for part in (lacking, spare))
        return Account(households, vacant, second, standing, planned, lacking, spare)

    def household_targets(self, planned: Array, households: Array, additional: bool) -> Array:
        """(period, area) households that fit the stock; NaN where migration is left alone.

        `planned` is (period, area), NaN where there is no plan. `households` is (year, area), from the
        jump-off on, without the plan. Additional dwellings come on top of what those households need, for
        good. Otherwise the plan is all that is built, from its first period to its last.
        """
        listed = ~np.isnan(planned)
        begun = np.logical_or.accumulate(listed)
        steered = begun if additional else begun & np.logical_or.accumulate(listed[::-1])[::-1]
        targets, occupied = np.full(planned.shape, np.nan), np.zeros(planned.shape[1])
        for step, built in enumerate(np.nan_to_num(planned)):
            if not additional:
                occupied = np.where(begun[step - 1] if step else False, occupied, households[step])
            occupied = occupied * self.standing + built * (1 - self.vacancy)
            targets[step] = np.maximum(occupied + (households[step + 1] if additional else 0), 0)
        return np.where(steered, targets, np.nan)


def _unmatched(gaps: Array) -> tuple[Array, Array]:
    """What is lacking and what is spare, once spare dwellings have gone to the next smaller households."""
    lacking, spare = np.maximum(gaps, 0), np.maximum(-gaps, 0)
    for size in reversed(range(gaps.shape[-1])):
        for larger in range(size + 1, gaps.shape[-1]):
            taken = np.minimum(lacking[..., size], spare[..., larger])
            lacking[..., size] -= taken
            spare[..., larger] -= taken
    return lacking, spare
