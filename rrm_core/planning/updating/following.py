"""From the plan on the air to one for the users and the payload as they now are."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from rrm_core.checking.consistency import counts_fragments
from rrm_core.checking.evaluation import evaluate_checked, find_breach
from rrm_core.checking.logon import lacks_signalling
from rrm_core.checking.power import lacks_power
from rrm_core.checking.reasons import screen
from rrm_core.model.scenario import Scenario, Users
from rrm_core.model.schedule import Plan, Reason, changes_by_frame
from rrm_core.numeric.arrays import Bools, Ints
from rrm_core.physics.scene import locate
from rrm_core.planning.planner import conclude_shared, held_to_maxima, with_operating_power
from rrm_core.planning.sharing.on_air import OnBoard
from rrm_core.planning.sharing.power.needs import at_power, power_of
from rrm_core.planning.sharing.problem import Problem, capped_by_mask
from rrm_core.planning.tuning import tuned
from rrm_core.planning.updating.dedicated import update_dedicated
from rrm_core.planning.updating.limit_cost import at_fair_prices, limit_cost, unchanged_cost
from rrm_core.planning.updating.moving_on import carried_along
from rrm_core.planning.updating.on_board import beams_to_start_from
from rrm_core.planning.updating.previous import PoolsBefore, Previous
from rrm_core.planning.updating.shared import update_shared


@dataclass(frozen=True, eq=False)
class Request:
    old: Plan
    scenario: Scenario
    users: Users
    previous_row: Ints
    changed: Bools  # by user; a newcomer has changed
    max_beam_changes: int | None
    churn: float  # before this update

    @property
    def has_moved(self) -> bool:
        return self.scenario.satellite != self.old.scenario.satellite

    @property
    def is_upset(self) -> bool:
        """Whether anything has changed that bears on every link."""
        return replace(self.scenario, pools=()) != replace(self.old.scenario, pools=())

    @functools.cached_property
    def affected(self) -> Bools:
        """The users that have changed, and the members of pools whose terms have."""
        return self.changed | np.isin(self.users.pool, np.flatnonzero(self.pools_before.changed))

    @functools.cached_property
    def pools_before(self) -> PoolsBefore:
        return PoolsBefore.of(self.old, self.scenario)

    @functools.cached_property
    def carriers_before(self) -> Ints:
        old = self.old
        return np.append(old.schedule.user_carriers(len(old.users)), -1)[self.previous_row]

    @property
    def reasons_before(self) -> Ints:
        return np.append(self.old.reason, Reason.SERVED)[self.previous_row]

    @property
    def changes_nothing(self) -> bool:
        """Widening a limit that held beams back is a change."""
        cost, limit = self.old.limit_cost, self.max_beam_changes
        if limit is None and (len(self.old.schedule.idle) or lacks_power(self.old)):
            return False
        if cost and cost.held_beams_back and (limit is None or limit > cost.max_beam_changes):
            return False
        same_users = np.array_equal(self.previous_row, np.arange(len(self.old.users)))
        return same_users and not self.changed.any() and self.scenario == self.old.scenario


def follow(request: Request) -> tuple[Plan | None, float]:
    """The updated plan, and how far the satellite has drifted, in beamwidths.

    The plan is None where the old one is no use as a start.
    """
    old, limit, drift = request.old, request.max_beam_changes, 0.0
    if request.changes_nothing and (unchanged := _if_still_sound(old)):
        return replace(unchanged, limit_cost=unchanged_cost(old, limit)), drift
    if limit is None and len(old.schedule.beams) == 0:
        return None, drift
    if request.has_moved:
        carried, drift = carried_along(old, request.scenario)
        if limit is None and carried is None:
            return None, drift
        if carried and (limit is None or _changes(old, carried) <= limit):
            old = carried
    return _updated(request, old), drift


def _changes(old: Plan, new: Plan) -> int:
    return int(changes_by_frame(old.schedule.beams, new.schedule.beams).sum())


def _updated(request: Request, start: Plan) -> Plan:
    old, options, previous_row = request.old, request.old.options, request.previous_row
    scene = locate(request.scenario, request.users)
    screened, before = screen(scene), request.carriers_before
    wanted = np.flatnonzero(screened == Reason.SERVED)
    scene = tuned(scene, wanted, before)
    was_unseen = np.isin(request.reasons_before, (Reason.BELOW_MIN_ELEVATION, Reason.OUTSIDE_SCAN))
    changed = request.affected | ((scene.carrier != before) & (before >= 0))
    changed[wanted] |= was_unseen[wanted]
    new_row, known = np.full(len(old.users), -1), wanted[previous_row[wanted] >= 0]
    new_row[previous_row[known]] = known

    most = np.inf if request.max_beam_changes is None else request.max_beam_changes
    board = OnBoard(old.schedule.beams, old.scenario.superframe.frames, most)
    most_w = power_of(scene)
    operating = at_power(scene, min(old.operating_power_w or most_w, most_w))
    as_run = replace(old, scenario=old.operating_scenario)
    beams = beams_to_start_from(operating, wanted, as_run, start.schedule.beams, board)
    was_held_back = old.limit_cost is not None and old.limit_cost.held_beams_back
    previous = Previous(
        plan=start,
        users=request.users,
        new_row=new_row,
        changed=changed,
        board=board,
        beams=beams,
        pools=request.pools_before,
        most_power_w=most_w,
        is_upset=request.is_upset,
        backlog=request.churn if was_held_back and most > 0 else None,
    )
    if options.sharing == "none" or len(wanted) == 0:
        plan = held_to_maxima(scene, update_dedicated(operating, previous, screened))
        plan = with_operating_power(replace(plan, scenario=scene.scenario), operating)
        solution = at_fair_prices(scene, plan)
    else:
        problem = Problem(
            at_power(capped_by_mask(scene, wanted), power_of(operating)), options, wanted
        )
        progress = update_shared(problem, previous)
        plan, solution = conclude_shared(scene, options, screened, progress), progress.incumbent
    return replace(plan, limit_cost=limit_cost(old, plan, solution, board))


def _if_still_sound(old: Plan) -> Plan | None:
    """With nothing to change, the plan itself, once the link model has confirmed it."""
    evaluation = evaluate_checked(old, old.users)
    if find_breach(evaluation) is not None or counts_fragments(old) or lacks_signalling(old):
        return None
    grants = replace(old.schedule.grants, snir_db=evaluation.snir_db)
    schedule = replace(old.schedule, grants=replace(grants, worst_snir_db=evaluation.worst_snir_db))
    old = replace(old, refinement_gain=None, stages=())
    return replace(old, schedule=schedule, rate_bps=evaluation.rate_bps)
