"""Guarantees 1 to 5, checked on a plan document with pymap3d and direct sums, not the engine."""

from collections import Counter

import numpy as np
import pymap3d
import pytest

from benchmarks.transcription import array_factor_squared
from rrm_api import Plan
from rrm_core import AntennaArray
from tests.standard import MODCODS, SPREAD_THRESHOLD_DB


def seen_from(satellite, latitude_deg, longitude_deg, altitude_m):
    """u, v, range and elevation."""
    place = satellite["latitude_deg"], satellite["longitude_deg"], satellite["altitude_m"]
    origin = np.array(pymap3d.geodetic2ecef(*place))
    ray = np.array(pymap3d.geodetic2ecef(latitude_deg, longitude_deg, altitude_m)).T - origin
    east = np.array(pymap3d.enu2uvw(1, 0, 0, 0, place[1]))
    north = np.cross(origin / np.linalg.norm(origin), east)
    _, elevation_deg, range_m = pymap3d.geodetic2aer(
        *place, latitude_deg, longitude_deg, altitude_m
    )
    return ray @ east / range_m, ray @ north / range_m, range_m, elevation_deg


def _element_gain(table, u, v):
    theta_deg, phi_deg = np.degrees([np.arcsin(np.hypot(u, v)), np.arctan2(v, u)])
    by_cut = np.array([np.interp(theta_deg, table["theta_deg"], row) for row in table["gain_dbi"]])
    pairs = zip(phi_deg, by_cut.T, strict=True)
    return 10 ** (np.array([np.interp(p, table["phi_deg"], g, period=360) for p, g in pairs]) / 10)


def _array_gain(array, users, beams):
    """Over one element's, (users, beams). Each of the two is `u` and `v`."""
    if "elements" not in array:
        shape = AntennaArray(**{k: array[k] for k in ("columns", "rows", "spacing_wavelengths")})
        du, dv = (a[:, None] - b for a, b in zip(users, beams, strict=True))
        return shape.elements * array_factor_squared(shape, du, dv)
    places = np.array([(e["x_wavelengths"], e["y_wavelengths"]) for e in array["elements"]])
    weight = np.array(
        [e["amplitude"] * np.exp(1j * np.radians(e["phase_deg"])) for e in array["elements"]]
    )
    toward, steering = (np.exp(2j * np.pi * places @ np.array(each)) for each in (users, beams))
    return abs((toward.T * weight) @ steering.conj()) ** 2 / (abs(weight) ** 2).sum()


def carriers_of(plan):
    """Of each served user, which has only one."""
    pairs = {
        (user["id"], beam.get("carrier", 0))
        for frame in plan["frames"]
        for beam in frame["beams"]
        for segment in beam["segments"]
        for user in segment["users"]
    }
    assert len(dict(pairs)) == len(pairs)
    return dict(pairs)


def _ratios(payload):
    carriers = payload.get("carriers", [payload])
    return np.array([carrier["frequency_hz"] for carrier in carriers]) / payload["frequency_hz"]


def flux_dbw_m2_mhz(plan, latitude_deg, longitude_deg):
    """The most over frames and frequencies, for square elements."""
    payload, array, most = plan["payload"], plan["payload"]["array"], 0
    u, v, range_m, _ = seen_from(
        plan["satellite"], *np.array([[latitude_deg], [longitude_deg], [0]])
    )
    for frame in plan["frames"]:
        eirp_w = Counter()
        for beam in frame["beams"]:
            ratio = _ratios(payload)[beam["carrier"]]
            d, centre = array["spacing_wavelengths"] * ratio, np.array([[beam["u"]], [beam["v"]]])
            gain = _array_gain(array, (u * ratio, v * ratio), centre * ratio).item()
            gain *= 4 * np.pi * (d * np.sinc(d * u[0]) * np.sinc(d * v[0])) ** 2
            eirp_w[ratio] += beam["power_w"] * gain * 10 ** (array["efficiency_db"] / 10)
        most = max(most, *eirp_w.values(), 0)
    return 10 * np.log10(most / (4 * np.pi * range_m[0] ** 2) / (payload["symbol_rate_baud"] / 1e6))


