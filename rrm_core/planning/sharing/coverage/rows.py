"""Users, with further rows that stand for their visits and for points of the logon areas.

A *visit* is a dwell that a user must have in one given frame, to keep its revisit bound. Such a row
wants nothing but to be served, so the search treats it as it does any user.
"""

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from rrm_core.model.schedule import Schedule
from rrm_core.numeric.arrays import Floats, Ints, sum_by
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import COVERAGE
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.rounding.assembly import regranted
from rrm_core.planning.sky import as_uncertain

# A logon point takes no time, and only has to bid something.
_TOKEN_WEIGHT = 1e-5


class Visits(NamedTuple):
    user: Ints
    frame: Ints
    level: Ints  # the rank of its bound, as in `Utility`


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

    def padded(self, by_user: Floats) -> Floats:
        """With a zero for each further row."""
        return np.append(by_user, np.zeros(len(self.user) - self.users))


def with_rows(scene: Scene, utility: Utility, visits: Visits, points: Scene | None) -> Rows:
    users, parts = len(scene.u), [scene]
    if len(visits.user):
        parts.append(replace(scene.take(visits.user), only_frame=visits.frame))
    if points is not None:
        parts.append(as_uncertain(points, scene))
    if len(parts) == 1:
        return Rows(scene, utility, np.arange(users), users)
    count = 0 if points is None else len(points.u)
    level = np.append(visits.level, np.full(count, utility.level.max() + 1))

    def extended(by_user: Floats, by_point: float) -> Floats:
        by_visit = COVERAGE.visit_weight * by_user[visits.user]
        return np.concatenate([by_user, by_visit, np.full(count, by_point)])

    utility = Utility.of(
        weight=extended(utility.weight, _TOKEN_WEIGHT * utility.weight.min()),
        floor=extended(utility.floor, 0),
        committed=np.append(utility.committed, np.zeros(len(level))),
        demand=np.append(utility.demand, np.full(len(level), np.inf)),
        level=np.append(utility.level, level),
        usual_price=utility.usual_price,
    )
    user = np.concatenate([np.arange(users), visits.user, np.full(count, -1)])
    return Rows(_joined(parts), utility, user, users)


def _joined(parts: list[Scene]) -> Scene:
    first, users = parts[0], parts[0].users
    for part in parts[1:]:
        users = users.joined(part.users)
    by_row: dict[str, Any] = {
        field.name: np.concatenate([getattr(part, field.name) for part in parts], axis=-1)
        for field in fields(first)
        if isinstance(getattr(first, field.name), np.ndarray)
    }
    return replace(first, users=users, **by_row)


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
    stay_lit = np.full(len(schedule.beams), bool(scene.scenario.logon_areas))
    return regranted(scene, schedule, kept, rows.user[grants.user[kept]], share, stay_lit)
