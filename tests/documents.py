"""A request with every feature on, and seeded damage to documents."""

import copy
import json

from rrm_service.base.problems import ProblemError
from rrm_service.operations.jobs import Job, run_job
from tests.support import EXAMPLES, request, user

_HANDS = [{"frequency_hz": 20e9, "polarisation": hand} for hand in ("rhcp", "lhcp")]
ODD_VALUES = [
    *(
        None,
        True,
        False,
        0,
        1,
        -1,
        3,
        0.5,
        2.0,
        -0.0,
        91,
        4096,
        10**6,
        2**31,
        2**63,
        10**400,
        1e300,
    ),
    *(float("nan"), float("inf"), "", "1", "a", "QPSK 1/4", "short", "no_demand", "é" * 128),
    *("x" * 129, [], [0], [1.0, 0], [16], [[]], [None], {}, {"id": "a"}),
]
_ODD_TEXT = [b"", b",", b"]", b'"', b"\\", b"\\ud800", b"\xff", b"\n", b"0", b"-", b".", b"e9999"]


def full_request():
    users = [
        user("a", 8, 11, committed_bps=1e11, priority=2, altitude_m=300, carriers=[1]),
        user('b,"\\{é🛰', 8.01, 11, demand_bps=2e6, weight=2.5, max_revisit_s=0.003),
        user("c", 8, 11.02, g_over_t_db_k=14, position_error_m=500, carriers=[0, 1]),
        user("d", -10, 20, attenuation_db=24, acm_margin_db=1.5),
        user("far", 0, -170, committed_bps=1e6, pool="fleet"),
        user("idle", 5, 5, demand_bps=0),
        *(user(f"u{k}", 2 * k - 12, 3 * k - 5) for k in range(12)),
    ]
    for entry, pool in zip(users[6:], ["fleet", 'b,"é', "fleet"], strict=False):
        entry["pool"] = pool
    pools = [{"id": 'b,"é', "weight": 2, "max_bps": 5e7}]
    pools += [{"id": "fleet", "committed_bps": 2e7, "priority": 1}]
    areas = [{"latitude_deg": -25, "longitude_deg": -15, "radius_m": 1e5}]
    site = {"latitude_deg": 50.5, "longitude_deg": 6.9, "max_dbw_m2_mhz": -120}
    state = {"position_m": [41_523_600, 7_321_700, 0], "velocity_m_s": [0, 0, 0]}
    states = [state | {"time": f"2030-01-01T12:0{minute}:00Z"} for minute in range(4)]
    return request(
        users,
        satellite={"pointing_error_deg": 0.02, "orbit": {"states": states}},
        validity={"start_time": "2030-01-01T12:00:00.25Z", "duration_s": 30},
        payload={"carriers": _HANDS, "beam_power_range_db": 2, "cross_polar_isolation_db": 28}
        | {"roll_off": 0.2, "intermodulation_db": 22, "processing": "transparent"},
        superframe={"frames": 4, "framing": "dvb-s2x-format-5"},
        link={"atmosphere": "itu-r", "sky_noise": True, "feeder_snir_db": 25},
        limits={
            "pfd_mask": [{"elevation_deg": 5, "max_dbw_m2_mhz": -90}],
            "protected_sites": [site],
        },
        options={"faint_user_budget": 0.9, "save_power": True},
    ) | {"logon_areas": areas, "pools": pools}


def operator_request():
    """Listed elements and beams."""
    document = json.loads((EXAMPLES / "operator.json").read_text())
    return document | {"users": document["users"][:20]}


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from places(value[key], (*path, key))


def damaged(document, paths, random):
    """Its text, with one or two values changed, lost, renamed or repeated, or one octet changed."""
    if random.random() < 0.15:
        text = json.dumps(document).encode()
        at = random.randrange(len(text))
        return text[:at] + random.choice(_ODD_TEXT) + text[at + random.randrange(2) :]
    document = copy.deepcopy(document)
    # The deeper first, so that the other is still there.
    for *steps, key in sorted(
        random.sample(paths, random.choice((1, 1, 2))), reverse=True, key=len
    ):
        holder, how = document, random.random()
        for step in steps:
            holder = holder[step]
        if isinstance(holder, list) and key >= len(holder):
            continue
        if how < 0.7:
            holder[key] = copy.deepcopy(random.choice(ODD_VALUES))
        elif how < 0.85:
            del holder[key]
        elif isinstance(holder, dict):
            holder[f"{key}s"] = holder.pop(key)
        else:
            holder.append(holder[key])
    return json.dumps(document).encode()


def outcome(operation_id, body):
    """The answer, or the problem document."""
    try:
        return run_job(Job(operation_id), body)
    except ProblemError as problem:
        return problem.document()
