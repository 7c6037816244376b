"""The rate that a new terminal could be committed. A quote is one that a real update has met.

Updates are deterministic, so the caller's own update with that terminal and rate meets it too.
"""

import math
from dataclasses import dataclass

import numpy as np

from rrm_core.checking.consistency import check_consistency
from rrm_core.checking.reasons import screen
from rrm_core.checking.shortfalls import most_bps
from rrm_core.model.scenario import Users
from rrm_core.model.schedule import Plan
from rrm_core.model.validation import validate
from rrm_core.numeric.progress import hushed, report
from rrm_core.physics.atmosphere import with_median_loss
from rrm_core.physics.scene import locate
from rrm_core.planning.headroom.limits import BY_REASON, Limit, limit_of
from rrm_core.planning.headroom.trials import Trial, Trials

_CLOSE_ENOUGH = 1.17  # the search ends when a rate is met, and one at most so much higher is not
_SHY = 0.98  # of what a terminal got: a commitment needs a little room for whole slots
_MOST_UPDATES = 8  # bounds the work, where the planner's answers are erratic


@dataclass(frozen=True, kw_only=True)
class Quote:
    headroom_bps: float
    limited_by: Limit
    replans: bool = False  # the update that meets it makes a fresh plan


def find_headroom(
    plan: Plan, terminals: Users, *, churn: float = 0.0, max_beam_changes: int | None = None
) -> list[Quote]:
    """For each of the terminals, were it the only one to join. Their commitments are not read.

    The promise is for `update_plan` with these keywords, and with the terminal as its last user.
    """
    check_consistency(plan)
    validate(plan.scenario, terminals, plan.options)
    located = locate(plan.scenario, with_median_loss(plan.scenario, terminals))
    link_bps = np.minimum(most_bps(located, np.arange(len(terminals))), terminals.demand_bps)
    reason, quotes = screen(located), []
    for row in range(len(terminals)):
        report("quoting", row, len(terminals))
        if link_bps[row] == 0:
            quotes.append(Quote(headroom_bps=0.0, limited_by=BY_REASON.get(reason[row], "link")))
            continue
        trials = Trials(plan, terminals.take(np.array([row])), churn, max_beam_changes)
        with hushed():
            quotes.append(_quote(trials, float(link_bps[row])))
    return quotes


def _quote(trials: Trials, link_bps: float) -> Quote:
    """Step up or down from what the terminal gets when it asks for too much, and then bisect."""
    last = trials.asking_too_much(link_bps)
    best, refused_bps = (last, link_bps) if last.is_met else (None, last.asked_bps)
    for count in range(_MOST_UPDATES):
        if best and refused_bps <= _CLOSE_ENOUGH * best.asked_bps:
            break
        asked_bps = _next_bps(last, best, refused_bps, count)
        if asked_bps < 1:
            break
        last = trials.update(asked_bps)
        if last.is_met:
            best = last
        else:
            refused_bps = last.asked_bps
    if best is None:
        return Quote(headroom_bps=0.0, limited_by=limit_of(last.plan))
    limit = limit_of(best.plan)
    return Quote(headroom_bps=best.asked_bps, limited_by=limit, replans=best.replanned)


def _next_bps(last: Trial, best: Trial | None, refused_bps: float, count: int) -> float:
    """The next rate to try. Steps are 17% for three tries, and then each is the last squared."""
    step = _CLOSE_ENOUGH ** (2 ** max(count - 2, 0))
    if best is None and count == 0:
        return _SHY * min(last.rate_bps, refused_bps)
    if best is None:
        # What it got is a guide, but an update that fails may have given up early.
        return min(refused_bps / (_SHY * step), max(_SHY * last.rate_bps, refused_bps / 2))
    higher_bps = max(step * best.asked_bps, _SHY * best.rate_bps)
    halfway_bps = math.sqrt(best.asked_bps * refused_bps)
    return min(higher_bps, max(halfway_bps, _CLOSE_ENOUGH * best.asked_bps))
