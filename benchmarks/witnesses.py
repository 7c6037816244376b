"""Seeded random systems, each with a plan whose rates show what can be promised."""

from dataclasses import replace

import numpy as np

from benchmarks.inputs import clustered_users, default_scenario, uniform_users
from rrm_core import Options, Plan, Users, plan_superframe


def witnessed(seed: int) -> tuple[Users, Plan]:
    """Users of equal weight, and a plan by other weights, another seed or the paper's method."""
    random = np.random.default_rng(seed)
    place = (uniform_users, clustered_users)[random.integers(2)]
    count, beams = int(random.choice([8, 60, 700])), (None, None, 16)[random.integers(3)]
    scenario = default_scenario(int(random.choice([12, 20])), max_active_beams=beams)
    users = place(scenario, count, seed)
    users.attenuation_db[:] = random.choice([0, 0, 3, 8], count)
    if seed % 3 == 0:
        weighted = replace(users, weight=random.choice([1.0, 2, 5], count))
        return users, plan_superframe(scenario, weighted)
    options = Options(seed=1 + seed % 100) if seed % 3 == 1 else Options(sharing="none")
    return users, plan_superframe(scenario, users, options)
