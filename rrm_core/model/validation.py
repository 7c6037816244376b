"""Refuse impossible or too costly input before any work is done."""

import math
from dataclasses import fields
from typing import Literal, get_args, get_origin

import numpy as np

from rrm_core.model.antenna_validation import MAX_ELEMENTS, validate_antenna
from rrm_core.model.carriers import MAX_CARRIERS, check_carriers
from rrm_core.model.errors import InputError, LimitError
from rrm_core.model.pools import NO_POOL, check_pools
from rrm_core.model.scenario import Options, Payload, Satellite, Scenario, Users, revisit_frames
from rrm_core.model.sky import Orbit, PointingOffset
from rrm_core.model.sky_validation import check_orbit, check_sky

MAX_USERS = 1_000_000
MAX_FRAMES = 256
MAX_LIT_BEAMS = 200_000
MAX_LOGON_AREAS = 256
MAX_POOLS = 10_000
MAX_VISITS = 800_000  # dwells that revisit bounds call for, over all users
MAX_LINK_PAIRS = 1_000_000_000  # users × beams in a frame
MAX_TABULATED_LINK_PAIRS = 250_000_000  # the same with listed elements, whose gains cost more
_USERS_AT_THOSE_LIMITS = 200_000  # more users may have as many beams in a frame as these

_POSITIVE = (math.ulp(0), math.inf)
_RANGES = {
    "latitude_deg": (-90, 90),
    "longitude_deg": (-180, 360),
    "satellite.altitude_m": (160e3, math.inf),
    "users.altitude_m": (-1000, 100e3),
    "frequency_hz": (1e8, math.inf),
    "symbol_rate_baud": _POSITIVE,
    "rf_power_w": _POSITIVE,
    "lattice_spacing_beamwidths": _POSITIVE,
    "max_scan_deg": (math.ulp(0), 90),
    "max_active_beams": (1, math.inf),
    "max_beam_power_w": _POSITIVE,
    "beam_power_range_db": (0, 20),
    "columns": (1, math.inf),
    "rows": (1, math.inf),
    "spacing_wavelengths": _POSITIVE,
    "frames": (1, MAX_FRAMES),
    "slots_per_frame": (1, math.inf),
    "symbols_per_slot": (1, math.inf),
    "noise_temperature_k": _POSITIVE,
    "spectral_efficiency": _POSITIVE,
    "acm_margin_db": (0, math.inf),
    "users.acm_margin_db": (0, 100),
    "min_elevation_deg": (0, 90),
    "max_offset_beamwidths": (0, 1),
    "seed": (0, math.inf),
    "attenuation_db": (0, 200),
    "demand_bps": (0, math.inf),
    "committed_bps": (0, 1e15),
    "max_bps": (0, 1e15),
    "pool": (NO_POOL, math.inf),
    "weight": (1e-6, 1e6),
    "priority": (-1e6, 1e6),
    "max_revisit_s": _POSITIVE,
    "cross_polar_isolation_db": (0, 100),
    "roll_off": (0, 1),
    "intermodulation_db": (0, 100),
    "feeder_snir_db": (-10, 100),
    "users.carriers": (0, 2**MAX_CARRIERS - 1),
    "radius_m": (0, 1e7),
    "faint_user_budget": (0, 1),
    "pointing_error_deg": (0, 10),
    "position_error_m": (0, 1e6),
    "atmospheric_loss_db": (0, 200),
    "frame_error_m": (0, 1e6),
    "track_error_m": (0, 1e9),
    "interpolation_degree": (1, 31),
    "ut1_utc_s": (-1, 1),
    "mean_motion_rev_day": (0.01, 20),
    "eccentricity": (0, 0.9999),
    "inclination_deg": (0, 180),
    "duration_s": (0, 86_400),
    "elevation_deg": (0, 90),
    "max_dbw_m2_mhz": (-250, 0),
    "u_deg": (-10, 10),
    "v_deg": (-10, 10),
}


def validate_payload(payload: Payload) -> None:
    _check_section("payload", payload)
    _check_section("payload.array", payload.array)
    for row, carrier in enumerate(payload.carriers[: MAX_CARRIERS + 1]):
        _check_section(f"payload.carriers[{row}]", carrier)
    check_carriers(payload.carriers, payload.frequency_hz, payload.symbol_rate_baud)
    if payload.array.elements > MAX_ELEMENTS:
        raise LimitError(
            "payload.array",
            f"columns × rows is {payload.array.elements:,} elements and the limit is "
            f"{MAX_ELEMENTS:,}",
        )
    validate_antenna(payload)


def validate_satellite(satellite: Satellite) -> None:
    _check_section("satellite", satellite)
    if satellite.longitude_deg is None and satellite.orbit is None:
        raise InputError("satellite.longitude_deg", "is required, unless there is an orbit")


def validate_orbit(orbit: Orbit) -> None:
    _check_section("satellite.orbit", orbit)
    if orbit.omm is not None:
        _check_section("satellite.orbit.omm", orbit.omm)
    check_orbit(orbit)


def validate_sky(scenario: Scenario) -> None:
    if scenario.validity is not None:
        _check_section("validity", scenario.validity)
    for name in ("pfd_mask", "protected_sites") if scenario.limits else ():
        for row, limit in enumerate(getattr(scenario.limits, name)):
            _check_section(f"limits.{name}[{row}]", limit)
    check_sky(scenario)
    if scenario.satellite.orbit is not None:
        validate_orbit(scenario.satellite.orbit)


