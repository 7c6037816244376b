"""Compile or load every kernel that the service calls, so that no request waits for one."""

from dataclasses import replace

import numpy as np

from rrm_core.evaluation import evaluate_plan, worst_interferers
from rrm_core.planner import plan_superframe
from rrm_core.scenario import AntennaArray, Options, Payload, Satellite, Scenario, Superframe, Users
from rrm_core.updating.update import update_plan


def warm_up() -> None:
    array = AntennaArray(columns=12, rows=12, spacing_wavelengths=2.4)
    payload = Payload(
        frequency_hz=20e9, symbol_rate_baud=5e7, rf_power_w=200, array=array, beam_power_range_db=1
    )
    scenario = Scenario(
        satellite=Satellite(longitude_deg=0), payload=payload, superframe=Superframe(frames=3)
    )
    # A crowd, a jam and a deep fade, so that the rarer paths run too.
    latitude_deg = np.linspace(-1, 1, 60) ** 3 * 50
    users = Users.at(latitude_deg, 5.0, attenuation_db=np.append(np.zeros(59), 24), committed_bps=1)
    moved = replace(users, latitude_deg=np.append(-20, latitude_deg[1:]))
    for options in (Options(sharing="none", interference_model="array_pattern"), Options()):
        plan = plan_superframe(scenario, users, options)
        update_plan(plan, moved, np.arange(len(users)))
    worst_interferers(evaluate_plan(plan), np.arange(1), 1)
    crowd = Users.at(np.linspace(0, 1, 3001), 0.0)
    plan_superframe(scenario, crowd, Options(refinement="none"))
