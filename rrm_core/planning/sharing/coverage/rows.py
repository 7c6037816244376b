"""Users, with further rows that stand for their visits and for points of the logon areas.

A *visit* is a dwell that a user must have in one given frame, to keep its revisit bound. Such a row
wants nothing but to be served, so the search treats it as it does any user.
"""

from dataclasses import dataclass, replace

import numpy as np

from rrm_core.model.schedule import Grants, Schedule
from rrm_core.numeric.arrays import Floats, Ints, sum_by
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import COVERAGE
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.coverage.visits import choose_visits
from rrm_core.planning.sharing.objective import Goal
from rrm_core.planning.sharing.requirements import Logon, Revisits
from rrm_core.planning.sharing.rounding.assembly import Pieces, assemble, within_demands
from rrm_core.planning.sharing.solution import Solution

# A logon point takes no time, and only has to bid something.
_TOKEN_WEIGHT = 1e-5


@dataclass(frozen=True, eq=False)
class Rows:
    """The users come first, then the visits, then the logon points."""

    scene: Scene
    utility: Utility
    user: Ints  # by row: the user that it is or is a visit of, or -1
    users: int

    @property
    def extra(self) -> Ints:
        return np.arange(self.users, len(self.user))

    @property
    def visits(self) -> Ints:
        """(2, visits): users and frames."""
        return np.array([self.user, self.scene.only_frame])[:, self.scene.only_frame >= 0]

    def extended(self, by_holder: Floats) -> Floats:
        """The users' values, with a zero for each further row."""
        return np.append(by_holder[: self.users], np.zeros(len(self.user) - self.users))


def rows_for(goal: Goal, now: Solution, random: np.random.Generator) -> Rows:
    """With the visits and logon points that the goal needs, where they are cheapest `now`."""
    scene, users = now.scene, len(now.rate)
    level = goal.levels(Revisits)[:users]
    bounded = np.flatnonzero((level >= 0) & (now.rate > 0))
    visitor, frame = choose_visits(scene, now.schedule, bounded, random)
    if scene.scenario.payload.carrier_count > 1:
        # Visits tie their users to a carrier, and an update retunes only users that are unserved.
        stays = (now.rate > 0) & (goal.on_air is not None)
        stays[visitor] = True
        receives = np.where(stays, 2.0**scene.carrier, scene.users.carriers)
        scene = replace(scene, users=replace(scene.users, carriers=receives))
    parts = [replace(scene.take(visitor), only_frame=frame)] if len(visitor) else []
    for logon in goal.of_kind(Logon):
        parts.append(logon.points.for_search(logon.required))
    utility, points = goal.utility(), sum(len(part.u) for part in parts) - len(visitor)
    if not parts:
        return Rows(scene, utility, np.arange(users), users)

    def by_row(by_user: Floats, by_point: float) -> Floats:
        by_visit = COVERAGE.visit_weight * by_user[visitor]
        return np.concatenate([by_user, by_visit, np.full(points, by_point)])

    more, top = len(visitor) + points, max(utility.levels, level.max(initial=-1) + 1)
    utility = Utility.of(
        weight=by_row(utility.weight, _TOKEN_WEIGHT * utility.weight.min(initial=1)),
        floor=by_row(utility.floor, 0),
        committed=np.append(utility.committed, np.zeros(more)),
        demand=np.append(utility.demand, np.full(more, np.inf)),
        level=np.concatenate([utility.level, level[visitor], np.full(points, top)]),
        usual_price=utility.usual_price,
        levels=utility.levels,
    )
    user = np.concatenate([np.arange(users), visitor, np.full(points, -1)])
    return Rows(scene.joined(*parts), utility, user, users)


def for_users(scene: Scene, rows: Rows, schedule: Schedule) -> Schedule:
    """A schedule of all the rows, with each visit's grant given to its user."""
    grants, frames = schedule.grants, scene.scenario.superframe.frames
    if grants.user.max(initial=0) < rows.users:
        return schedule
    order = np.argsort(grants.user, kind="stable")
    dwell = rows.user[grants.user] * frames + schedule.beams.frame[schedule.grant_beam]
    # A user has one grant in a frame: its own if it has one, which a visit in that segment joins.
    _, first, same = np.unique(dwell[order], return_index=True, return_inverse=True)
    kept = order[first]
    joins = grants.segment[order] == grants.segment[kept][same]
    share = sum_by(same, grants.share[order] * joins, len(kept))
    grants = Grants(grants.segment[kept], rows.user[grants.user[kept]], share, grants.snir_db[kept])
    pieces = Pieces.of(schedule.segments)
    schedule = assemble(scene, schedule.beams, pieces, grants, schedule.signals)
    return within_demands(scene, schedule)
