"""Transition counts inferred from two census tables, so that both are reproduced exactly."""

from dataclasses import replace

import numpy as np

from lustrum.engine.ages import GROUP, AgeGrid
from lustrum.engine.rates.accounts import Account, around_net, closed, settle_moves
from lustrum.engine.rates.events import FLOWS, IN, KINDS, OUT, Events, Tally
from lustrum.engine.rates.fitting import expected_moves, fit_deaths, fit_motherhood, fit_moves
from lustrum.engine.rates.life_tables import Schedules
from lustrum.engine.rates.transitions import Transitions
from lustrum.engine.states import DEATH, FEMALE, INTERNAL, MOVE, STAYS, Array, Mask, Scheme, grow_older, ratio, shares

FEW = 50
"""A place of no more persons than this can truly empty, or fill, between two snapshots."""
_RETIRED = 60
"""From this age on, a country's net migration is small beside its deaths."""


def infer_transitions(start: Array, finish: Array, scheme: Scheme, schedules: Schedules) -> Transitions:
    """Deaths from survival ratios, net migration as the residual, and gross flows around it."""
    grid, before = AgeGrid.of(start), start.sum(-1)
    known = ~newly_counted(start, finish)
    survivors = before * _survival(before[known], finish.sum(-1)[known], schedules)
    if schedules.events:
        return _with_events(start, finish, survivors, scheme, schedules, schedules.events)
    flows, arrivals = _moves(start, survivors, by_cohort(finish, survivors), schedules.moving(grid))
    mothers, unlinked = _tie_to_women(finish, scheme, schedules.motherhood(grid))
    return Transitions(scheme, flows, arrivals, finish[:, :, 0], mothers, unlinked, inferred=True)


def _with_events(
    start: Array, finish: Array, expected: Array, scheme: Scheme, schedules: Schedules, events: Events
) -> Transitions:
    """Published events take the place of what would be inferred. `expected` are the survivors at national rates."""
    grid, before, newborn = AgeGrid.of(start), start.sum(-1), finish[:, :, 0].sum(-1)
    given = np.array([events.given(kind, len(start)) for kind in KINDS])
    died = fit_deaths(before, before - expected, newborn, events, schedules)
    survivors, infants = before - died[..., 1:], died[..., 0].sum(1) * given[:2].any(0)
    present = by_cohort(finish, survivors)

    def total(kind: str, estimate: Array) -> Array:
        tally = events.tallies.get(kind)
        return np.where(tally.given, tally.totals, estimate) if tally else estimate

    births, deaths = total("births", newborn.sum(1) + infants), total("deaths", died[..., 1:].sum((1, 2)) + infants)
    sizes = finish.sum((1, 2, 3))
    needed = sizes - before.sum((1, 2)) - births + deaths
    if events.has_moves:
        moves, rest = settle_moves(needed, expected_moves(before, events, schedules), events, sizes)
        movers = fit_moves(survivors, present.sum(-1), newborn, moves, events, schedules)
    else:
        movers = _movers(survivors, present.sum(-1), schedules.moving(grid))
        moves, rest = settle_moves(needed, movers.sum((3, 4)), events, sizes)

    motherhood = schedules.motherhood(grid)
    if tally := events.tallies.get("births"):
        motherhood = fit_motherhood(finish[:, FEMALE, grid.fertile].sum(-1), tally, schedules, grid)
    account = Account(births, deaths, np.minimum(infants, births), closed(moves, events), rest, given, events.has_moves)
    flows, arrivals = _in_situations(start, survivors, present, movers)
    return Transitions(
        scheme, flows, arrivals, finish[:, :, 0], *_tie_to_women(finish, scheme, motherhood), True, account
    )


def inferred_anew(counts: Transitions, schedules: Schedules) -> Transitions:
    """Gross flows around the net change of pooled years. Inferred year by year, chance inflates them."""
    survivors = (counts.start - counts.flows[..., DEATH]).sum(-1)
    flows, arrivals = _moves(counts.start, survivors, counts.present, schedules.moving(counts.grid))
    return replace(counts, flows=flows, arrivals=arrivals)


def closed_period(finish: Array, scheme: Scheme, schedules: Schedules, churn: bool = False) -> Transitions:
    """A step with no net migration, that ends on this population. With no `churn`, no one moves at all.

    It stands in where there is one snapshot. Events of the years before give it their deaths and moves.
    """
    grid, after = AgeGrid.of(finish), finish.sum(-1)
    survival = np.maximum(schedules.survival(grid), 0.01)
    usual = schedules.events.usual if schedules.events else {}
    lived = np.cumulative_prod(survival, axis=1, dtype=np.float64, include_initial=True)[:, -2:]
    lived[:, 1] /= np.maximum(1 - survival[:, -1], 0.01)
    survivors = np.concatenate([after[..., 1:-1], after[..., -1:] * shares(lived)], axis=-1)
    if "deaths" in usual:
        survival = np.maximum(survival ** usual["deaths"][:, None, None], 0.01)
    moved = {kind: usual[kind] * after.sum((1, 2)) * grid.step for kinds in FLOWS for kind in kinds if kind in usual}
    for come, gone in zip(*FLOWS, strict=True):
        if come in moved and gone in moved:
            pattern = survivors * schedules.moving(grid)
            net = pattern * ratio(moved[come] - moved[gone], pattern.sum((1, 2)))[:, None, None]
            survivors = np.maximum(survivors - net, 0)
    # Each age had the situations that it has now.
    start = (survivors / survival)[..., None] * shares(finish + 1e-9 * shares(finish.sum(0) + 1e-9))
    if usual:
        events = Events({kind: Tally.of_totals(totals) for kind, totals in moved.items()})
        return _with_events(start, finish, survivors, scheme, schedules, events)
    flows, arrivals = _moves(start, survivors, by_cohort(finish, survivors), schedules.moving(grid) * churn)
    mothers, unlinked = _tie_to_women(finish, scheme, schedules.motherhood(grid))
    return Transitions(scheme, flows, arrivals, finish[:, :, 0], mothers, unlinked, inferred=True)


