"""What a plan's protection against errors costs, and warnings about that and its limits."""

import numpy as np

from rrm_core.model.scenario import Users, acm_margins_db
from rrm_core.model.schedule import Plan, Reason
from rrm_core.numeric.arrays import Floats, from_db
from rrm_core.physics.modcods import build_ladder

_NOTABLE_COST = 0.3


def protection_cost(plan: Plan, users: Users, snir_db: Floats, worst_snir_db: Floats) -> float:
    """The part that the worst case takes of what the same beams and time could carry."""
    scenario, schedule = plan.scenario, plan.schedule
    # The ladder holds the link's margin.
    extra_db = (acm_margins_db(scenario, users) - scenario.link.acm_margin_db)[schedule.grants.user]
    ladder, time = build_ladder(scenario), schedule.grant_time(scenario)
    nominal, worst = (
        float((time * ladder.best_efficiency(from_db(level_db - extra_db + 1e-6))).sum())
        for level_db in (snir_db, worst_snir_db)
    )
    return max(1 - worst / nominal, 0.0) if nominal else 0.0


def sky_warnings(plan: Plan) -> list[str]:
    return [text for check in (_flux, _costly) if (text := check(plan))]


def _flux(plan: Plan) -> str | None:
    count = int((plan.reason == Reason.FLUX_LIMIT).sum())
    return f"{count:,} user(s) are left out to keep the flux limits." if count else None


def _costly(plan: Plan) -> str | None:
    grants, validity = plan.schedule.grants, plan.scenario.validity
    lost = int((plan.reason == Reason.LINK_DOES_NOT_CLOSE).sum())
    if grants.worst_snir_db is None:
        return None
    cost = protection_cost(plan, plan.users, grants.snir_db, grants.worst_snir_db)
    if cost <= _NOTABLE_COST and lost <= np.count_nonzero(plan.rate_bps):
        return None
    moving = plan.scenario.satellite.orbit and validity and validity.duration_s
    return (
        "Errors and motion move users across much of a beam, which costs many links or much of "
        "their rate. " + ("Shorten validity.duration_s." if moving else "Check the stated errors.")
    )
