"""Search, then keep the result only if the link model finds that it harms nothing.

If a bold proposal does harm, a cautious one is tried, in which no beam may get worse.
"""

from concurrent.futures import Executor

import numpy as np

from rrm_core.checking.consistency import within_power_limits
from rrm_core.checking.statistics import missed_commitment, rate_statistics
from rrm_core.model.schedule import Plan
from rrm_core.numeric.arrays import Ints
from rrm_core.physics.scene import Scene
from rrm_core.planning.outcome import conclude
from rrm_core.planning.parameters import Effort
from rrm_core.planning.refining.dedicated import DedicatedBeams
from rrm_core.planning.search.annealing import Cooling
from rrm_core.planning.search.former_powers import FormerPowers
from rrm_core.planning.search.search import Search


def refine(
    scene: Scene,
    plan: Plan,
    screened: Ints,
    effort: Effort,
    pool: Executor | None,
    former: FormerPowers | None = None,
) -> Plan:
    """For a plan in which each user has a beam of its own.

    In an update, with `former` powers, no beam moves and those powers stay if they can.
    """
    if (plan.rate_bps >= scene.users.demand_bps)[plan.rate_bps > 0].all():
        return plan
    own, options = DedicatedBeams(scene, plan, former), plan.options
    room = min(scene.scenario.payload.beam_limit, int(1.1 * np.bincount(own.beams.frame).max()) + 4)
    attempts = [(False, former.held_in(own.beams))] if former else []
    for cautious, held in (*attempts, (False, None), (True, None)):
        search = Search(scene, options, own.beams, own.points(cautious, held), own.utility, room)
        if former is None:
            search.anneal(effort, np.random.default_rng(options.seed), pool, Cooling())
        schedule = own.schedule(*search.powered_beams(effort.power_attempts, pool, held))
        if schedule is None or not within_power_limits(scene.scenario, schedule.beams):
            continue
        refined = conclude(scene, options, screened, schedule)
        if _keeps_promises(plan, refined) and (held or _lowers_no_figure(plan, refined)):
            return refined
    return plan


def _keeps_promises(before: Plan, after: Plan) -> bool:
    users, was_bps, now_bps = before.users, before.rate_bps, after.rate_bps
    unserved = (was_bps > 0) & (now_bps == 0)
    missed = missed_commitment(users, now_bps) & ~missed_commitment(users, was_bps)
    unsated = (was_bps >= users.demand_bps) & (now_bps < users.demand_bps)
    return not (unserved | missed | unsated).any()


def _lowers_no_figure(before: Plan, after: Plan) -> bool:
    users, served = before.users, before.rate_bps > 0
    old, new = (rate_statistics(users, plan.rate_bps, plan.reason) for plan in (before, after))
    return bool(
        new.throughput_bps >= old.throughput_bps
        and new.geometric_mean_rate_bps >= old.geometric_mean_rate_bps
        and new.rate_p5_bps >= old.rate_p5_bps
        and np.percentile(after.rate_bps[served], 5) >= np.percentile(before.rate_bps[served], 5)
    )
