"""Update a plan, say what moved, and judge whether to plan afresh."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from rrm_core.checking.consistency import check_consistency, counts_fragments
from rrm_core.checking.evaluation import evaluate_checked, find_breach
from rrm_core.checking.logon import lacks_signalling
from rrm_core.checking.reasons import screen
from rrm_core.checking.revisits import missed_revisit, planned_waits
from rrm_core.checking.statistics import missed_commitment
from rrm_core.model.elements import Element, ElementGain
from rrm_core.model.errors import InputError
from rrm_core.model.scenario import LogonArea, Scenario, Users
from rrm_core.model.schedule import Beams, Plan, Reason, changes_by_frame
from rrm_core.model.sky import Limits, Orbit, Validity
from rrm_core.model.validation import validate
from rrm_core.numeric.arrays import Bools, Ints, distinct
from rrm_core.physics.scene import locate
from rrm_core.planning.outcome import conclude
from rrm_core.planning.parameters import REFINEMENT, UPDATES
from rrm_core.planning.planner import conclude_shared, cover_logon_areas, plan_recorded
from rrm_core.planning.refining.refinement import refine
from rrm_core.planning.search.former_powers import FormerPowers
from rrm_core.planning.sharing.problem import Problem, capped_by_mask
from rrm_core.planning.sharing.start.previous import Previous
from rrm_core.planning.tuning import tuned
from rrm_core.planning.updating.afresh import compared_with_fresh
from rrm_core.planning.updating.dedicated import update_dedicated
from rrm_core.planning.updating.differences import rate_changed, upload_needed
from rrm_core.planning.updating.moving_on import carried_along, with_losses_kept
from rrm_core.planning.updating.new_state import scenario_after
from rrm_core.planning.updating.shared import update_shared


@dataclass(frozen=True, kw_only=True, eq=False)
class Update:
    plan: Plan
    lit: Beams
    darkened: Beams
    updated: Ints  # rows of the users of both plans whose position, fade or contract differ
    reassigned: Ints  # rows of the users of both plans whose beams differ
    retuned: Ints  # those of them whose carriers differ
    churn: float  # the part of the users that changed since a fresh plan was last no better
    fresh_gain: float | None  # a fresh plan's throughput over this one's, less 1, if one was made
    replan_reason: str | None
    upload_needed: bool  # a beam, a power, a slot or a MODCOD differs
    beam_changes: int  # beams lit, darkened or given another power
    replanned: bool  # the plan was made afresh
    rate_changed: Ints  # rows of the users of both plans whose rates differ


def update_plan(
    plan: Plan,
    users: Users,
    previous_row: Ints,
    *,
    churn: float = 0.0,
    elements: Sequence[Element] | None = None,
    element_gain: ElementGain | None = None,
    validity: Validity | None = None,
    orbit: Orbit | None = None,
    rf_power_w: float | None = None,
    max_active_beams: int | None = None,
    acm_margin_db: float | None = None,
    limits: Limits | None = None,
    logon_areas: Sequence[LogonArea] | None = None,
    max_beam_changes: int | None = None,
) -> Update:
    """The plan for `users`, where `previous_row` is each one's row in the plan, or -1 if it is new.

    Pass each update's `churn` on to the next. `elements` and `element_gain` replace the array's.
    `validity` moves the plan on to that period, and `orbit` replaces the satellite's.
    """
    check_consistency(plan)
    known = previous_row[previous_row >= 0]
    are_distinct = len(distinct(known[known < len(plan.users)])) == len(known)
    if len(previous_row) != len(users) or not are_distinct:
        raise InputError("previous_row", "must give each user a distinct row of the plan, or -1")
    scenario = scenario_after(
        plan.scenario,
        elements=elements,
        element_gain=element_gain,
        validity=validity,
        orbit=orbit,
        rf_power_w=rf_power_w,
        max_active_beams=max_active_beams,
        acm_margin_db=acm_margin_db,
        limits=limits,
        logon_areas=logon_areas,
    )
    return revise(plan, users, previous_row, churn, scenario, max_beam_changes)


def revise(
    old: Plan,
    users: Users,
    previous_row: Ints,
    churn: float,
    scenario: Scenario | None = None,
    max_beam_changes: int | None = None,
) -> Update:
    """`update_plan` for a plan that has been checked, and its scenario as it now is."""
    scenario = scenario or old.scenario
    validate(scenario, users, old.options)
    refitted = scenario.payload != old.scenario.payload
    moved = scenario.satellite != old.scenario.satellite
    users = with_losses_kept(old, scenario, users, previous_row)
    changed = _changed_users(old.users, users, previous_row)
    left, joined = len(old.users) - int((previous_row >= 0).sum()), int((previous_row < 0).sum())
    churn += (int(changed.sum()) + max(left - joined, 0)) / max(len(users), len(old.users))
    churn = 1.0 if refitted else churn  # every link has changed
    # With other elements or from elsewhere, any user that has a beam to itself may need another.
    # Shared beams measure every link again in any case.
    doubtful = changed | ((refitted or moved) and old.options.sharing == "none")
    if moved:
        new, churn = _follow_satellite(old, scenario, users, previous_row, doubtful, churn)
    else:
        anything = bool(refitted or left or changed.any())
        new = _replan(replace(old, scenario=scenario), users, previous_row, doubtful, anything)
    was_crowded, is_crowded = (Reason.NO_CAPACITY in plan.reason for plan in (old, new))
    newly_crowded = is_crowded and not was_crowded and old.options.sharing == "auto"
    broke_a_promise = _keeps_promises(old) and not _keeps_promises(new)
    fresh_gain = reason = None
    if churn >= UPDATES.compare_after or newly_crowded or broke_a_promise:
        if fresh := compared_with_fresh(new):
            fresh_gain, reason = fresh.gain, fresh.reason
            # Most beams of a moving satellite change anyway, so nothing is gained by waiting.
            if (moved and reason) or (broke_a_promise and fresh.keeps_more_promises):
                new, fresh_gain, reason = fresh.plan, None, None
        churn = min(max(churn, UPDATES.compare_after), 1.0) if reason else 0.0
    before, after = old.schedule.beams, new.schedule.beams
    row_after = after.rows_of(before)
    is_new = np.ones(len(after), bool)
    is_new[row_after[row_after >= 0]] = False
    was, now = _carriers_before(old, previous_row), new.schedule.user_carriers(len(users))
    return Update(
        plan=new,
        lit=after.take(is_new),
        darkened=before.take(row_after < 0),
        updated=np.flatnonzero(changed & (previous_row >= 0)),
        retuned=np.flatnonzero((was != now) & (was >= 0) & (now >= 0)),
        reassigned=_reassigned(old, new, previous_row),
        churn=churn,
        fresh_gain=fresh_gain,
        replan_reason=reason,
        upload_needed=upload_needed(old, new),
        beam_changes=int(changes_by_frame(before, after).sum()),
        replanned=False,
        rate_changed=rate_changed(old, new, previous_row),
    )


def _follow_satellite(
    old: Plan, scenario: Scenario, users: Users, previous_row: Ints, changed: Bools, churn: float
) -> tuple[Plan, float]:
    """The plan from the satellite's new place, and its churn."""
    carried, drift = carried_along(old, scenario)
    if carried is None:
        return plan_recorded(scenario, users, old.options, _carriers_before(old, previous_row)), 0.0
    was = np.where(previous_row < 0, Reason.SERVED, old.reason[previous_row])
    unseen = np.isin(was, (Reason.BELOW_MIN_ELEVATION, Reason.OUTSIDE_SCAN))
    risen = unseen & (locate(scenario, users).sight == Reason.SERVED)
    new = _replan(carried, users, previous_row, changed | risen, anything=True)
    lost = (new.reason == Reason.NO_CAPACITY) & (was != Reason.NO_CAPACITY)
    churn += UPDATES.compare_after if lost.any() else 0
    return new, churn + drift / UPDATES.drift_for_all_beamwidths


