"""From an allocation of beams to a schedule: segments by MODCOD, then each user's share of them."""

from dataclasses import replace

import numpy as np

from rrm_core.model.schedule import Grants, Schedule
from rrm_core.numeric.arrays import Floats, Ints, run_starts, sum_by, to_db
from rrm_core.numeric.cores import gathered
from rrm_core.numeric.jit import kernel
from rrm_core.numeric.sorting import order_by
from rrm_core.planning.parameters import ALLOCATION
from rrm_core.planning.sharing.allocation.allocation import Allocation, sweeps_for
from rrm_core.planning.sharing.allocation.forest import cancel_cycles
from rrm_core.planning.sharing.allocation.shares import exact_shares
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.allocation.water_filling import Budgets, LinkTable, allocate
from rrm_core.planning.sharing.coverage.logon import LogonPoints
from rrm_core.planning.sharing.pools.quotas import Quotas, pooled_shares
from rrm_core.planning.sharing.rounding.assembly import Pieces, assemble
from rrm_core.planning.sharing.rounding.segments import Cuts, Wants, cut_dwells
from rrm_core.planning.sharing.rounding.signalling import with_signalling


def round_to_slots(
    allocation: Allocation,
    utility: Utility,
    quotas: Quotas | None,
    padding: Floats,
    logon: LogonPoints | None,
) -> Schedule:
    """For an allocation of single users."""
    scene, allocation = allocation.clusters.scene, replace(allocation, pool_prices=None)
    utility = quotas.utility if quotas else utility
    has_promises = bool(utility.bounded.any())
    # Promises move prices further, so then more links stay in the running.
    allocation = allocation.exact(ALLOCATION.too_dear ** (2 if has_promises else 1))
    if logon:
        allocation = with_signalling(allocation, logon)
    cut = _cut_for_promises if has_promises else _cut_for_weights
    cuts, allocation, segment, share = cut(allocation, utility.padded(padding))
    beam, rung, number, links = *cuts, allocation.links
    framing = scene.ladder.framing.take(scene.ladder.rung_modcod)

    # A segment's MODCOD is the best that all its users close, of those whose pieces are as long.
    used, best = np.flatnonzero(share > 0), np.full(len(beam), len(framing.bits))
    np.minimum.at(best, segment[used], links.rung[used])
    best = np.where(best < len(framing.bits), best, rung)
    rung = np.where(framing.size[0, best] == framing.size[0, rung], best, rung)
    kept = np.flatnonzero((segment >= 0) & (links.rung >= rung[segment])) if has_promises else used
    user, segment, snir_db = links.cluster[kept], segment[kept], to_db(links.snir[kept])
    value = (framing.bits[rung] * number)[segment]
    share = pooled_shares(utility, quotas, user, segment, value, share[kept])
    pieces = Pieces(beam, scene.ladder.rung_modcod[rung], number)
    grants = Grants(segment, user, share, snir_db)
    return assemble(scene, allocation.beams, pieces, grants, allocation.signalling)


def _cut_for_weights(
    allocation: Allocation, utility: Utility
) -> tuple[Cuts, Allocation, Ints, Floats]:
    """The cuts, the allocation whose links they serve, and each link's segment and share of it."""
    table, user = allocation.table(), allocation.links.cluster
    cancel_cycles(user, table)
    time = table.bid / gathered(allocation.price.clip(1e-300), table.good)
    cuts, segment, value = _cut(allocation, time, np.zeros((1, len(time))))
    # Whole pieces are not quite what was bought, so the users bid again, now for segments.
    kept, share = np.flatnonzero(segment >= 0), np.zeros(len(time))
    user, good, value, bid = (gathered(each, kept) for each in (user, segment, value, table.bid))
    table = LinkTable(run_starts(user, len(allocation.clusters)), good, value, bid, len(cuts.beam))
    share[kept] = _bought(utility, allocation.budgets(utility), user, table)
    return cuts, allocation, segment, share


