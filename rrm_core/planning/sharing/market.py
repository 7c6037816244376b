"""Lit beams, their buyers' links and bids, and the prices that follow."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Bools, Floats, Ints, run_starts, sum_by
from rrm_core.physics.backoff import within_limits
from rrm_core.planning.sharing.buyers import Buyers
from rrm_core.planning.sharing.claims import Claims
from rrm_core.planning.sharing.links import Bids, Links, find_links, measure
from rrm_core.planning.sharing.trading import LEAST_PRICE, Book, Purses, trade

# Effort is shared out: the fewer the buyers, the more beams each weighs and the longer they trade.
_LINKS_IN_ALL, _FEWEST_CHOICES = 20_000, 4
_BIDS_IN_ALL, _FEWEST_SWEEPS, _MOST_SWEEPS = 60_000, 4, 100
# A link that gives less than this part of the best one's bits for the money will not be needed.
_FAR_TOO_DEAR = 0.85
# The links that a user takes over from its cell. More gains a little, and each must be measured.
_HANDED_DOWN = 5
# Prices further above the usual than this would leave nothing of small bids in a sum.
_DEAREST = 1e10


@dataclass(frozen=True, eq=False)
class Market:
    buyers: Buyers
    beams: Beams
    links: Links
    money: Floats  # by buyer
    bit_price: Floats  # by buyer; 0 if it is not yet known

    @functools.cached_property
    def efficiency(self) -> Floats:
        """By link, in bits per symbol."""
        return self.buyers.scene.ladder.rung_efficiency[self.links.rung]

    @functools.cached_property
    def price(self) -> Floats:
        """By beam."""
        return sum_by(self.links.beam, self.links.bid, len(self.beams))

    @functools.cached_property
    def time(self) -> Floats:
        """The part of its beam that each link's bid buys."""
        return self.links.bid / (self.price + LEAST_PRICE)[self.links.beam]

    @functools.cached_property
    def rate(self) -> Floats:
        """What each buyer's bids buy, in bits per symbol of one beam-frame."""
        return sum_by(self.links.buyer, self.time * self.efficiency, len(self.buyers))

    @property
    def unserved(self) -> Bools:
        return np.asarray((self.rate == 0) & (self.buyers.size > 0))

    @property
    def underspent(self) -> Bools:
        """The buyers that have lost a link that they bid on."""
        return sum_by(self.links.buyer, self.links.bid, len(self.buyers)) < 0.999 * self.money

    def purses(
        self, claims: Claims, trading: Bools | None = None, band: Floats | None = None
    ) -> Purses:
        """With a `band`, each buyer's price of a bit stays within those factors of its last."""
        buyers, count = self.buyers, len(self.buyers)
        bounded = buyers.total(claims.bounded) > 0
        money = np.where(bounded, self.money, buyers.total(claims.weight))
        lowest, highest = np.zeros(count), np.full(count, _DEAREST * claims.usual_price)
        if band is not None:
            known = self.bit_price > 0
            lowest = self.bit_price * band[0]
            highest[known] = np.minimum(highest, self.bit_price * band[1])[known]
        trading = np.ones(count, bool) if trading is None else trading
        bit_price = self.bit_price.copy()
        return Purses(
            buyers.first, buyers.member, trading, bounded, money, bit_price, lowest, highest
        )

    def traded(self, claims: Claims, purses: Purses, patience: float = 1.0) -> "Market":
        links = replace(self.links, bid=self.links.bid.copy())
        starts = run_starts(links.buyer, len(self.buyers))
        book = Book(starts, links.beam, self.efficiency, links.bid, len(self.beams))
        trade(claims, purses, book, sweeps_for(len(links.bid), patience))
        after = Market(self.buyers, self.beams, links, purses.money, purses.bit_price)
        paying = ~(purses.bounded & (purses.bit_price > 0)) & (after.rate > 0)
        after.bit_price[paying] = after.money[paying] / after.rate[paying]
        return after

    def relinked(
        self, beams: Beams, held: Bids, dwells: Floats | None = None, seeking: Bools | None = None
    ) -> "Market":
        """On other beams. Buyers that are `seeking`, by default all, weigh more than they hold.

        They weigh the more, the more `dwells` they are likely to take: by default, as many as now.
        """
        present = self.buyers.size > 0
        seeking = present if seeking is None else seeking & present
        if dwells is None:
            price = sum_by(held.beam, held.amount, len(beams))
            dwells = sum_by(held.buyer, held.amount / price[held.beam], len(self.buyers))
        more = max(_FEWEST_CHOICES, _LINKS_IN_ALL // int(present.sum())) + (2 * dwells).astype(
            np.int64
        )
        links = find_links(self.buyers.scene, beams, held, more * seeking, present, self.bit_price)
        return replace(self, beams=beams, links=links)

    def exact(self, trim: bool) -> "Market":
        """With final powers and their SNIRs. `trim` drops unused links that are far too dear."""
        links = self.links
        if trim:
            paid = self.price[links.beam] * self.rate[links.buyer]
            links = links.take(
                (links.bid > 0) | (self.efficiency * self.money[links.buyer] > _FAR_TOO_DEAR * paid)
            )
        beams = within_limits(self.buyers.scene, self.beams)
        links = measure(self.buyers.scene, beams, Bids(links.buyer, links.beam, links.bid))
        return replace(
            self,
            beams=beams,
            links=links.take(links.rung >= 0) if links.rung.min(initial=0) < 0 else links,
        )


