"""What a plan says when most of its users are out of view."""

import json
import re

import numpy as np
import pytest

from tests.guarantees import seen_from
from tests.support import EXAMPLES, PAPER, plan, run, user

AMERICA = [user("NYC", 40.7, -74), user("LAX", 34, -118), user("MIA", 25.8, -80)]


def offer(document):
    """The longitude that the first warning names, and how many users it promises."""
    pattern = r"longitude_deg at (\S+) it would see (\d+)\.$"
    found = re.search(pattern, next(iter(document["warnings"]), ""))
    return found and (float(found[1]), int(found[2]))


def in_view(document):
    unseen = ("below_min_elevation", "outside_scan")
    return sum(entry["unserved_reason"] not in unseen for entry in document["users"])


@pytest.mark.parametrize(
    ("longitudes_deg", "expected_deg"),
    [([-120, -80], -100), ([170, -170], -180), ([175, 205], -170), ([150, 160, -170, 0], 170)],
)
def test_the_middle_of_the_users_is_named(longitudes_deg, expected_deg):
    users = [user(k, 20, east) for k, east in enumerate(longitudes_deg)]
    assert offer(plan(users))[0] == expected_deg


@pytest.mark.parametrize("seed", range(12))
def test_no_longitude_sees_more_than_the_one_named(seed):
    random = np.random.default_rng(seed)
    north, east = random.normal(0, 25, 60).clip(-89, 89), random.normal(190, 35, 60) % 360
    scan_deg, least_deg = random.uniform(3, 12), random.uniform(0, 40)
    satellite = {"latitude_deg": random.uniform(-20, 20), "altitude_m": random.uniform(2e7, 4e7)}
    sections = {
        "payload": {"max_scan_deg": scan_deg},
        "link": {"min_elevation_deg": least_deg},
        "options": PAPER,
    }
    users = [user(k, *place) for k, place in enumerate(zip(north, east, strict=True))]
    longitude_deg, promised = offer(plan(users, satellite=satellite, **sections))
    moved = plan(users, satellite=satellite | {"longitude_deg": longitude_deg}, **sections)
    assert in_view(moved) == promised
    assert offer(moved) is None
    for other_deg in range(90, 290, 3):
        u, v, _, elevation_deg = seen_from(
            satellite | {"longitude_deg": other_deg}, north, east, np.zeros(60)
        )
        seen = (elevation_deg >= least_deg) & (np.hypot(u, v) <= np.sin(np.radians(scan_deg)))
        assert seen.sum() <= promised


def test_half_in_view_needs_no_warning():
    assert plan([AMERICA[1], user("MUC", 48, 11)])["warnings"] == []


@pytest.mark.parametrize("places", [[(88, 0), (-87, 100)], [(1, 10), (1, 130), (1, -110)]])
def test_when_no_longitude_would_help(places):
    users = [user(k, *place) for k, place in enumerate(places)]
    (warning,) = plan(users, link={"min_elevation_deg": 30})["warnings"]
    assert "No other longitude" in warning


def test_both_causes_are_given_where_either_may_be_true():
    document = plan([user("a", 10, -70), user("b", 12, -72)])
    assert offer(document) == (-71, 2)
    assert "swapped" in document["warnings"][1]


def test_an_orbit_is_not_told_to_change_its_longitude():
    document = json.loads((EXAMPLES / "meo.json").read_text()) | {"users": AMERICA}
    warning = run("create_plan", document)["warnings"][0]
    assert "over latitude 0.0, longitude 5.0; over longitude -9" in warning
    assert "satellite.orbit" in warning
    assert "longitude_deg" not in warning
