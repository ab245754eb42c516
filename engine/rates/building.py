"""What past building tells: who moves into a new dwelling, and what migration would have been without it.

For each sex and age, an area's net migrants in a step are fitted across areas and periods as

    net = Σ H(type) × new dwellings(type) + β × the cohort + G × the area's inhabitants

H is the matrix of Laurini (1975), estimated here across areas and not from sample blocks. The other two terms stand for
the homes that were there already.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from lustrum.engine.ages import GROUP
from lustrum.engine.rates.inference import by_cohort, inferred_anew
from lustrum.engine.rates.life_tables import Schedules
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import DEATH, FEMALE, INTERNAL, MOVE, STAYS, Array, Mask, grow_older, ratio, shares

FEWEST_DWELLINGS = 100
"""The residents of a type are learnt only once this many of it have been built."""
_PLAUSIBLE = (0.3, 8.0)
"""A fit that puts fewer or more persons than these in a dwelling is not believed."""
_SMALL_AREA = 500.0
"""An area's errors weigh 1 / √(persons + this)."""
_MEMORY_YEARS = 3.0
"""The half-life of a period's weight."""
_NEARBY_AGES = 1.0
"""The standard deviation of the window over which single ages are smoothed."""
_NEW_DOUBT, _STANDING_DOUBT = 0.2, 0.015
"""How far the residents of an area's new homes, and the yearly net migration of its standing ones, stray from the
fit. Both are shares of the persons concerned."""
_OWN_PERSONS = 1000.0
"""An area whose new homes lately took in this many persons keeps half of its own gap from the usual residents."""


@dataclass(frozen=True)
class Built:
    """A project's record of building, and what is known beforehand of who moves in."""

    years: Array
    """(year, area, type) net additions, from the first period to the jump-off. NaN in a year with no record."""
    residents: Array
    """(type, sex, age at a step's end): they stand where none can be learnt."""
    given: Mask
    """(type): whether the residents are the user's, so that none are learnt."""
    bridged: Collection[int] = ()
    """The numbers of periods after which there is no snapshot."""
    stock: Array | None = None
    """(area): the dwellings at the jump-off, if they were counted."""

    def first(self, years: int) -> "Built":
        """The record as it stood after its first years."""
        stock = None if self.stock is None else self.stock - np.nansum(self.years[years:], axis=(0, 2))
        return replace(self, years=self.years[:years], stock=stock)

    def by_period(self, years: Array, step: int) -> Array:
        """Sum years into periods. Those between two snapshots share evenly, as their bridged populations grow."""
        periods = years.reshape(-1, step, *years.shape[1:]).sum(1)
        gaps = np.split(periods, [at for at in range(1, len(periods)) if at not in self.bridged])
        return np.concatenate([np.broadcast_to(gap.mean(0), gap.shape) for gap in gaps])


def completed(built: Array) -> Array:
    """(year, area, type) building, in which a year with no record has the mean of the five nearest that have one."""
    years, known = np.nan_to_num(built), np.flatnonzero(~np.isnan(built[:, 0, 0]))
    for year in np.setdiff1d(range(len(years)), known) if len(known) else ():
        years[year] = years[known[np.argsort(np.abs(known - year), kind="stable")[:GROUP]]].mean(0)
    return years


@dataclass(frozen=True)
class Lessons:
    """What a project's past says of new homes."""

    residents: Array
    """(type, sex, age at a step's end): H, the persons in one new dwelling."""
    learnt: Mask
    """(type): whether they were learnt."""
    fullness: Array
    """(area): how many people its new homes took in, against the usual."""
    established: Array
    """(area): the share of its people at the jump-off whose homes its own rates describe."""
    counts: list[Transitions]
    """The periods as they would have been with no building: its residents are left spread over the standing homes."""


def learn_from_building(counts: Sequence[Transitions], record: Built, schedules: Sequence[Schedules]) -> Lessons:
    step = counts[0].grid.step
    built = record.by_period(completed(record.years), step)
    net, cohorts = (np.stack(each) for each in zip(*map(_net_and_cohorts, counts, schedules), strict=True))
    sizes = np.stack([period.start.sum((1, 2, 3)) for period in counts])
    # A period whose building is partly a guess says next to nothing of residents.
    recorded = np.isfinite(record.by_period(record.years[:, :1, 0], step)) + 1e-3
    recency = 0.5 ** (np.arange(len(counts))[::-1, None] * step / _MEMORY_YEARS) * recorded
    weights = recency / (sizes + _SMALL_AREA + np.abs(built).sum(-1))

    residents = record.residents.copy()
    learnt = ~record.given & (np.nansum(np.maximum(record.years, 0), axis=(0, 1)) >= FEWEST_DWELLINGS)
    while learnt.any():
        rest = net - np.tensordot(built[..., ~learnt], residents[~learnt], 1)
        fitted = _without_negatives(_fit(rest, built[..., learnt], cohorts, sizes, weights)[2:], step)
        persons = fitted.sum((1, 2))
        if (believed := persons == np.clip(persons, *_PLAUSIBLE)).all():
            residents[learnt] = fitted
            break
        learnt[learnt] = believed
    usual = np.tensordot(built, residents, 1)
    slope, turnover = _fit(net - usual, built[..., :0], cohorts, sizes, weights)

    # What the fit misses is put down to the new homes or to the standing ones, by how far each may stray.
    missed = net - usual - slope * cohorts - turnover * sizes[..., None, None]
    new = (_NEW_DOUBT * np.abs(built) @ residents.sum((1, 2))) ** 2
    moved_in = usual + ratio(new, new + _STANDING_DOUBT**2 * step * sizes**2)[..., None, None] * missed
    seen, expected = ((recency * each.sum((2, 3)) * (usual.sum((2, 3)) > 0)).sum(0) for each in (moved_in, usual))
    fullness = np.clip((seen + _OWN_PERSONS) / (expected + _OWN_PERSONS), 0.5, 1.5)
    established = np.minimum(ratio(sizes[-1], counts[-1].finish.sum((1, 2, 3))), 1)
    return Lessons(residents, learnt, fullness, established, list(map(_without_building, counts, moved_in, schedules)))


