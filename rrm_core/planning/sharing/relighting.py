"""Choose which beams are lit: try a change, let its neighbours bid again, keep it if it pays.

A change darkens a beam, lights one, or both. To light one it darkens whatever stands in the way:
the cheapest beam of a full group, or as many as a faint buyer needs gone. Its worth is the
ledger's balance plus what it does to the other beams' interference and power.
"""

from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.numeric.jit import helper, inlined, kernel
from rrm_core.numeric.records import record
from rrm_core.numeric.sorting import rising
from rrm_core.physics.pattern import direction_in_row, gain
from rrm_core.planning.search.changes import (
    Saved,
    Tables,
    describe,
    disturbance_with_one_more,
    gain_of_darkening,
    gain_of_lighting,
    has_room,
    place_of,
    release,
    save,
    switch_off,
    switch_on,
)
from rrm_core.planning.search.targets import NEVER
from rrm_core.planning.sharing.aiming import (
    Ground,
    aim,
    can_use,
    efficiency_at,
    gather,
    impairment_in,
    offered,
)
from rrm_core.planning.sharing.ledger import (
    Ledger,
    add_link,
    balance,
    bid_again,
    bit_cost,
    close,
    reconsider,
    ripple,
    set_group,
    spare_links,
)
from rrm_core.planning.sharing.links import REACHES
from rrm_core.planning.sharing.targets import PROBES

# A change must gain this part of the prices at stake. Less would swap beams to and fro on the
# estimates' errors, and lengthen updates.
_CLEAR_WIN = 0.01
# Darkening alone must gain this part, since annealing may yet lower a beam's harm.
_RELUCTANCE = 0.04
# A change that loses less than this part may yet pay once it has rippled.
_NEARLY = 0.15
# A new beam is tried in full only if the most that it could fetch is this many times its harm.
_PROMISING = 1.05
_NARROW_REACH, _WIDE_STRAY = 0.45, 0.8  # beamwidths
_GROUPS_TO_TRY = 3
_MADE, _WORK, _CHANGES = np.arange(3)


@record
class Scope(NamedTuple):
    """What may change. Arrays are by target."""

    open_to: Bools
    wide: Bools
    at_stake: Floats  # the coverage that depends on a beam
    owed: Floats  # what its buyers' promises would lose with it
    stray: float  # how far a new beam may be from the buyer that it is lit for, in beamwidths
    luck: Floats  # from 0 to 1, so that each round tries other beams first
    left: Ints  # the next spare target, then the steps of work and the darkenings that are left


class _State(NamedTuple):
    ground: Ground
    tables: Tables
    ledger: Ledger
    saved: Saved
    scope: Scope
    tried: Bools  # by group


@kernel
def relight(
    ground: Ground,
    tables: Tables,
    ledger: Ledger,
    saved: Saved,
    scope: Scope,
    unserved: Ints,
    order: Ints,
) -> None:
    """Serve the `unserved` buyers, then reconsider the beams in `order`."""
    state = _State(ground, tables, ledger, saved, scope, np.zeros(len(tables.lit), np.bool_))
    for buyer in unserved:
        for _ in range(_GROUPS_TO_TRY):
            if bit_cost(ledger, buyer, -1) == np.inf and scope.left[_WORK] > 0:
                lit = _attempt(state, -1, buyer, True)
                # A buyer on its own may be worth a beam in every group.
                while lit and scope.left[_WORK] > 0:
                    lit = _attempt(state, -1, buyer, False)
        _forget_tries(state)
    relief, merit = np.empty(len(order)), np.empty(len(order))
    for k in range(len(order)):
        relief[k] = _relief(state, order[k])
        merit[k] = (ledger.price[order[k]] + scope.at_stake[order[k]]) / relief[k]
    for_lighting = scope.left[_WORK] // 2  # or moving wide beams would use it all
    for k in rising(merit):
        beam = order[k]
        if ledger.group[beam] < 0:
            continue
        if merit[k] < 1:
            relief[k] = _relief(state, beam)
            dear = relief[k] > (1 + _RELUCTANCE) * ledger.price[beam] + scope.at_stake[beam]
            if dear and _attempt(state, beam, -1, False):
                continue
        if scope.wide[beam] and scope.left[_WORK] > for_lighting:
            _attempt(state, beam, _neediest(ledger, beam), True)
            _forget_tries(state)
    for k in range(len(order)):
        merit[k] = (
            -ledger.price[order[k]]
            * (1 + scope.luck[k])
            / (relief[k] + 0.5 * ledger.price[order[k]] + 1e-30)
        )
    failed = np.zeros(len(ledger.money), np.bool_)
    for k in rising(merit):
        beam = order[k]
        while ledger.price[beam] > 0.7 * relief[k] and scope.left[_WORK] > 0:
            buyer = _neediest(ledger, beam)
            if buyer < 0 or failed[buyer]:
                break
            failed[buyer] = True
            # A buyer with many beams is tried for all of them at once.
            for _ in range(_GROUPS_TO_TRY if ledger.money[buyer] > 1.5 * ledger.price[beam] else 1):
                failed[buyer] = failed[buyer] and not _attempt(state, -1, buyer, scope.wide[beam])
            _forget_tries(state)


