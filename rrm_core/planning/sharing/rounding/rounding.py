"""From a allocation for beams to a schedule: segments by MODCOD, then each user's share of them."""

from dataclasses import replace

import numpy as np

from rrm_core.model.schedule import Grants, Schedule
from rrm_core.numeric.arrays import Bools, Floats, Ints, run_starts, sum_by, to_db
from rrm_core.numeric.jit import kernel
from rrm_core.numeric.sorting import order_by
from rrm_core.planning.sharing.allocation.allocation import Allocation, sweeps_for
from rrm_core.planning.sharing.allocation.forest import cancel_cycles
from rrm_core.planning.sharing.allocation.shares import exact_shares
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.allocation.water_filling import Budgets, LinkTable, allocate
from rrm_core.planning.sharing.rounding.assembly import Pieces, assemble
from rrm_core.planning.sharing.rounding.segments import Cuts, Wants, cut_dwells

# A grant that is less than this of both its user's rate and its segment is not worth signalling.
_DUST = 0.005
# Promises are bought this much too large, and then settled this much, to leave room for whole
# slots. More is safer, and wastes time where all of a segment's users are sated.
_MARKET_PADDING, _SLOT_PADDING = 0.05, 0.015
_CUTS = 4  # tries at cutting, while rounding breaks promises
# Prices settle so many times more slowly where promises fix what users buy.
_PATIENCE = 2


def round_to_slots(
    allocation: Allocation,
    utility: Utility,
    old: Schedule | None = None,
) -> Schedule:
    """For a allocation of single users, of whom only those `active` may change their beams.

    Beams that are also lit in `old` keep its cuts where those still serve.
    """
    scene, bounded, utility = (
        allocation.clusters.scene,
        utility.bounded.any(),
        utility.spaced(100, 1e8),
    )
    allocation = allocation.exact(trim=not bounded)
    stay_lit, place = (
        np.zeros(len(allocation.beams), bool),
        scene.is_place[allocation.links.cluster],
    )
    if place.any():
        stay_lit[allocation.links.beam[place & (allocation.links.bid > 0)]] = True
        allocation = replace(allocation, links=allocation.links.take(~place))
    if bounded:
        slot = (
            float(scene.ladder.rung_efficiency.mean()) / scene.scenario.superframe.slots_per_frame
        )
        padded = utility.padded(_MARKET_PADDING, slot)
        everyone = np.ones(len(allocation.active), bool)
        allocation = replace(allocation, active=everyone).allocated(padded, None, _PATIENCE)
    budgets, beams = allocation.budgets(utility), allocation.beams
    links = replace(allocation.links, bid=allocation.links.bid.copy())
    table = LinkTable(
        run_starts(links.cluster, len(budgets.budget)),
        links.beam,
        allocation.efficiency,
        links.bid,
        len(beams),
    )
    cancel_cycles(budgets.active, links.cluster, table)
    time = links.bid / allocation.price.clip(1e-300)[links.beam]
    padding, framing = (
        np.full(len(utility.weight), _SLOT_PADDING),
        scene.ladder.framing.take(scene.ladder.rung_modcod),
    )
    for _ in range(_CUTS):
        if bounded:
            time = exact_shares(
                utility.padded(padding), links.cluster, links.beam, allocation.efficiency, time
            )
        bits = time * allocation.efficiency
        owed = _owed(utility, links.cluster, bits)
        beam, rung, number = _cut(allocation, time, owed, old)
        segment = _best_segment(links.beam, links.rung, run_starts(beam, len(beams)), rung)
        kept = np.flatnonzero(segment >= 0)
        segment, value = segment[kept], (framing.bits[rung] * number)[segment[kept]]
        # Where rounding alone breaks a promise, the beam's users buy more and some move elsewhere.
        tight = np.zeros(len(beams), bool)
        tight[beam[sum_by(segment, owed[1, kept] / value, len(beam)) > 1 + 1e-9]] = True
        if not tight.any():
            break
        padding[links.cluster[tight[links.beam] & (time > 0)]] += 2 * _SLOT_PADDING
    links = links.take(kept)
    if bounded:
        share = _dealt(segment, bits[kept] / value, owed[1, kept] / value)
    else:
        # Whole pieces are not quite what was bought, so the users allocate again, now for segments.
        table = LinkTable(
            run_starts(links.cluster, len(budgets.budget)), segment, value, links.bid, len(beam)
        )
        share = _allocated(utility, budgets, links.cluster, table)

    # A segment's MODCOD is the best that all its clusters close, of those whose pieces are as long.
    best = np.full(len(beam), len(framing.bits) - 1)
    np.minimum.at(best, segment[share > 0], links.rung[share > 0])
    used = np.bincount(segment[share > 0], minlength=len(beam)) > 0
    rung = np.where(used & (framing.size[0, best] == framing.size[0, rung]), best, rung)
    kept = np.flatnonzero(links.rung >= rung[segment] if bounded else share > 0)
    links, segment = links.take(kept), segment[kept]
    share = exact_shares(
        utility, links.cluster, segment, (framing.bits[rung] * number)[segment], share[kept]
    )
    pieces = Pieces(beam, scene.ladder.rung_modcod[rung], number)
    return assemble(
        scene, beams, pieces, Grants(segment, links.cluster, share, to_db(links.snir)), stay_lit
    )