def newly_counted(start: Array, finish: Array) -> Mask:
    """The areas whose figures begin at the period's end."""
    return np.asarray((start.sum((1, 2, 3)) == 0) & (finish.sum((1, 2, 3)) > FEW))


def without_first_counts(counts: Transitions, schedules: Schedules) -> Transitions:
    """To learn from: an area whose figures begin at the period's end did not gain all its people in it."""
    if not counts.inferred or not (new := newly_counted(counts.start, counts.finish)).any():
        return counts
    quiet = closed_period(counts.finish, counts.scheme, schedules, churn=True)
    chosen = new[:, None, None, None, None]
    flows, arrivals = np.where(chosen, quiet.flows, counts.flows), np.where(chosen, quiet.arrivals, counts.arrivals)
    return replace(counts, flows=flows, arrivals=arrivals)


def _moves(start: Array, survivors: Array, present: Array, mobility: Array) -> tuple[Array, Array]:
    return _in_situations(start, survivors, present, _movers(survivors, present.sum(-1), mobility))


def _movers(survivors: Array, present: Array, mobility: Array) -> Array:
    """(direction, route, area, sex, age), around the gross flow that the schedule gives.

    What the country as a whole gains or loses in a cohort comes from or goes abroad.
    """
    net = present - survivors
    departures = np.minimum(around_net(net, survivors * mobility)[OUT], survivors)
    movers = np.stack([np.maximum(departures + net, 0), departures])
    return closed(np.stack([movers, np.zeros_like(movers)], axis=1), Events())


def _in_situations(start: Array, survivors: Array, present: Array, movers: Array) -> tuple[Array, Array]:
    """The flows and the arrivals."""
    exits = np.stack([np.maximum(start.sum(-1) - survivors, 0), *movers[OUT]], axis=-1)
    origins, destinations = shares(start), shares(present)
    stayers = np.maximum(survivors - movers[OUT].sum(0), 0)[..., None, None] * least_change(origins, destinations)
    flows = np.concatenate([stayers, origins[..., None] * exits[..., None, :]], axis=-1)
    return flows, np.stack(list(movers[IN]), axis=-1)[..., None] * destinations[..., None, :]


def least_change(origins: Array, destinations: Array) -> Array:
    """The table with these margins (on the last axis) that keeps as many as it can on its diagonal."""
    kept = np.minimum(origins, destinations)
    changed = (origins - kept)[..., None] * shares(destinations - kept)[..., None, :]
    return changed + kept[..., None] * np.eye(origins.shape[-1])


def without_moves(counts: Transitions, internal: Array) -> Transitions:
    """Turn (area, sex, age) moves into stays: those between places that are now one area."""
    flows, arrivals = counts.flows.copy(), counts.arrivals.copy()
    leaving, arriving = flows[..., MOVE], arrivals[..., INTERNAL, :]
    internal = np.minimum(internal, np.minimum(leaving.sum(-1), arriving.sum(-1)))[..., None]
    flows[..., STAYS] += internal[..., None] * least_change(shares(leaving), shares(arriving))
    leaving *= 1 - ratio(internal, leaving.sum(-1, keepdims=True))
    arriving *= 1 - ratio(internal, arriving.sum(-1, keepdims=True))
    return replace(counts, flows=flows, arrivals=arrivals)


def _survival(before: Array, after: Array, schedules: Schedules) -> Array:
    """The life table's ratios. With no life table, old cohorts' own national ratios set the level."""
    grid = AgeGrid.of(before)
    standard = schedules.survival(grid)
    if schedules.mortality_is_national:
        return standard
    expected = grow_older(before * standard).sum(0)
    correction = ratio(after.sum(0), expected, 1.0)
    observed = np.clip(
        standard * np.column_stack([correction[:, 1:], correction[:, -1]]), 0.01, 0.995 ** (grid.step / GROUP)
    )
    old = grid.span(_RETIRED, _RETIRED + 19)
    level = np.log(observed[:, old]).sum(1) / np.log(standard[:, old]).sum(1)
    return np.column_stack([standard[:, : old.start] ** level[:, None], observed[:, old.start :]])


def by_cohort(finish: Array, survivors: Array) -> Array:
    """The later census indexed by age at the earlier one. The open group is split as its two cohorts' survivors are."""
    newly = ratio(survivors[:, :, -2], survivors[:, :, -2:].sum(-1), 1.0)[..., None, None]
    oldest = finish[:, :, -1:]
    return np.concatenate([finish[:, :, 1:-1], oldest * newly, oldest * (1 - newly)], axis=2)


def _tie_to_women(finish: Array, scheme: Scheme, motherhood: Array) -> tuple[Array, Array]:
    women = finish[:, FEMALE, AgeGrid.of(finish).fertile] @ scheme.family_pool
    children = finish[:, :, 0].sum(1) @ scheme.family_pool
    claims = women * motherhood[..., None]
    return shares(claims, axis=1) * children[:, None], np.where(claims.sum(1) > 0, 0.0, children)
