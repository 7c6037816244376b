"""What `max_beam_changes` has cost an update, found without making a second plan."""

import numpy as np

from rrm_core.checking.pools import find_pool_rates
from rrm_core.checking.statistics import missed_commitment
from rrm_core.model.schedule import LimitCost, Plan, Reason
from rrm_core.physics.scene import Scene
from rrm_core.planning.sharing.beams.repoint import affordable_part, repointed
from rrm_core.planning.sharing.on_air import OnBoard
from rrm_core.planning.sharing.solution import Solution


def limit_cost(old: Plan, new: Plan, solution: Solution, board: OnBoard) -> LimitCost | None:
    """What was lacking already while beams were free to move is not the limit's doing."""
    if board.most_changes == np.inf:
        return None
    beams, limit = new.schedule.beams, int(board.most_changes)
    # One more beam in a frame gives all its others another power.
    if board.changes_left(beams) > np.bincount(beams.frame).max(initial=0) + 1:
        return _nothing(limit)
    before = old.limit_cost or _nothing(limit)
    unserved, unmet_bps = _unserved(new), _unmet_bps(new)
    more_unserved = unserved - (_unserved(old) - before.unserved_users)
    more_unmet_bps = unmet_bps - (_unmet_bps(old) - before.unmet_committed_bps)
    return LimitCost(
        max_beam_changes=limit,
        geometric_mean_loss=_gain_from_repointing(new, solution),
        unserved_users=min(max(more_unserved, 0), unserved),
        unmet_committed_bps=float(np.clip(round(more_unmet_bps), 0, unmet_bps)),
    )


def unchanged_cost(plan: Plan, limit: int | None) -> LimitCost | None:
    """For an update that has changed nothing."""
    if plan.limit_cost and plan.limit_cost.held_beams_back:
        return plan.limit_cost
    return None if limit is None else _nothing(limit)


def at_fair_prices(scene: Scene, plan: Plan) -> Solution:
    """For a plan that no allocation has priced."""
    hungry = (plan.rate_bps > 0) & (plan.rate_bps < plan.users.demand_bps)
    return Solution(scene, plan.schedule, hungry * scene.frame_baud / plan.rate_bps.clip(1e-30))


def _nothing(limit: int) -> LimitCost:
    return LimitCost(
        max_beam_changes=limit, geometric_mean_loss=0.0, unserved_users=0, unmet_committed_bps=0.0
    )


def _unserved(plan: Plan) -> int:
    return int((plan.reason == Reason.NO_CAPACITY).sum())


def _unmet_bps(plan: Plan) -> float:
    counted = np.isin(plan.reason, (Reason.SERVED, Reason.NO_CAPACITY))
    counted &= missed_commitment(plan.users, plan.rate_bps)
    of_pools = find_pool_rates(plan.scenario, plan.users, plan.rate_bps).shortfall_bps
    return float((plan.users.owed_bps - plan.rate_bps)[counted].sum() + of_pools.sum())


def _gain_from_repointing(plan: Plan, solution: Solution) -> float:
    """Other moves would add to it, so it is on the low side."""
    served, count = plan.rate_bps > 0, len(solution.schedule.beams)
    if not (plan.rate_bps < plan.users.demand_bps)[served].any():
        return 0.0
    part = affordable_part(solution.schedule, np.ones(count, bool))
    sample = np.random.default_rng(plan.options.seed).random(count) < part
    gain = repointed(solution, plan.options, sample, np.zeros(count)).gain / part
    # Prices are for weights whose mean is 1.
    return round(-float(np.expm1(-gain.sum() / served.sum())), 4)