def validate_offset(offset: PointingOffset) -> None:
    _check_section("pointing_offset", offset)


def most_link_pairs(payload: Payload, users: int) -> int:
    most = MAX_LINK_PAIRS if payload.array.listed_elements is None else MAX_TABULATED_LINK_PAIRS
    return max(most, most // _USERS_AT_THOSE_LIMITS * users)


def validate(scenario: Scenario, users: Users, options: Options) -> None:
    validate_payload(scenario.payload)
    validate_satellite(scenario.satellite)
    for name in ("superframe", "terminal", "link"):
        _check_section(name, getattr(scenario, name))
    if not isinstance(scenario.link.modcod_set, str):
        for row, modcod in enumerate(scenario.link.modcod_set):
            _check_section(f"link.modcod_set.modcods[{row}]", modcod)
    validate_sky(scenario)
    _check_section("options", options)
    if len(scenario.logon_areas) > MAX_LOGON_AREAS:
        raise LimitError("logon_areas", f"the limit is {MAX_LOGON_AREAS}")
    for row, area in enumerate(scenario.logon_areas):
        _check_section(f"logon_areas[{row}]", area)
    validate_users(users)
    if (beyond := users.carriers >= 2**scenario.payload.carrier_count).any():
        raise InputError(
            f"users[{beyond.argmax()}].carriers",
            f"the payload's carriers are 0 to {scenario.payload.carrier_count - 1}",
        )
    _check_pools(scenario, users)
    _check_revisit(scenario, users)
    beams = min(scenario.payload.beam_limit, len(users))
    most = most_link_pairs(scenario.payload, len(users))
    if len(users) * beams > most:
        raise LimitError(
            "payload.max_active_beams",
            f"{len(users):,} users × {beams:,} beams in a frame is above the limit of "
            f"{most:,}; set it to {most // len(users):,} or less",
        )


def _range(section: str, name: str) -> tuple[float, float]:
    return _RANGES.get(f"{section}.{name}") or _RANGES.get(name, (-math.inf, math.inf))


def _check_section(path: str, section: object) -> None:
    for field in fields(section):  # type: ignore[arg-type]
        value, name = getattr(section, field.name), f"{path}.{field.name}"
        if isinstance(value, str):
            kinds = [t for t in (field.type, *get_args(field.type)) if get_origin(t) is Literal]
            if kinds and value not in get_args(kinds[0]):
                raise InputError(name, f"must be one of {get_args(kinds[0])}, not {value!r}")
        elif isinstance(value, int | float):
            low, high = _range(path, field.name)
            if not (math.isfinite(value) and low <= value <= high):
                raise InputError(name, _out_of_range(value, low, high))


def validate_users(users: Users) -> None:
    if len(users) > MAX_USERS:
        raise LimitError("users", f"there are {len(users):,} and the limit is {MAX_USERS:,}")
    for field in fields(users):
        values = getattr(users, field.name)
        if np.shape(values) != (len(users),):
            raise InputError(f"users.{field.name}", "must hold one number for each user")
        low, high = _range("users", field.name)
        bad = ~((values >= low) & (values <= high))
        if field.name == "g_over_t_db_k":
            bad = np.isinf(values)
        elif field.name in ("max_revisit_s", "acm_margin_db"):
            bad &= ~np.isnan(values)
        if bad.any():
            row = int(bad.argmax())
            raise InputError(f"users[{row}].{field.name}", _out_of_range(values[row], low, high))


def _check_pools(scenario: Scenario, users: Users) -> None:
    count = len(scenario.pools)
    if count > MAX_POOLS:
        raise LimitError("pools", f"there are {count:,} and the limit is {MAX_POOLS:,}")
    for row, pool in enumerate(scenario.pools):
        _check_section(f"pools[{row}]", pool)
    check_pools(scenario.pools)
    unknown = (users.pool >= count) | (users.pool != np.floor(users.pool))
    if unknown.any():
        row = int(unknown.argmax())
        raise InputError(
            f"users[{row}].pool",
            f"is {users.pool[row]:g}, which is not the place of one of the {count:,} pools; "
            f"give {NO_POOL} for none",
        )


def _check_revisit(scenario: Scenario, users: Users) -> None:
    frames, usual_s = scenario.superframe.frames, scenario.superframe.max_revisit_s
    message = f"is less than one dwell of {scenario.dwell_s:g} s; raise it, or shorten the frames"
    if usual_s is not None and usual_s / scenario.dwell_s + 1e-9 < 1:
        raise InputError("superframe.max_revisit_s", message)
    if usual_s is None and np.isnan(users.max_revisit_s).all():
        return
    bound = revisit_frames(scenario, users)
    if (bound < 1).any():
        raise InputError(f"users[{(bound < 1).argmax()}].max_revisit_s", message)
    if (visits := int(np.ceil(frames / bound[bound < frames]).sum())) > MAX_VISITS:
        raise LimitError(
            "users" if usual_s is None else "superframe.max_revisit_s",
            f"the revisit bounds need {visits:,} visits and the limit is {MAX_VISITS:,}; "
            "use fewer frames, or longer bounds",
        )


def _out_of_range(value: float, low: float, high: float) -> str:
    lower = "above 0" if low == _POSITIVE[0] else f"at least {low:g}"
    bounds = [lower] * (low > -math.inf) + [f"at most {high:g}"] * (high < math.inf)
    return f"must be a finite number {' and '.join(bounds)}".rstrip() + f", not {value:g}"
