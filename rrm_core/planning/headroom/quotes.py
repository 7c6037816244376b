"""The rate that a new terminal could be committed. A quote is one that a real update has met.

Updates are deterministic, so the caller's own update with that terminal and rate meets it too.
"""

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
from rrm_core.planning.headroom.search import Search
from rrm_core.planning.headroom.trials import Trials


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
    last, guess_bps = trials.first_guess(link_bps)
    search = Search(link_bps, last, guess_bps)
    while (asked_bps := search.next_bps()) is not None:
        last = trials.update(asked_bps)
        search.record(last)
    if (best := search.best) is None:
        return Quote(headroom_bps=0.0, limited_by=limit_of(last.plan))
    limit = limit_of(best.plan)
    return Quote(headroom_bps=best.asked_bps, limited_by=limit, replans=best.replanned)
