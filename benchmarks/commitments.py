"""Commitments that some plan is known to meet, and commitments that none can."""

from dataclasses import replace

import numpy as np

from benchmarks.measure import unmet_part
from benchmarks.networks import at_airports
from benchmarks.tables import print_header, print_row
from benchmarks.witnesses import witnessed
from rrm_core import plan_superframe
from rrm_core.checking import missed_commitment

_SEEDS = range(1000, 1090)
_LOADS = (0.75, 1, 1.25, 1.5, 2, 3)  # all commitments, over a plain plan's throughput


def known_plans() -> None:
    print_header(
        "performance.md, Commitments: known plans",
        "Committed, of the known plan's rates",
        "Systems",
        "With any miss",
        "With over 0.5% unmet",
        "Most unmet",
    )
    systems = [witnessed(seed) for seed in _SEEDS]
    for part in (0.9, 0.97):
        unmet = []
        for users, known in systems:
            committed = replace(users, committed_bps=part * known.rate_bps)
            unmet.append(unmet_part(plan_superframe(known.scenario, committed)))
        print_row(
            f"{part:.0%}",
            len(unmet),
            sum(each > 0 for each in unmet),
            sum(each > 0.005 for each in unmet),
            f"{max(unmet):.2%}",
        )


def overload() -> None:
    scenario, users = at_airports("10°E", 3000, beams=16, power_w=960)
    mean_bps = plan_superframe(scenario, users).rate_bps.mean()
    print_header(
        "performance.md, Commitments: overload",
        "Committed, of a plain plan's throughput",
        "Committed rate unmet",
        "Terminals that miss",
        "The worst-off gets",
    )
    for load in _LOADS:
        committed_bps = np.full(len(users), load * mean_bps)
        plan = plan_superframe(scenario, replace(users, committed_bps=committed_bps))
        print_row(
            f"{load:.0%}",
            f"{unmet_part(plan):.1%}",
            f"{missed_commitment(plan.users, plan.rate_bps).mean():.0%}",
            f"{min((plan.rate_bps / committed_bps).min(), 1):.0%}",
        )
