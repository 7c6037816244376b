"""Odd but valid plan requests."""

import numpy as np
from hypothesis import strategies as st

from tests.support import request, user


def _one(*values):
    return st.sampled_from(values)


def crowd(random, count, centre_deg, spread_deg, varied, prefix="u"):
    users = []
    for row in range(count):
        latitude, longitude = np.array(centre_deg) + random.normal(size=2) * spread_deg
        more = {}
        if varied:
            demand = [None, None, 0, 1e3, 2e6, 5e7, 1e10][random.integers(7)]
            more = {
                "attenuation_db": float(random.choice([0, 0, 3, 12, 25, 60])),
                "weight": float(random.choice([1, 1, 2, 0.01, 50])),
                "demand_bps": demand,
                "committed_bps": float(random.choice([0, 0, 0.5])) * (demand or 0),
                "priority": row % 3,
                "g_over_t_db_k": [None, 10.0, 25.0][random.integers(3)],
                "altitude_m": float(random.choice([0, 11e3])),
            }
        users.append(user(f"{prefix}{row}", min(90, max(-90, latitude)), longitude % 360, **more))
    return users


def scattered_elements(random, array, count):
    """Anywhere on the nominal aperture, with errors of amplitude and phase."""
    width, height = (array[side] * array["spacing_wavelengths"] for side in ("columns", "rows"))
    names = "x_wavelengths", "y_wavelengths", "amplitude", "phase_deg"
    rows = random.uniform((0, 0, 0.2, -30), (width, height, 1, 30), (count, 4)).tolist()
    return [dict(zip(names, row, strict=True)) for row in rows] or None


@st.composite
def plan_requests(draw):
    """With each further feature at random."""
    document = draw(plain_requests())
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    features = _carriers, _format_5, _pointing, _flux, _revisits, _logon, _distortion, _own_margins
    for feature in (*features, _transparent, _pools, _saved_power):
        if random.random() < 0.25:
            feature(random, document)
    return document


def _carriers(random, document):
    count = int(random.choice([2, 3]))
    document["payload"]["carriers"] = [
        {"frequency_hz": hz, "polarisation": hand}
        for hz, hand in [(20e9, "rhcp"), (19.4e9, "rhcp"), (20e9, "lhcp")][:count]
    ]
    for entry in document["users"][::5]:
        entry["carriers"] = [int(random.integers(count))]
    document["payload"]["roll_off"] = float(random.choice([0, 0.35, 1]))


def _distortion(random, document):
    document["payload"]["intermodulation_db"] = float(random.choice([6, 14, 20]))
    document["link"]["feeder_snir_db"] = [None, 9.0, 24.0][random.integers(3)]


def _transparent(_, document):
    document["payload"]["processing"] = "transparent"


def _own_margins(random, document):
    for entry in document["users"][::3]:
        entry["acm_margin_db"] = float(random.choice([0, 2, 6]))


def _format_5(_, document):
    document["superframe"] |= {"framing": "dvb-s2x-format-5", "slots_per_frame": 64}


def _pointing(random, document):
    document["satellite"]["pointing_error_deg"] = float(random.choice([0.02, 0.1]))


def _near_the_first_user(document, away_deg):
    first = document["users"][0]
    latitude_deg = first["latitude_deg"] - np.copysign(away_deg, first["latitude_deg"])
    return {"latitude_deg": float(latitude_deg), "longitude_deg": first["longitude_deg"]}


def _flux(random, document):
    site = _near_the_first_user(document, 4) | {"max_dbw_m2_mhz": -135}
    mask = [{"elevation_deg": 5, "max_dbw_m2_mhz": -122}] * int(random.integers(2))
    document["limits"] = {"pfd_mask": mask, "protected_sites": [site]}


def _revisits(random, document):
    bounded = [document["superframe"]] if random.random() < 0.3 else document["users"][::4]
    for entry in bounded:
        entry["max_revisit_s"] = 0.003 * max(document["superframe"]["frames"] / 8, 1)


def _logon(_, document):
    document["logon_areas"] = [_near_the_first_user(document, 6) | {"radius_m": 3e5}]


def _pool(random, name):
    committed_bps = float(random.choice([0, 1e6, 2e8, 1e11]))
    return {
        "id": name,
        "committed_bps": committed_bps,
        "max_bps": [None, None, committed_bps, committed_bps + 3e7][random.integers(4)],
        "priority": int(random.integers(3)),
        "weight": float(random.choice([1, 1, 0.2, 5])),
    }


def _join_pools(random, users, pools):
    """About half of the users."""
    for entry in users:
        if pools and random.random() < 0.5:
            entry["pool"] = pools[random.integers(len(pools))]["id"]


def _pools(random, document):
    document["pools"] = [_pool(random, f"pool{k}") for k in range(random.choice([1, 3, 20]))]
    _join_pools(random, document["users"], document["pools"])


def _saved_power(random, document):
    """Power is saved only if every demand can be met, so most such requests get light ones."""
    document["options"]["save_power"] = True
    if random.random() < 0.75:
        for entry in document["users"]:
            demand_bps = entry.get("demand_bps")
            entry["demand_bps"] = 2e6 if demand_bps is None else min(demand_bps, 2e6)