def _owed(utility: Utility, user: Ints, bits: Floats) -> Floats:
    """(2, links): each one's bits toward floors and met commitments, and toward met demands too.

    A commitment that is short in any case must not keep whole slots from one that can be met.
    """
    rate = sum_by(user, bits, len(utility.weight)).clip(1e-300)
    kept = np.maximum(utility.committed * (utility.committed <= 1.01 * rate), utility.floor)
    promised = np.minimum(kept / rate, 1.01)
    met = np.where(utility.demand <= 1.01 * rate, np.minimum(utility.demand / rate, 1.01), promised)
    return np.asarray(bits * np.array([promised, met]).take(user, axis=1))


def _dealt(segment: Ints, bought: Floats, owed: Floats) -> Floats:
    """Shares that give each link what it is `owed`, and the rest by what it `bought`."""
    count, more = segment.max(initial=0) + 1, np.maximum(bought - owed, 0)
    needed, wished = sum_by(segment, owed, count), sum_by(segment, more, count)
    spare = np.clip((1 - needed) / wished.clip(1e-300), 1e-9, 1)
    return np.asarray(owed / np.maximum(needed, 1)[segment] + more * spare[segment])


def _allocated(utility: Utility, budgets: Budgets, user: Ints, table: LinkTable) -> Floats:
    """Each link's share of its good after active, less the dust."""
    allocate(utility, budgets, table, sweeps_for(len(user), 1))
    cancel_cycles(budgets.active, user, table)
    price, spent = (
        sum_by(table.good, table.bid, table.goods),
        sum_by(user, table.bid, len(budgets.budget)),
    )
    buys = table.bid > _DUST * np.minimum(price[table.good], spent[user])
    return np.asarray(buys * table.bid / price.clip(1e-300)[table.good])


def _cut(allocation: Allocation, time: Floats, owed: Floats, old: Schedule | None) -> Cuts:
    scene, beams, superframe = (
        allocation.clusters.scene,
        allocation.beams,
        allocation.clusters.scene.scenario.superframe,
    )
    used = np.flatnonzero(time > 0)
    used = used[order_by(len(scene.ladder.rung_snir) - allocation.links.rung[used])]
    used = used[order_by(allocation.links.beam[used])]
    links, time = allocation.links.take(used), time[used]
    old_starts, old_pieces = np.zeros(len(beams) + 1, np.int64), np.empty(0, np.int64)
    if old is not None and (old.segments.plframes is None) == (superframe.framing == "ideal"):
        row = beams.rows_of(old.beams)[old.segments.beam]
        old_starts = run_starts(row[row >= 0], len(beams))
        old_pieces = Pieces.of(old.segments).number[row >= 0][
            np.argsort(row[row >= 0], kind="stable")
        ]
    framing = scene.ladder.framing.take(scene.ladder.rung_modcod)
    wants = Wants(
        run_starts(links.beam, len(beams)),
        links.rung,
        time / sum_by(links.beam, time, len(beams))[links.beam],
        owed.take(used, axis=1) * (1 - 1e-12),
        *framing.dwells(beams, links.beam, links.rung),
        old_starts,
        old_pieces,
    )
    return cut_dwells(wants, framing, superframe.slots_per_frame)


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
