"""From a market for beams to a schedule: segments by MODCOD, then each user's share of them."""

from dataclasses import replace

import numpy as np

from rrm_core.model.schedule import Schedule
from rrm_core.numeric.arrays import Bools, Floats, Ints, run_starts, sum_by
from rrm_core.numeric.jit import kernel
from rrm_core.numeric.sorting import order_by
from rrm_core.planning.sharing.assembly import Pieces, assemble
from rrm_core.planning.sharing.claims import Claims
from rrm_core.planning.sharing.forest import cancel_cycles
from rrm_core.planning.sharing.market import Market, sweeps_for
from rrm_core.planning.sharing.shares import exact_shares
from rrm_core.planning.sharing.slots import Cuts, Wants, cut_dwells
from rrm_core.planning.sharing.trading import Book, Purses, trade

# A grant that is less than this of both its user's rate and its segment is not worth signalling.
_DUST = 0.005
# Promises are bought this much too large, and then settled this much, to leave room for whole
# slots. More is safer, and wastes time where all of a segment's users are sated.
_MARKET_PADDING, _SLOT_PADDING = 0.05, 0.015
_CUTS = 4  # tries at cutting, while rounding breaks promises
# Prices settle so many times more slowly where promises fix what users buy.
_PATIENCE = 4


def adapt(
    market: Market, claims: Claims, old: Schedule | None = None, trading: Bools | None = None
) -> Schedule:
    """For a market of single users, of whom only those `trading` may change their beams.

    Beams that are also lit in `old` keep its cuts where those still serve.
    """
    scene, bounded, claims = market.buyers.scene, claims.bounded.any(), claims.spaced(100, 1e8)
    market = market.exact(trim=not bounded)
    stay_lit, place = np.zeros(len(market.beams), bool), scene.is_place[market.links.buyer]
    if place.any():
        stay_lit[market.links.beam[place & (market.links.bid > 0)]] = True
        market = replace(market, links=market.links.take(~place))
    elif old is not None:
        stay_lit = old.beams.take(old.logon_only).rows_of(market.beams) >= 0
    if bounded:
        slot = (
            float(scene.ladder.rung_efficiency.mean()) / scene.scenario.superframe.slots_per_frame
        )
        padded = claims.padded(_MARKET_PADDING, slot)
        market = market.traded(padded, market.purses(padded, trading), _PATIENCE)
    purses, beams = market.purses(claims, trading), market.beams
    links = replace(market.links, bid=market.links.bid.copy())
    book = Book(
        run_starts(links.buyer, len(purses.money)),
        links.beam,
        market.efficiency,
        links.bid,
        len(beams),
    )
    cancel_cycles(purses.trading, links.buyer, book)
    time = links.bid / market.price.clip(1e-300)[links.beam]
    padding, framing = (
        np.full(len(claims.weight), _SLOT_PADDING),
        scene.ladder.framing.take(scene.ladder.rung_modcod),
    )
    for _ in range(_CUTS):
        if bounded:
            time = exact_shares(
                claims.padded(padding), links.buyer, links.beam, market.efficiency, time
            )
        bits = time * market.efficiency
        owed, kept_in_full = _owed(claims, links.buyer, bits)
        beam, rung, number = _cut(market, time, owed, old)
        segment = _best_segment(links.beam, links.rung, run_starts(beam, len(beams)), rung)
        kept = np.flatnonzero(segment >= 0)
        segment, value = segment[kept], (framing.bits[rung] * number)[segment[kept]]
        # Where rounding alone breaks a promise, the beam's users buy more and some move elsewhere.
        tight = np.zeros(len(beams), bool)
        tight[beam[sum_by(segment, owed[1, kept] / value, len(beam)) > 1 + 1e-9]] = True
        tight[links.beam[(time > 0) & ~kept_in_full]] = False
        if not tight.any():
            break
        padding[links.buyer[tight[links.beam] & (time > 0)]] += 2 * _SLOT_PADDING
    links = links.take(kept)
    if bounded:
        share = _dealt(segment, bits[kept] / value, owed[1, kept] / value)
    else:
        # Whole pieces are not quite what was bought, so the users trade again, now for segments.
        book = Book(
            run_starts(links.buyer, len(purses.money)), segment, value, links.bid, len(beam)
        )
        share = _traded(claims, purses, links.buyer, book)

    # A segment's MODCOD is the best that all its buyers close, of those whose pieces are as long.
    best = np.full(len(beam), len(framing.bits) - 1)
    np.minimum.at(best, segment[share > 0], links.rung[share > 0])
    used = np.bincount(segment[share > 0], minlength=len(beam)) > 0
    rung = np.where(used & (framing.size[0, best] == framing.size[0, rung]), best, rung)
    kept = np.flatnonzero(links.rung >= rung[segment] if bounded else share > 0)
    links, segment = links.take(kept), segment[kept]
    share = exact_shares(
        claims, links.buyer, segment, (framing.bits[rung] * number)[segment], share[kept]
    )
    pieces = Pieces(beam, scene.ladder.rung_modcod[rung], number)
    return assemble(scene, beams, pieces, links, segment, share, stay_lit)


def _owed(claims: Claims, user: Ints, bits: Floats) -> tuple[Floats, Bools]:
    """(2, links): each one's bits toward commitments, and toward those and met demands.

    Also whether each link's user has all its commitment.
    """
    rate = sum_by(user, bits, len(claims.weight)).clip(1e-300)
    committed = np.minimum(np.maximum(claims.committed, claims.floor) / rate, 1)
    met = np.where(claims.demand <= 1.01 * rate, np.minimum(claims.demand / rate, 1.01), committed)
    return bits * np.array([committed, met]).take(user, axis=1), (committed < 1)[user]


def _dealt(segment: Ints, bought: Floats, owed: Floats) -> Floats:
    """Shares that give each link what it is `owed`, and the rest by what it `bought`."""
    count, more = segment.max(initial=0) + 1, np.maximum(bought - owed, 0)
    needed, wished = sum_by(segment, owed, count), sum_by(segment, more, count)
    spare = np.clip((1 - needed) / wished.clip(1e-300), 1e-9, 1)
    return np.asarray(owed / np.maximum(needed, 1)[segment] + more * spare[segment])


def _traded(claims: Claims, purses: Purses, user: Ints, book: Book) -> Floats:
    """Each link's share of its good after trading, less the dust."""
    trade(claims, purses, book, sweeps_for(len(user), 1))
    cancel_cycles(purses.trading, user, book)
    price, spent = (
        sum_by(book.good, book.bid, book.goods),
        sum_by(user, book.bid, len(purses.money)),
    )
    buys = book.bid > _DUST * np.minimum(price[book.good], spent[user])
    return np.asarray(buys * book.bid / price.clip(1e-300)[book.good])


def _cut(market: Market, time: Floats, owed: Floats, old: Schedule | None) -> Cuts:
    scene, beams, superframe = (
        market.buyers.scene,
        market.beams,
        market.buyers.scene.scenario.superframe,
    )
    used = np.flatnonzero(time > 0)
    used = used[order_by(len(scene.ladder.rung_snir) - market.links.rung[used])]
    used = used[order_by(market.links.beam[used])]
    links, time = market.links.take(used), time[used]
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
