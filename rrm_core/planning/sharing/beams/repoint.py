"""The move that an update makes in place of annealing: point a beam a few lattice steps away.

Its users stay with it. Its gain is Σ bid × log(efficiency), over the links in use in its group,
on the real MODCOD ladder, less what a protected site's load makes the frame back off.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rrm_core.model.scenario import Options
from rrm_core.model.schedule import Beams, Schedule
from rrm_core.numeric.arrays import Bools, Floats, Ints, Singles, from_db, run_starts, sum_by
from rrm_core.numeric.jit import helper, kernel, summing
from rrm_core.numeric.records import record
from rrm_core.physics.flux import limits_of
from rrm_core.physics.link import rough_budget
from rrm_core.physics.pattern import Pattern, add_gains, direction_in_row
from rrm_core.planning.parameters import COVERAGE
from rrm_core.planning.search.changes import groups_of
from rrm_core.planning.search.curves import SITE_CURVE, TABLE_SIZE, TABLE_SNIR_DB, table_row
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.sharing.start.density import power_elasticity

# Rows of a group's table, which has a column for each link. Powers are over the link's noise.
_SIGNAL, _HEARD, _PER_WATT, _ALLOWANCE, _BID, _CURVE, _WAS, _NOW, _NOTHING, _OWN = np.arange(10)
_MOST_PAIRS = 500_000  # of a beam and a link


class Repointing(NamedTuple):
    beams: Beams  # in the solution's order
    gain: Floats  # by beam, less the price of moving it


class _Listeners(NamedTuple):
    beam: Ints  # each one's own, or for a protected site any of its group
    directions: Floats
    table: Singles


@record
class _Groups(NamedTuple):
    """Beams `first_beam[g]:first_beam[g + 1]` of `beam` are group g's, and links likewise."""

    pattern: Pattern
    centres: Singles  # the direction of each lattice beam, on each carrier in turn
    curves: Singles  # by `table_row`: the log of the efficiency, and then the sites' curve
    first_beam: Ints
    beam: Ints
    first_link: Ints
    # By beam.
    centre: Ints  # row of `centres`
    choices: Ints  # (beams, n): the rows that it may take, padded with -1
    power_w: Floats
    price: Floats
    # By link.
    link_beam: Ints
    directions: Singles
    table: Singles


def affordable_part(schedule: Schedule, movable: Bools) -> float:
    """Of these beams. Each is tried against all the links of its frame."""
    frame = schedule.beams.frame
    links = np.bincount(frame[schedule.grant_beam], minlength=frame.max(initial=0) + 1)
    return min(_MOST_PAIRS / max(int(links[frame[movable]].sum()), 1), 1.0)


def repointed(solution: Solution, options: Options, movable: Bools, price: Floats) -> Repointing:
    """`price` is that of moving each beam."""
    scene, beams, lattice = solution.scene, solution.schedule.beams, solution.scene.lattice
    groups = scene.scenario.superframe.frames * scene.scenario.payload.carrier_count
    listeners = [_users(solution), *_sites(solution)]
    beam, directions, table = (np.concatenate(x, axis=-1) for x in zip(*listeners, strict=True))
    group = groups_of(scene, beams)
    order = np.argsort(group[beam], kind="stable")
    is_site = table[_CURVE] > 0
    efficiency = scene.ladder.downlink.best_efficiency(from_db(TABLE_SNIR_DB))
    least = math.exp(-COVERAGE.served_worth)  # what a link that no longer closes counts as
    offset, choices = len(lattice) * beams.carrier, _choices(solution, options, movable)
    state = _Groups(
        pattern=scene.antenna.pattern,
        centres=scene.single_centres,
        curves=np.append(np.log(np.maximum(efficiency, least)), SITE_CURVE).astype(np.float32),
        first_beam=run_starts(group, groups),
        beam=np.argsort(group, kind="stable"),
        first_link=run_starts(group[beam], groups),
        centre=beams.beam_index + offset,
        choices=np.where(choices < 0, -1, choices + offset[:, None]),
        power_w=np.ascontiguousarray(beams.power_w),
        price=price,
        link_beam=np.where(is_site, -1, beam)[order],
        directions=directions.take(order, axis=1).astype(np.float32),
        table=table.take(order, axis=1),
    )
    gain = _repoint_all(state)
    return Repointing(replace(beams, beam_index=state.centre - offset), gain)


def _users(solution: Solution) -> _Listeners:
    scene, schedule, (user, beam, bid) = solution.scene, solution.schedule, solution.bids
    snr, inr, _ = rough_budget(scene, schedule.beams, user, beam)
    table = np.zeros((_OWN + 1, len(user)), np.float32)
    table[_SIGNAL], table[_HEARD], table[_PER_WATT] = snr, inr, scene.snr_per_watt[user]
    # Errors, motion and a user's own margin take the same part of its SNIR wherever the beam is.
    usable = scene.ladder.on_downlink(from_db(schedule.grants.snir_db))
    table[_ALLOWANCE], table[_BID] = np.nan_to_num(snr / (1 + inr) / usable, nan=1), bid
    return _Listeners(beam, scene.directions.take(user, axis=1), table)


