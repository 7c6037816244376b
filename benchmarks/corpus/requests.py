"""A request for each seed. It depends on the seed alone, never on what a planner makes of it."""

from dataclasses import replace

import numpy as np

from benchmarks.inputs import airports, clustered_users, default_scenario, uniform_users
from rrm_core import (
    Carrier,
    Limits,
    LogonArea,
    MaskPoint,
    ProtectedSite,
    Scenario,
    Superframe,
    Users,
)
from rrm_core.numeric.arrays import Floats
from rrm_core.physics.scene import locate

CARRIERS = (
    Carrier(frequency_hz=20e9, polarisation="rhcp"),
    Carrier(frequency_hz=19.4e9, polarisation="rhcp"),
    Carrier(frequency_hz=20e9, polarisation="lhcp"),
    Carrier(frequency_hz=19.4e9, polarisation="lhcp"),
)
# Commitments over a rough estimate of the users' fair rates.
LOADS = (0.4, 1.0, 1.6, 2.5, 5.0)
_HOW_OFTEN = 0.3  # each feature is drawn


def mixed_request(
    seed: int, counts: tuple[int, ...] = (30, 150, 600, 2500)
) -> tuple[Scenario, Users]:
    """With one of these `counts` of users."""
    random = np.random.default_rng([21, seed])
    scenario, users = _system(random, int(random.choice(counts)), seed)
    features = (_carriers, _format_5, _fades, _pointing, _flux, _revisits, _logon, _fitted_powers)
    for feature, drawn in zip(features, random.random(len(features)) < _HOW_OFTEN, strict=True):
        if drawn:
            scenario, users = feature(random, scenario, users)
    users = _contracts(random, scenario, users)
    if random.random() < _HOW_OFTEN:
        scenario = _impairments(scenario)
    return scenario, users


def with_every_feature(
    scenario: Scenario, users: Users, fair_bps: Floats
) -> tuple[Scenario, Users]:
    """And with demands, and two priorities of commitments, around the users' `fair_bps`."""
    random, row = np.random.default_rng(21), np.arange(len(users))
    for feature in (_carriers, _format_5, _fades, _pointing, _flux, _revisits, _logon):
        scenario, users = feature(random, scenario, users)
    return scenario, replace(
        users,
        committed_bps=np.where(row % 3 < 2, 0.8 * fair_bps, 0),
        demand_bps=np.where(row % 2, 2 * fair_bps, np.inf),
        priority=(row % 3 == 0).astype(float),
    )


def _system(random: np.random.Generator, count: int, seed: int) -> tuple[Scenario, Users]:
    beams, power_w = ((4, 400), (8, 400), (16, 1000), (48, 2000), (None, 2000))[random.integers(5)]
    place = random.choice(["US", "cities", "uniform"], p=(0.4, 0.4, 0.2))
    longitude_deg = -100 if place == "US" else 10
    scenario = default_scenario(34, longitude_deg, max_active_beams=beams, rf_power_w=power_w)
    if place == "US":
        every = airports(scenario, "US")
        return scenario, every.take(random.choice(len(every), count, replace=False))
    if place == "cities":
        return scenario, clustered_users(scenario, count, seed, cities=20)
    return scenario, uniform_users(scenario, count, seed, radius=0.06)


def _carriers(
    random: np.random.Generator, scenario: Scenario, users: Users
) -> tuple[Scenario, Users]:
    count = int(random.choice([2, 4]))
    only_one = 2.0 ** random.integers(count, size=len(users))
    receives = np.where(random.random(len(users)) < 0.2, only_one, 0)
    payload = replace(scenario.payload, carriers=CARRIERS[:count])
    return replace(scenario, payload=payload), replace(users, carriers=receives)


def _impairments(scenario: Scenario) -> Scenario:
    payload = replace(scenario.payload, roll_off=0.35, intermodulation_db=18)
    return replace(scenario, payload=payload, link=replace(scenario.link, feeder_snir_db=24))


