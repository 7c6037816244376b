"""A finished schedule, and what the search needs to go on from it."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from rrm_core.checking.revisits import planned_waits
from rrm_core.model.scenario import revisit_frames
from rrm_core.model.schedule import Beams, Grants, Schedule, Segments
from rrm_core.numeric.arrays import Bools, Floats, Ints, sum_by
from rrm_core.physics.modcods import grant_rates_bps
from rrm_core.physics.scene import Scene
from rrm_core.planning.sharing.allocation.links import Bids
from rrm_core.planning.sharing.pools.prices import PoolPrices


@dataclass(frozen=True, eq=False)
class Solution:
    scene: Scene  # with each user on the carrier that serves it
    schedule: Schedule
    bit_price: Floats  # what each user paid in the search; 0 if that is not known
    is_valid: bool = True  # otherwise it is only a start, which any solution replaces
    pool_prices: PoolPrices | None = None  # in the search that made it

    @functools.cached_property
    def grant_rate(self) -> Floats:
        scene = self.scene
        return grant_rates_bps(scene.scenario, scene.ladder, self.schedule) / scene.frame_baud

    @functools.cached_property
    def rate(self) -> Floats:
        """By user, in bits per symbol of one beam-frame."""
        return sum_by(self.schedule.grants.user, self.grant_rate, len(self.scene.u))

    @functools.cached_property
    def holder_rate(self) -> Floats:
        return self.by_holder(self.rate)

    def by_holder(self, by_user: Floats) -> Floats:
        """With each pool's total after the users' own. A *holder* of a promise is either."""
        pools, pool = self.scene.scenario.pools, self.scene.users.pool
        if not pools:
            return by_user
        return np.append(by_user, sum_by(pool.astype(np.int64) + 1, by_user, len(pools) + 1)[1:])

    def users_of(self, holders: Ints) -> Ints:
        """The users among these holders, and the served members of the pools among them."""
        is_pool = holders >= len(self.rate)
        if not is_pool.any():
            return holders
        is_member = np.isin(self.scene.users.pool, holders[is_pool] - len(self.rate))
        return np.union1d(holders[~is_pool], np.flatnonzero(is_member & (self.rate > 0)))

    @functools.cached_property
    def late(self) -> Bools:
        """The users that wait longer than their bounds, or have no dwell at all."""
        scenario, users = self.scene.scenario, self.scene.users
        wait = planned_waits(scenario, self.schedule, len(users))
        return np.asarray((wait == 0) | (wait > revisit_frames(scenario, users)))

    def dwells(self, users: Ints) -> Ints:
        """(2, grants): the user and the frame of each grant to these users."""
        grants, frame = self.schedule.grants, self.schedule.beams.frame[self.schedule.grant_beam]
        return np.array([grants.user, frame])[:, np.isin(grants.user, users)]

    def with_frames_of(self, other: "Solution", frames: tuple[int, ...]) -> tuple[Beams, Bids]:
        """Its beams and bids, but in these frames the other's, at this one's prices."""
        own, taken = self.schedule.beams, other.schedule.beams
        own, taken = own.take(~np.isin(own.frame, frames)), taken.take(np.isin(taken.frame, frames))
        beams, bids = own.joined(taken), []
        for source, kept in ((self, own), (replace(other, bit_price=self.bit_price), taken)):
            lit, (user, beam, amount) = source.schedule.beams, source.bids
            stands = np.isin(lit.frame, kept.frame)[beam]
            stands &= lit.carrier[beam] == self.scene.carrier[user]
            bids.append((user[stands], beams.rows_of(lit)[beam[stands]], amount[stands]))
        return beams, Bids(*map(np.append, *bids))

    @property
    def bids(self) -> Bids:
        """One for each grant: its bits at its user's price."""
        user = self.schedule.grants.user
        return Bids(user, self.schedule.grant_beam, self.grant_rate * self.bit_price[user])


def nothing_lit(scene: Scene) -> Solution:
    none: Ints = np.empty(0, np.int64)
    beams, grants = Beams(none, none, np.empty(0)), Grants(none, none, np.empty(0), np.empty(0))
    schedule = Schedule(beams, Segments.none(), grants)
    return Solution(scene, schedule, np.zeros(len(scene.u)), is_valid=False)
