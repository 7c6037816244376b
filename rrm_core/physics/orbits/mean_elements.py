"""Positions from a two-line set or an OMM, by SGP4."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
from sgp4 import omm as sgp4_omm
from sgp4.api import SGP4_ERRORS, Satrec

from rrm_core.model.errors import InputError
from rrm_core.model.fields import written_names
from rrm_core.model.sky import MeanElements, Orbit, utc_text
from rrm_core.numeric.arrays import Floats
from rrm_core.physics.orbits.frames import Motions, to_earth_fixed
from rrm_core.physics.orbits.time_scales import J2000, J2000_DAY, days_since_j2000

_SGP4_THEORIES = ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE")
_SGP4_TYPES, _XP_TYPE = (0, 1, 2, 3), 4
_DECAYED = 6  # SGP4's error code
# The way from the epoch is tried at so many times, each about 5% further than the last.
_TRIALS, _FIRST_TRIAL = 200, 1e-4


def elements_field(orbit: Orbit) -> str:
    return "satellite.orbit.tle" if orbit.omm is None else "satellite.orbit.omm"


def elements_epoch(orbit: Orbit) -> datetime:
    elements = _elements(orbit)
    return J2000 + timedelta(days=elements.jdsatepoch - J2000_DAY + elements.jdsatepochF)


def propagate(orbit: Orbit, times: Sequence[datetime]) -> tuple[Motions, float]:
    """In Earth-fixed axes, and how far off those can be, in metres."""
    elements, field = _elements(orbit), elements_field(orbit)
    _require_sgp4(orbit, elements)
    days = np.array([days_since_j2000(time) for time in times])
    # Some time after a decay, SGP4 stops reporting it and gives positions far out in space.
    epoch_days = elements.jdsatepoch - J2000_DAY + elements.jdsatepochF
    on_the_way = epoch_days + (days[0] - epoch_days) * np.geomspace(_FIRST_TRIAL, 1, _TRIALS)
    tried = np.concatenate([[epoch_days], on_the_way, days])
    errors, position_km, velocity_km_s = elements.sgp4_array(np.full(len(tried), J2000_DAY), tried)
    if errors.any() or not np.isfinite(position_km).all():
        raise InputError(field, _failure(errors, tried, times[0]))
    teme = Motions(1e3 * position_km[-len(days) :], 1e3 * velocity_km_s[-len(days) :])
    return to_earth_fixed(teme, times, "TEME", orbit.ut1_utc_s)


def _failure(errors: Floats, tried_days: Floats, time: datetime) -> str:
    first = int((errors != 0).argmax())
    code, start = int(errors[first]), f"gives no position at {utc_text(time)}"
    if first == 0 and code != _DECAYED:
        return f"{start}: {SGP4_ERRORS.get(code, 'its numbers cannot be read')}"
    if tried_days[first] < tried_days[0]:
        return f"{start}, which is too long before its epoch; use an earlier set"
    when = J2000 + timedelta(days=float(tried_days[first]))
    return f"{start}: by these elements the satellite has decayed, on or before {when:%Y-%m-%d}"


def _require_sgp4(orbit: Orbit, elements: Satrec) -> None:
    """Elements that were fitted with another theory look the same, and give other positions."""
    field, theory = elements_field(orbit), ""
    if orbit.omm is None:
        kind, said = elements.ephtype, "column 63 of its first line says ephemeris type"
    else:
        kind, said = orbit.omm.ephemeris_type, "its EPHEMERIS_TYPE is"
        theory = orbit.omm.theory.upper()
    advice = "use SGP4 elements, or an OEM file from their own propagator"
    if kind not in _SGP4_TYPES:
        name = "SGP4-XP" if kind == _XP_TYPE else "not SGP4"
        raise InputError(field, f"{said} {kind}, which is {name}; {advice}")
    if theory and theory not in _SGP4_THEORIES:
        raise InputError(field, f"its MEAN_ELEMENT_THEORY is {theory[:40]!r}; {advice}")


def _elements(orbit: Orbit) -> Satrec:
    if orbit.omm is not None:
        return _from_omm(orbit.omm)
    try:
        return Satrec.twoline2rv(*(line.rstrip() for line in orbit.tle or ()))
    except ValueError:
        raise InputError("satellite.orbit.tle", "is not in the two-line format") from None


def _from_omm(omm: MeanElements) -> Satrec:
    keywords = {name: getattr(omm, f.name) for name, f in written_names(MeanElements).items()}
    # SGP4 has no use for these, and the library has no room for a number of nine digits.
    unused = {"OBJECT_ID": "", "CLASSIFICATION_TYPE": "U"}
    unused |= dict.fromkeys(("NORAD_CAT_ID", "ELEMENT_SET_NO", "REV_AT_EPOCH"), "0")
    elements = Satrec()
    epoch = {"EPOCH": f"{omm.epoch_time:%Y-%m-%dT%H:%M:%S.%f}"}
    sgp4_omm.initialize(elements, keywords | unused | epoch)
    return elements
