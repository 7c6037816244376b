"""What is on the air, from an upload's octets and the gateway's schedule alone.

The octets are read as docs/telecommand.md describes them, with none of the product's code.
"""

import hashlib
import io
import struct
import zlib
from collections import Counter, defaultdict

import pytest
from spacepackets.ecss.tc import PusTc

from rrm_api import GatewaySchedule
from tests.standard import FORMAT_5_FRAMES, MODCODS
from tests.support import rates, run, run_bytes


def read_switching(packets):
    """A whole table in format 4: its header's fields, and each (frame, modulator)'s beam."""
    loads = [PusTc.unpack(bytes.fromhex(digits)).app_data for digits in packets[1:-1]]
    octets = b"".join(load[8:] for load in loads)
    assert zlib.crc32(octets[:-4]).to_bytes(4) == octets[-4:]
    stream = io.BytesIO(octets[:-4])

    def fixed(layout):
        return struct.unpack(layout, stream.read(struct.calcsize(layout)))

    def number():
        (octet,) = stream.read(1)
        return octet if octet < 128 else octet - 128 + 128 * number()

    assert fixed(">4sB") == (b"BHPT", 4)
    _, table_id, _, _ = fixed(">B16s8sQ")
    timeless = octets[:5] + bytes(17) + octets[22:30] + bytes(8) + octets[38:-4]
    assert table_id == hashlib.sha256(timeless + zlib.crc32(timeless).to_bytes(4)).digest()[:16]
    baud, frames, slots, symbols, format_5, _, guard = fixed(">dHHIBHI")
    carriers = len([fixed(">dB") for _ in range(*fixed(">B"))]) or 1
    routes = {}
    for frame in range(frames):
        (reference_w,), (count, graded), beam = fixed(">d"), divmod(number(), 2), -1
        for _ in range(count):
            beam += 1 + number()
            power_w = reference_w * 10 ** (-number() / 1000) if graded else reference_w
            place = frame, number()
            assert place not in routes
            routes[place] = (*divmod(beam, carriers), power_w)
    assert stream.read() == b""
    timing = {"baud": baud, "frames": frames, "slots": slots, "symbols": symbols}
    return timing | {"id": table_id.hex(), "format_5": format_5, "guard": guard}, routes


def _symbols_used(dwell, runs):
    """Under format 5: the header, then units of 90 symbols with 36 pilots after every 16."""
    header = dwell["plheader_symbols"] // 90
    units = sum(run["plframes"] * (header + FORMAT_5_FRAMES[run["pls_code"]][0]) for run in runs)
    units += dwell["postamble_symbols"] // 90
    return 1440 + 90 * units + 36 * ((16 + units - 1) // 16)


def _bits(table, segment):
    if table["format_5"]:
        return segment["plframes"] * (FORMAT_5_FRAMES[segment["pls_code"]][1] - 80)
    efficiency = MODCODS[segment["modcod"], segment["fecframe"]]["spectral_efficiency"]
    return segment["slot_count"] * table["symbols"] * efficiency


def lay_out(packets, schedule):
    """Each terminal's rate, and the (frame, beam, carrier, power) of each dwell that it hears."""
    table, routes = read_switching(packets)
    assert schedule["table_id"] == table["id"]
    dwell_symbols = table["slots"] * table["symbols"]
    dwell_s = dwell_symbols / table["baud"]
    terminals = {user["id"]: user for user in schedule["users"]}
    rate_bps, heard, fed = Counter(), defaultdict(list), set()
    header_by_cell, postambles = Counter(), []
    for modulator in schedule["modulators"]:
        for dwell in modulator["dwells"]:
            frame = round(dwell["start_s"] / dwell_s)
            assert dwell["start_s"] == pytest.approx(frame * dwell_s, abs=1e-12)
            beam, carrier, power_w = routes[frame, modulator["modulator"]]
            fed.add((frame, modulator["modulator"]))
            runs = [run for run in (dwell["signalling"], *dwell["segments"]) if run]
            if table["format_5"]:
                header = max([180] + [FORMAT_5_FRAMES[run["pls_code"]][2] for run in runs])
                assert dwell["plheader_symbols"] == header
                assert _symbols_used(dwell, runs) + table["guard"] <= dwell_symbols
                header_by_cell[beam, carrier] = max(header_by_cell[beam, carrier], header)
                postambles.append(((beam, carrier), dwell["postamble_symbols"]))
            assert sum(run["slot_count"] for run in runs) <= table["slots"]
            for segment in dwell["segments"]:
                for user in segment["users"]:
                    # It gets its share only if it is told to listen there, and then.
                    terminal = terminals[user["id"]]
                    told = [(x["start_s"], x["modcod"], x["fecframe"]) for x in terminal["dwells"]]
                    assert (dwell["start_s"], segment["modcod"], segment["fecframe"]) in told
                    assert terminal["carrier"] == carrier
                    bits = user["share"] * _bits(table, segment)
                    rate_bps[user["id"]] += bits / (dwell_s * table["frames"])
                    heard[user["id"]].append((frame, beam, carrier, pytest.approx(power_w)))
    assert fed == routes.keys()
    assert all(symbols >= header_by_cell[cell] for cell, symbols in postambles)
    return rate_bps, {name: sorted(own, key=lambda x: x[0]) for name, own in heard.items()}


def assert_on_air_as_planned(plan, packets=None, schedule=None):
    """For a transparent payload. By default, with the plan's own whole upload and schedule."""
    packets = packets or run("create_telecommands", {"plan": plan})["packets"]
    schedule = schedule or gateway_schedule(plan)
    rate_bps, heard = lay_out(packets, schedule)
    planned = defaultdict(list)
    for frame in plan["frames"]:
        for beam in frame["beams"]:
            for user in (user for segment in beam["segments"] for user in segment["users"]):
                route = beam["beam_index"], beam.get("carrier", 0), beam["power_w"]
                planned[user["id"]].append((frame["index"], *route))
    assert heard == planned
    for found in (rate_bps, rates(schedule)):
        assert {name: found[name] for name in rates(plan)} == pytest.approx(rates(plan), rel=1e-9)


def gateway_schedule(plan, **more):
    text = run_bytes("export_gateway", {"plan": plan, **more})
    return GatewaySchedule.model_validate_json(text).model_dump(mode="json")


def held_by_gateway(whole, *changes):
    """The dwells and users that a gateway holds once it has applied each in turn."""
    dwells, users = {}, {}
    for schedule in (whole, *changes):
        for modulator in schedule["modulators"]:
            for frame in modulator["dropped_frames"]:
                del dwells[modulator["modulator"], frame]
            for dwell in modulator["dwells"]:
                place = modulator["modulator"], dwell["frame"]
                assert dwells.get(place) != dwell
                dwells[place] = dwell
        for name in schedule["removed_users"]:
            del users[name]
        for user in schedule["users"]:
            assert users.get(user["id"]) != user
            users[user["id"]] = user
    return dwells, users
