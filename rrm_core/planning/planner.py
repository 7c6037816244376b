"""From users to a plan: locate, group, assign frames, steer, refine, adapt."""

import operator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from rrm_core.checking.statistics import missed_commitment
from rrm_core.model.scenario import Options, Scenario, Users
from rrm_core.model.schedule import Beams, Plan, Reason
from rrm_core.model.validation import validate
from rrm_core.numeric.arrays import Ints
from rrm_core.numeric.cores import available_cores
from rrm_core.physics.scene import Scene, locate
from rrm_core.planning.outcome import conclude, screen
from rrm_core.planning.paper.dedicated import plan_dedicated
from rrm_core.planning.refining.refinement import refine
from rrm_core.planning.search.annealing import EFFORTS
from rrm_core.planning.sharing.beams.rounds import Rounds
from rrm_core.planning.sharing.coverage.logon import with_logon_beams
from rrm_core.planning.sharing.shared import plan_shared
from rrm_core.planning.sky import capped_by_mask, recorded
from rrm_core.planning.tuning import tuned


def plan_superframe(
    scenario: Scenario, users: Users, options: Options | None = None, *, threads: int | None = None
) -> Plan:
    """A plan that keeps the seven guarantees. Raises InputError for input that cannot be used.

    Deep refinement uses `threads` threads, by default one for each core. The plan is the same.
    """
    options = options or Options()
    validate(scenario, users, options)
    return plan_recorded(*recorded(scenario, users), options, threads)


def plan_recorded(
    scenario: Scenario,
    users: Users,
    options: Options,
    threads: int | None = None,
    carriers: Ints | None = None,
) -> Plan:
    """`plan_superframe` for valid input that already holds its positions and losses."""
    scene = locate(scenario, users)
    screened = screen(scene)
    wanted = np.flatnonzero(screened == Reason.SERVED)
    threads = (threads or available_cores()) if options.refinement == "deep" else 1
    with ThreadPoolExecutor(threads) if threads > 1 else nullcontext() as pool:
        base, plan = _plan(tuned(scene, wanted, users.weight, carriers), options, screened, pool)
        missed = missed_commitment(users, plan.rate_bps)[wanted]
        if missed.any() and scenario.payload.carrier_count > 1 and options.sharing == "auto":
            # Carriers were dealt by weight, which may have crowded commitments on one of them.
            weight = users.weight * np.maximum(users.committed_bps / plan.rate_bps.clip(1), 1).clip(
                max=1e3
            )
            other = _plan(tuned(scene, wanted, weight), options, screened, pool)
            base, plan = other if _keeps_all(other[1], plan) else (base, plan)
    if options.refinement == "none":
        return plan
    before_bps = float(base.rate_bps.sum())
    return replace(
        plan, refinement_gain=float(plan.rate_bps.sum()) / before_bps - 1 if before_bps else 0.0
    )


def _plan(
    scene: Scene, options: Options, screened: Ints, pool: Executor | None
) -> tuple[Plan, Plan]:
    """The unrefined plan, and the plan."""
    wanted = np.flatnonzero(screened == Reason.SERVED)
    if options.sharing == "auto" and len(wanted):
        results, screened = (
            plan_shared(capped_by_mask(scene, wanted), options, wanted, pool),
            screened.copy(),
        )
        screened[results[-1].over_budget] = Reason.FAINT_USER_BUDGET
        plans = [conclude(scene, options, screened, result.schedule) for result in results]
        return plans[0], replace(plans[-1], faint_user_cost=results[-1].faint_user_cost)
    base = plan = conclude(scene, options, screened, plan_dedicated(scene, options, wanted))
    if options.refinement != "none":
        plan = refine(scene, base, screened, EFFORTS[options.refinement], pool)
    return cover_logon_areas(scene, base, screened), cover_logon_areas(scene, plan, screened)


def cover_logon_areas(
    scene: Scene, plan: Plan, screened: Ints, former: Beams | None = None
) -> Plan:
    """For a plan in which each user has a beam of its own. `former` logon beams are tried first."""
    if not scene.scenario.logon_areas:
        return plan
    schedule = with_logon_beams(Rounds(scene, plan.options, None), plan.schedule, former)
    return conclude(scene, plan.options, screened, schedule)


def _keeps_all(plan: Plan, other: Plan) -> bool:
    """Whether it serves all that the other does, and meets the commitments of more priorities."""
    users, served = plan.users, other.rate_bps > 0
    short = (
        users.priority[missed_commitment(users, p.rate_bps) & served].max(initial=-np.inf)
        for p in (plan, other)
    )
    return bool((plan.rate_bps[served] > 0).all() and operator.lt(*short))
