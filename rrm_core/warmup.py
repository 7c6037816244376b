"""Compile or load every kernel that the service calls, so that no request waits for one."""

from dataclasses import replace

import numpy as np

from rrm_core.evaluation import evaluate_plan, worst_interferers
from rrm_core.planner import plan_superframe
from rrm_core.scenario import AntennaArray, Options, Payload, Satellite, Scenario, Superframe, Users


def warm_up() -> None:
    array = AntennaArray(columns=12, rows=12, spacing_wavelengths=2.4)
    payload = Payload(frequency_hz=20e9, symbol_rate_baud=5e7, rf_power_w=200, array=array)
    scenario = Scenario(
        satellite=Satellite(longitude_deg=0), payload=payload, superframe=Superframe(frames=3)
    )
    # A crowd and a deep fade, so that the rarer paths run too.
    fade_db = np.append(np.zeros(59), 24)
    users = Users.at(np.linspace(-1, 1, 60) ** 3 * 50, 5.0, attenuation_db=fade_db)
    paper = Options(sharing="none", refinement="none")
    plan_superframe(scenario, users, replace(paper, interference_model="array_pattern"))
    plan = plan_superframe(scenario, users, paper)
    worst_interferers(evaluate_plan(plan), np.arange(1), 1)
