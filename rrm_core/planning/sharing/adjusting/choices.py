"""The links that an update weighs: those that users hold, and a few more that they could take."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from rrm_core.model.schedule import Beams, changes_by_frame
from rrm_core.numeric.arrays import Bools, Floats, Ints, children, distinct, is_among, rank_within
from rrm_core.numeric.sorting import order_by
from rrm_core.physics.scene import Scene, receivable
from rrm_core.physics.worst_case import usable_snir
from rrm_core.planning.parameters import ALLOCATION
from rrm_core.planning.sharing.allocation.links import Bids, Links, measure, nearby_beams
from rrm_core.planning.sharing.solution import Solution

FEWEST_SEEKERS = 2000  # bounds the work


class Seekers(NamedTuple):
    wanted: Bools  # by user: it is to be served
    keen: Bools  # by user: it looks far for other beams, as does any that loses a link
    others: float  # how many of the rest, drawn by lot, look at a few


class Choices(NamedTuple):
    scene: Scene  # with each user on the carrier of its links
    beams: Beams  # those that are lit, and those that are proposed
    links: Links  # a link's bid is its rate now
    proposed: Links  # the same links, as they would be with the proposal in their frames
    grant: Ints  # by link: its row in the start's grants, or -1

    def take(self, rows: Ints) -> "Choices":
        links, proposed = self.links.take(rows), self.proposed.take(rows)
        return Choices(self.scene, self.beams, links, proposed, self.grant[rows])


def choices_on(
    lit: Beams, proposal: Beams, start: Solution, seekers: Seekers, random: Generator
) -> Choices:
    wanted, old = seekers.wanted, start.schedule
    held, has_slipped = _held(lit, proposal, start, wanted)
    beams, dwells = held.beams, np.bincount(held.links.cluster, minlength=len(wanted))
    keen = wanted & (seekers.keen | has_slipped | (dwells == 0))
    scene = _tuned_to_lit_beams(start.scene, proposal, wanted & (dwells == 0))
    sampled = wanted & (random.random(len(wanted)) * wanted.sum() < seekers.others)
    more = (ALLOCATION.fewest_choices + 2 * dwells) * sampled
    more += keen * _far_enough(scene, int(keen.sum()))
    offers = [_offers(scene, beams, lit, more, int(random.integers(2**31)))]
    # A new beam may be further than many others, and yet the cheapest.
    if len(new := proposal.take(old.beams.rows_of(proposal) < 0)):
        of_new = keen * more + sampled * ALLOCATION.fewest_choices
        offers.append(_offers(scene, beams, new, of_new, 0))
        offers.append(_heirs(held, new))

    pairs = distinct(np.concatenate(offers))
    pairs = pairs[~is_among(pairs, held.links.cluster * len(beams) + held.links.beam)]
    user, beam = np.divmod(pairs, max(len(beams), 1))
    offered = _measured(scene, beams, lit, proposal, Bids(user, beam, np.zeros(len(user))))
    links, proposed = (
        Links(*map(np.append, vars(first).values(), vars(rest).values()))
        for first, rest in zip((held.links, held.proposed), offered, strict=True)
    )
    every = Choices(scene, beams, links, proposed, np.append(held.grant, np.full(len(pairs), -1)))
    kept = _usable(every)
    return every.take(kept[order_by(links.cluster[kept])])


def _held(lit: Beams, proposal: Beams, start: Solution, wanted: Bools) -> tuple[Choices, Bools]:
    """The start's links that still close, and the users that lose a link or its MODCOD."""
    scene, old = start.scene, start.schedule
    beams = lit.joined(proposal.take(lit.rows_of(proposal) < 0))
    user, beam = old.grants.user, beams.rows_of(old.beams)[old.grant_beam]
    stands = wanted[user] & (lit.rows_of(old.beams)[old.grant_beam] >= 0)
    stands &= old.beams.carrier[old.grant_beam] == scene.carrier[user]
    # A plan from outside may have a user in two segments of one dwell.
    stands &= rank_within(user * len(old.beams) + old.grant_beam) == 0
    grant = np.flatnonzero(stands)
    bids = Bids(user[grant], beam[grant], start.grant_rate[grant])
    now, then = _measured(scene, beams, lit, proposal, bids)
    rung, threshold_db = np.minimum(now.rung, then.rung), scene.ladder.threshold_db
    slips = threshold_db[scene.ladder.rung_modcod[rung]] < threshold_db[old.grant_modcod[grant]]
    has_slipped = np.zeros(len(wanted), bool)
    has_slipped[user[~stands]] = has_slipped[now.cluster[slips | (rung < 0)]] = True
    return Choices(scene, beams, now, then, grant).take(np.flatnonzero(now.rung >= 0)), has_slipped


