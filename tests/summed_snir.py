"""A reference for listed elements, which shares no table or spline with the engine."""

from dataclasses import astuple

import numpy as np

from rrm_core import Plan, beam_centres
from rrm_core.numeric.arrays import Floats
from rrm_core.physics.geometry import look


def summed_snir(plan: Plan) -> Floats:
    """Each grant's linear SNIR as a plain sum over listed elements that are square apertures."""
    scenario, users, beams = plan.scenario, plan.users, plan.schedule.beams
    payload, array, terminal = scenario.payload, scenario.payload.array, scenario.terminal
    x, y, amplitude, phase_deg = np.array([astuple(e) for e in array.listed_elements or ()]).T
    weight, d = amplitude * np.exp(1j * np.radians(phase_deg)), array.spacing_wavelengths
    seen = look(scenario.satellite, users.latitude_deg, users.longitude_deg, users.altitude_m)
    gain = 4 * np.pi * (d * np.sinc(d * seen.u) * np.sinc(d * seen.v)) ** 2 / (amplitude**2).sum()
    level_db = array.efficiency_db + terminal.gain_dbi - users.attenuation_db
    path = (299_792_458 / payload.frequency_hz / (4 * np.pi * seen.range_m)) ** 2
    noise_w = 1.380649e-23 * terminal.noise_temperature_k * payload.symbol_rate_baud
    per_watt = gain * path * 10 ** (level_db / 10) / noise_w
    u, v = (axis[beams.beam_index] for axis in beam_centres(payload))
    beam, snir = plan.schedule.grant_beam, np.empty(len(plan.schedule.grants.user))
    for frame in np.unique(beams.frame):
        lit, rows = np.flatnonzero(beams.frame == frame), beams.frame[beam] == frame
        user = plan.schedule.grants.user[rows]
        toward = np.exp(2j * np.pi * (np.outer(seen.u[user], x) + np.outer(seen.v[user], y)))
        steering = np.exp(-2j * np.pi * (np.outer(x, u[lit]) + np.outer(y, v[lit])))
        heard = abs((toward * weight) @ steering) ** 2 * beams.power_w[lit] * per_watt[user, None]
        own = heard[np.arange(len(user)), beam[rows] - lit[0]]
        snir[rows] = own / (1 + heard.sum(axis=1) - own)
    return snir
