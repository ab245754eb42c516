"""Each cohort's deaths and moves, fitted to published events. The snapshots stand, whatever the events say."""

import numpy as np

from lustrum.engine.ages import AgeGrid
from lustrum.engine.rates.accounts import around_net, closed
from lustrum.engine.rates.events import DIE_AT_ONCE, FLOWS, OUT, Events, Lexis, Tally
from lustrum.engine.rates.life_tables import Schedules, survivors, years_lived
from lustrum.engine.states import ABROAD, INTERNAL, Array, ratio, shares

ABROAD_SHARE = 0.1
"""Where only moves between areas are known, this many go abroad, and come from there, for each."""
_PASSES = 8


def lexis_of_deaths(schedules: Schedules, grid: AgeGrid) -> Lexis:
    mortality = schedules.mortality
    return Lexis.of(survivors(mortality) * mortality, years_lived(mortality), grid, DIE_AT_ONCE)


def fit_deaths(cohorts: Array, expected: Array, newborn: Array, events: Events, schedules: Schedules) -> Array:
    """Deaths by (area, sex, cohort), newborn first: those `expected` at national rates, fitted to the events."""
    grid = AgeGrid.of(cohorts)
    lexis = lexis_of_deaths(schedules, grid)
    deaths = lexis.with_newborn(expected, newborn)
    if "deaths" in events.usual:
        local = deaths * events.usual["deaths"][:, None, None]
        deaths = local * ratio(deaths.sum(), local.sum())
    if tally := events.tallies.get("deaths"):
        # Without a life table, expected deaths rest on the cohorts' own changes. Those only add noise to given ages.
        has_ages = any(low > 0 for _, low, _ in tally.bands)
        pattern = lexis.with_newborn(cohorts * (1 - schedules.survival(grid)), newborn) if has_ages else deaths
        deaths = np.where(tally.given[:, None, None], tally.spread(pattern, tally.reach(lexis.ages)), deaths)
    # In a tiny cohort, some who died had only just come. The other cohorts take their deaths.
    possible = np.minimum(deaths[..., 1:], cohorts)
    room = (cohorts - possible) * ratio(expected, cohorts)
    excess = (deaths[..., 1:] - possible).sum((1, 2))
    deaths[..., 1:] = np.minimum(possible + room * ratio(excess, room.sum((1, 2)))[:, None, None], cohorts)
    return deaths


def expected_moves(cohorts: Array, events: Events, schedules: Schedules) -> Array:
    """Moves by (direction, route, area): as given; else at the area's usual rate; else by the schedule."""
    grid = AgeGrid.of(cohorts)
    by_schedule = (cohorts * schedules.moving(grid)).sum((1, 2))
    moves = np.empty((2, 2, len(cohorts)))
    for direction, route in np.ndindex(2, 2):
        kind = FLOWS[direction][route]
        if kind in events.usual:
            moves[direction, route] = events.usual[kind] * cohorts.sum((1, 2)) * grid.step
        else:
            moves[direction, route] = by_schedule * (ABROAD_SHARE if route == ABROAD else 1)
        if tally := events.tallies.get(kind):
            moves[direction, route] = np.where(tally.given, tally.totals, moves[direction, route])
    return moves


def fit_moves(
    alive: Array, present: Array, newborn: Array, totals: Array, events: Events, schedules: Schedules
) -> Array:
    """(direction, route, area, sex, cohort) movers, who take each cohort's survivors to those `present`.

    Iterative proportional fitting: to the given bands, or else to the (direction, route, area) `totals`; to the
    country's balance of internal moves; and last to each cohort's own change.
    """
    grid, lived = AgeGrid.of(alive), years_lived(schedules.mortality)
    lexis = Lexis.of(schedules.mobility[1] * lived, lived, grid)
    pattern = lexis.with_newborn((alive + present + 0.1) / 2 * schedules.moving(grid), newborn)
    tallies = {(d, r): events.tallies.get(FLOWS[d][r]) for d, r in np.ndindex(2, 2)}
    reaches = {flow: tally.reach(lexis.ages) for flow, tally in tallies.items() if tally}

    moves = np.tile(pattern, (2, 2, 1, 1, 1))
    for _ in range(_PASSES):
        moves *= ratio(totals, moves.sum((3, 4)))[..., None, None]
        for flow, tally in tallies.items():
            if tally:
                moves[flow] = tally.spread(moves[flow], reaches[flow])
        moves[:, INTERNAL] *= _evening(moves[:, INTERNAL].sum(1))[:, None]
        moves[..., 1:] = _to_net(moves[..., 1:], present - alive, totals)
    return closed(_as_movers(moves[..., 1:], alive, grid.step), events)


def _evening(internal: Array) -> Array:
    """From (direction, sex, cohort) sums: factors that give each cohort the balance that all have together."""
    made_up = internal / (internal.sum((1, 2), keepdims=True) + 1e-9) + 1e-12
    return np.asarray(np.sqrt(made_up[::-1] / made_up))


def _to_net(moves: Array, net: Array, totals: Array) -> Array:
    routes = shares(moves + 1e-12 * (totals + 1e-9)[..., None, None], axis=1)
    return np.asarray(np.stack(around_net(net, np.sqrt(moves.sum(1).prod(0))))[:, None] * routes)


def _as_movers(moves: Array, alive: Array, step: int) -> Array:
    """Over five years many move twice, and those who come and go again are in no snapshot."""
    leaving = moves[OUT].sum(0)
    movers = alive * -np.expm1(-ratio(leaving, alive)) if step > 1 else np.minimum(leaving, alive)
    round_trips = moves.min(0)
    moves = moves - round_trips * np.minimum(ratio(leaving - movers, round_trips.sum(0)), 1)
    excess = np.maximum(moves[OUT].sum(0) - alive, 0)
    return np.asarray(np.maximum(moves - excess * shares(moves, axis=1), 0))


def fit_motherhood(women: Array, births: Tally, schedules: Schedules, grid: AgeGrid) -> Array:
    """(area, mother's age at the end): births a woman, from (area, age) women and births by the mother's age."""
    lived = years_lived(schedules.mortality)
    # A cohort is one place older at the end, and the newborn's comes first: so the two shifts cancel.
    ages = Lexis.of(schedules.fertility + 1e-6, lived, grid).ages[:1, grid.fertile]
    expected = women * (schedules.motherhood(grid) + 1e-9)
    return ratio(births.spread(expected[:, None], births.reach(ages))[:, 0] + 1e-9 * expected, women)


def follow_growth(bridged: Array, ends: tuple[Array, Array], growth: Array, elapsed: int, moving: Array) -> Array:
    """A population between two snapshots, at the totals that its (year, area) `growth` gives.

    What the events leave unexplained is spread evenly over the years. The ages that move most take the change.
    """
    start, finish = (end.sum((1, 2, 3)) for end in ends)
    total = start + growth[:elapsed].sum(0) + (finish - start - growth.sum(0)) * elapsed / len(growth)
    movers = bridged * moving[:, None]
    change = ratio(total - bridged.sum((1, 2, 3)), movers.sum((1, 2, 3)))
    return np.asarray(np.maximum(bridged + movers * change[:, None, None, None], 0))
