"""Choose which beams are lit: try a change, let its neighbours bid again, keep it if it pays.

A change darkens a beam, lights one, or both. To light one it darkens whatever stands in the way:
the cheapest beam of a full group, or as many as a faint cluster needs gone. Its worth is the
objective's net_gain plus what it does to the other beams' interference and power.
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
from rrm_core.planning.search.points import NEVER
from rrm_core.planning.sharing.allocation.links import REACHES
from rrm_core.planning.sharing.beams.incremental import (
    Incremental,
    add_link,
    bid_again,
    bit_cost,
    close,
    net_gain,
    reconsider,
    ripple,
    set_group,
    spare_links,
)
from rrm_core.planning.sharing.beams.pointing import (
    Ground,
    can_use,
    efficiency_at,
    gather,
    impairment_in,
    offered,
    point_beam,
)
from rrm_core.planning.sharing.beams.points import PROBES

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
    """What may change. Arrays are by point."""

    open_to: Bools
    wide: Bools
    at_stake: Floats  # the coverage that depends on a beam
    owed: Floats  # what its clusters' promises would lose with it
    stray: float  # how far a new beam may be from the cluster that it is lit for, in beamwidths
    luck: Floats  # from 0 to 1, so that each round tries other beams first
    left: Ints  # the next spare point, then the steps of work and the darkenings that are left


class _State(NamedTuple):
    ground: Ground
    tables: Tables
    objective: Incremental
    saved: Saved
    scope: Scope
    tried: Bools  # by group


@kernel
def sweep(
    ground: Ground,
    tables: Tables,
    objective: Incremental,
    saved: Saved,
    scope: Scope,
    unserved: Ints,
    order: Ints,
) -> None:
    """Serve the `unserved` clusters, then reconsider the beams in `order`."""
    state = _State(ground, tables, objective, saved, scope, np.zeros(len(tables.lit), np.bool_))
    for cluster in unserved:
        for _ in range(_GROUPS_TO_TRY):
            if bit_cost(objective, cluster, -1) == np.inf and scope.left[_WORK] > 0:
                lit = _attempt(state, -1, cluster, True)
                # A cluster on its own may be worth a beam in every group.
                while lit and scope.left[_WORK] > 0:
                    lit = _attempt(state, -1, cluster, False)
        _forget_tries(state)
    relief, merit = np.empty(len(order)), np.empty(len(order))
    for k in range(len(order)):
        relief[k] = _relief(state, order[k])
        merit[k] = (objective.price[order[k]] + scope.at_stake[order[k]]) / relief[k]
    for_lighting = scope.left[_WORK] // 2  # or moving wide beams would use it all
    for k in rising(merit):
        beam = order[k]
        if objective.group[beam] < 0:
            continue
        if merit[k] < 1:
            relief[k] = _relief(state, beam)
            dear = relief[k] > (1 + _RELUCTANCE) * objective.price[beam] + scope.at_stake[beam]
            if dear and _attempt(state, beam, -1, False):
                continue
        if scope.wide[beam] and scope.left[_WORK] > for_lighting:
            _attempt(state, beam, _neediest(objective, beam), True)
            _forget_tries(state)
    for k in range(len(order)):
        merit[k] = (
            -objective.price[order[k]]
            * (1 + scope.luck[k])
            / (relief[k] + 0.5 * objective.price[order[k]] + 1e-30)
        )
    failed = np.zeros(len(objective.budget), np.bool_)
    for k in rising(merit):
        beam = order[k]
        while objective.price[beam] > 0.7 * relief[k] and scope.left[_WORK] > 0:
            cluster = _neediest(objective, beam)
            if cluster < 0 or failed[cluster]:
                break
            failed[cluster] = True
            # A cluster with many beams is tried for all of them at once.
            for _ in range(
                _GROUPS_TO_TRY if objective.budget[cluster] > 1.5 * objective.price[beam] else 1
            ):
                failed[cluster] = failed[cluster] and not _attempt(
                    state, -1, cluster, scope.wide[beam]
                )
            _forget_tries(state)


@helper
def _relief(state: _State, beam: int) -> float:
    """What darkening a beam would give the others; a little, at least."""
    group = state.objective.group[beam]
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
def _neediest(objective: Incremental, beam: int) -> int:
    """The beam's cluster that pays most for the least, or -1."""
    best, most, link = -1, 0.0, objective.first_of_beam[beam]
    while link >= 0:
        if objective.bid[link] / objective.efficiency[link] > most:
            best, most = objective.cluster[link], objective.bid[link] / objective.efficiency[link]
        link = objective.next_of_beam[link]
    return best


