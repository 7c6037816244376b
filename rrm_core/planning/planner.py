"""From a request to a plan: by shared beams (`sharing/`), or by the paper's method (`paper/`)."""

from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from rrm_core.checking.reasons import screen
from rrm_core.gateway.modulators import with_modulators
from rrm_core.model.scenario import Options, Scenario, Users
from rrm_core.model.schedule import Plan, Reason, Schedule
from rrm_core.model.validation import validate
from rrm_core.numeric.arrays import Ints
from rrm_core.numeric.cores import available_cores, core_share
from rrm_core.physics.atmosphere import with_median_loss
from rrm_core.physics.modcods import user_rates_bps
from rrm_core.physics.orbits.track import with_track
from rrm_core.physics.scene import Scene, locate
from rrm_core.planning.outcome import conclude
from rrm_core.planning.paper.dedicated import plan_dedicated
from rrm_core.planning.parameters import EFFORTS
from rrm_core.planning.refining.logon_beams import with_logon_beams
from rrm_core.planning.refining.refinement import refine
from rrm_core.planning.sharing.pools.trimming import within_maxima
from rrm_core.planning.sharing.power.needs import power_of
from rrm_core.planning.sharing.problem import Problem, capped_by_mask
from rrm_core.planning.sharing.shared import plan_shared
from rrm_core.planning.sharing.stages import Progress
from rrm_core.planning.tuning import tuned


def plan_superframe(
    scenario: Scenario, users: Users, options: Options | None = None, *, threads: int | None = None
) -> Plan:
    """A plan that keeps the guarantees of docs/api.md. Raises InputError for unusable input.

    Large plans and deep refinement use `threads` threads, by default one for each core. The plan
    is the same for any number.
    """
    options = options or Options()
    validate(scenario, users, options)
    # The satellite's positions and the users' losses are stored in the plan.
    scenario = with_track(scenario)
    with core_share(threads or available_cores()):
        plan = plan_recorded(scenario, with_median_loss(scenario, users), options)
    return with_modulators(plan)


def plan_recorded(
    scenario: Scenario, users: Users, options: Options, carriers: Ints | None = None
) -> Plan:
    """`plan_superframe` for valid input that holds its positions and losses. No modulators."""
    scene = locate(scenario, users)
    screened = screen(scene)  # SERVED, so far, means that nothing rules the user out
    wanted = np.flatnonzero(screened == Reason.SERVED)
    threads = available_cores() if options.refinement == "deep" else 1
    scene = tuned(scene, wanted, carriers)
    with ThreadPoolExecutor(threads) if threads > 1 else nullcontext() as pool:
        if options.sharing == "auto" and len(wanted):
            problem = Problem(capped_by_mask(scene, wanted), options, wanted, pool)
            return conclude_shared(scene, options, screened, plan_shared(problem))
        return held_to_maxima(scene, _plan_dedicated(scene, options, screened, pool))


def conclude_shared(scene: Scene, options: Options, screened: Ints, progress: Progress) -> Plan:
    solution, screened = progress.incumbent, screened.copy()
    screened[progress.over_budget] = Reason.FAINT_USER_BUDGET
    scene, schedule = scene.retuned(solution.scene.carrier), within_maxima(scene, solution.schedule)
    plan = conclude(scene, options, screened, schedule)
    gain, cost, stages = progress.refinement_gain, progress.faint_user_cost, tuple(progress.reports)
    plan = replace(plan, refinement_gain=gain, faint_user_cost=cost, stages=stages)
    return with_operating_power(plan, solution.scene)


def held_to_maxima(scene: Scene, plan: Plan) -> Plan:
    """For a plan in which each user has a beam of its own, so a maximum only lowers shares."""
    schedule = within_maxima(scene, plan.schedule)
    rate_bps = user_rates_bps(scene.scenario, scene.ladder, schedule, len(plan.users))
    return replace(plan, schedule=schedule, rate_bps=rate_bps)


def with_operating_power(plan: Plan, searched: Scene) -> Plan:
    power_w = float(power_of(searched))
    is_saving = power_w < plan.scenario.payload.rf_power_w
    return replace(plan, operating_power_w=power_w if is_saving else None)


def _plan_dedicated(scene: Scene, options: Options, screened: Ints, pool: Executor | None) -> Plan:
    wanted = np.flatnonzero(screened == Reason.SERVED)
    plan = conclude(scene, options, screened, plan_dedicated(scene, options, wanted))
    if options.refinement == "none":
        return cover_logon_areas(scene, plan, screened)
    refined = refine(scene, plan, screened, EFFORTS[options.refinement], pool)
    before_bps = float(plan.rate_bps.sum())
    gain = float(refined.rate_bps.sum()) / before_bps - 1 if before_bps else 0.0
    return replace(cover_logon_areas(scene, refined, screened), refinement_gain=gain)


def cover_logon_areas(
    scene: Scene, plan: Plan, screened: Ints, former: Schedule | None = None
) -> Plan:
    """For a plan in which each user has a beam of its own. `former` is the one before."""
    if not scene.scenario.logon_areas:
        return plan
    schedule = with_logon_beams(scene, plan.options, plan.schedule, former)
    return conclude(scene, plan.options, screened, schedule)
