"""How well a set of rates serves its users."""

from dataclasses import dataclass

import numpy as np

from rrm_core.model.scenario import Scenario, Users
from rrm_core.model.schedule import Reason, Schedule
from rrm_core.numeric.arrays import Bools, Floats, Ints, from_db
from rrm_core.physics.link import shannon_efficiency

MET = 1 - 1e-9


@dataclass(frozen=True, kw_only=True)
class RateStatistics:
    """Percentiles and Jain's index count every user that is in view and wants traffic, served or
    not. The geometric mean counts the served, since one zero would void it."""

    throughput_bps: float
    served_users: int
    unserved_users: int
    rate_p5_bps: float
    rate_p50_bps: float
    rate_p95_bps: float
    geometric_mean_rate_bps: float
    jain_index: float
    offered_demand_bps: float
    served_demand_bps: float
    unmet_demand_bps: float
    missed_commitments: int


def missed_commitment(users: Users, rate_bps: Floats) -> Bools:
    return rate_bps < users.owed_bps * MET


def rate_statistics(users: Users, rate_bps: Floats, reason: Ints) -> RateStatistics:
    served = rate_bps[rate_bps > 0]
    counted = rate_bps[
        np.isin(
            reason,
            (
                Reason.SERVED,
                Reason.NO_CAPACITY,
                Reason.LINK_DOES_NOT_CLOSE,
                Reason.FAINT_USER_BUDGET,
                Reason.OUTSIDE_BEAMS,
                Reason.FLUX_LIMIT,
            ),
        )
    ]
    p5, p50, p95 = np.percentile(counted, (5, 50, 95)) if len(counted) else (0.0, 0.0, 0.0)
    squares = float((counted * counted).sum())
    stated = np.isfinite(users.demand_bps)
    demand_bps = users.demand_bps[stated]
    met_bps = np.minimum(rate_bps[stated], demand_bps)
    return RateStatistics(
        throughput_bps=float(rate_bps.sum()),
        served_users=len(served),
        unserved_users=len(users) - len(served),
        rate_p5_bps=float(p5),
        rate_p50_bps=float(p50),
        rate_p95_bps=float(p95),
        geometric_mean_rate_bps=float(np.exp(np.log(served).mean())) if len(served) else 0.0,
        jain_index=min(float(counted.sum()) ** 2 / (len(counted) * squares), 1) if squares else 0.0,
        offered_demand_bps=float(demand_bps.sum()),
        served_demand_bps=float(met_bps.sum()),
        unmet_demand_bps=float((demand_bps - met_bps).sum()),
        missed_commitments=int(missed_commitment(users, rate_bps).sum()),
    )


def planned_shannon_bps(scenario: Scenario, schedule: Schedule) -> float:
    """The schedule's time shares at Shannon's rate for the SNIRs that it states."""
    efficiency = shannon_efficiency(from_db(schedule.grants.snir_db))
    return float(schedule.grant_bps(scenario, efficiency).sum())