@helper
def _relief(state: _State, beam: int) -> float:
    """What darkening a beam would give the others; a little, at least."""
    group = state.ledger.group[beam]
    return max(gain_of_darkening(state.tables, group, beam), 1e-9) if group >= 0 else 1.0


@inlined
def _step_count(tables: Tables, passes: int) -> int:
    """The vector operations in so many passes over a group."""
    return int(passes * (1 + tables.columns[0] // 32))


@helper
def _forget_tries(state: _State) -> None:
    for group in range(len(state.tried)):
        state.tried[group] = False


@helper
def _neediest(ledger: Ledger, beam: int) -> int:
    """The beam's buyer that pays most for the least, or -1."""
    best, most, link = -1, 0.0, ledger.first_of_beam[beam]
    while link >= 0:
        if ledger.bid[link] / ledger.efficiency[link] > most:
            best, most = ledger.buyer[link], ledger.bid[link] / ledger.efficiency[link]
        link = ledger.next_of_beam[link]
    return best


@helper
def _attempt(state: _State, victim: int, buyer: int, wide: bool) -> bool:
    """Darken `victim` and light a beam for `buyer`; either may be -1. Says whether it was kept."""
    ground, tables, ledger, scope = state.ground, state.tables, state.ledger, state.scope
    made, changes, others, size, start = scope.left[_MADE], scope.left[_CHANGES], 0.0, 0.0, -1
    if victim >= 0:
        group, size = ledger.group[victim], ledger.price[victim]
        start = tables.beam[group, place_of(tables, group, victim)]
        others += _darken(state, victim)
    if buyer >= 0:
        unserved = victim < 0 and bit_cost(ledger, buyer, -1) == np.inf
        group = _best_group(state, buyer, unserved)
        if victim < 0 and group >= 0 and not unserved and not _promising(state, group, buyer):
            return False
        while group >= 0 and (
            not has_room(tables, group)
            or (
                unserved and efficiency_at(ground, impairment_in(ground, tables, group, buyer)) == 0
            )
        ):
            obstacle = _cheapest(state, group, buyer)
            if obstacle < 0:
                group = -1
            else:
                others += _darken(state, obstacle)
        if group < 0:
            others = -np.inf
        else:
            start = ground.nearest[buyer] if start < 0 else start
            others += _light(state, group, start, buyer, size, wide)
            size = max(size, ledger.price[min(made, len(ledger.price) - 1)])
            # One more beam may have cost other faint buyers their last margin.
            for _ in range(PROBES if unserved and others > -np.inf else 0):
                obstacle = _cheapest(state, group, buyer)
                if obstacle < 0 or scope.at_stake[obstacle] > 0 or others + balance(ledger) > 0:
                    break
                others += _darken(state, obstacle)
    total = others + balance(ledger)
    if -_NEARLY * size < total < _CLEAR_WIN * size:
        scope.left[_WORK] -= ripple(ledger)
        total = others + balance(ledger)
    keep = total >= (_CLEAR_WIN if buyer >= 0 else _RELUCTANCE) * size and (
        scope.left[_CHANGES] >= 0 or ledger.covered[0] > 0
    )
    close(ledger, not keep)
    release(tables, state.saved, not keep)
    if not keep:
        scope.left[_MADE], scope.left[_CHANGES] = made, changes
    return bool(keep)


@helper
def _promising(state: _State, group: int, buyer: int) -> bool:
    """Whether a beam at or next to the buyer, at its price for a bit, outweighs its harm."""
    ground, tables, ledger = state.ground, state.tables, state.ledger
    toward, nearest = direction_in_row(ground.directions, buyer), ground.nearest[buyer]
    disturbed = disturbance_with_one_more(tables, group, toward, ground.noise_w[buyer])
    cost, displaced = bit_cost(ledger, buyer, -1) / _PROMISING, 0.0
    if not has_room(tables, group):
        obstacle = _cheapest(state, group, buyer)
        displaced = ledger.price[obstacle] - gain_of_darkening(
            tables, ledger.group[obstacle], obstacle
        )
    for side in range(-1, ground.adjacent.shape[1] if state.scope.stray > 0 else 0):
        beam = nearest if side < 0 else ground.adjacent[nearest, side]
        if beam >= 0:
            own = gain(tables.pattern, toward, direction_in_row(tables.centres, beam))
            most = (
                cost * efficiency_at(ground, disturbed / own / ground.handicap[buyer]) - displaced
            )
            if most + gain_of_lighting(tables, group, beam) > 0:
                return True
    return False


@helper
def _darken(state: _State, beam: int) -> float:
    group = state.ledger.group[beam]
    save(state.tables, state.saved, group)
    relief = gain_of_darkening(state.tables, group, beam)
    switch_off(state.tables, group, beam)
    set_group(state.ledger, beam, -1)
    state.scope.left[_WORK] -= reconsider(state.ledger, beam, False)
    state.scope.left[_CHANGES] -= 1
    return float(relief)


@helper
def _cheapest(state: _State, group: int, buyer: int) -> int:
    """The group's open beam that is worth least for the room it would give a buyer, or -1."""
    tables, scope, toward = (
        state.tables,
        state.scope,
        direction_in_row(state.ground.directions, buyer),
    )
    count = tables.lit[group]
    power_taken = state.ground.noise_w[buyer] * tables.per_watt[count] / max(count, 1)
    first, best, least = group - group % tables.carriers, -1, np.inf
    for other in range(first, first + tables.carriers):
        # Only the group's own columns make room in its table.
        if other != group and count < tables.room and not has_room(tables, group):
            continue
        for place in range(tables.columns[other]):
            beam, index = tables.target[other, place], tables.beam[other, place]
            if index >= 0 and scope.open_to[beam]:
                worth = state.ledger.price[beam] + scope.at_stake[beam] + scope.owed[beam]
                if has_room(tables, group):
                    heard = gain(tables.pattern, toward, direction_in_row(tables.centres, index))
                    worth /= power_taken + (heard if other == group else 0)
                best, least = (beam, worth) if worth < least else (best, least)
    return best


@helper
def _best_group(state: _State, buyer: int, unserved: bool) -> int:
    """Of the groups not yet tried, that where one more beam is worth most to the buyer, or -1."""
    ground, tables, ledger, scope = state.ground, state.tables, state.ledger, state.scope
    cost = bit_cost(ledger, buyer, -1)
    cost = ledger.coverage[buyer] * 1e-3 if cost == np.inf else cost
    best, most = -1, -np.inf
    for group in range(ground.carrier[buyer], len(tables.lit), tables.carriers):
        if state.tried[group] or not can_use(ground, tables, buyer, group):
            continue
        impairment = impairment_in(ground, tables, group, buyer)
        worth = cost * np.log2(1 + 1 / impairment)
        if not has_room(tables, group):
            obstacle = _cheapest(state, group, buyer)
            worth -= (
                np.inf
                if obstacle < 0
                else ledger.price[obstacle] + scope.at_stake[obstacle] + scope.owed[obstacle]
            )
        elif unserved and efficiency_at(ground, impairment) == 0:
            # Beams that others depend on will stay, and take their share of the power.
            staying = 1
            for place in range(tables.columns[group]):
                beam = tables.target[group, place]
                staying += tables.beam[group, place] >= 0 and scope.at_stake[beam] > 0
            if (
                efficiency_at(
                    ground,
                    ground.noise_w[buyer]
                    * tables.per_watt[staying]
                    * np.float32(1.2)
                    / ground.handicap[buyer],
                )
                == 0
            ):
                worth -= ledger.coverage[buyer]
        best, most = (group, worth) if worth > most else (best, most)
    scope.left[_WORK] -= _step_count(tables, len(tables.lit) // tables.carriers + 20) // 8
    if best >= 0:
        state.tried[best] = True
    return best


@helper
def _light(state: _State, group: int, start: int, buyer: int, price: float, wide: bool) -> float:
    """Aim and light a beam that its neighbours then bid for. Returns the other beams' gain."""
    ground, tables, ledger, scope = state.ground, state.tables, state.ledger, state.scope
    target, cost = scope.left[_MADE], bit_cost(ledger, buyer, -1)
    if price == 0:
        worth = cost * efficiency_at(ground, impairment_in(ground, tables, group, buyer))
        price = 0.85 * worth if 0 < worth < np.inf else ledger.money[buyer]
    stray = _WIDE_STRAY if wide else scope.stray
    count = gather(
        ground,
        tables,
        ledger,
        group,
        start,
        REACHES[-1] + stray / 2 if wide else _NARROW_REACH + stray / 3,
    )
    scope.left[_WORK] -= count + _step_count(tables, count + 30) // 8
    if target + PROBES >= len(ledger.price) or count > spare_links(ledger):
        scope.left[_WORK] = 0
        return -np.inf
    beam, others, covered = aim(ground, tables, group, start, count, price, stray)
    if beam < 0 or (covered == 0 and others < -1.5 * price):
        return -np.inf
    set_group(ledger, target, group)
    for keen in (True, False):
        for column in range(count):
            efficiency, most = offered(ground, tables, column, beam)
            if efficiency > 0 and (most > price) == keen and (wide or most > 0.6 * price):
                add_link(ledger, ground.nearby_buyer[column], target, efficiency)
                if most > ledger.price[target]:
                    bid_again(ledger, ground.nearby_buyer[column])
    reconsider(ledger, target, False)
    if ledger.price[target] == 0:
        return -np.inf
    save(tables, state.saved, group)
    probes = _describe(state, target, wide)
    switch_on(tables, group, beam, target, probes)
    scope.left[_MADE] += 1 + probes
    return others


@helper
def _describe(state: _State, target: int, wide: bool) -> int:
    """Make the new beam's target, and probes at its weakest buyers that have no other link."""
    ground, ledger, scope = state.ground, state.ledger, state.scope
    buyer, probes, weakest = _neediest(ledger, target), 0, np.inf
    worth = np.float64(ground.noise_w[buyer]), ledger.price[target], NEVER, 0.0
    describe(state.tables, target, direction_in_row(ground.directions, buyer), worth)
    scope.open_to[target], scope.wide[target], scope.at_stake[target] = True, wide, 0.0
    link = ledger.first_of_beam[target]
    while link >= 0:
        buyer = ledger.buyer[link]
        if wide and bit_cost(ledger, buyer, target) == np.inf:
            scope.at_stake[target] += ledger.coverage[buyer]
            if ledger.efficiency[link] < 1.5 * weakest:
                weakest = min(weakest, ledger.efficiency[link])
                worth = (
                    np.float64(ground.noise_w[buyer]),
                    0.0,
                    ground.most_impairment * ground.handicap[buyer],
                    ledger.coverage[buyer],
                )
                toward = direction_in_row(ground.directions, buyer)
                describe(state.tables, target + 1 + probes % PROBES, toward, worth)
                probes += 1
        link = ledger.next_of_beam[link]
    return min(probes, PROBES)
