"""Skyfield's satellites, written out as operators' files are."""

import functools
from datetime import UTC, datetime, timedelta

import httpx
import numpy as np
import orjson
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_omm, export_tle
from skyfield import framelib
from skyfield.api import EarthSatellite, load
from skyfield.sgp4lib import TEME

from rrm_service.operations.jobs import Job, run_job

SCALE = load.timescale(builtin=True)
EPOCH = datetime(2021, 1, 1, tzinfo=UTC)  # when UT1 was 0.175 s behind UTC
# Revolutions a day, inclination and eccentricity.
ORBITS = {"low": (15.06, 97.5, 0.001), "medium": (5.0, 45, 0.01), "geo": (1.00273, 0.05, 4e-4)}


class _MeanOfDate:
    @staticmethod
    def rotation_at(times):
        return np.einsum("ij...,jk->ik...", times.precession_matrix(), framelib.ICRS_to_J2000)


class _J2000:
    @staticmethod
    def rotation_at(_):
        return framelib.ICRS_to_J2000


FRAMES = {
    "ICRF": framelib.ICRS,
    "GCRF": framelib.ICRS,
    "EME2000": _J2000,
    "MOD": _MeanOfDate,
    "TOD": framelib.true_equator_and_equinox_of_date,
    "TEME": TEME,
    "ITRF2020": framelib.itrs,
    "TDR": framelib.itrs,
}


@functools.cache
def lines_of(orbit, number=90001, anomaly_deg=20.0):
    revolutions, inclination_deg, eccentricity = ORBITS[orbit]
    elements, days = Satrec(), (EPOCH - datetime(1949, 12, 31, tzinfo=UTC)).days
    angles = np.radians([90, inclination_deg, anomaly_deg])
    rate = revolutions * 2 * np.pi / 1440
    elements.sgp4init(WGS72, "i", number, days, 0, 0, 0, eccentricity, *angles, rate, 1.4)
    return export_tle(elements)


def omm_of(orbit, name="DEMO-1", **others):
    elements = Satrec.twoline2rv(*lines_of(orbit, **others))
    elements.intldesg = "21900A"
    return export_omm(elements, name)


def after(seconds):
    return EPOCH + timedelta(seconds=float(seconds))


def truth(orbit, after_s, frame=framelib.itrs):
    """Positions and velocities, (times, 3)."""
    times = SCALE.from_datetimes(list(map(after, after_s)))
    position, velocity = EarthSatellite(*lines_of(orbit)).at(times).frame_xyz_and_velocity(frame)
    return position.m.T, velocity.m_per_s.T


def segment(orbit, after_s, frame="ITRF2020", offset_m=0.0, ahead_s=0.0, **keys):
    """An OEM's keywords and rows. `ahead_s` is its clock's lead over UTC."""
    position_m, velocity_m_s = truth(orbit, after_s, FRAMES[frame])
    rows = [
        [f"{after(time + ahead_s):%Y-%m-%dT%H:%M:%S.%f}", *(f"{x / 1e3:.9f}" for x in numbers)]
        for time, numbers in zip(
            after_s, np.hstack([position_m + offset_m, velocity_m_s]), strict=True
        )
    ]
    head = {"OBJECT_NAME": "DEMO-1", "OBJECT_ID": "2021-900A", "CENTER_NAME": "EARTH"}
    return head | {"REF_FRAME": frame, "TIME_SYSTEM": "UTC"} | keys, rows


def oem_text(*segments):
    lines = ["CCSDS_OEM_VERS = 2.0"]
    for keys, rows in segments:
        lines += ["META_START", *(f"{key} = {value}" for key, value in keys.items()), "META_STOP"]
        lines += map(" ".join, rows)
    return "\n".join(lines)


def tags(keys):
    return "".join(f"<{key}>{value}</{key}>" for key, value in keys.items())


def oem_xml(*segments):
    def states(rows):
        names = "EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"
        return "".join(tags({"stateVector": tags(dict(zip(names, r, strict=True)))}) for r in rows)

    parts = (tags({"segment": tags({"metadata": tags(k), "data": states(r)})}) for k, r in segments)
    return f'<oem xmlns="urn:ccsds:schema:ndmxml"><body>{"".join(parts)}</body></oem>'


def imported(content, **fields):
    content = content.encode() if isinstance(content, str) else content
    stated = {name: x.isoformat() if isinstance(x, datetime) else x for name, x in fields.items()}
    form = httpx.Request("POST", "/", data=stated, files={"file": ("orbit", content)})
    return orjson.loads(run_job(Job("import_orbit", form.headers["content-type"]), form.read()))
