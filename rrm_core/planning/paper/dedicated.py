"""The paper's method: each user has a beam of its own in one frame."""

from typing import NamedTuple

import numpy as np

from rrm_core.model.scenario import Options, commitment_priorities, pooled_weights
from rrm_core.model.schedule import Beams, Grants, Schedule, Segments
from rrm_core.numeric.arrays import Bools, Floats, Ints, rank_within, run_starts, to_db
from rrm_core.numeric.jit import kernel
from rrm_core.physics.backoff import within_limits
from rrm_core.physics.link import disturbance
from rrm_core.physics.pattern import Pattern, direction_at, gain
from rrm_core.physics.scene import Scene
from rrm_core.physics.worst_case import usable_snir
from rrm_core.planning.paper.bands import by_carrier
from rrm_core.planning.paper.frame_assignment import assign_frames
from rrm_core.planning.paper.steering import steer

# A lattice point and its six neighbours: more beams on one place drown each other.
_BEAMS_ON_ONE_PLACE = 7
# Rates are granted this much above a demand, so that rounding never leaves it short.
DEMAND_HEADROOM = 1 + 1e-9


class _Links(NamedTuple):
    """One column or row for each beam."""

    users: Floats  # directions
    centres: Floats
    noise_w: Floats
    snir: Floats  # of the downlink
    carrier: Ints


def plan_dedicated(scene: Scene, options: Options, wanted: Ints) -> Schedule:
    users, parts, none = [wanted[:0]], [], np.empty(0, np.int64)
    for own, rows in by_carrier(scene, wanted, np.ones(len(scene.u))):
        frames, room = own.scenario.superframe.frames, own.scenario.payload.beam_limit
        user = _admit(own, rows)
        u, v = scene.u[user], scene.v[user]
        frame = assign_frames(scene.antenna, u, v, frames, room, options.interference_model)
        order = np.argsort(frame.astype(np.uint16), kind="stable")
        user, frame = user[order], frame[order]
        beam_index = steer(scene.lattice, options, u[order], v[order], frame)
        users.append(user[beam_index >= 0])
        parts.append(np.array([frame, beam_index])[:, beam_index >= 0])
    user = np.concatenate(users)
    frame, beam_index = np.concatenate([[none, none], *parts], axis=1)
    # More carriers than beams in a frame would overfill it.
    fits = rank_within(frame) < scene.scenario.payload.beam_limit
    return close_links(scene, user[fits], frame[fits], beam_index[fits])


def close_links(scene: Scene, user: Ints, frame: Ints, beam_index: Ints) -> Schedule:
    """Light these beams at equal power, within flux limits, less any that serve nobody."""
    payload, lowest = scene.scenario.payload, scene.ladder.rung_snir[0]
    beams = Beams.equal_power(payload, frame, beam_index, scene.carrier[user])
    order = np.argsort(beams.key)
    user, beams = user[order], beams.take(order)
    while True:
        beams = within_limits(scene, beams)
        user, beams = user[beams.power_w > 0], beams.take(beams.power_w > 0)
        level = usable_snir(scene, beams, user, np.arange(len(user)))
        if (level >= lowest).all():
            return dedicated_schedule(scene, beams, user, level)
        directions = scene.directions.take(user, axis=1)
        centres = scene.centres(beams.beam_index, beams.carrier)
        noise_w = 1 / (scene.snr_per_watt * scene.handicap)[user]
        links = _Links(directions, centres, noise_w, scene.ladder.on_downlink(level), beams.carrier)
        starts = run_starts(beams.frame, scene.scenario.superframe.frames)
        share_w = payload.equal_share_w(np.arange(np.bincount(beams.frame).max() + 1))
        needed = scene.ladder.downlink.rung_snir[0] * (1 + 1e-9)
        keep = _switch_off(scene.antenna.pattern, links, starts, share_w, needed)
        user = user[keep]
        beams = beams.take(keep).levelled(payload)