def _net_and_cohorts(counts: Transitions, schedules: Schedules) -> tuple[Array, Array]:
    """(area, sex, age at the end) net migrants, and the survivors among whom they come.

    The newborn stand in the first place, beside the women who would have borne them if no one had moved.
    """
    survivors = grow_older((counts.start - counts.flows[..., DEATH]).sum(-1))
    net = counts.finish.sum(-1) - survivors
    survivors[:, :, 0] = (survivors[:, FEMALE, counts.grid.fertile] @ schedules.motherhood(counts.grid))[:, None]
    return net, survivors


def _fit(net: Array, built: Array, cohorts: Array, sizes: Array, weights: Array) -> Array:
    """(coefficient, sex, age): β, G and then each type's H, by weighted least squares."""
    shared = np.concatenate([sizes[..., None], built], axis=-1).reshape(sizes.size, -1)
    cells, weight = net.shape[2:], weights.reshape(-1, 1)
    own, target = cohorts.reshape(sizes.size, -1), net.reshape(sizes.size, -1)
    normal = np.empty((own.shape[1], shared.shape[1] + 1, shared.shape[1] + 1))
    normal[:, 0, 0], normal[:, 1:, 1:] = (weight * own**2).sum(0), shared.T @ (weight * shared)
    normal[:, 0, 1:] = normal[:, 1:, 0] = own.T @ (weight * shared)
    moments = np.column_stack([(weight * own * target).sum(0), target.T @ (weight * shared)])
    # A slight ridge settles whatever the data cannot tell apart, such as two types that are always built together.
    normal += np.eye(normal.shape[1]) * (1e-6 * normal + 1e-9)
    return np.asarray(np.linalg.solve(normal, moments[..., None])[..., 0].T.reshape(-1, *cells))


def _without_negatives(fitted: Array, step: int) -> Array:
    """Smooth H over single ages, and drop its negative cells. Each type keeps its total, which that would inflate."""
    if step == 1:
        fitted = np.concatenate([fitted[..., :1], gaussian_filter1d(fitted[..., 1:], _NEARBY_AGES)], axis=-1)
    kept = np.maximum(fitted, 0)
    return np.asarray(kept * ratio(fitted.sum((1, 2)), kept.sum((1, 2)))[:, None, None])


def _without_building(counts: Transitions, moved_in: Array, schedules: Schedules) -> Transitions:
    """Take the (area, sex, age at the end) residents of new homes out, and spread them over all the standing homes.

    The country's own figures do not change, so building only shares them out.
    """
    finish = counts.finish.sum(-1)
    standing = np.maximum(finish - moved_in, 0)
    wanted = np.where(standing.sum(0) > 0, standing * ratio(finish.sum(0), standing.sum(0)), finish)
    present = counts.present.sum(-1)
    change = by_cohort(wanted[..., None], present + 1e-9)[..., 0] - present

    # A loss comes off the arrivals, and then off those who stayed. The gains arrive by the routes so given up.
    arrivals, flows = counts.arrivals.copy(), counts.flows.copy()
    fewer = np.minimum(np.maximum(-change, 0), arrivals.sum((3, 4)))
    taken = arrivals * ratio(fewer, arrivals.sum((3, 4)))[..., None, None]
    left = flows[..., STAYS] * ratio(np.maximum(-change, 0) - fewer, flows[..., STAYS].sum((3, 4)))[..., None, None]
    flows[..., STAYS] = np.maximum(flows[..., STAYS] - left, 0)
    flows[..., MOVE] += left.sum(-1)
    pool = taken.sum(0)
    pool[..., INTERNAL, :] += left.sum((0, 3))
    arrivals = np.maximum(arrivals - taken, 0) + shares(np.maximum(change, 0), axis=0)[..., None, None] * pool

    newborn = wanted[:, :, 0, None] * shares(counts.newborn + 1e-9 * shares(counts.newborn.sum(0) + 1e-9))
    kept = ratio(newborn.sum((1, 2)), counts.newborn.sum((1, 2)))
    mothers, unlinked = counts.mothers * kept[:, None, None], counts.unlinked * kept[:, None]
    changed = replace(counts, flows=flows, arrivals=arrivals, newborn=newborn, mothers=mothers, unlinked=unlinked)
    by_schedule = counts.inferred and not (counts.account and counts.account.real_moves)
    return inferred_anew(changed, schedules) if by_schedule else changed
