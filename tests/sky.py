"""Guarantees 5 and 7 under errors and motion, with rotations and sums that are not the engine's."""

from datetime import datetime

import numpy as np
import pymap3d
from scipy.interpolate import CubicHermiteSpline
from scipy.spatial.transform import Rotation

from tests.guarantees import fixed_terms, margins_db
from tests.standard import MODCODS, SPREAD_THRESHOLD_DB

THRESHOLDS_DB = {key: row["esn0_db"] for key, row in MODCODS.items()} | SPREAD_THRESHOLD_DB


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def earth_fixed(places):
    columns = (
        [p.get(k, 0) for p in places] for k in ("latitude_deg", "longitude_deg", "altitude_m")
    )
    return np.array(pymap3d.geodetic2ecef(*map(np.array, columns))).T


def pose(plan, after_s=0.0, tilt_deg=(0, 0)):
    """The satellite's position, and its u, v and boresight axes as rows."""
    satellite = plan["satellite"]
    position, velocity = earth_fixed([satellite])[0], np.zeros(3)
    if "orbit" in satellite:
        states = satellite["orbit"].get("states") or satellite["track"]
        start = datetime.fromisoformat(plan["validity"]["start_time"])
        path = CubicHermiteSpline(
            [(datetime.fromisoformat(state["time"]) - start).total_seconds() for state in states],
            *([state[key] for state in states] for key in ("position_m", "velocity_m_s")),
        )
        position, velocity = path(after_s), path(after_s, 1)
    up, ahead = unit(position), np.cross([0, 0, 7.292115e-5], position)
    if satellite.get("attitude") == "along_track":
        ahead = ahead + velocity
    v_axis = unit(np.cross(up, ahead))
    axes = np.array([np.cross(v_axis, up), v_axis, -up])
    turn = np.radians(np.cross(-up, np.dot(tilt_deg, axes[:2])))
    return position, Rotation.from_rotvec(turn).apply(axes)


def random_pose(plan, random):
    """At the edge of the bounds as often as within them."""
    size, when = np.minimum(2 * random.random(), 1), np.clip(2 * random.random() - 0.5, 0, 1)
    tilt_deg = plan["satellite"].get("pointing_error_deg", 0) * size * unit(random.normal(size=2))
    return pose(plan, when * plan.get("validity", {}).get("duration_s", 0), tilt_deg)


def flux_w_m2(plan, beams, points, position, axes):
    """(points, beams), summed over the elements."""
    array, ray = plan["payload"]["array"], points - position
    spacing, (u, v, _) = array["spacing_wavelengths"], axes @ unit(ray).T
    centres = np.array([(beam["u"], beam["v"]) for beam in beams]).T

    def factor(places, weights, toward, steered):
        return (np.exp(2j * np.pi * toward.T @ places) * weights) @ np.exp(
            -2j * np.pi * places.T @ steered
        )

    if listed := array.get("elements"):
        places = np.array([(e["x_wavelengths"], e["y_wavelengths"]) for e in listed]).T
        weights = np.array(
            [e["amplitude"] * np.exp(1j * np.radians(e["phase_deg"])) for e in listed]
        )
        gain = np.abs(factor(places, weights, np.array([u, v]), centres)) ** 2
        gain /= (np.abs(weights) ** 2).sum()
    else:
        gain = 1
        for count, toward, steered in zip(
            (array["columns"], array["rows"]), (u, v), centres, strict=True
        ):
            line = spacing * np.arange(count)[None]
            gain = gain * np.abs(factor(line, 1, toward[None], steered[None])) ** 2 / count
    element = 4 * np.pi * spacing**2 * 10 ** (array["efficiency_db"] / 10)
    element = element * (np.sinc(spacing * u) * np.sinc(spacing * v)) ** 2
    spread = element / (4 * np.pi * (ray**2).sum(axis=1))
    return gain * spread[:, None] * [beam["power_w"] for beam in beams]