def _format_5(_: np.random.Generator, scenario: Scenario, users: Users) -> tuple[Scenario, Users]:
    return replace(scenario, superframe=Superframe(framing="dvb-s2x-format-5")), users


def _fades(random: np.random.Generator, scenario: Scenario, users: Users) -> tuple[Scenario, Users]:
    fade_db = random.choice([0.0, 3, 8, 15], len(users), p=(0.8, 0.12, 0.06, 0.02))
    return scenario, replace(users, attenuation_db=fade_db)


def _pointing(_: np.random.Generator, scenario: Scenario, users: Users) -> tuple[Scenario, Users]:
    return replace(scenario, satellite=replace(scenario.satellite, pointing_error_deg=0.05)), users


def _flux(random: np.random.Generator, scenario: Scenario, users: Users) -> tuple[Scenario, Users]:
    latitude_deg, longitude_deg = _near_a_user(random, users, 4)
    site = ProtectedSite(
        latitude_deg=latitude_deg, longitude_deg=longitude_deg, max_dbw_m2_mhz=-135
    )
    mask = (MaskPoint(elevation_deg=5, max_dbw_m2_mhz=-118),) if random.random() < 0.5 else ()
    return replace(scenario, limits=Limits(pfd_mask=mask, protected_sites=(site,))), users


def _revisits(
    random: np.random.Generator, scenario: Scenario, users: Users
) -> tuple[Scenario, Users]:
    if random.random() < 0.25:
        superframe = replace(scenario.superframe, max_revisit_s=0.02)
        return replace(scenario, superframe=superframe), users
    bound_s = np.where(random.random(len(users)) < 0.1, 0.01, np.nan)
    return scenario, replace(users, max_revisit_s=bound_s)


def _logon(random: np.random.Generator, scenario: Scenario, users: Users) -> tuple[Scenario, Users]:
    latitude_deg, longitude_deg = _near_a_user(random, users, 8)
    area = LogonArea(latitude_deg=latitude_deg, longitude_deg=longitude_deg, radius_m=5e5)
    return replace(scenario, logon_areas=(area,)), users


def _fitted_powers(
    _: np.random.Generator, scenario: Scenario, users: Users
) -> tuple[Scenario, Users]:
    return replace(scenario, payload=replace(scenario.payload, beam_power_range_db=3)), users


def _near_a_user(random: np.random.Generator, users: Users, away_deg: float) -> tuple[float, float]:
    row = random.integers(len(users))
    latitude_deg = users.latitude_deg[row] - np.sign(users.latitude_deg[row]) * away_deg
    return float(latitude_deg), float(users.longitude_deg[row])


def _contracts(random: np.random.Generator, scenario: Scenario, users: Users) -> Users:
    """None at all, or commitments at two priorities, with or without demands."""
    kind, load, count = random.integers(5), random.choice(LOADS), len(users)
    if kind == 0:
        return users
    wish_bps = load * _rough_fair_bps(scenario, users) * random.uniform(0.5, 1.5, count)
    group = random.integers(3, size=count)
    has_demand = (random.random(count) < 0.7) & (kind > 2)
    return replace(
        users,
        committed_bps=np.where(group < 2, wish_bps, 0),
        priority=(group == 0).astype(float),
        demand_bps=np.where(has_demand, 2 * wish_bps, np.inf),
    )


def _rough_fair_bps(scenario: Scenario, users: Users) -> Floats:
    """Two bits a symbol, of a beam that is shared with all neighbours within a beamwidth."""
    scene, payload = locate(scenario, users), scenario.payload
    x, y = scene.in_beamwidths(scene.u, scene.v)
    neighbours = (np.hypot(x - x[:, None], y - y[:, None]) < 0.7).sum(axis=1)
    beams = np.minimum(payload.carrier_count / neighbours, 1)
    beams = np.minimum(beams, min(payload.beam_limit, 64) / len(users))
    return np.asarray(2 * payload.symbol_rate_baud * beams)
