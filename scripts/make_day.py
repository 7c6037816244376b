"""Write the made-up day that the README replays: sites, ships and flights round Europe."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from rrm_service.documents.spreadsheet import write_csv
from scripts.make_examples import FOLDER, write_request

START, DAY_MIN = datetime(2030, 6, 1, tzinfo=UTC), 1440
SYSTEM = {
    "satellite": {"longitude_deg": 10},
    "payload": {
        "processing": "transparent",
        "frequency_hz": 20e9,
        "symbol_rate_baud": 250e6,
        "rf_power_w": 160,
        "max_active_beams": 4,
        "array": {"columns": 34, "rows": 34, "spacing_wavelengths": 2.4},
    },
    "superframe": {"frames": 24, "framing": "dvb-s2x-format-5"},
    "pools": [
        {"id": "airline", "committed_bps": 150e6, "priority": 1},
        {"id": "ferries", "committed_bps": 200e6, "max_bps": 400e6},
    ],
}
HEADER = "time", "id", "lat", "lon", "altitude_m", "demand_mbps", "pool"
# Latitudes and longitudes. Sites are scattered round the towns, and ships sail along the lanes.
TOWNS = [
    *((40.4, -3.7), (44.5, 1.5), (48.8, 2.4), (52.6, -1.5), (51.2, 7.0), (48.1, 11.6)),
    *((45.5, 9.2), (52.4, 13.4), (52.2, 21.0), (47.5, 19.0), (44.6, 25.0), (59.5, 15.0)),
]
LANES = [
    *(((52.0, 3.5), (57.2, 7.0)), ((43.9, -4.0), (48.0, -6.0)), ((41.0, 2.8), (43.6, 8.8))),
    *(((55.0, 14.0), (59.0, 21.0)), ((38.6, 13.0), (41.5, 11.0)), ((44.5, 13.2), (41.5, 18.0))),
]
Row = tuple[Any, ...]  # the minute, and then the other columns


def sites(random: np.random.Generator) -> Iterator[dict[str, Any]]:
    for number in range(60):
        place = (TOWNS[number % len(TOWNS)] + random.normal(0, 0.6, 2)).round(2).tolist()
        yield {
            "id": f"site-{number + 1}",
            "latitude_deg": place[0],
            "longitude_deg": place[1],
            "demand_bps": float(random.choice([20e6, 40e6, 60e6])),
            "committed_bps": 10e6 if number % 3 == 0 else 0.0,
        }


def ships(random: np.random.Generator) -> Iterator[Row]:
    for number in range(12):
        ends, phase = np.array(LANES[number % len(LANES)]), random.uniform(0, 2)
        for minute in range(0, DAY_MIN + 1, 10):
            part = abs((phase + minute / 1100) % 2 - 1)  # there and back
            place = (ends[0] + part * (ends[1] - ends[0])).round(2).tolist()
            terms = ("", 40, "ferries") if minute == 0 else ("",) * 3
            yield minute, f"ferry-{number + 1}", *place, *terms


def flights(random: np.random.Generator) -> Iterator[Row]:
    for number in range(8):
        ends = np.array([TOWNS[number % 4], TOWNS[-1 - number % 5]])
        take_off, minutes = int(random.integers(300, 1200)), 120
        for flown in range(minutes):
            place = (ends[0] + flown / minutes * (ends[1] - ends[0])).round(2).tolist()
            terms = (10_000, 100, "airline") if flown == 0 else ("",) * 3
            yield take_off + flown, f"flight-{number + 1}", *place, *terms


def main() -> None:
    random = np.random.default_rng(1)
    rows = sorted([*ships(random), *flights(random)], key=lambda row: row[0])
    timed = ((f"{START + timedelta(minutes=row[0]):%FT%RZ}", *row[1:]) for row in rows)
    (FOLDER / "day.csv").write_bytes(write_csv(HEADER, timed))
    write_request("day.json", SYSTEM, list(sites(random)))


if __name__ == "__main__":
    main()