def snirs_db(plan, position, axes, points=None):
    """For each grant in the plan's order: its SNIR, its MODCOD's threshold and the grant."""
    users, payload, terminal = plan["users"], plan["payload"], plan["terminal"]
    points = earth_fixed(users) if points is None else points
    fade = 10 ** (
        -np.array([u["attenuation_db"] + u.get("atmospheric_loss_db", 0) for u in users]) / 10
    )
    noise_k = terminal["noise_temperature_k"] + 275 * (1 - fade) * plan["link"].get("sky_noise", 0)
    area_m2 = (
        10 ** (terminal["gain_dbi"] / 10)
        * (299_792_458 / payload["frequency_hz"]) ** 2
        / (4 * np.pi)
    )
    over_noise = area_m2 * fade / (1.380649e-23 * noise_k * payload["symbol_rate_baud"])
    usual_db_k = terminal["gain_dbi"] - 10 * np.log10(terminal["noise_temperature_k"])
    own_db_k = np.array([user["g_over_t_db_k"] for user in users], float)
    over_noise *= 10 ** (np.nan_to_num(own_db_k - usual_db_k) / 10)
    row_of, found = {user["id"]: row for row, user in enumerate(users)}, []
    for beams in (frame["beams"] for frame in plan["frames"]):
        grants = [
            (row_of[grant["id"]], place, THRESHOLDS_DB[s["modcod"], s["fecframe"]], grant)
            for place, beam in enumerate(beams)
            for s in beam["segments"]
            for grant in s["users"]
        ]
        if grants:
            row, place, *rest = map(np.array, zip(*grants, strict=True))
            heard = flux_w_m2(plan, beams, points[row], position, axes) * over_noise[row, None]
            own = heard[np.arange(len(row)), place]
            impairment = (1 + heard.sum(axis=1) - own) / own + fixed_terms(plan)
            found.append((-10 * np.log10(impairment), *rest))
    return map(np.concatenate, zip(*found, strict=True))


def assert_modcods_hold(plan, trials=12):
    random, points = np.random.default_rng(1), earth_fixed(plan["users"])
    error_m = np.array([[user.get("position_error_m", 0)] for user in plan["users"]])
    least_db, threshold_db, grants = snirs_db(plan, *pose(plan))
    assert np.abs(least_db - [grant["snir_db"] for grant in grants]).max() < 0.01
    for _ in range(trials):
        moved = points + error_m * unit(random.normal(size=points.shape))
        least_db = np.minimum(least_db, next(snirs_db(plan, *random_pose(plan, random), moved)))
    stated_db = np.array([grant.get("worst_snir_db", grant["snir_db"]) for grant in grants])
    margin_of = dict(zip((user["id"] for user in plan["users"]), margins_db(plan), strict=True))
    margin_db = np.array([margin_of[grant["id"]] for grant in grants])
    assert (stated_db >= threshold_db + margin_db - 1e-6).all()
    assert (least_db >= stated_db - 1e-3).all()


def flux_db(plan, points, position, axes):
    """The highest over the frames, in dBW/m²/MHz."""
    lit = (frame["beams"] for frame in plan["frames"] if frame["beams"])
    most = np.max([flux_w_m2(plan, b, points, position, axes).sum(axis=1) for b in lit], axis=0)
    return 10 * np.log10(most / (plan["payload"]["symbol_rate_baud"] / 1e6))


def over_mask_db(plan, latitudes_deg, longitudes_deg, position, axes):
    """The most by which flux passes the mask on this grid."""
    latitude, longitude = (x.ravel() for x in np.meshgrid(latitudes_deg, longitudes_deg))
    elevation_deg = pymap3d.ecef2aer(*position, latitude, longitude, 0)[1]
    points = np.array(pymap3d.geodetic2ecef(latitude, longitude, 0)).T[elevation_deg >= 0]
    mask = np.array([(p["elevation_deg"], p["max_dbw_m2_mhz"]) for p in plan["limits"]["pfd_mask"]])
    limit_db = np.interp(elevation_deg[elevation_deg >= 0], *mask.T)
    return (flux_db(plan, points, position, axes) - limit_db).max()