@helper
def _attempt(state: _State, victim: int, cluster: int, wide: bool) -> bool:
    """Darken `victim` and light a beam for `cluster`; either may be -1. Says whether it was kept."""
    ground, tables, objective, scope = state.ground, state.tables, state.objective, state.scope
    made, changes, others, size, start = scope.left[_MADE], scope.left[_CHANGES], 0.0, 0.0, -1
    if victim >= 0:
        group, size = objective.group[victim], objective.price[victim]
        start = tables.beam[group, place_of(tables, group, victim)]
        others += _darken(state, victim)
    if cluster >= 0:
        unserved = victim < 0 and bit_cost(objective, cluster, -1) == np.inf
        group = _best_group(state, cluster, unserved)
        if victim < 0 and group >= 0 and not unserved and not _promising(state, group, cluster):
            return False
        while group >= 0 and (
            not has_room(tables, group)
            or (
                unserved
                and efficiency_at(ground, impairment_in(ground, tables, group, cluster)) == 0
            )
        ):
            obstacle = _cheapest(state, group, cluster)
            if obstacle < 0:
                group = -1
            else:
                others += _darken(state, obstacle)
        if group < 0:
            others = -np.inf
        else:
            start = ground.nearest[cluster] if start < 0 else start
            others += _light(state, group, start, cluster, size, wide)
            size = max(size, objective.price[min(made, len(objective.price) - 1)])
            # One more beam may have cost other faint clusters their last margin.
            for _ in range(PROBES if unserved and others > -np.inf else 0):
                obstacle = _cheapest(state, group, cluster)
                if obstacle < 0 or scope.at_stake[obstacle] > 0 or others + net_gain(objective) > 0:
                    break
                others += _darken(state, obstacle)
    total = others + net_gain(objective)
    if -_NEARLY * size < total < _CLEAR_WIN * size:
        scope.left[_WORK] -= ripple(objective)
        total = others + net_gain(objective)
    keep = total >= (_CLEAR_WIN if cluster >= 0 else _RELUCTANCE) * size and (
        scope.left[_CHANGES] >= 0 or objective.covered[0] > 0
    )
    close(objective, not keep)
    release(tables, state.saved, not keep)
    if not keep:
        scope.left[_MADE], scope.left[_CHANGES] = made, changes
    return bool(keep)


@helper
def _promising(state: _State, group: int, cluster: int) -> bool:
    """Whether a beam at or next to the cluster, at its price for a bit, outweighs its harm."""
    ground, tables, objective = state.ground, state.tables, state.objective
    toward, nearest = direction_in_row(ground.directions, cluster), ground.nearest[cluster]
    disturbed = disturbance_with_one_more(tables, group, toward, ground.noise_w[cluster])
    cost, displaced = bit_cost(objective, cluster, -1) / _PROMISING, 0.0
    if not has_room(tables, group):
        obstacle = _cheapest(state, group, cluster)
        displaced = objective.price[obstacle] - gain_of_darkening(
            tables, objective.group[obstacle], obstacle
        )
    for side in range(-1, ground.adjacent.shape[1] if state.scope.stray > 0 else 0):
        beam = nearest if side < 0 else ground.adjacent[nearest, side]
        if beam >= 0:
            own = gain(tables.pattern, toward, direction_in_row(tables.centres, beam))
            most = (
                cost * efficiency_at(ground, disturbed / own / ground.handicap[cluster]) - displaced
            )
            if most + gain_of_lighting(tables, group, beam) > 0:
                return True
    return False


@helper
def _darken(state: _State, beam: int) -> float:
    group = state.objective.group[beam]
    save(state.tables, state.saved, group)
    relief = gain_of_darkening(state.tables, group, beam)
    switch_off(state.tables, group, beam)
    set_group(state.objective, beam, -1)
    state.scope.left[_WORK] -= reconsider(state.objective, beam, False)
    state.scope.left[_CHANGES] -= 1
    return float(relief)


@helper
def _cheapest(state: _State, group: int, cluster: int) -> int:
    """The group's open beam that is worth least for the room it would give a cluster, or -1."""
    tables, scope, toward = (
        state.tables,
        state.scope,
        direction_in_row(state.ground.directions, cluster),
    )
    count = tables.lit[group]
    power_taken = state.ground.noise_w[cluster] * tables.per_watt[count] / max(count, 1)
    first, best, least = group - group % tables.carriers, -1, np.inf
    for other in range(first, first + tables.carriers):
        # Only the group's own columns make room in its table.
        if other != group and count < tables.room and not has_room(tables, group):
            continue
        for place in range(tables.columns[other]):
            beam, index = tables.point[other, place], tables.beam[other, place]
            if index >= 0 and scope.open_to[beam]:
                worth = state.objective.price[beam] + scope.at_stake[beam] + scope.owed[beam]
                if has_room(tables, group):
                    heard = gain(tables.pattern, toward, direction_in_row(tables.centres, index))
                    worth /= power_taken + (heard if other == group else 0)
                best, least = (beam, worth) if worth < least else (best, least)
    return best