def _keeps_promises(plan: Plan) -> bool:
    """To all users that are served. Only shared beams pursue promises."""
    users, served = plan.users, plan.rate_bps > 0
    missed = missed_commitment(users, plan.rate_bps)
    if plan.scenario.superframe.max_revisit_s or np.isfinite(users.max_revisit_s).any():
        wait = planned_waits(plan.scenario, plan.schedule, len(users))
        missed |= missed_revisit(plan.scenario, users, wait, plan.reason)
    return plan.options.sharing == "none" or not missed[served].any()


def _changed_users(before: Users, after: Users, previous_row: Ints) -> Bools:
    changed = previous_row < 0
    for name in {field.name for field in fields(Users)} - {"atmospheric_loss_db"}:
        was, now = getattr(before, name)[previous_row], getattr(after, name)
        changed |= (was != now) & ~(np.isnan(was) & np.isnan(now))
    return changed


def _replan(old: Plan, users: Users, previous_row: Ints, changed: Bools, anything: bool) -> Plan:
    same = not anything and np.array_equal(previous_row, np.arange(len(users)))
    if same and (unchanged := _if_still_sound(old)):
        return unchanged
    scene, options = locate(old.scenario, users), old.options
    screened = screen(scene)
    wanted = np.flatnonzero(screened == Reason.SERVED)
    if len(wanted) == 0:
        return plan_recorded(old.scenario, users, options)
    before = _carriers_before(old, previous_row)
    scene = tuned(scene, wanted, before)
    changed = changed | ((scene.carrier != before) & (before >= 0))
    new_row, known = np.full(len(old.users), -1), wanted[previous_row[wanted] >= 0]
    new_row[previous_row[known]] = known
    if options.sharing == "auto":
        capped = capped_by_mask(scene, wanted)
        previous = Previous.of(capped, old, new_row, changed, wanted)
        progress = update_shared(Problem(capped, options, wanted), previous)
        return conclude_shared(scene, options, screened, progress)
    schedule = update_dedicated(scene, old, new_row, changed, wanted)
    plan = conclude(scene, options, screened, schedule)
    if options.refinement != "none" and old.scenario.payload.beam_power_range_db > 0:
        former = FormerPowers.of(scene, old, new_row)
        plan = refine(scene, plan, screened, REFINEMENT.quick, None, former)
    return cover_logon_areas(scene, plan, screened, old.schedule)


