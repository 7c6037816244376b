"""The moves that add, drop or move a beam: try it, let neighbours bid again, keep it if it pays.

A move's gain is the rise in the incremental objective, plus what it does to the other beams'
interference and power and to protected sites. Each returns its gain, or REFUSED if it was undone.
"""

from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints, Singles
from rrm_core.numeric.jit import helper, inlined
from rrm_core.numeric.records import record
from rrm_core.physics.pattern import direction_in_row, gain
from rrm_core.planning.parameters import MAIN_LOBE_BEAMWIDTHS, MOVES
from rrm_core.planning.search import changes
from rrm_core.planning.search.changes import Saved, Tables, gain_of_darkening, has_room
from rrm_core.planning.search.points import NEVER
from rrm_core.planning.sharing.beams import incremental, pointing
from rrm_core.planning.sharing.beams.incremental import Incremental, bit_cost, neediest, net_gain
from rrm_core.planning.sharing.beams.pointing import Ground, efficiency_at, impairment_in

REFUSED = -np.inf
# `Scope.left`: steps of work, the next spare point, the same before the present trial, and the beam
# changes that may yet be made.
WORK, _POINT, _POINT_KEPT, _CHANGES = np.arange(4)


@record
class Scope(NamedTuple):
    """What may change. Arrays are by point."""

    may_yield: Bools  # it may be dropped to make room for another
    wide: Bools
    at_stake: Floats  # the worth of serving the clusters that have no other beam
    owed: Floats  # what its clusters' promises would lose with it
    stray: float  # how far a new beam may be from the cluster that it is lit for, in beamwidths
    closed: Bools  # by group: no beam may be lit in it
    tried: Bools  # by group: it is closed, or has been tried for the present cluster
    left: Ints
    change_price: float  # of lighting or darkening a beam
    # By frame.
    untouched: Ints  # the beams that would count as changed if they got another power
    per_watt: Singles  # 1 over their power; NaN if any move in the frame gives them another


class State(NamedTuple):
    ground: Ground
    tables: Tables
    objective: Incremental
    saved: Saved
    scope: Scope


@helper
def drop_beam(state: State, beam: int) -> float:
    price = state.objective.price[beam]
    return _decide(state, _darken(state, beam), price, MOVES.reluctance)


@helper
def add_beam(state: State, cluster: int, wide: bool) -> float:
    """For this cluster, in the best group that has not been tried."""
    unserved = bit_cost(state.objective, cluster, -1) == np.inf
    group, point = _best_group(state, cluster, unserved), state.scope.left[_POINT]
    if group < 0 or not (unserved or _is_promising(state, group, cluster)):
        return REFUSED
    others = _make_room(state, group, cluster, unserved)
    if others > REFUSED:
        others += _light(state, group, state.ground.nearest[cluster], cluster, 0.0, wide)
    # One more beam may have cost other faint clusters their last margin.
    for _ in range(MOVES.probes if unserved and others > REFUSED else 0):
        obstacle = _cheapest(state, group, cluster)
        is_needed = obstacle < 0 or state.scope.at_stake[obstacle] > 0
        if is_needed or others + net_gain(state.objective) > 0:
            break
        others += _darken(state, obstacle)
    price = state.objective.price[point] if others > REFUSED else 0.0
    return _decide(state, others, price, MOVES.clear_win)


@helper
def move_beam(state: State, beam: int) -> float:
    """Point a wide beam anew for its neediest cluster, in whichever group suits that best."""
    tables, objective = state.tables, state.objective
    cluster, group, price = neediest(objective, beam), objective.group[beam], objective.price[beam]
    if cluster < 0:
        return REFUSED
    start = tables.beam[group, changes.place_of(tables, group, beam)]
    others = _darken(state, beam)
    group = _best_group(state, cluster, False)
    others += _make_room(state, group, cluster, False) if group >= 0 else REFUSED
    if others > REFUSED:
        others += _light(state, group, start, cluster, price, True)
    return _decide(state, others, price, MOVES.clear_win)


@helper
def _decide(state: State, others: float, price: float, least_part: float) -> float:
    """Keep or undo the trial, by which the other beams gain `others`."""
    objective, left = state.objective, state.scope.left
    total = others + net_gain(objective)
    keep = total >= least_part * price
    if keep:
        switched, counted = _beam_changes(state, False)
        is_worth_it = total >= least_part * price + switched * state.scope.change_price
        keep = is_worth_it and counted <= left[_CHANGES]
    if keep:
        left[_POINT_KEPT], left[_CHANGES] = (
            left[_POINT],
            left[_CHANGES] - _beam_changes(state, True)[1],
        )
    left[_POINT] = left[_POINT_KEPT]
    incremental.close(objective, not keep)
    changes.release(state.tables, state.saved, not keep)
    return total if keep else REFUSED