def _cut_for_promises(
    allocation: Allocation, utility: Utility
) -> tuple[Cuts, Allocation, Ints, Floats]:
    """The same, with each segment long enough for what its users are owed, if it can be."""
    scene, utility = allocation.clusters.scene, utility.for_rounding()
    half_slot = scene.ladder.rung_efficiency.mean() / scene.scenario.superframe.slots_per_frame / 2
    allocation = allocation.allocated(utility.padded(3 * ALLOCATION.slot_padding, half_slot))
    table, user, beam = allocation.table(), allocation.links.cluster, allocation.links.beam
    cancel_cycles(user, table)
    time = table.bid / allocation.price.clip(1e-300)[beam]
    time = exact_shares(utility.padded(ALLOCATION.slot_padding), user, beam, table.value, time)
    bits = time * table.value
    cuts, segment, value = _cut(allocation, time, _owed(utility, user, bits))
    kept, share = np.flatnonzero(segment >= 0), np.zeros(len(time))
    share[kept] = (bits / value)[kept]
    share[kept] /= np.maximum(sum_by(segment[kept], share[kept], len(cuts.beam)), 1)[segment[kept]]
    return cuts, allocation, segment, share


def _owed(utility: Utility, user: Ints, bits: Floats) -> Floats:
    """(3, links): each one's bits toward all promises, all but demands, and all but the lowest.

    A promise that is short in any case must not keep whole slots from one that can be met.
    """
    rate = sum_by(user, bits, len(utility.weight)).clip(1e-300)
    reach = (1 + ALLOCATION.slot_padding) * rate
    committed, demand = (np.where(x <= reach, x, 0) for x in (utility.committed, utility.demand))
    owed = np.array([np.maximum(committed, demand), committed, committed * (utility.level > 0)])
    part = np.minimum(np.maximum(owed, utility.floor), reach) / rate
    return np.asarray(bits * part.take(user, axis=1))


def _bought(utility: Utility, budgets: Budgets, user: Ints, table: LinkTable) -> Floats:
    """Each link's share of its good after water-filling, less the dust."""
    allocate(utility, budgets, table, sweeps_for(len(user)))
    cancel_cycles(user, table)
    used, share = np.flatnonzero(table.bid), np.zeros(len(user))
    user, good, bid = user[used], table.good[used], table.bid[used]
    price, spent = sum_by(good, bid, table.goods)[good], np.bincount(user, bid)[user]
    share[used] = (bid > ALLOCATION.dust * np.minimum(price, spent)) * bid / price
    return share


def _cut(allocation: Allocation, time: Floats, owed: Floats) -> tuple[Cuts, Ints, Floats]:
    """Also each link's best segment, or -1, and the rate of all of that segment."""
    scene, beams, links = allocation.clusters.scene, allocation.beams, allocation.links
    superframe, used = scene.scenario.superframe, np.flatnonzero(time > 0)
    used = used[order_by(len(scene.ladder.rung_snir) - links.rung[used])]
    used = used[order_by(links.beam[used])]
    beam, rung, time = links.beam[used], links.rung[used], time[used]
    framing = scene.ladder.framing.take(scene.ladder.rung_modcod)
    time, owed = time / sum_by(beam, time, len(beams))[beam], owed.take(used, axis=1) * (1 - 1e-12)
    starts, (level, room) = run_starts(beam, len(beams)), framing.dwells(beams, beam, rung)
    slots = np.full(len(beams), superframe.slots_per_frame)
    if allocation.signalling is not None:
        room = room - allocation.signalling * scene.ladder.signalling.size[level]
        slots -= allocation.signalling * scene.ladder.signalling.slots
    wants = Wants(starts, rung, time, owed, np.zeros(len(time)), level, room, slots)
    cuts = cut_dwells(wants, framing)
    segment = _best_segment(links.beam, links.rung, run_starts(cuts.beam, len(beams)), cuts.rung)
    return cuts, segment, gathered(np.append(framing.bits[cuts.rung] * cuts.pieces, 1.0), segment)


@kernel
def _best_segment(beam: Ints, rung: Ints, starts: Ints, segment_rung: Ints) -> Ints:
    """For each link, its beam's most efficient segment that it can decode, or -1."""
    best = np.full(len(beam), -1, np.int64)
    for link in range(len(beam)):
        for segment in range(starts[beam[link]], starts[beam[link] + 1]):
            if segment_rung[segment] <= rung[link]:
                best[link] = segment
                break
    return best
