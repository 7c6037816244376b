"""The rate that a new terminal could be committed, shown by an update that adds it."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from rrm_core.checking.consistency import check_consistency
from rrm_core.checking.shortfalls import most_bps
from rrm_core.checking.statistics import missed_commitment
from rrm_core.model.scenario import Users
from rrm_core.model.schedule import Plan
from rrm_core.numeric.progress import report
from rrm_core.physics.scene import locate
from rrm_core.planning.updating.update import revise

Limit = Literal[
    "out_of_view", "link", "flux_limit", "commitments", "other_users", "max_beam_changes"
]


@dataclass(frozen=True, kw_only=True)
class Quote:
    headroom_bps: float
    limited_by: Limit


def find_headroom(
    plan: Plan, terminals: Users, *, churn: float = 0.0, max_beam_changes: int | None = None
) -> list[Quote]:
    """For each of the terminals, were it the only one to join. Their commitments are not read."""
    check_consistency(plan)
    quotes = []
    for row in range(len(terminals)):
        report("quoting", row, len(terminals))
        terminal = terminals.take(np.array([row]))
        asked_bps = most_bps(locate(plan.scenario, terminal), np.arange(1))
        previous_row = np.append(np.arange(len(plan.users)), -1)
        while asked_bps[0] > 0:
            users = plan.users.joined(replace(terminal, committed_bps=asked_bps))
            new = revise(plan, users, previous_row, churn, None, max_beam_changes).plan
            if not missed_commitment(users, new.rate_bps)[-1]:
                break
            asked_bps = np.floor(0.95 * new.rate_bps[-1:])
        limit: Limit = "commitments" if asked_bps[0] else "out_of_view"
        quotes.append(Quote(headroom_bps=float(asked_bps[0]), limited_by=limit))
    return quotes