@helper
def _beam_changes(state: State, record_them: bool) -> tuple[int, int]:
    """The beams that the trial lights or darkens, and those plus the ones given another power."""
    tables, scope = state.tables, state.scope
    switched, repowered = incremental.switched_beams(state.objective), 0
    for frame in range(len(scope.untouched)):
        group = frame * tables.carriers
        has_other_power = tables.per_watt[tables.lit[group]] != scope.per_watt[frame]
        if has_other_power and changes.is_frame_saved(tables, state.saved, frame):
            repowered += scope.untouched[frame]
            scope.untouched[frame] *= not record_them
    return switched, switched + repowered


@inlined
def _charge(state: State, passes: int) -> None:
    """Count so many vector passes over a group as work, in the time of so many bids."""
    state.scope.left[WORK] -= passes * (1 + state.tables.columns[0] // 32) // 8


@helper
def _best_group(state: State, cluster: int, unserved: bool) -> int:
    """Of the groups not yet tried, that where one more beam is worth most to the cluster, or -1."""
    ground, tables, objective, scope = state.ground, state.tables, state.objective, state.scope
    cost = bit_cost(objective, cluster, -1)
    cost = objective.coverage[cluster] * 1e-3 if cost == np.inf else cost
    best, most = -1, -np.inf
    for group in range(ground.carrier[cluster], len(tables.lit), tables.carriers):
        if scope.tried[group] or not pointing.can_use(ground, tables, cluster, group):
            continue
        impairment = impairment_in(ground, tables, group, cluster)
        worth = cost * np.log2(1 + 1 / impairment)
        if not has_room(tables, group):
            obstacle = _cheapest(state, group, cluster)
            worth -= np.inf if obstacle < 0 else _worth(state, obstacle)
        elif unserved and efficiency_at(ground, impairment) == 0:
            # Beams that others depend on will stay, and take their share of the power.
            staying = 1
            for place in range(tables.columns[group]):
                is_beam = tables.beam[group, place] >= 0
                staying += is_beam and scope.at_stake[tables.point[group, place]] > 0
            noise = ground.noise_w[cluster] * tables.per_watt[staying] / ground.handicap[cluster]
            worth -= objective.coverage[cluster] if efficiency_at(ground, noise) == 0 else 0.0
        if unserved and tables.point[group, 0] < 0:  # there are protected sites to keep quiet
            worth += changes.gain_of_lighting(tables, group, ground.nearest[cluster])
        best, most = (group, worth) if worth > most else (best, most)
    _charge(state, len(tables.lit) // tables.carriers)
    if best >= 0:
        scope.tried[best] = True
    return best


@inlined
def _worth(state: State, beam: int) -> float:
    return float(state.objective.price[beam] + state.scope.at_stake[beam] + state.scope.owed[beam])


@helper
def _is_promising(state: State, group: int, cluster: int) -> bool:
    """Whether a beam at or next to the cluster, at its price for a bit, outweighs its harm."""
    ground, tables, objective = state.ground, state.tables, state.objective
    toward, nearest = direction_in_row(ground.directions, cluster), ground.nearest[cluster]
    disturbed = changes.disturbance_with_one_more(tables, group, toward, ground.noise_w[cluster])
    cost, displaced = bit_cost(objective, cluster, -1) / (1 + MOVES.reluctance), 0.0
    if not has_room(tables, group):
        obstacle = _cheapest(state, group, cluster)
        relief = gain_of_darkening(tables, objective.group[obstacle], obstacle)
        displaced = objective.price[obstacle] - relief
    for side in range(-1, ground.adjacent.shape[1] if state.scope.stray > 0 else 0):
        beam = nearest if side < 0 else ground.adjacent[nearest, side]
        if beam >= 0:
            own = gain(tables.pattern, toward, direction_in_row(tables.centres, beam))
            most = cost * efficiency_at(ground, disturbed / own / ground.handicap[cluster])
            if most - displaced + changes.gain_of_lighting(tables, group, beam) > 0:
                return True
    return False


@helper
def _make_room(state: State, group: int, cluster: int, must_close: bool) -> float:
    """Darken the cheapest beam of a full frame, or as many as a faint cluster needs gone."""
    ground, tables, others = state.ground, state.tables, 0.0
    while not has_room(tables, group) or (
        must_close and efficiency_at(ground, impairment_in(ground, tables, group, cluster)) == 0
    ):
        obstacle = _cheapest(state, group, cluster)
        if obstacle < 0:
            return REFUSED
        others += _darken(state, obstacle)
    return others


@helper
def _cheapest(state: State, group: int, cluster: int) -> int:
    """The frame's beam that is worth least for the room it would give a cluster, or -1."""
    tables, count = state.tables, state.tables.lit[group]
    is_full = not has_room(tables, group)
    toward = direction_in_row(state.ground.directions, cluster)
    power_taken = state.ground.noise_w[cluster] * tables.per_watt[count] / max(count, 1)
    first, best, least = group - group % tables.carriers, -1, np.inf
    for other in range(first, first + tables.carriers):
        # Only the group's own columns make room in its table.
        if other != group and is_full and count < tables.room:
            continue
        for place in range(tables.columns[other]):
            beam, index = tables.point[other, place], tables.beam[other, place]
            if index >= 0 and state.scope.may_yield[beam]:
                worth = _worth(state, beam)
                if not is_full:
                    heard = gain(tables.pattern, toward, direction_in_row(tables.centres, index))
                    worth /= power_taken + (heard if other == group else 0)
                best, least = (beam, worth) if worth < least else (best, least)
    return best


@helper
def _darken(state: State, beam: int) -> float:
    """Returns the other beams' gain."""
    group = state.objective.group[beam]
    changes.save(state.tables, state.saved, group)
    relief = gain_of_darkening(state.tables, group, beam)
    changes.switch_off(state.tables, group, beam)
    incremental.set_group(state.objective, beam, -1)
    state.scope.left[WORK] -= incremental.reconsider(state.objective, beam)
    return float(relief)


@helper
def _light(state: State, group: int, start: int, cluster: int, price: float, wide: bool) -> float:
    """Point and light a beam that its neighbours then bid for. Returns the other beams' gain.

    It is sought from lattice beam `start`, and should fetch about `price`, if that is known.
    """
    ground, tables, objective, scope = state.ground, state.tables, state.objective, state.scope
    point, cost = scope.left[_POINT], bit_cost(objective, cluster, -1)
    if price == 0:
        worth = cost * efficiency_at(ground, impairment_in(ground, tables, group, cluster))
        price = (1 - MOVES.caution) * worth if 0 < worth < np.inf else objective.budget[cluster]
    stray = MOVES.wide_stray_beamwidths if wide else scope.stray
    reach = (MAIN_LOBE_BEAMWIDTHS if wide else MOVES.narrow_reach_beamwidths) + stray / 2
    count = pointing.gather(ground, tables, objective, group, start, reach)
    scope.left[WORK] -= count
    _charge(state, count)
    if point + MOVES.probes >= len(objective.price) or count > incremental.spare_links(objective):
        scope.left[WORK] = 0
        return REFUSED
    beam, others, covered = pointing.point_beam(ground, tables, group, start, count, price, stray)
    if beam < 0 or (covered == 0 and price < -MOVES.long_shot * others):
        return REFUSED
    incremental.set_group(objective, point, group)
    for keen in (True, False):
        for column in range(count):
            efficiency, most = pointing.offered(ground, tables, column, beam)
            may_buy = efficiency > 0 and (wide or most > MOVES.long_shot * price)
            if may_buy and (most > price) == keen:
                incremental.add_link(objective, ground.nearby_cluster[column], point, efficiency)
                if most > objective.price[point]:
                    incremental.bid_again(objective, ground.nearby_cluster[column])
    incremental.reconsider(objective, point)
    if objective.price[point] == 0:
        return REFUSED
    changes.save(tables, state.saved, group)
    probes = _describe(state, point, wide)
    changes.switch_on(tables, group, beam, point, probes)
    scope.left[_POINT] += 1 + probes
    return others


@helper
def _describe(state: State, point: int, wide: bool) -> int:
    """Make the new beam's point, and probes at its weakest clusters that have no other link."""
    ground, objective, scope = state.ground, state.objective, state.scope
    cluster, probes, weakest = neediest(objective, point), 0, np.inf
    worth = np.float64(ground.noise_w[cluster]), objective.price[point], NEVER, 0.0
    changes.describe(state.tables, point, direction_in_row(ground.directions, cluster), worth)
    scope.may_yield[point], scope.wide[point], scope.at_stake[point] = True, wide, 0.0
    link = objective.first_of_beam[point]
    while link >= 0 and wide:
        cluster = objective.cluster[link]
        if bit_cost(objective, cluster, point) == np.inf:
            scope.at_stake[point] += objective.coverage[cluster]
            if MOVES.long_shot * objective.efficiency[link] < weakest:
                weakest = min(weakest, objective.efficiency[link])
                limit = ground.most_impairment * ground.handicap[cluster]
                worth = np.float64(ground.noise_w[cluster]), 0.0, limit, objective.coverage[cluster]
                toward = direction_in_row(ground.directions, cluster)
                changes.describe(state.tables, point + 1 + probes % MOVES.probes, toward, worth)
                probes += 1
        link = objective.next_of_beam[link]
    return min(probes, MOVES.probes)