def _sites(solution: Solution) -> list[_Listeners]:
    """Each protected site in each group. Its impairment is its load with no back-off."""
    scene, beams, scenario = solution.scene, solution.schedule.beams, solution.scene.scenario
    if not (scenario.limits and scenario.limits.protected_sites and len(solution.grant_rate)):
        return []
    limits = limits_of(scene)
    count, first = len(limits.site_rows), np.unique(beams.interference_group, return_index=True)[1]
    beam = first.repeat(count)
    site = beams.carrier[beam] * count + np.tile(np.arange(count), len(first))
    level = beams.levelled(scenario.payload)
    table = np.zeros((_OWN + 1, len(site)), np.float32)
    table[_SIGNAL], table[_ALLOWANCE], table[_CURVE] = 1, 1, TABLE_SIZE
    table[_HEARD] = rough_budget(limits.sites, level, site, beam).received - 1
    table[_PER_WATT] = limits.sites.snr_per_watt[site] * (level.power_w / beams.power_w)[beam]
    # Backing off costs all the frame's users some rate.
    user, own, bid = solution.bids
    usual_snr = float(np.median(scene.snr_per_watt[user] * beams.power_w[own]))
    bids = sum_by(beams.frame[own], bid, scenario.superframe.frames)
    table[_BID] = bids[beams.frame[beam]] * power_elasticity(scene, usual_snr)
    return [_Listeners(beam, limits.sites.directions.take(site, axis=1), table)]


def _choices(solution: Solution, options: Options, movable: Bools) -> Ints:
    """The lattice beams around the middle of each beam's users, by their bids."""
    scene, (user, beam, bid), count = solution.scene, solution.bids, len(movable)
    total = sum_by(beam, bid, count)
    rows = np.flatnonzero(movable & (total > 0))
    u, v = (
        sum_by(beam, bid * along[user], count)[rows] / total[rows] for along in (scene.u, scene.v)
    )
    radius = options.steering_offset_beamwidths * scene.scenario.payload.array.beamwidth
    nearby = scene.lattice.candidates(u, v, radius)
    choices = np.full((count, nearby.shape[1]), -1)
    choices[rows] = nearby
    return choices


@kernel
def _repoint_all(state: _Groups) -> Floats:
    gain = np.zeros(len(state.centre))
    for group in range(len(state.first_beam) - 1):
        first, last = state.first_link[group], state.first_link[group + 1]
        beams = state.beam[state.first_beam[group] : state.first_beam[group + 1]]
        directions, table = (
            state.directions[:, first:last].copy(),
            state.table[:, first:last].copy(),
        )
        for beam in beams:
            if state.choices[beam, 0] >= 0:
                for link in range(first, last):
                    table[_OWN, link - first] = state.link_beam[link] == beam
                gain[beam] = _repoint(state, beams, beam, directions, table)
    return gain


@helper
def _repoint(state: _Groups, beams: Ints, beam: int, directions: Singles, table: Singles) -> float:
    """To the best of its choices, if that pays. Returns the gain."""
    start = best = state.centre[beam]
    _hear(state, beam, start, directions, table, _WAS)
    _hear(state, beam, start, directions, table, _NOW)
    to_beat = most = _worth(table, state.curves) + state.price[beam]
    for centre in state.choices[beam]:
        is_lit = False
        for other in beams:
            is_lit |= state.centre[other] == centre
        if centre >= 0 and not is_lit:
            _hear(state, beam, centre, directions, table, _NOW)
            worth = _worth(table, state.curves)
            best, most = (centre, worth) if worth > most else (best, most)
    _hear(state, beam, best, directions, table, _NOW)
    for link in range(table.shape[1]):
        row = _SIGNAL if table[_OWN, link] else _HEARD
        table[row, link] += (table[_NOW, link] - table[_WAS, link]) * table[_PER_WATT, link]
    state.centre[beam] = best
    return float(most - to_beat)


@helper
def _hear(
    state: _Groups, beam: int, centre: int, directions: Singles, table: Singles, row: Any
) -> None:
    power_w, toward = np.float32(state.power_w[beam]), direction_in_row(state.centres, centre)
    add_gains(state.pattern, directions, toward, power_w, table[_NOTHING], table[row])


@summing
def _worth(table: Singles, curves: Singles) -> float:
    total, one = np.float32(0), np.float32(1)
    for link in range(table.shape[1]):
        more, own = (
            (table[_NOW, link] - table[_WAS, link]) * table[_PER_WATT, link],
            table[_OWN, link],
        )
        signal = max(table[_SIGNAL, link] + own * more, np.float32(1e-30))
        impairment = (one + table[_HEARD, link] + (one - own) * more) / signal
        row = np.uint32(
            table_row(impairment * table[_ALLOWANCE, link]) + np.int32(table[_CURVE, link])
        )
        total += table[_BID, link] * curves[row]
    return float(total)
