"""The start of an update: the plan before, and what has changed since."""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rrm_core.checking.pools import find_pool_rates
from rrm_core.checking.statistics import missed_commitment
from rrm_core.model.pools import places_in
from rrm_core.model.scenario import Scenario, Users
from rrm_core.model.schedule import Beams, Grants, Plan, Schedule, Segments
from rrm_core.numeric.arrays import Bools, Floats, Ints, to_db
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import UPDATES
from rrm_core.planning.sharing.on_air import OnBoard

_USUAL_SPREAD = 4  # a user with up to so many times the mean rate still counts as one
_MOST_BESIDES = 0.25  # a change to the payload, or a long backlog, counts as this part of the users


def small_commitment_bps(plan: Plan) -> float:
    """About the largest that a newcomer can bring, in an update that still counts as small."""
    return 0.99 * _USUAL_SPREAD * UPDATES.large / 2 * float(plan.rate_bps.sum())


class PoolsBefore(NamedTuple):
    """By pool, as they now are: how each stood in the plan before."""

    rate_bps: Floats
    was_short: Bools
    changed: Bools  # it is new, or has other terms

    @classmethod
    def of(cls, old: Plan, scenario: Scenario) -> "PoolsBefore":
        had, before = find_pool_rates(old.scenario, old.users, old.rate_bps), old.scenario.pools
        place, known = places_in(before, scenario.pools), set(before)
        return cls(
            rate_bps=np.append(had.rate_bps, 0)[place],
            was_short=np.append(had.shortfall_bps, 0)[place] > 0,
            changed=np.array([pool not in known for pool in scenario.pools], bool),
        )


@dataclass(frozen=True, eq=False)
class Previous:
    plan: Plan  # with its beams moved along, if the satellite has moved
    users: Users  # as they now are
    new_row: Ints  # each of its users' row in the scene, or -1 if it left or cannot be served
    changed: Bools  # by user of the scene; a newcomer has changed
    pools: PoolsBefore
    board: OnBoard
    beams: Beams  # to start from
    most_power_w: float  # the payload's; with `save_power`, the scene may have less
    is_upset: bool  # the payload, the limits or the satellite's place has changed
    backlog: float | None  # if a limit has held beams back: the part of the users changed since

    def may_change_all(self, beams: Beams) -> bool:
        """Whether `max_beam_changes` allows each of these beams another power."""
        return self.board.changes_left(beams.at_power(np.zeros(len(beams)))) >= 0

    def carried_over(self, by_old_user: Bools) -> Bools:
        """By user of the scene, and false for a newcomer."""
        by_user = np.zeros(len(self.changed), bool)
        by_user[self.new_row[by_old_user & (self.new_row >= 0)]] = True
        return by_user

    @functools.cached_property
    def was_short(self) -> Bools:
        """The users that were served, but at less than their commitments."""
        rate_bps = self.plan.rate_bps
        return self.carried_over(missed_commitment(self.plan.users, rate_bps) & (rate_bps > 0))

    @property
    def needs_a_new_look(self) -> bool:
        """Whether any beam may be amiss, and what could not be done before may now be possible."""
        return self.is_upset or self.backlog is not None

    @functools.cached_property
    def size_of_change(self) -> float:
        """In users: those that changed, or more where they held or ask for much of the capacity."""
        part = 1.0 if self.is_upset else self.backlog or 0.0
        besides = len(self.changed) * min(part, _MOST_BESIDES)
        users, rate_bps = self.users, self.plan.rate_bps
        usual_bps = max(float(rate_bps.sum()), 1.0) / max(int((rate_bps > 0).sum()), 1)
        has_gone = ((self.new_row < 0) | self.changed[self.new_row]) & (rate_bps > 0)
        held = rate_bps[has_gone].sum() / usual_bps
        asked = np.maximum(users.owed_bps / usual_bps, users.weight / users.weight.mean())
        at_stake = max(held, asked[self.changed].sum()) / _USUAL_SPREAD
        return float(max(has_gone.sum(), self.changed.sum(), at_stake, besides, 1))

    @property
    def largeness(self) -> float:
        """From 0 to 1, which it is for a large update."""
        return min(self.size_of_change / len(self.changed) / UPDATES.large, 1.0)

    @property
    def is_large(self) -> bool:
        return self.largeness > 1 / 2

    @functools.cached_property
    def touched_beams(self) -> Beams:
        """Those that carried a user that has since changed or left."""
        old = self.plan.schedule
        row = self.new_row[old.grants.user]
        return old.beams.take(np.unique(old.grant_beam[(row < 0) | self.changed[row]]))

    def schedule_in(self, scene: Scene) -> Schedule:
        """With the grants of the users that are still there. Their SNIRs are out of date."""
        old, grants = self.plan.schedule, self.plan.schedule.grants
        kept = np.flatnonzero(self.new_row[grants.user] >= 0)
        user = self.new_row[grants.user[kept]]
        snir_db = grants.snir_db if grants.worst_snir_db is None else grants.worst_snir_db
        snir_db = snir_db[kept] + to_db(scene.handicap[user])
        signalling = old.signalling if scene.scenario.logon_areas else Segments.none()
        grants = Grants(grants.segment[kept], user, grants.share[kept], snir_db)
        return replace(old, grants=grants, signalling=signalling)
