"""The payload and the users that benchmarks and tests share."""

import functools
from dataclasses import asdict, replace
from typing import Any

import airportsdata
import numpy as np

from rrm_core import Link, Options, Scenario, Users
from rrm_core.numeric.arrays import Ints
from rrm_core.physics.geometry import ground_point, look
from rrm_core.study.simulation import paper_scenario
from rrm_service.documents.plan_writer import scenario_sections

# Every direction this close to the axis is above 5° of elevation from a geostationary orbit.
VISIBLE_RADIUS = 0.150


def default_scenario(side: int = 34, longitude_deg: float = 10, **payload: Any) -> Scenario:
    """The paper's system with the default ACM margin."""
    return replace(paper_scenario(side, longitude_deg, **payload), link=Link())


def uniform_users(
    scenario: Scenario, count: int, seed: int = 0, radius: float = VISIBLE_RADIUS
) -> Users:
    """Uniform over the visible Earth as the array sees it."""
    random = np.random.default_rng(seed)
    distance, angle = radius * np.sqrt(random.random(count)), random.random(count) * 2 * np.pi
    u, v = distance * np.cos(angle), distance * np.sin(angle)
    return Users.at(*ground_point(scenario.satellite, u, v))


def clustered_users(scenario: Scenario, count: int, seed: int = 0, cities: int = 60) -> Users:
    """Cities whose sizes follow Zipf's law, each 0.2° to 2° across."""
    random = np.random.default_rng(seed)
    centres = uniform_users(scenario, cities, seed, radius=0.125)
    sizes = 1 / np.arange(1, cities + 1)
    city = random.choice(cities, count, p=sizes / sizes.sum())
    offset_deg = random.normal(size=(2, count)) * random.uniform(0.2, 2, cities)[city]
    return Users.at(
        centres.latitude_deg[city] + offset_deg[0],
        (centres.longitude_deg[city] + offset_deg[1]) % 360,
    )


@functools.cache
def _airports() -> list[Any]:
    return list(airportsdata.load().values())


def airports(scenario: Scenario, country: str | None = None) -> Users:
    """The airports that the satellite sees above 5°."""
    rows = [row for row in _airports() if country in (None, row["country"])]
    users = Users.at([row["lat"] for row in rows], [row["lon"] for row in rows])
    seen = look(scenario.satellite, users.latitude_deg, users.longitude_deg, users.altitude_m)
    return users.take(seen.elevation_deg >= 5)


def request_document(scenario: Scenario, users: Users, options: Options) -> dict[str, Any]:
    """The plan request for users that have nothing but a position."""
    positions = zip(users.latitude_deg.tolist(), users.longitude_deg.tolist(), strict=True)
    listed = [
        {"id": f"u{row}", "latitude_deg": latitude, "longitude_deg": longitude}
        for row, (latitude, longitude) in enumerate(positions)
    ]
    return scenario_sections(scenario) | {"users": listed, "options": asdict(options)}


def column_request_document(scenario: Scenario, users: Users, options: Options) -> dict[str, Any]:
    """The same in column form."""
    table = {
        "id": [f"u{row}" for row in range(len(users))],
        "latitude_deg": users.latitude_deg.tolist(),
        "longitude_deg": users.longitude_deg.tolist(),
    }
    return scenario_sections(scenario) | {"users": table, "options": asdict(options)}


def churned(users: Users, pool: Users, part: float, seed: int) -> tuple[Users, Ints]:
    """The users after `part` of them change, and each one's row before.

    In equal numbers, users are replaced by newcomers, jump to another position from the pool, and
    fade by up to 6 dB or clear.
    """
    random = np.random.default_rng(seed)
    rows = random.choice(len(users), max(3, round(part * len(users))), replace=False)
    replaced, moved, faded = np.array_split(rows, 3)
    previous_row, after = np.arange(len(users)), users.take(np.arange(len(users)))
    previous_row[replaced] = -1
    elsewhere = pool.take(random.choice(len(pool), len(replaced) + len(moved)))
    after.latitude_deg[np.append(replaced, moved)] = elsewhere.latitude_deg
    after.longitude_deg[np.append(replaced, moved)] = elsewhere.longitude_deg
    after.attenuation_db[faded] = np.maximum(random.uniform(-2, 6, len(faded)), 0)
    return after, previous_row