def _hearing(plan, ratio):
    """On a carrier of this frequency ratio."""

    def column(name):
        return np.array([user[name] for user in plan["users"]], float)

    payload, terminal, array = plan["payload"], plan["terminal"], plan["payload"]["array"]
    position = column("latitude_deg"), column("longitude_deg"), column("altitude_m")
    u, v, range_m, elevation_deg = seen_from(plan["satellite"], *position)
    d = array["spacing_wavelengths"] * ratio
    gain = 4 * np.pi * d * d
    if "element_gain" in array:
        gain = _element_gain(array["element_gain"], u, v)
    elif array["element_pattern"] == "square_aperture":
        gain = gain * (np.sinc(d * u) * np.sinc(d * v)) ** 2
    usual_db_k = terminal["gain_dbi"] - 10 * np.log10(terminal["noise_temperature_k"])
    level_db = np.nan_to_num(column("g_over_t_db_k"), nan=usual_db_k) - column("attenuation_db")
    level_db += array["efficiency_db"]
    path = (299_792_458 / (payload["frequency_hz"] * ratio) / (4 * np.pi * range_m)) ** 2
    per_watt = gain * path * 10 ** (level_db / 10) / (1.380649e-23 * payload["symbol_rate_baud"])
    return u, v, elevation_deg, per_watt


def filtered_part(roll_off, apart):
    """Two raised cosines so many symbol rates apart, multiplied and summed point by point."""
    if apart == 0 or roll_off == 0:
        return float(apart == 0)
    f = np.linspace(0, apart, 20_001)
    one, other = (np.clip((x - (1 - roll_off) / 2) / roll_off, 0, 1) for x in (f, apart - f))
    return np.trapezoid((np.cos(np.pi / 2 * one) * np.cos(np.pi / 2 * other)) ** 2, f)


def _coupling(payload):
    carriers = payload.get("carriers", [payload])
    crossed = 10 ** (-payload.get("cross_polar_isolation_db", 25) / 10)

    def part(a, b):
        apart = abs(a["frequency_hz"] - b["frequency_hz"]) / payload["symbol_rate_baud"]
        same_hand = a.get("polarisation") == b.get("polarisation")
        return filtered_part(payload.get("roll_off", 0), apart) * (1 if same_hand else crossed)

    return np.array([[part(a, b) for a in carriers] for b in carriers])


def fixed_terms(plan):
    stated_db = plan["payload"].get("intermodulation_db"), plan["link"].get("feeder_snir_db")
    return sum(10 ** (-x / 10) for x in stated_db if x is not None)


def _modcod(plan, segment):
    key = segment["modcod"], segment["fecframe"]
    if key in SPREAD_THRESHOLD_DB and isinstance(plan["link"]["modcod_set"], str):
        return SPREAD_THRESHOLD_DB[key], np.nan
    if isinstance(plan["link"]["modcod_set"], str):
        return MODCODS[key]["esn0_db"], MODCODS[key]["spectral_efficiency"]
    (row,) = (m for m in plan["link"]["modcod_set"]["modcods"] if (m["name"], m["fecframe"]) == key)
    return row["esn0_db"], row["spectral_efficiency"]


def _check_powers(payload, beams, shared_w, may_back_off):
    power_w = np.array([beam["power_w"] for beam in beams])
    elements = payload["array"]["columns"] * payload["array"]["rows"]
    assert len(beams) <= (payload["max_active_beams"] or elements)
    assert shared_w <= payload["rf_power_w"]
    assert power_w.sum() <= shared_w * (1 + 1e-12)
    cap_w = payload["max_beam_power_w"] or np.inf
    assert power_w.max() <= cap_w * (1 + 1e-12)
    off_db = 10 * np.log10(power_w / min(shared_w / len(beams), cap_w))
    if may_back_off:  # for a flux limit: the whole frame comes down together
        off_db += max(payload["beam_power_range_db"] - off_db.max(), 0)
    assert np.abs(off_db).max() <= payload["beam_power_range_db"] + 1e-9
    return power_w


def _check_modulators(payload, beams):
    numbers = {beam.get("modulator") for beam in beams}
    if payload.get("processing") != "transparent":
        assert numbers == {None}
        return
    count = payload["max_active_beams"] or payload["array"]["columns"] * payload["array"]["rows"]
    assert len(numbers) == len(beams)
    assert numbers <= set(range(count))


def _check_stated_powers(plan):
    summary = plan["summary"]
    assert "operating_power_w" not in summary or plan["options"]["save_power"]
    total_w = sum(beam["power_w"] for frame in plan["frames"] for beam in frame["beams"])
    if "radiated_power_w" in summary:  # plans of earlier releases lack it
        assert summary["radiated_power_w"] == pytest.approx(total_w / len(plan["frames"]))


def _check_pools(plan):
    pools, stated = plan.get("pools", []), plan["summary"].get("pools", [])
    assert {user.get("pool") for user in plan["users"]} <= {None, *(pool["id"] for pool in pools)}
    for pool, entry in zip(pools, stated, strict=True):
        members = [user for user in plan["users"] if user.get("pool") == pool["id"]]
        rate_bps = sum(user["rate_bps"] for user in members)
        demands_bps = (np.inf if x["demand_bps"] is None else x["demand_bps"] for x in members)
        owed_bps = min(pool["committed_bps"], sum(demands_bps))
        assert (entry["id"], entry["users"]) == (pool["id"], len(members))
        assert (entry["rate_bps"], entry["owed_bps"]) == pytest.approx((rate_bps, owed_bps))
        assert pool["max_bps"] is None or rate_bps <= pool["max_bps"] * (1 + 1e-6)
        shortfall_bps = max(owed_bps - rate_bps, 0)
        assert entry["shortfall_bps"] == pytest.approx(shortfall_bps, abs=2e-9 * owed_bps)


