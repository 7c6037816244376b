"""Users, with more rows that stand for their visits and for places where terminals log on.

Each such row wants nothing but to be served, so the search treats it as it does any user.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from rrm_core.checking.logon import logon_snir
from rrm_core.model.schedule import Reason, Schedule
from rrm_core.numeric.arrays import Ints, sum_by
from rrm_core.physics.scene import Scene
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.rounding.assembly import regranted
from rrm_core.planning.sky import as_uncertain

# A visit has this part of its user's weight, and a place this weight. More gives a visit more bits,
# at the neighbours' cost.
_VISIT_WEIGHT, _PLACE_WEIGHT = 0.01, 1e-5
# Places are this far apart, in beamwidths, and ask for this much more in dB to cover the ground
# between them. Closer ones light fewer beams, and take longer.
PLACES_APART, _PLACE_GUARD_DB = 0.1, 2.2
# Either is worth so many of the dearest beams, times as much again for each priority.
_WORTH_IN_BEAMS = 30.0


@dataclass(frozen=True, eq=False)
class Constraints:
    scene: Scene
    utility: Utility
    user: Ints  # by row: the user that it is or is a visit of, or -1 for a place

    @property
    def extra(self) -> Ints:
        """The rows that are not users, and can be served."""
        return np.flatnonzero((self.utility.presence > 0) & (self.scene.sight == Reason.SERVED))


def enrol(scene: Scene, utility: Utility, visits: tuple[Ints, Ints], places: Scene) -> Constraints:
    """`visits` are users and frames."""
    visitor, frame = visits
    needed = logon_snir(scene.scenario, _PLACE_GUARD_DB)
    places = replace(places, handicap=np.full(len(places.u), scene.ladder.rung_snir[0] / needed))
    parts = scene, replace(scene.take(visitor), only_frame=frame), as_uncertain(places, scene)
    by_row: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts], axis=-1)
        for name in (field.name for field in fields(scene))
        if isinstance(getattr(scene, name), np.ndarray)
    }
    joined = replace(scene, users=scene.users.joined(parts[1].users).joined(places.users), **by_row)
    count, more = len(places.u), len(visitor) + len(places.u)
    level = np.append(utility.level[visitor], np.full(count, utility.level.max()))
    beam = utility.usual_price * float(scene.ladder.rung_efficiency.mean())
    utility = utility._replace(
        weight=np.concatenate(
            [
                utility.weight,
                _VISIT_WEIGHT * utility.weight[visitor],
                np.full(count, _PLACE_WEIGHT * utility.weight.min()),
            ]
        ),
        floor=np.append(utility.floor, np.zeros(more)),
        committed=np.append(utility.committed, np.zeros(more)),
        demand=np.append(utility.demand, np.full(more, np.inf)),
        foremost=np.append(utility.foremost, np.zeros(more, bool)),
        level=np.append(utility.level, level),
        urgency=np.append(utility.urgency, np.zeros(more)),
        presence=np.append(utility.presence, beam * _WORTH_IN_BEAMS ** np.minimum(level + 1.0, 4)),
    )
    return Constraints(
        joined, utility, np.concatenate([np.arange(len(scene.u)), visitor, np.full(count, -1)])
    )


def for_users(scene: Scene, constraints: Constraints, schedule: Schedule) -> Schedule:
    """A constraints's schedule, with each visit's grant given to its user."""
    grants, frames = schedule.grants, scene.scenario.superframe.frames
    user = constraints.user[grants.user]
    order = np.argsort(grants.user, kind="stable")
    # A user has one grant in a frame: its own if it has one, which a visit in that segment joins.
    _, first, same = np.unique(
        (user * frames + schedule.beams.frame[schedule.grant_beam])[order],
        return_index=True,
        return_inverse=True,
    )
    kept = order[first]
    share = sum_by(
        same, grants.share[order] * (grants.segment[order] == grants.segment[kept][same]), len(kept)
    )
    stay_lit = np.full(len(schedule.beams), bool(scene.scenario.logon_areas))
    return regranted(scene, schedule, grants.segment[kept], user[kept], share, stay_lit)
