"""The paper's plan as the search sees it: beams and points in, a schedule out."""

from dataclasses import replace

import numpy as np

from rrm_core.model.schedule import Beams, Plan, Schedule
from rrm_core.numeric.arrays import Floats, Ints, from_db
from rrm_core.physics.backoff import within_limits
from rrm_core.physics.modcods import ladder_curve
from rrm_core.physics.scene import Scene
from rrm_core.physics.worst_case import usable_snir
from rrm_core.planning.paper.dedicated import dedicated_schedule
from rrm_core.planning.parameters import REFINEMENT
from rrm_core.planning.search.curves import TABLE_SNIR_DB
from rrm_core.planning.search.former_powers import FormerPowers, Held
from rrm_core.planning.search.points import FORBIDDEN, HEAVIEST, Points


class DedicatedBeams:
    """Each beam's point is its user, worth a power of its rate: between the rate and its log."""

    def __init__(self, scene: Scene, plan: Plan, former: FormerPowers | None) -> None:
        self._scene, self._user, self.beams = scene, plan.schedule.grants.user, plan.schedule.beams
        users, rate_bps = scene.users.take(self._user), plan.rate_bps[self._user]
        # Nobody may fall to below the 5th percentile, or below a commitment or demand that was met.
        promised_bps = np.minimum(users.owed_bps, rate_bps)
        self._promised_bps = np.where(rate_bps >= users.demand_bps, rate_bps, promised_bps)
        low_bps = np.minimum(rate_bps, np.percentile(rate_bps, 5, method="higher"))
        self._floor_bps = np.maximum(low_bps, self._promised_bps)
        self._users, self._rate_bps = users, rate_bps
        self._former_bps = former.rate_bps[self._user] if former else rate_bps
        # The search knows only nominal SNIRs, so it must keep what each link's worst case takes.
        grants = plan.schedule.grants
        worst_db = grants.snir_db if grants.worst_snir_db is None else grants.worst_snir_db
        worst, nominal = (scene.ladder.on_downlink(from_db(x)) for x in (worst_db, grants.snir_db))
        self._assured = worst / nominal * scene.handicap[self._user]
        self._usual = scene.ladder.efficiency[plan.schedule.segments.modcod].mean()

    def points(self, cautious: bool, held: Held | None) -> Points:
        scene, users = self._scene, self._users
        missed = users.owed_bps > self._rate_bps
        floor_bps = self._rate_bps if cautious else self._floor_bps
        if held:
            floor_bps = np.where(held.margin > 0, self._promised_bps, floor_bps)
        # A commitment that only fitted powers met is defended, but may be out of reach by now.
        defended = missed & (self._former_bps >= users.owed_bps)
        limit = self._impairment_for(np.where(defended, users.owed_bps, floor_bps))
        points = Points.of_users(scene, self._user, limit)
        points.penalty[defended] = FORBIDDEN / 10
        weight = np.where(missed, HEAVIEST / 3, points.weight)
        sated = self._impairment_for(users.demand_bps) * 0.99
        return replace(points, weight=weight, sated=sated)

    def utility(self, blur_db: float) -> Floats:
        efficiency = ladder_curve(self._scene.ladder.downlink, TABLE_SNIR_DB, blur_db)
        exponent = REFINEMENT.rate_exponent
        return np.asarray((efficiency / self._usual) ** exponent / exponent)

    def schedule(self, beams: Beams, point: Ints) -> Schedule | None:
        user, beams = self._user[point], within_limits(self._scene, beams)
        level = usable_snir(self._scene, beams, user, np.arange(len(user)))
        if (level < self._scene.ladder.rung_snir[0]).any():
            return None
        return dedicated_schedule(self._scene, beams, user, level)

    def _impairment_for(self, rate_bps: Floats) -> Floats:
        """The most at which a whole frame carries this rate, less the search's own error."""
        ladder = self._scene.ladder.downlink
        efficiency = rate_bps / self._scene.frame_baud * (1 - 1e-8)
        rung = np.searchsorted(ladder.rung_efficiency[:-1], efficiency)
        return 0.9995 * self._assured / ladder.rung_snir[rung]