def dedicated_schedule(
    scene: Scene,
    beams: Beams,
    user: Ints,
    level: Floats,
    rows: Ints | None = None,
    signals: Bools | None = None,
) -> Schedule:
    """A segment for each user, with the best MODCOD that closes at its linear SNIR.

    The users have these `rows` of the beams, by default all in turn. A beam that `signals` has
    that much less of its dwell for its user.
    """
    ladder, superframe, each = scene.ladder, scene.scenario.superframe, np.arange(len(user))
    rows, modcod = each if rows is None else rows, ladder.rung_modcod[ladder.rung(level)]
    protection, room = ladder.framing.dwells(beams, rows, modcod)
    first_slot, signalling = np.zeros_like(rows), Segments.none()
    if signals is not None:
        room = room - signals * ladder.signalling.size[protection]
        first_slot = signals[rows] * ladder.signalling.slots
        signalling = ladder.signalling_in(scene.scenario, signals)
    pieces = room[rows] // ladder.framing.size[protection[rows], modcod]
    capacity_bps = scene.frame_baud * pieces * ladder.framing.bits[modcod]
    share = np.minimum(scene.users.demand_bps[user] * DEMAND_HEADROOM / capacity_bps, 1.0)
    plframes = None if superframe.framing == "ideal" else pieces
    segments = Segments(rows, first_slot, superframe.slots_per_frame - first_slot, modcod, plframes)
    return Schedule(beams, segments, Grants(each, user, share, to_db(level)), signalling)


def _admit(scene: Scene, wanted: Ints) -> Ints:
    """Those that there can be beams for: commitments by priority, then the least crowded."""
    frames, users = scene.scenario.superframe.frames, scene.users
    room, local_room = frames * scene.scenario.payload.beam_limit, frames * _BEAMS_ON_ONE_PLACE
    nearest = scene.lattice.nearest(scene.u[wanted], scene.v[wanted])
    if len(wanted) <= room and np.bincount(nearest).max(initial=0) <= local_room:
        return wanted
    scenario = scene.scenario
    rank = -np.array([pooled_weights(scenario, users), commitment_priorities(scenario, users)])
    by_rank = np.lexsort(rank[:, wanted])
    wanted, place = wanted[by_rank], rank_within(nearest[by_rank])
    wanted, place = wanted[place < local_room], place[place < local_room]
    order = np.lexsort((place, *rank[:, wanted]))
    return np.sort(wanted[order[:room]])


@kernel
def _switch_off(
    pattern: Pattern, links: _Links, frame_starts: Ints, share_w: Floats, lowest: float
) -> Bools:
    """Which beams to keep so that all reach the linear SNIR `lowest`.

    Failing beams go one at a time, the worst first, since each may let the others close.
    `share_w` is a beam's power by the number lit.
    """
    users, centres, noise_w, level, carrier = links
    keep = np.ones(len(level), np.bool_)
    own, heard = np.empty(len(level)), np.empty(len(level))
    for frame in range(len(frame_starts) - 1):
        first, last = frame_starts[frame], frame_starts[frame + 1]
        failing = [i for i in range(first, last) if level[i] < lowest]
        for i in failing:
            own[i] = gain(pattern, direction_at(users, i), direction_at(centres, i))
            noise = disturbance(noise_w[i], 1 / share_w[last - first], 0.0)
            heard[i] = max(own[i] / max(level[i], 1e-30) - noise, 0.0)
        for lit in range(last - first, 0, -1):
            worst, least = -1, lowest
            for i in failing:
                now = own[i] / disturbance(noise_w[i], 1 / share_w[lit], heard[i])
                if keep[i] and now < least:
                    worst, least = i, now
            if worst < 0:
                break
            keep[worst] = False
            for i in failing:
                if carrier[i] == carrier[worst]:
                    heard[i] -= gain(pattern, direction_at(users, i), direction_at(centres, worst))
    return keep