def _carriers_before(old: Plan, previous_row: Ints) -> Ints:
    return np.append(old.schedule.user_carriers(len(old.users)), -1)[previous_row]


def _if_still_sound(old: Plan) -> Plan | None:
    """With nothing to change, the plan itself, once the link model has confirmed it."""
    evaluation = evaluate_checked(old, old.users)
    if find_breach(evaluation) is not None or counts_fragments(old) or lacks_signalling(old):
        return None
    grants = replace(old.schedule.grants, snir_db=evaluation.snir_db)
    schedule = replace(old.schedule, grants=replace(grants, worst_snir_db=evaluation.worst_snir_db))
    old = replace(old, refinement_gain=None, stages=())
    return replace(old, schedule=schedule, rate_bps=evaluation.rate_bps)


def _reassigned(old: Plan, new: Plan, previous_row: Ints) -> Ints:
    def fingerprints(plan: Plan) -> Ints:
        """A hash of each user's set of beams."""
        beams, total = plan.schedule.beams, np.zeros(len(plan.users), np.int64)
        key = (beams.key + 1) * 0x2545F4914F6CDD1D
        key = (key ^ (key >> 29)) * 0x2545F4914F6CDD1D
        np.add.at(total, plan.schedule.grants.user, key[plan.schedule.grant_beam])
        return total

    differs = fingerprints(old)[previous_row] != fingerprints(new)
    return np.flatnonzero(differs & (previous_row >= 0))