def _offers(scene: Scene, beams: Beams, some: Beams, more: Ints, salt: int) -> Ints:
    """Each user's nearest of `some`. A user and a row of `beams` are one number."""
    user, beam, _ = nearby_beams(scene, some, more, salt)
    return user * len(beams) + beams.rows_of(some)[beam]


def _heirs(held: Choices, new: Beams) -> Ints:
    """For each link that the proposal ends, its frame's new beams, however far they are.

    The search may have counted on a sidelobe to keep that user. These are numbered as `_offers`.
    """
    scene, beams, lost = held.scene, held.beams, held.links.take(held.proposed.rung < 0)
    link, heir = children(new.frame, beams.frame[lost.beam], scene.scenario.superframe.frames)
    user = lost.cluster[link]
    pairs = user * len(beams) + beams.rows_of(new)[heir]
    return np.asarray(pairs[new.carrier[heir] == scene.carrier[user]])


def _measured(
    scene: Scene, beams: Beams, lit: Beams, proposal: Beams, bids: Bids
) -> tuple[Links, Links]:
    """Against the beams that are lit, and against the proposal."""

    def against(others: Beams, wanted: Bools, snir: Floats) -> Floats:
        row = others.rows_of(beams)[bids.beam]
        rows = np.flatnonzero(wanted & (row >= 0))
        snir = np.where(wanted, 0.0, snir)
        snir[rows] = usable_snir(scene, others, bids.cluster[rows], row[rows])
        return snir

    now = against(lit, np.ones(len(bids.beam), bool), np.zeros(len(bids.beam)))
    differs = np.isin(beams.frame, np.flatnonzero(changes_by_frame(lit, proposal)))
    then = against(proposal, differs[bids.beam], now) if differs.any() else now
    return Links(*bids, now, scene.ladder.rung(now)), Links(*bids, then, scene.ladder.rung(then))


def _far_enough(scene: Scene, users: int) -> int:
    """A beam in every frame, if so many users can afford that."""
    most = max(ALLOCATION.links_in_all // max(users, 1), 2 * ALLOCATION.fewest_choices)
    return min(3 * scene.scenario.superframe.frames, most)


def _tuned_to_lit_beams(scene: Scene, beams: Beams, unlinked: Bools) -> Scene:
    """A user that hears no beam on its carrier takes the first one on which it does."""
    count, rows = scene.scenario.payload.carrier_count, np.flatnonzero(unlinked)
    if count == 1 or len(rows) == 0:
        return scene
    carrier, more = scene.carrier.copy(), _far_enough(scene, len(rows))
    for step in range(count):
        tried = (scene.carrier[rows] + step) % count
        allowed = receivable(scene.scenario.payload, scene.users.take(rows))
        tuned = scene.take(rows).retuned(tried)
        offers = nearby_beams(tuned, beams, more * allowed[np.arange(len(rows)), tried], 0)
        found = np.unique(measure(tuned, beams, offers).closing().cluster)
        carrier[rows[found]] = tried[found]
        rows = np.delete(rows, found)
    return scene.retuned(carrier)


def _usable(choices: Choices) -> Ints:
    """Rows of the links that close, now or as proposed, less those that would spread needlessly.

    A spread MODCOD lengthens its beam's postamble in every frame.
    """
    ladder, links = choices.scene.ladder, choices.links
    usable, may_need_spread = np.zeros((2, len(links.rung)), bool)
    for rung in (links.rung, choices.proposed.rung):
        is_plain = (rung >= 0) & (ladder.framing.level[ladder.rung_modcod[rung]] == 0)
        has_plain = np.bincount(links.cluster[is_plain], minlength=len(choices.scene.u)) > 0
        usable |= is_plain
        may_need_spread |= ~has_plain[links.cluster]
    closes = np.maximum(links.rung, choices.proposed.rung) >= 0
    return np.flatnonzero(usable | (closes & (may_need_spread | (links.bid > 0))))