def sweeps_for(links: int, patience: float) -> int:
    return round(patience * min(max(_BIDS_IN_ALL // max(links, 1), _FEWEST_SWEEPS), _MOST_SWEEPS))


def empty_market(buyers: Buyers, money: Floats) -> Market:
    """With no beams yet."""
    none: Ints = np.empty(0, np.int64)
    links = Links(none, none, np.empty(0), np.empty(0), none)
    return Market(buyers, Beams(none, none, np.empty(0)), links, money, np.zeros(len(buyers)))


def handed_down(sketch: Market, users: Buyers, money: Floats) -> Market:
    """Deal each merged buyer's bids to its users, in proportion to their `money`."""
    cells, held = sketch.buyers, sketch.links.bids
    cell, own = cells.of_member, money[cells.member]
    # On one line, each cell's bids and each cell's users fill the same unit of length.
    spent = sum_by(held.buyer, held.amount, len(cells))
    ends = np.cumsum(held.amount / spent[held.buyer])
    linked = spent[cell] > 0
    part = (own / cells.total(money)[cell])[linked]
    user_ends = np.cumsum(part)
    edges = np.sort(np.concatenate([[0.0], ends, user_ends]), kind="stable")
    middle, length = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    link, place = (np.searchsorted(x[:-1], middle) for x in (ends, user_ends))
    # Rounding leaves slivers between cells.
    real = np.flatnonzero((length > 1e-9) & (held.buyer[link] == cell[linked][place]))
    link, sharer = link[real], cells.member[linked]
    user, beam, amount = (
        sharer[place[real]],
        held.beam[link],
        length[real] * spent[held.buyer[link]],
    )
    dwells = np.zeros(len(users))
    dwells[sharer] = part * sum_by(sketch.links.buyer, sketch.time, len(cells))[cell[linked]]

    # Each also weighs the links that give its cell most for the money.
    links = sketch.links
    cost = np.log(sketch.price[links.beam] / sketch.efficiency + LEAST_PRICE)
    order = np.argsort(1000 * links.buyer + cost, kind="stable")  # a third of lexsort's time
    starts = run_starts(links.buyer, len(cells))
    cell_of = np.zeros(len(users), np.int64)
    cell_of[cells.member] = cell
    # In the users' own order, since sorting so many links afterwards is slow.
    member, cell = users.member, cell_of[users.member]
    count = np.minimum(_HANDED_DOWN + (2 * dwells[member]).astype(np.int64), np.diff(starts)[cell])
    place = np.arange(count.sum()) + np.repeat(starts[cell] - np.cumsum(count) + count, count)
    dealt = Bids(
        np.append(user, np.repeat(member, count)),
        np.append(beam, links.beam[order][place]),
        np.append(amount, np.zeros(len(place))),
    )
    market = empty_market(users, money)
    market.bit_price[member] = sketch.bit_price[cell]
    return market.relinked(sketch.beams, dealt, dwells, seeking=np.zeros(len(users), bool))