@helper
def _best_group(state: _State, cluster: int, unserved: bool) -> int:
    """Of the groups not yet tried, that where one more beam is worth most to the cluster, or -1."""
    ground, tables, objective, scope = state.ground, state.tables, state.objective, state.scope
    cost = bit_cost(objective, cluster, -1)
    cost = objective.coverage[cluster] * 1e-3 if cost == np.inf else cost
    best, most = -1, -np.inf
    for group in range(ground.carrier[cluster], len(tables.lit), tables.carriers):
        if state.tried[group] or not can_use(ground, tables, cluster, group):
            continue
        impairment = impairment_in(ground, tables, group, cluster)
        worth = cost * np.log2(1 + 1 / impairment)
        if not has_room(tables, group):
            obstacle = _cheapest(state, group, cluster)
            worth -= (
                np.inf
                if obstacle < 0
                else objective.price[obstacle] + scope.at_stake[obstacle] + scope.owed[obstacle]
            )
        elif unserved and efficiency_at(ground, impairment) == 0:
            # Beams that others depend on will stay, and take their share of the power.
            staying = 1
            for place in range(tables.columns[group]):
                beam = tables.point[group, place]
                staying += tables.beam[group, place] >= 0 and scope.at_stake[beam] > 0
            if (
                efficiency_at(
                    ground,
                    ground.noise_w[cluster]
                    * tables.per_watt[staying]
                    * np.float32(1.2)
                    / ground.handicap[cluster],
                )
                == 0
            ):
                worth -= objective.coverage[cluster]
        best, most = (group, worth) if worth > most else (best, most)
    scope.left[_WORK] -= _step_count(tables, len(tables.lit) // tables.carriers + 20) // 8
    if best >= 0:
        state.tried[best] = True
    return best


@helper
def _light(state: _State, group: int, start: int, cluster: int, price: float, wide: bool) -> float:
    """Aim and light a beam that its neighbours then bid for. Returns the other beams' gain."""
    ground, tables, objective, scope = state.ground, state.tables, state.objective, state.scope
    point, cost = scope.left[_MADE], bit_cost(objective, cluster, -1)
    if price == 0:
        worth = cost * efficiency_at(ground, impairment_in(ground, tables, group, cluster))
        price = 0.85 * worth if 0 < worth < np.inf else objective.budget[cluster]
    stray = _WIDE_STRAY if wide else scope.stray
    count = gather(
        ground,
        tables,
        objective,
        group,
        start,
        REACHES[-1] + stray / 2 if wide else _NARROW_REACH + stray / 3,
    )
    scope.left[_WORK] -= count + _step_count(tables, count + 30) // 8
    if point + PROBES >= len(objective.price) or count > spare_links(objective):
        scope.left[_WORK] = 0
        return -np.inf
    beam, others, covered = point_beam(ground, tables, group, start, count, price, stray)
    if beam < 0 or (covered == 0 and others < -1.5 * price):
        return -np.inf
    set_group(objective, point, group)
    for keen in (True, False):
        for column in range(count):
            efficiency, most = offered(ground, tables, column, beam)
            if efficiency > 0 and (most > price) == keen and (wide or most > 0.6 * price):
                add_link(objective, ground.nearby_cluster[column], point, efficiency)
                if most > objective.price[point]:
                    bid_again(objective, ground.nearby_cluster[column])
    reconsider(objective, point, False)
    if objective.price[point] == 0:
        return -np.inf
    save(tables, state.saved, group)
    probes = _describe(state, point, wide)
    switch_on(tables, group, beam, point, probes)
    scope.left[_MADE] += 1 + probes
    return others


@helper
def _describe(state: _State, point: int, wide: bool) -> int:
    """Make the new beam's point, and probes at its weakest clusters that have no other link."""
    ground, objective, scope = state.ground, state.objective, state.scope
    cluster, probes, weakest = _neediest(objective, point), 0, np.inf
    worth = np.float64(ground.noise_w[cluster]), objective.price[point], NEVER, 0.0
    describe(state.tables, point, direction_in_row(ground.directions, cluster), worth)
    scope.open_to[point], scope.wide[point], scope.at_stake[point] = True, wide, 0.0
    link = objective.first_of_beam[point]
    while link >= 0:
        cluster = objective.cluster[link]
        if wide and bit_cost(objective, cluster, point) == np.inf:
            scope.at_stake[point] += objective.coverage[cluster]
            if objective.efficiency[link] < 1.5 * weakest:
                weakest = min(weakest, objective.efficiency[link])
                worth = (
                    np.float64(ground.noise_w[cluster]),
                    0.0,
                    ground.most_impairment * ground.handicap[cluster],
                    objective.coverage[cluster],
                )
                toward = direction_in_row(ground.directions, cluster)
                describe(state.tables, point + 1 + probes % PROBES, toward, worth)
                probes += 1
        link = objective.next_of_beam[link]
    return min(probes, PROBES)
