"""What a plan reaches, in figures that come from the evaluator's side and not the planner's."""

import numpy as np

from benchmarks.corpus.requests import mixed_request
from benchmarks.inputs import churned
from rrm_core import Options, Plan, plan_superframe, update_plan
from rrm_core.checking import logon_coverage, missed_commitment, missed_revisit, planned_waits
from rrm_core.checking.evaluation import check_guarantees

Figures = dict[str, float]


def figures_of(plan: Plan) -> Figures:
    """Each is a percentage, but for the geometric mean. More is better in all."""
    check_guarantees(plan)
    users, rate_bps = plan.users, plan.rate_bps
    figures = {
        "served": 100 * np.mean(rate_bps > 0),
        "geometric_mean_bps": np.exp(np.log(rate_bps[rate_bps > 0]).mean()),
    }
    if plan.scenario.logon_areas:
        figures["logon"] = logon_coverage(plan.scenario, plan.schedule)[0].covered_percent
    wait = planned_waits(plan.scenario, plan.schedule, len(users))
    late = missed_revisit(plan.scenario, users, wait, plan.reason)
    bounded = np.isfinite(users.max_revisit_s) | bool(plan.scenario.superframe.max_revisit_s)
    missed, carried_bps = missed_commitment(users, rate_bps), rate_bps.clip(max=users.committed_bps)
    for name, priority in (("high", 1), ("low", 0)):
        waiting = bounded & (users.priority == priority)
        committed = (users.committed_bps > 0) & (users.priority == priority)
        if waiting.any():
            figures[f"{name}_on_time"] = 100 * np.mean(~late[waiting])
        if committed.any():
            carried = carried_bps[committed].sum() / users.committed_bps[committed].sum()
            figures[f"{name}_carried"] = 100 * carried
            figures[f"{name}_met"] = 100 * np.mean(~missed[committed])
    return {name: round(float(value), 2) for name, value in figures.items()}


def run_case(seed: int, search_seed: int = 0) -> Figures:
    """A request's plan, and that plan after 2% of its users have changed."""
    scenario, users = mixed_request(seed)
    plan = plan_superframe(scenario, users, Options(seed=search_seed))
    update = update_plan(plan, *churned(users, users, 0.02, seed))
    kept = 100 * (1 - len(update.darkened) / len(plan.schedule.beams))
    updated = figures_of(update.plan) | {"beams_kept": round(kept, 2)}
    return figures_of(plan) | {f"updated_{name}": value for name, value in updated.items()}
