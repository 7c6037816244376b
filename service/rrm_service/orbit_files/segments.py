"""One segment of an OEM, as Earth-fixed states in UTC."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

import rrm_core as core
from rrm_core.model import FASTEST_M_S, ORBIT_RADIUS_M
from rrm_core.physics import (
    POLAR_MOTION_RAD,
    InertialFrame,
    Motions,
    in_utc,
    is_in_leap_second,
    to_earth_fixed,
)
from rrm_service.base.problems import quoted
from rrm_service.importing.source import refusal
from rrm_service.orbit_files.messages import Message, ccsds_time

_EARTH_FIXED = re.compile(r"ITR[FS]\d*|ECEF|ECF|WGS84|IG[SB]\w*|FIXED|EARTHFIXED")
# These turn with the Earth, but about its true pole of date.
_WITHOUT_POLAR_MOTION = ("GRC", "TDR", "EFG", "GTOD", "PEF", "TIRS", "TIRF")
_INERTIAL: dict[InertialFrame, re.Pattern[str]] = {
    "GCRF": re.compile(r"[GI]CR[FS]\d*"),
    "EME2000": re.compile(r"EME2000|J2000|MJ2000EQ|EME2K|J2K"),
    "MOD": re.compile(r"MO[DE](EARTH)?|MEANOF(DATE|EPOCH)"),
    "TOD": re.compile(r"TO[DE](EARTH)?|TRUEOF(DATE|EPOCH)"),
    "TEME": re.compile(r"TEME(OFDATE|OFEPOCH)?"),
}
_METHODS = ("HERMITE", "LAGRANGE", "LINEAR")
# For a file that does not say: within 30 m of a low orbit, even with states ten minutes apart.
_USUAL_DEGREE, _HIGHEST_DEGREE = 7, 31


@dataclass(frozen=True, eq=False)
class Segment:
    """Its numbers are in the file's own frame, until a part of it is wanted."""

    times: list[datetime]
    motions: Motions
    usable: tuple[datetime, datetime]
    frame_name: str
    inertial: InertialFrame | None
    frame_epoch: datetime | None
    interpolation: dict[str, Any]  # the fields of an orbit
    warnings: list[str]

    def states(self, rows: slice, ut1_utc_s: float | None) -> tuple[list[core.State], float]:
        """And how far off their conversion may leave them, in metres."""
        times, found = self.times[rows], Motions(*(vectors[rows] for vectors in self.motions))
        error_m = 0.0
        if self.inertial:
            found, error_m = to_earth_fixed(
                found, times, self.inertial, ut1_utc_s, self.frame_epoch
            )
        elif self.frame_name in _WITHOUT_POLAR_MOTION:
            error_m = POLAR_MOTION_RAD * float(np.linalg.norm(found.position_m, axis=1).max())
        columns = zip(times, found.position_m.tolist(), found.velocity_m_s.tolist(), strict=True)
        return [
            core.State(
                time=time,
                position_m=tuple(position),
                velocity_m_s=tuple(velocity),
                new_segment=row > 0 and time == times[row - 1],  # an impulsive burn
            )
            for row, (time, position, velocity) in enumerate(columns)
        ], error_m


def read_segment(message: Message, ut1_utc_s: float | None) -> Segment:
    centre = message.upper("CENTER_NAME")
    if centre != "EARTH":
        raise refusal(f"CENTER_NAME is {quoted(centre)}, and must be EARTH")
    scale = message.time_scale()

    def stated_time(key: str) -> datetime | None:
        text = message.keys.get(key)
        return in_utc(ccsds_time(text, key), scale, ut1_utc_s) if text else None

    times: list[datetime] = []
    numbers, strays = [], []
    for place, cells in message.rows:
        metres = _metres(place, cells)
        shown = ccsds_time(cells[0], place)
        if "T23:59:60" in cells[0] or is_in_leap_second(shown, scale):
            continue  # no plan's time is in one, and its neighbours do as well
        if not _is_in_orbit(metres):
            strays.append(place)
            continue
        times.append(in_utc(shown, scale, ut1_utc_s))
        numbers.append(metres)
        if len(times) > 1 and times[-1] < times[-2]:
            raise refusal(f"{place} is earlier than the state before it")
    if not times:
        cause = ": they are in no Earth orbit, if they are in km and km/s" if strays else ""
        raise refusal(f"the segment at {message.place} has no usable state{cause}")
    first = max(stated_time("USEABLE_START_TIME") or times[0], times[0])
    last = min(stated_time("USEABLE_STOP_TIME") or times[-1], times[-1])
    frame_name, frame_epoch = message.upper("REF_FRAME"), stated_time("REF_FRAME_EPOCH")
    inertial, (interpolation, warnings) = _frame(frame_name, frame_epoch), _interpolation(message)
    if strays:
        warnings.append(f"{len(strays):,} state(s) in no orbit were left out, from {strays[0]} on.")
    motions = Motions(*np.hsplit(np.array(numbers), 2))
    return Segment(
        times, motions, (first, last), frame_name, inertial, frame_epoch, interpolation, warnings
    )


def _metres(place: str, cells: list[str]) -> list[float]:
    try:
        metres = [1e3 * float(cell.upper().replace("D", "E")) for cell in cells[1:7]]
    except ValueError:
        metres = [math.nan]
    if len(cells) not in (7, 10) or not all(abs(each) < 1e15 for each in metres):
        raise refusal(f"{place} must be a time, a position in km and a velocity in km/s")
    return metres


def _is_in_orbit(metres: list[float]) -> bool:
    """Not so the end of a re-entry, or zeros that stand for missing data."""
    lowest_m, highest_m = ORBIT_RADIUS_M
    radius_m, speed_m_s = math.hypot(*metres[:3]), math.hypot(*metres[3:])
    return lowest_m <= radius_m <= highest_m and speed_m_s <= FASTEST_M_S


def _frame(name: str, epoch: datetime | None) -> InertialFrame | None:
    """None for one that turns with the Earth."""
    plain = re.sub("[-_ ]", "", name)
    if _EARTH_FIXED.fullmatch(plain) or name in _WITHOUT_POLAR_MOTION:
        return None
    for frame, spellings in _INERTIAL.items():
        if spellings.fullmatch(plain):
            if epoch is None and (plain.endswith("OFEPOCH") or plain[:3] in ("MOE", "TOE")):
                raise refusal(f"REF_FRAME {quoted(name)} needs a REF_FRAME_EPOCH")
            return frame
    raise refusal(
        f"REF_FRAME {quoted(name)} is not read; export the orbit in an ITRF, or in ICRF, "
        f"{', '.join(_INERTIAL)}"
    )


def _interpolation(message: Message) -> tuple[dict[str, Any], list[str]]:
    method, warnings = message.upper("INTERPOLATION", "HERMITE"), []
    degree = message.keys.get("INTERPOLATION_DEGREE") or str(_USUAL_DEGREE)
    if method not in _METHODS:
        warnings.append(f"INTERPOLATION {quoted(method)} is not known, so Hermite's was used.")
        method, degree = "HERMITE", str(_USUAL_DEGREE)
    if method == "LINEAR":
        degree = "1"
    if not re.fullmatch("[0-9]{1,2}", degree) or not 1 <= int(degree) <= _HIGHEST_DEGREE:
        raise refusal(f"INTERPOLATION_DEGREE {quoted(degree)} must be from 1 to {_HIGHEST_DEGREE}")
    return {"interpolation": method.lower(), "interpolation_degree": int(degree)}, warnings