def margins_db(plan):
    own = [user.get("acm_margin_db") for user in plan["users"]]
    return np.array([plan["link"]["acm_margin_db"] if x is None else x for x in own])


def assert_guarantees(plan, ids=None):
    Plan.model_validate(plan)
    payload, superframe, link = plan["payload"], plan["superframe"], plan["link"]
    assert ids is None or [user["id"] for user in plan["users"]] == list(ids)
    assert [frame["index"] for frame in plan["frames"]] == list(range(superframe["frames"]))
    row_of = {user["id"]: row for row, user in enumerate(plan["users"])}
    by_carrier, coupling = [_hearing(plan, x) for x in _ratios(payload)], _coupling(payload)
    u, v, elevation_deg, _ = by_carrier[0]
    bits, shared_w = Counter(), plan["summary"].get("operating_power_w", payload["rf_power_w"])
    for beams in (frame["beams"] for frame in plan["frames"] if frame["beams"]):
        assert len({(beam["beam_index"], beam.get("carrier")) for beam in beams}) == len(beams)
        _check_modulators(payload, beams)
        power_w, grants = _check_powers(payload, beams, shared_w, "limits" in plan), []
        for place, beam in enumerate(beams):
            assert bool(beam["segments"]) + beam.get("logon", 0) + beam.get("idle", 0) == 1
            end = 0
            if signalling := beam.get("signalling"):
                robust = MODCODS[signalling["modcod"], signalling["fecframe"]]
                assert robust["esn0_db"] <= -2.35
                end = signalling["first_slot"] + signalling["slot_count"]
                assert end * superframe["symbols_per_slot"] >= 90 * (robust["xfecframe_slots"] + 1)
            for segment in beam["segments"]:
                assert segment["first_slot"] >= end
                end = segment["first_slot"] + segment["slot_count"]
                assert 0 < sum(user["share"] for user in segment["users"]) <= 1 + 1e-12
                threshold_db, efficiency = _modcod(plan, segment)
                for user in segment["users"]:
                    assert user["share"] > 0
                    grants.append((row_of[user["id"]], place, threshold_db, user["snir_db"]))
                    bits[user["id"]] += efficiency * segment["slot_count"] * user["share"]
            assert end <= superframe["slots_per_frame"]
        if not grants:
            continue
        row, place, threshold_db, stated_db = map(np.array, zip(*grants, strict=True))
        assert len(set(row)) == len(row)
        centres = np.array([(beam["u"], beam["v"]) for beam in beams]).T
        carrier = np.array([beam.get("carrier", 0) for beam in beams])
        heard = power_w * coupling[carrier[place, None], carrier]
        for on in np.unique(carrier):
            ratio, per_watt = _ratios(payload)[on], by_carrier[on][3][row, None]
            toward, steered = (u[row] * ratio, v[row] * ratio), centres[:, carrier == on] * ratio
            heard[:, carrier == on] *= per_watt * _array_gain(payload["array"], toward, steered)
        own = heard[np.arange(len(row)), place]
        snir_db = -10 * np.log10((1 + heard.sum(axis=1) - own) / own + fixed_terms(plan))
        assert (snir_db >= threshold_db + margins_db(plan)[row]).all()
        assert np.abs(snir_db - stated_db).max() < 1e-3
        assert (elevation_deg[row] >= link["min_elevation_deg"] - 1e-6).all()
    slot_baud = payload["symbol_rate_baud"] / superframe["frames"] / superframe["slots_per_frame"]
    for user in plan["users"]:
        assert (user["unserved_reason"] is None) == (user["id"] in bits) == (user["rate_bps"] > 0)
        assert user["demand_bps"] is None or user["rate_bps"] <= user["demand_bps"] * (1 + 1e-6)
        if superframe["framing"] == "ideal":
            assert abs(user["rate_bps"] - bits[user["id"]] * slot_baud) <= 1e-9 * user["rate_bps"]
    for name, on in carriers_of(plan).items():
        assert on in plan["users"][row_of[name]].get("carriers", [on])
    total_bps = sum(user["rate_bps"] for user in plan["users"])
    assert plan["summary"]["throughput_bps"] == pytest.approx(total_bps)
    _check_stated_powers(plan)
    _check_pools(plan)
