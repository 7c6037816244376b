"""Put cuts and shares together as a schedule."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrm_core.model.schedule import Beams, Grants, Schedule, Segments
from rrm_core.numeric.arrays import Bools, Ints, rank_within, run_starts, sum_by
from rrm_core.numeric.sorting import order_by
from rrm_core.physics.modcods import user_rates_bps
from rrm_core.physics.scene import Scene
from rrm_core.planning.paper.dedicated import DEMAND_HEADROOM
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.pools.quotas import Quotas, pooled_shares


class Pieces(NamedTuple):
    """By segment: so many slots, or under format 5 physical-layer frames."""

    beam: Ints
    modcod: Ints
    number: Ints

    @classmethod
    def of(cls, segments: Segments) -> "Pieces":
        whole = segments.slot_count if segments.plframes is None else segments.plframes
        return cls(segments.beam, segments.modcod, whole)


def shared_anew(
    scene: Scene, schedule: Schedule, utility: Utility, quotas: Quotas | None
) -> Schedule:
    """The same beams and segments, with the shares that are best for this utility."""
    grants, pieces = schedule.grants, Pieces.of(schedule.segments)
    value = (scene.ladder.framing.bits[pieces.modcod] * pieces.number)[grants.segment]
    share = pooled_shares(utility, quotas, grants.user, grants.segment, value, grants.share)
    grants = replace(grants, share=share)
    return assemble(scene, schedule.beams, pieces, grants, schedule.signals)


def assemble(
    scene: Scene,
    beams: Beams,
    pieces: Pieces,
    grants: Grants,
    signals: Bools | None,
    keeps_lit: bool = False,
) -> Schedule:
    """Less the grants and segments that are empty, and beams that neither serve nor signal.

    If it `keeps_lit`, those stay as idle beams. If one goes dark the SNIRs rise, and are left as
    NaN: most schedules are never delivered.
    """
    kept = np.flatnonzero(grants.share > 0)
    kept = kept[order_by(grants.segment[kept])]
    held = np.bincount(grants.segment[kept], minlength=len(pieces.beam)) > 0
    pieces = Pieces(*(column[held] for column in pieces))
    segment, user = (np.cumsum(held) - 1)[grants.segment[kept]], grants.user[kept]
    snir_db = grants.snir_db[kept]
    signals = np.zeros(len(beams), bool) if signals is None else signals & (beams.power_w > 0)
    lit = signals | (np.bincount(pieces.beam, minlength=len(beams)) > 0)
    idle = np.flatnonzero(~lit & keeps_lit)
    if not lit.all() and not keeps_lit:
        beams, row = _only(scene, beams, np.flatnonzero(lit))
        pieces, signals = pieces._replace(beam=row[pieces.beam]), signals[lit]
        snir_db = np.full(len(user), np.nan)
    grants = Grants(segment, user, np.minimum(grants.share[kept], 1), snir_db)
    signalling = scene.ladder.signalling_in(scene.scenario, signals)
    return Schedule(beams, _segments(scene, beams, pieces, signalling), grants, signalling, idle)


def _segments(scene: Scene, beams: Beams, pieces: Pieces, signalling: Segments) -> Segments:
    """They follow any signalling."""
    beam, modcod, number = pieces
    kept_slots = np.zeros(len(beams), np.int64)
    kept_slots[signalling.beam] = signalling.slot_count
    superframe, first = scene.scenario.superframe, run_starts(beam, len(beams))[beam]

    def before(values: Ints) -> Ints:
        """The sum over the beam's earlier segments."""
        total = np.cumsum(values) - values
        return np.asarray(total - total[first])

    if superframe.framing == "ideal":
        return Segments(beam, kept_slots[beam] + before(number), number, modcod)
    # Frames follow each other with no gap. Slots say about where: one each, the rest by length.
    framing, slots = scene.ladder.framing, superframe.slots_per_frame - kept_slots[beam]
    units = number * framing.size[framing.dwells(beams, beam, modcod)[0][beam], modcod]
    total, parts = sum_by(beam, units.astype(float), len(beams))[beam], np.bincount(beam)[beam]
    edges = np.array([before(units), before(units) + units])
    start, end = np.rint(edges / total * (slots - parts)).astype(np.int64)
    first_slot = kept_slots[beam] + start + rank_within(beam)
    return Segments(beam, first_slot, end - start + 1, modcod, number)


def _only(scene: Scene, beams: Beams, rows: Ints) -> tuple[Beams, Ints]:
    """These beams, and each old row's new one. No SNIR falls: a frame's powers rise together."""
    row = np.full(len(beams), -1)
    row[rows] = np.arange(len(rows))
    payload, kept = scene.scenario.payload, beams.take(rows)
    if scene.scenario.limits_flux:
        return kept, row
    if payload.beam_power_range_db > 0:
        rise = kept.levelled(payload).power_w / beams.levelled(payload).power_w[rows]
        # A weak beam frees less than an equal share.
        most = payload.rf_power_w / np.bincount(kept.frame, kept.power_w)[kept.frame]
        return kept.at_power(kept.power_w * np.minimum(rise, np.maximum(most, 1))), row
    return kept.levelled(payload), row


def within_demands(scene: Scene, schedule: Schedule) -> Schedule:
    """With the shares cut of any user that has more than it can use."""
    grants = schedule.grants
    rate_bps = user_rates_bps(scene.scenario, scene.ladder, schedule, len(scene.u))[grants.user]
    part = np.minimum(scene.users.demand_bps[grants.user] * DEMAND_HEADROOM / rate_bps, 1)
    return replace(schedule, grants=replace(grants, share=grants.share * part))
