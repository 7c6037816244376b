"""Compile or load every kernel that the service calls, so that no request waits for one."""

from dataclasses import replace

import numpy as np

from rrm_core.checking.evaluation import evaluate_plan, worst_interferers
from rrm_core.model.carriers import Carrier
from rrm_core.model.elements import BeamCentre
from rrm_core.model.scenario import (
    AntennaArray,
    Options,
    Payload,
    Satellite,
    Scenario,
    Superframe,
    Users,
)
from rrm_core.physics.antenna import Antenna
from rrm_core.planning.planner import plan_superframe
from rrm_core.planning.updating.update import update_plan

_ARRAY = AntennaArray(columns=12, rows=12, spacing_wavelengths=2.4)
_CARRIERS = (Carrier(frequency_hz=20e9), Carrier(frequency_hz=21e9))
_EQUAL_POWER = Payload(frequency_hz=20e9, symbol_rate_baud=5e7, rf_power_w=200, array=_ARRAY)
_SCENARIO = Scenario(
    satellite=Satellite(longitude_deg=0),
    payload=replace(_EQUAL_POWER, beam_power_range_db=1),
    superframe=Superframe(frames=3),
)
# A crowd, a jam, a deep fade and commitments, so that the rarer paths run too.
_USERS = Users.at(
    np.linspace(-1, 1, 60) ** 3 * 50,
    5.0,
    attenuation_db=np.append(np.zeros(59), 24),
    committed_bps=np.append(1e9, np.zeros(59)),
    weight=np.linspace(1, 2, 60),
)


def warm_up(backwards: bool = False) -> None:
    """Two processes that go opposite ways fill an empty cache in little over half the time."""
    halves = (_sharing, _paper_and_refinement) if backwards else (_paper_and_refinement, _sharing)
    for half in halves:
        half()
    _plan_and_update(Options())


def _plan_and_update(options: Options, scenario: Scenario = _SCENARIO) -> None:
    plan = plan_superframe(scenario, _USERS, options)
    moved = replace(_USERS, latitude_deg=np.append(-20, _USERS.latitude_deg[1:]))
    update_plan(plan, moved, np.arange(len(_USERS)))
    Antenna(_ARRAY).main_lobe  # noqa: B018
    worst_interferers(evaluate_plan(plan), np.arange(1), 1)


def _paper_and_refinement() -> None:
    _plan_and_update(Options(sharing="none", interference_model="array_pattern"))
    listed = replace(_SCENARIO.payload, beams=(BeamCentre(u=0, v=0),), carriers=_CARRIERS)
    plan_superframe(replace(_SCENARIO, payload=listed), _USERS, Options(sharing="none"))
    _plan_and_update(Options(sharing="none"), replace(_SCENARIO, payload=_EQUAL_POWER))


def _sharing() -> None:
    crowd = Users.at(np.linspace(0, 1, 1001), 0.0, demand_bps=1e9)
    scenario = replace(_SCENARIO, payload=replace(_SCENARIO.payload, carriers=_CARRIERS))
    plan_superframe(scenario, crowd, Options(refinement="none"))
    transparent = replace(_SCENARIO.payload, processing="transparent")
    _plan_and_update(Options(refinement="none"), replace(_SCENARIO, payload=transparent))
