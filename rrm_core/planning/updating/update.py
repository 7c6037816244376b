"""Update a plan, say what moved, and judge whether to plan afresh."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from rrm_core.checking.consistency import check_consistency
from rrm_core.gateway.modulators import with_modulators_kept
from rrm_core.model.elements import Element, ElementGain
from rrm_core.model.errors import InputError
from rrm_core.model.pools import NO_POOL, Pool, places_in
from rrm_core.model.scenario import LogonArea, Scenario, Users
from rrm_core.model.schedule import Beams, Plan, changes_by_frame
from rrm_core.model.sky import Limits, Orbit, Validity
from rrm_core.model.validation import validate
from rrm_core.numeric.arrays import Bools, Ints, distinct
from rrm_core.numeric.cores import available_cores, core_share
from rrm_core.planning.updating.afresh import judged
from rrm_core.planning.updating.differences import rate_changed, reassigned, upload_needed
from rrm_core.planning.updating.following import Request, follow
from rrm_core.planning.updating.moving_on import with_losses_kept
from rrm_core.planning.updating.new_state import scenario_after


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
    upload_needed: bool  # the table on board would differ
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
    pools: Sequence[Pool] | None = None,
    max_beam_changes: int | None = None,
) -> Update:
    """The plan for `users`, where `previous_row` is each one's row in the plan, or -1 if it is new.

    Pass each update's `churn` on to the next. `elements` and `element_gain` replace the array's.
    `validity` moves the plan on to that period, and `orbit` replaces the satellite's. The power,
    the beam count, the margin, the limits, the logon areas and the pools each replace the plan's
    own. `users.pool` counts places in the new pools, which are matched with the old by their ids.
    At most `max_beam_changes` beams are lit, darkened or given another power.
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
        pools=pools,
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
    if max_beam_changes is not None and max_beam_changes < 0:
        raise InputError("max_beam_changes", f"must be at least 0, not {max_beam_changes}")
    users = with_losses_kept(old, scenario, users, previous_row)
    changed = _changed_users(_in_new_pools(old, scenario), users, previous_row)
    request = Request(old, scenario, users, previous_row, changed, max_beam_changes, churn)
    with core_share(available_cores()):
        followed, drift_beamwidths = follow(request)
        new, replanned, churn, fresh_gain, reason = judged(request, followed, drift_beamwidths)
    if max_beam_changes == 0:
        _check_held_modulators(old, scenario)
    new = with_modulators_kept(new, old, previous_row)
    before, after = old.schedule.beams, new.schedule.beams
    was, now = request.carriers_before, new.schedule.user_carriers(len(users))
    return Update(
        plan=new,
        lit=after.take(before.rows_of(after) < 0),
        darkened=before.take(after.rows_of(before) < 0),
        updated=np.flatnonzero(changed & (previous_row >= 0)),
        retuned=np.flatnonzero((was != now) & (was >= 0) & (now >= 0)),
        reassigned=reassigned(old, new, previous_row),
        churn=churn,
        fresh_gain=fresh_gain,
        replan_reason=reason,
        upload_needed=upload_needed(old, new),
        beam_changes=int(changes_by_frame(before, after).sum()),
        replanned=replanned,
        rate_changed=rate_changed(old, new, previous_row),
    )


def _check_held_modulators(old: Plan, scenario: Scenario) -> None:
    """Giving a beam another modulator would change the table on board."""
    limit = scenario.payload.beam_limit
    if old.modulator is not None and (old.modulator >= limit).any():
        raise InputError(
            "max_beam_changes",
            f"is 0, but the table on board uses modulator {old.modulator.max()}, and "
            f"max_active_beams now allows only 0 to {limit - 1}",
        )


def _in_new_pools(old: Plan, scenario: Scenario) -> Users:
    """The plan's users, with their pools' new places. One whose pool has gone matches nobody."""
    if scenario.pools == old.scenario.pools:
        return old.users
    place = places_in(scenario.pools, old.scenario.pools)
    renumbered = np.append(np.where(place < 0, np.inf, place), NO_POOL).astype(float)
    return replace(old.users, pool=renumbered[old.users.pool.astype(np.int64)])


def _changed_users(before: Users, after: Users, previous_row: Ints) -> Bools:
    changed, rows = previous_row < 0, np.flatnonzero(previous_row >= 0)
    for name in {field.name for field in fields(Users)} - {"atmospheric_loss_db"}:
        was, now = getattr(before, name)[previous_row[rows]], getattr(after, name)[rows]
        changed[rows] |= (was != now) & ~(np.isnan(was) & np.isnan(now))
    return changed