def _change_pools(random, update, prefix):
    pools = update["plan"].get("pools", [])
    if random.random() < (0.4 if pools else 0.1):
        # Those that have users stay, in other places, and some on other terms.
        used = {entry.get("pool") for entry in update["plan"]["users"]}
        kept = (pool for pool in reversed(pools) if pool["id"] in used)
        pools = [_pool(random, x["id"]) if random.random() < 0.5 else x for x in kept]
        pools = update["pools"] = [_pool(random, f"{prefix}pool"), *pools]
    patch = update.get("patch", [])
    _join_pools(random, update.get("upsert", []) + patch[::2], pools)
    for entry in patch[1::4] if pools else ():
        entry["reset"] = [*entry.get("reset", ()), "pool"]


def mixed_update(random, plan, prefix):
    """An update of a plan document, with each kind of change at random."""
    users, payload, update = plan["users"], plan["payload"], {"plan": plan}
    satellite = plan["satellite"]
    near = {"users": users or [satellite | {"latitude_deg": 20}]}
    centre = near["users"][0]["latitude_deg"], near["users"][0]["longitude_deg"]
    links = [
        g for f in plan["frames"] for b in f["beams"] for s in b["segments"] for g in s["users"]
    ]
    patches = [{"attenuation_db": 4.0}, {"demand_bps": 1e5}, {"acm_margin_db": 2.5}]
    patches += [{"committed_bps": 3e7, "priority": 2}, {"reset": ["demand_bps"]}]
    _flux(random, limits := near.copy())
    _logon(random, areas := near.copy())
    usual = {
        "upsert": crowd(random, 3, centre, 4, True, prefix),
        "remove": [entry["id"] for entry in users[:: random.choice([1, 3, 9, 9, 9])]] + ["gone"],
        "patch": [{"id": x["id"]} | patches[random.integers(5)] for x in users[1::4]],
        "measurements": [
            {"id": x["id"], "snir_db": max(x["snir_db"] - 2, -20)} for x in links[::9]
        ],
        "max_beam_changes": int(random.choice([0, 0, 3, 40, 1000])),
    }
    rare = {
        "rf_power_w": payload["rf_power_w"] * float(random.choice([0.5, 1.5])),
        "max_active_beams": int(random.choice([1, 4, 9])),
        "acm_margin_db": float(random.choice([0, 2])),
        "limits": limits["limits"] if random.random() < 0.7 else {},
        "logon_areas": areas["logon_areas"] if random.random() < 0.7 else [],
    }
    for chance, changes in ((0.55, usual), (0.12, rare)):
        update |= {name: value for name, value in changes.items() if random.random() < chance}
    _change_pools(random, update, prefix)
    return update | {"unknown_ids": "report"}


@st.composite
def plain_requests(draw):
    satellite = draw(
        _one(
            {"longitude_deg": 10},
            {"longitude_deg": 180},
            {"longitude_deg": 260, "latitude_deg": 55, "altitude_m": 8e6},
        )
    )
    centre = satellite.get("latitude_deg", 20), satellite["longitude_deg"]
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    count, spread_deg = draw(_one(1, 2, 7, 60, 400)), draw(_one(0, 0.5, 5, 40))
    columns, rows, spacing = draw(_one((34, 34, 2.4), (16, 5, 1.4), (12, 12, 4.0), (1, 1, 3.0)))
    array = {"columns": columns, "rows": rows, "spacing_wavelengths": spacing}
    array["elements"] = scattered_elements(random, array, draw(_one(0, 0, 0, 1, 40)))
    centres = random.uniform(-0.11, 0.11, (draw(_one(0, 0, 0, 1, 500)), 2)).tolist()
    return request(
        crowd(random, count, centre, spread_deg, draw(st.booleans())),
        satellite=dict(satellite),
        payload={
            "array": array,
            "beams": [{"u": u, "v": v} for u, v in centres] or None,
            "rf_power_w": draw(_one(2000, 40)),
            "lattice_spacing_beamwidths": draw(_one(0.2, 0.2, 0.9)),
            "max_scan_deg": draw(_one(9, 20)),
            "max_active_beams": draw(_one(None, None, 1, 6)),
            "max_beam_power_w": draw(_one(None, None, 15)),
            "beam_power_range_db": draw(_one(0, 4)),
        },
        superframe={"frames": draw(_one(30, 4, 1)), "slots_per_frame": draw(_one(64, 5, 1))},
        link={
            "acm_margin_db": draw(_one(0.5, 0, 3)),
            "modcod_set": draw(_one("dvb-s2x", "dvb-s2")),
        },
        options={
            "sharing": draw(_one("auto", "none")),
            "refinement": draw(_one("none", "quick")),
            "beam_selection": draw(_one("qvd", "nearest")),
            "max_offset_beamwidths": draw(_one(0.3, 0.3, 0, 1)),
            "interference_model": draw(_one("gaussian", "array_pattern")),
        },
    )
