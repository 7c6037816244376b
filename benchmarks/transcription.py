"""The paper's algorithms in plain NumPy, as printed: the baseline for speed and for tests.

It shares nothing with the engine but the positions that it is given.
"""

from dataclasses import dataclass

import numpy as np

from rrm_core import AntennaArray, Scenario, Users
from rrm_core.numeric.arrays import Floats, Ints
from rrm_core.physics.geometry import look
from rrm_core.physics.modcods import build_ladder


def gaussian_column(array: AntennaArray, u: Floats, v: Floats, j: int) -> Floats:
    """Column j of Q, equations (39) and (41)."""
    inverse_variance = -8 * np.log(2 / np.pi) / array.beamwidth**2
    column: Floats = np.exp(-inverse_variance * ((u - u[j]) ** 2 + (v - v[j]) ** 2))
    column[j] = 0
    return column


def algorithm_1(transfer: Floats, colours: int) -> Ints:
    q = transfer - np.diag(np.diag(transfer))
    c = np.zeros((len(q), colours))
    c[q.max(axis=1).argmax(), 0] = 1
    while c.sum() < len(q):
        a = q @ c
        user = np.where(c.any(axis=1), -1, a.max(axis=1)).argmax()
        c[user, a[user].argmin()] = 1
    return np.asarray(c.argmax(axis=1))


def algorithm_2(array: AntennaArray, u: Floats, v: Floats, colours: int) -> Ints:
    """One vectorised column of Q for each step, and a running maximum of each row of A."""
    count = len(u)
    user = int(np.argmax([gaussian_column(array, u, v, j).max() for j in range(count)]))
    a, worst, chosen = np.zeros((colours, count)), np.zeros(count), np.full(count, -1)
    for _ in range(count):
        colour = chosen[user] = a[:, user].argmin()
        a[colour] += gaussian_column(array, u, v, user)
        np.maximum(worst, a[colour], out=worst)
        user = int(np.where(chosen < 0, worst, -1).argmax())
    return chosen


def array_factor_squared(array: AntennaArray, du: Floats, dv: Floats) -> Floats:
    def dirichlet(elements: int, offset: Floats) -> Floats:
        angle = np.pi * array.spacing_wavelengths * offset
        with np.errstate(invalid="ignore"):
            return np.where(angle == 0, 1.0, np.sin(elements * angle) / (elements * np.sin(angle)))

    return (dirichlet(array.columns, du) * dirichlet(array.rows, dv)) ** 2


def lattice_centres(scenario: Scenario) -> tuple[Floats, Floats]:
    """Equations (59) and (60)."""
    payload = scenario.payload
    spacing = payload.lattice_spacing_beamwidths * payload.array.beamwidth
    radius = np.sin(np.radians(payload.max_scan_deg))
    reach = int(2 * radius / spacing) + 1
    n, m = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    u, v = spacing * (m + n / 2), spacing * n * np.sqrt(3) / 2
    return u[np.hypot(u, v) <= radius], v[np.hypot(u, v) <= radius]


def algorithm_4(
    array: AntennaArray, u: Floats, v: Floats, centres: tuple[Floats, Floats], r_max: float
) -> Ints:
    """QVD for the users of one frame."""
    chosen = np.empty(len(u), np.int64)
    for i in range(len(u)):
        near = np.flatnonzero((centres[0] - u[i]) ** 2 + (centres[1] - v[i]) ** 2 <= r_max**2)
        gain = array_factor_squared(array, u - centres[0][near, None], v - centres[1][near, None])
        chosen[i] = near[((gain.sum(axis=1) - gain[:, i]) / gain[:, i]).argmin()]
    return chosen


def transfer_matrix(
    scenario: Scenario, users: Users, beam_u: Floats, beam_v: Floats, power_w: Floats
) -> Floats:
    """s(i, j): what user i hears of beam j, over its noise."""
    payload, array, terminal = scenario.payload, scenario.payload.array, scenario.terminal
    seen = look(scenario.satellite, users.latitude_deg, users.longitude_deg, users.altitude_m)
    d = array.spacing_wavelengths
    gain = np.full(len(users), 4 * np.pi * array.elements * d**2 * 10 ** (array.efficiency_db / 10))
    if array.element_pattern == "square_aperture":
        gain *= (np.sinc(d * seen.u) * np.sinc(d * seen.v)) ** 2
    usual = 10 ** (terminal.gain_dbi / 10) / terminal.noise_temperature_k
    g_over_t = np.where(np.isnan(users.g_over_t_db_k), usual, 10 ** (users.g_over_t_db_k / 10))
    path = (299_792_458 / payload.frequency_hz / (4 * np.pi * seen.range_m)) ** 2
    noise = 1.380649e-23 * payload.symbol_rate_baud * 10 ** (users.attenuation_db / 10)
    factor = array_factor_squared(array, seen.u[:, None] - beam_u, seen.v[:, None] - beam_v)
    return np.asarray((gain * path * g_over_t / noise)[:, None] * factor * power_w)


@dataclass(frozen=True)
class Result:
    frame: Ints
    beam_index: Ints
    throughput_bps: float


def plan(scenario: Scenario, users: Users, r_max_beamwidths: float = 0.3) -> Result:
    """H-RRM, QVD, the SNIR sums of (15) and the rate of (9)."""
    payload, frames, ladder = scenario.payload, scenario.superframe.frames, build_ladder(scenario)
    seen = look(scenario.satellite, users.latitude_deg, users.longitude_deg, users.altitude_m)
    centres, r_max = lattice_centres(scenario), r_max_beamwidths * payload.array.beamwidth
    frame = algorithm_2(payload.array, seen.u, seen.v, frames)
    beam_index, bits = np.empty(len(users), np.int64), 0.0
    for colour in np.unique(frame):
        rows = np.flatnonzero(frame == colour)
        lit = algorithm_4(payload.array, seen.u[rows], seen.v[rows], centres, r_max)
        beam_index[rows], power_w = lit, np.full(len(rows), payload.rf_power_w / len(rows))
        s = transfer_matrix(scenario, users.take(rows), centres[0][lit], centres[1][lit], power_w)
        snir_db = 10 * np.log10(np.diag(s) / (1 + s.sum(axis=1) - np.diag(s)))
        closes = ladder.threshold_db + scenario.link.acm_margin_db <= snir_db[:, None]
        bits += (closes * ladder.efficiency).max(axis=1).sum()
    return Result(frame, beam_index, bits * payload.symbol_rate_baud / frames)
