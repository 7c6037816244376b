"""Write the examples from the `airportsdata` package (MIT licence, by Mike Borsetti)."""

import cmath
import json
import math
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import airportsdata

from rrm_core.physics.geometry import EARTH_ROTATION_RAD_S, EQUATORIAL_RADIUS_M
from rrm_service.commands.plan import PAPER_PAYLOAD
from rrm_service.documents.spreadsheet import write_csv

ROOT = Path(__file__).parent.parent
FOLDER, CONSOLE = ROOT / "api" / "examples", ROOT / "service" / "rrm_service" / "console"
SYSTEM: dict[str, Any] = {"satellite": {"longitude_deg": 10}, "payload": PAPER_PAYLOAD}
START = datetime(2030, 1, 1, 12, tzinfo=UTC)
# The mask and the site are examples, and no claim that a plan complies with any rule.
OPERATOR: dict[str, Any] = {
    "validity": {"start_time": f"{START:%FT%TZ}", "duration_s": 600},
    "payload": PAPER_PAYLOAD | {"beam_power_range_db": 2, "intermodulation_db": 20},
    "superframe": {"framing": "dvb-s2x-format-5"},
    "link": {"acm_margin_db": 1, "atmosphere": "itu-r", "sky_noise": True, "feeder_snir_db": 25},
    "limits": {
        "pfd_mask": [
            {"elevation_deg": 5, "max_dbw_m2_mhz": -125},
            {"elevation_deg": 25, "max_dbw_m2_mhz": -118},
        ],
        "protected_sites": [{"latitude_deg": 50.5, "longitude_deg": 6.9, "max_dbw_m2_mhz": -130}],
    },
}
MEO: dict[str, Any] = {
    "satellite": {"attitude": "along_track", "pointing_error_deg": 0.05},
    "validity": {"start_time": f"{START:%FT%TZ}", "duration_s": 10},
    "payload": PAPER_PAYLOAD
    | {
        "rf_power_w": 600,
        "max_scan_deg": 26,
        "array": {"columns": 34, "rows": 34, "spacing_wavelengths": 1},
    },
    "link": {"min_elevation_deg": 10, "sky_noise": True},
}
MOVING_USERS = [
    {"id": "ship", "latitude_deg": 36, "longitude_deg": 18, "position_error_m": 6000},
    {
        "id": "aircraft",
        "latitude_deg": 44,
        "longitude_deg": -12,
        "altitude_m": 11_000,
        "position_error_m": 75_000,
    },
]


def circular_orbit(
    altitude_m: float, inclination_deg: float, longitude_deg: float, minutes: range
) -> list[dict[str, Any]]:
    """Earth-fixed states at so many minutes after START, when it crosses the equator northward."""
    radius_m, inclination = EQUATORIAL_RADIUS_M + altitude_m, math.radians(inclination_deg)
    rate, states = math.sqrt(3.986004418e14 / radius_m**3), []
    for after_s in (60.0 * minute for minute in minutes):
        turn = cmath.exp(1j * (math.radians(longitude_deg) - EARTH_ROTATION_RAD_S * after_s))
        place = radius_m * cmath.exp(1j * rate * after_s)
        (position, z), (velocity, climb) = (
            (complex(x.real, x.imag * math.cos(inclination)) * turn, x.imag * math.sin(inclination))
            for x in (place, 1j * rate * place)
        )
        velocity -= 1j * EARTH_ROTATION_RAD_S * position
        states.append(
            {
                "time": f"{START + timedelta(seconds=after_s):%FT%TZ}",
                "position_m": [round(x, 3) for x in (position.real, position.imag, z)],
                "velocity_m_s": [round(x, 6) for x in (velocity.real, velocity.imag, climb)],
            }
        )
    return states


def write_request(name: str, system: dict[str, Any], users: list[dict[str, Any]]) -> None:
    sections = "".join(f'  "{key}": {json.dumps(value)},\n' for key, value in system.items())
    sections = sections.replace('{"time"', '\n    {"time"').replace(", \n", ",\n")
    lines = ",\n".join(f"    {json.dumps(user)}" for user in users)
    (FOLDER / name).write_text(f'{{\n{sections}  "users": [\n{lines}\n  ]\n}}\n')


def _write_sky_examples(users: list[dict[str, Any]]) -> None:
    drifting = {"states": circular_orbit(35_786_033, 0.05, 10, range(0, 121, 10))}
    satellite = {"orbit": drifting, "pointing_error_deg": 0.05}
    write_request("operator.json", {"satellite": satellite} | OPERATOR, users + MOVING_USERS)
    states = circular_orbit(8_062_000, 0, 5, range(16))
    satellite = MEO["satellite"] | {"orbit": {"states": states}}
    write_request("meo.json", MEO | {"satellite": satellite}, users)
    rows = (
        " ".join([s["time"], *(f"{x / 1e3:.9f}" for x in s["position_m"] + s["velocity_m_s"])])
        for s in states
    )
    (FOLDER / "meo.oem").write_text(
        "CCSDS_OEM_VERS = 2.0\nCOMMENT A made-up circular orbit at 8062 km\n"
        f"CREATION_DATE = {START:%FT%T}\nORIGINATOR = EXAMPLE\n\nMETA_START\n"
        "OBJECT_NAME = MEO\nOBJECT_ID = 2030-000A\nCENTER_NAME = EARTH\nREF_FRAME = ITRF2014\n"
        f"TIME_SYSTEM = UTC\nSTART_TIME = {states[0]['time']}\nSTOP_TIME = {states[-1]['time']}\n"
        "META_STOP\n\n" + "\n".join(rows) + "\n"
    )


def main() -> None:
    """Every fifth airport with an IATA code from 30°W to 60°E; a few are too far north to serve."""
    airports = sorted(airportsdata.load("IATA").items())
    chosen = [(code, row) for code, row in airports if -30 <= row["lon"] <= 60][::5]
    chosen += [(code, row) for code, row in airports if code in ("LYR", "SYD")]
    users = [
        {"id": code, "latitude_deg": round(row["lat"], 3), "longitude_deg": round(row["lon"], 3)}
        for code, row in dict(chosen).items()
    ]
    positions = (list(user.values()) for user in users)
    (CONSOLE / "airports.csv").write_bytes(write_csv(list(users[0]), positions))
    write_request("airports.json", SYSTEM, users)
    _write_sky_examples(users)
    rows = [
        (code, row["city"], round(row["lat"], 3), round(row["lon"], 3), 50)
        for code, row in chosen[:-2:12]
    ]
    header = "ID", "City", "Latitude", "Longitude", "Demand (Mbit/s)"
    (FOLDER / "terminals.csv").write_bytes(write_csv(header, rows))
    (FOLDER / "system.json").write_text(json.dumps(SYSTEM, indent=2) + "\n")


if __name__ == "__main__":
    main()
