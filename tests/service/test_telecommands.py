import copy
import json
import random
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from puslib.packet import PusTcPacket
from spacepackets.ecss.tc import PusTc

from rrm_api import DecodedTable
from rrm_core.telecommand.codec import decode_table
from rrm_core.telecommand.fields import TelecommandError
from rrm_core.telecommand.packets import Address, Packet, pack_packet, split_packets
from rrm_core.telecommand.upload import pack_upload, unpack_upload
from rrm_service.base.problems import ProblemError
from rrm_service.cli import main
from tests.guarantees import assert_guarantees
from tests.standard import MODCODS
from tests.strategies import plan_requests
from tests.support import PAPER, ROOT, SYSTEM, plan, run, user

STORED = ROOT / "tests" / "fixtures" / "format-1"


def stored(name):
    content = (STORED / name).read_bytes()
    return (
        json.loads(content) if name.endswith(".json") else [p.hex() for p in split_packets(content)]
    )


def packets_of(document, **more):
    return run("create_telecommands", {"plan": document, **more})["packets"]


def decode(packets, **more):
    return run("decode_telecommands", {"packets": packets, **more})


def table_of(document):
    """What a plan and a decoded table have in common."""
    return [
        [
            (
                beam["beam_index"],
                np.float32(beam["power_w"]),
                beam["modulator"]
                if "modulator" in beam
                else [
                    [s[k] for k in ("first_slot", "slot_count", "modcod", "fecframe")]
                    for s in beam["segments"]
                ],
            )
            for beam in frame["beams"]
        ]
        for frame in document["frames"]
    ]


def id_on_board(document):
    if document["payload"].get("processing") == "transparent":
        return run("export_gateway", {"plan": document})["table_id"]
    return document["plan_id"]


def test_a_packet_against_a_published_one():
    assert pack_packet(Packet(Address(1, 17, 0), 22, 1, b"")).hex() == "1801c01600062f11010000ab62"


def test_packets_parse_in_two_other_libraries(example_plan):
    address = {"apid": 700, "service_type": 131, "source_id": 513}
    request = {"plan": example_plan, "first_sequence_count": 16_382, "uplink_rate_bps": 2000}
    upload = run("create_telecommands", request | address)
    packets = [bytes.fromhex(digits) for digits in upload["packets"]]
    subtypes = [1, *[2] * (len(packets) - 2), 3]
    for row, (octets, subtype) in enumerate(zip(packets, subtypes, strict=True)):
        one, other = PusTc.unpack(octets), PusTcPacket.deserialize(octets)
        expected = 700, 131, subtype, 513, (16_382 + row) % 16_384
        assert (one.apid, one.service, one.pack()[8], one.source_id, one.seq_count) == expected
        assert (other.apid, other.service, other.subservice, other.source, other.name) == expected
        assert one.pack() == octets == other.serialize()
    assert max(map(len, packets)) == 1016
    assert upload["upload_time_s"] == 8 * sum(map(len, packets)) / 2000
    assert upload["next_sequence_count"] == len(packets) - 2


@settings(max_examples=50)
@given(plan_requests(), st.sampled_from([32, 200, 65_542]))
@pytest.mark.stress
def test_decoding_gives_the_plans_table_whole_or_by_difference(request, max_octets):
    before = run("create_plan", request)
    whole = packets_of(before, max_packet_octets=max_octets)
    assert max(map(len, whole)) <= 2 * max_octets
    assert table_of(decode(whole)) == table_of(before)
    DecodedTable.model_validate(decode(whole))
    moved = request["users"][0] | {"latitude_deg": 25, "attenuation_db": 2}
    after = run("update_plan", {"plan": before, "upsert": [moved, moved | {"id": "new"}]})
    difference = packets_of(after, previous_plan=before, max_packet_octets=max_octets)
    for base in ({"previous_plan": before}, {"previous_packets": whole}):
        table = decode(difference, **base)
        assert [table["plan_id"], table["base_plan_id"]] == list(map(id_on_board, (after, before)))
        assert table_of(table) == table_of(after)
    back = packets_of(before, previous_plan=after)
    assert table_of(decode(back, previous_packets=whole + difference)) == table_of(before)


def test_any_damaged_octet_is_caught():
    packets, noise = [bytes.fromhex(p) for p in stored("whole.bin")], random.Random(0)
    for row, packet in enumerate(packets):
        for at in range(len(packet)):
            damaged = bytearray(packet)
            damaged[at] ^= noise.randrange(1, 256)
            with pytest.raises(TelecommandError, match=rf"packets\[{row}\]: is damaged"):
                unpack_upload([*packets[:row], bytes(damaged), *packets[row + 1 :]])


@pytest.mark.parametrize("name", ["whole.bin", "difference.bin"])
def test_fuzzed_tables_with_good_checksums_decode_or_fail_cleanly(name):
    base = decode_table(unpack_upload([bytes.fromhex(p) for p in stored("whole.bin")]))
    table, noise, refused = (
        unpack_upload([bytes.fromhex(p) for p in stored(name)]),
        random.Random(1),
        0,
    )
    for _ in range(3000):
        body = bytearray(table[:-4])
        for _ in range(noise.randint(1, 3)):
            at = noise.randrange(len(body))
            body[at : at + noise.randint(0, 2)] = noise.randbytes(noise.randint(0, 2))
        try:
            decode_table(bytes(body) + zlib.crc32(body).to_bytes(4), base)
        except TelecommandError:
            refused += 1
    assert 1500 < refused < 3000


def test_each_fault_in_an_upload_is_named():
    document, whole = stored("plan.json"), stored("whole.bin")
    other_apid = packets_of(document, apid=9, max_packet_octets=100)
    other_plan = packets_of(stored("updated-plan.json"), max_packet_octets=100)
    for packets, message in [
        (whole[1:], "begin packet is missing"),
        (whole[:-1], "commit packet is missing"),
        (whole[:2] + whole[3:], "load packet 1 of .* is missing"),
        (whole[:3] + whole[2:], r"packets\[3\]: is repeated"),
        ([whole[0], whole[2], whole[1], *whole[3:]], r"packets\[1\]: is out of order"),
        ([other_apid[0], *whole[1:]], r"packets\[0\]: is foreign: its APID"),
        ([*whole[:2], other_plan[2], *whole[3:]], r"packets\[2\]: is foreign: .* another upload"),
        ([*whole, "1801c01600062f11010000ab62"], "is foreign"),
        (["xyz"], "is damaged"),
        ([], "there are none"),
        (stored("difference.bin"), "that base is missing"),
    ]:
        with pytest.raises(ProblemError, match=message):
            decode(packets)
    with pytest.raises(ProblemError, match="but the base given is plan"):
        decode(stored("difference.bin"), previous_plan=stored("updated-plan.json"))
    with pytest.raises(ProblemError, match="another lattice"):
        decode(whole, payload=SYSTEM["payload"] | {"max_scan_deg": 8.9})


def test_a_plan_that_is_unfit_to_fly_is_refused(example_plan):
    faded, quiet = copy.deepcopy(example_plan), copy.deepcopy(example_plan)
    faded["users"][0]["attenuation_db"] = 3
    quiet["frames"][0]["beams"][0]["power_w"] *= 0.99
    table = [{"name": "ours", "spectral_efficiency": 1, "esn0_db": 0}]
    for document, message in [
        (faded, "short of its MODCOD's threshold"),
        (quiet, "beam_power_range_db"),
        (example_plan | {"plan_id": "mine"}, "plan.plan_id"),
        (plan([user("a", 1, 1)], link={"modcod_set": table}), "has no PLS code"),
    ]:
        with pytest.raises(ProblemError, match=message):
            packets_of(document)


def test_format_1_still_opens_whole():
    """These files were stored by the first release. Never regenerate them."""
    before, after, whole = stored("plan.json"), stored("updated-plan.json"), stored("whole.bin")
    for document in (before, after):
        assert_guarantees(document)
        evaluation = run("create_evaluation", {"plan": document})
        assert evaluation["warnings"] == []
        assert evaluation["summary"]["throughput_bps"] == pytest.approx(
            document["summary"]["throughput_bps"]
        )
    table = decode(whole, payload=before["payload"])
    assert table["activation_time"] == "2030-01-01T11:00:00.250000Z"
    assert table_of(table) == table_of(before)
    assert table_of(decode(stored("difference.bin"), previous_packets=whole)) == table_of(after)
    for segment in (s for frame in table["frames"] for b in frame["beams"] for s in b["segments"]):
        assert segment["pls_code"] == MODCODS[segment["modcod"], segment["fecframe"]]["pls_8bit"]


def test_every_modcod_is_sent_with_the_standards_code():
    for (name, fecframe), row in MODCODS.items():
        mode = {"name": name, "fecframe": fecframe, "spectral_efficiency": 1, "esn0_db": 0}
        document = plan(
            [user("a", 1, 1)], link={"modcod_set": [mode]}, superframe={"frames": 1}, options=PAPER
        )
        table = unpack_upload([bytes.fromhex(packet) for packet in packets_of(document)])
        code = [int(x) for x in (row["pls_8bit"], row["vlsnr_header_index"]) if x is not None]
        assert list(table[:-4][-len(code) :]) == code, name


def test_format_5_by_hand():
    framing = {"framing": "dvb-s2x-format-5"}
    users = [user("clear", 0, 10), user("very faint", 10, 30, attenuation_db=36)]
    document = plan(users, superframe=framing, options=PAPER)
    # 576,000 symbols, less 1,476 of header and its pilots and 1,000 of guard, hold 388 blocks of 16
    # units with their pilots, and 9 more units. The postamble takes 2. 256APSK 3/4 takes 90 units
    # and a header of 2.
    assert document["users"][0]["rate_bps"] == pytest.approx(
        (388 * 16 + 9 - 2) // 92 * (48_408 - 80) / (30 * 576_000 / 500e6)
    )
    # Spread by 5, QPSK 2/5 takes 1,920 units and a header of 10, and the postamble 10.
    assert document["users"][1]["rate_bps"] == pytest.approx(
        (388 * 16 + 9 - 10) // 1930 * (25_728 - 80) / (30 * 576_000 / 500e6)
    )
    assert plan(users, options=PAPER)["users"][1]["rate_bps"] > 0
    assert decode(packets_of(document))["guard_symbols"] == 1000
    with pytest.raises(ProblemError, match="shortest dwell"):
        plan(users, superframe=framing | {"slots_per_frame": 1})


def test_export_and_decode_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    before, after = str(STORED / "plan.json"), str(STORED / "updated-plan.json")
    assert main(["export", before, "--apid", "5"]) == 0
    assert main(["export", after, "--previous-plan", before, "-o", "next.bin"]) == 0
    assert main(["decode", "next.bin", "--previous-telecommands", "telecommands.bin"]) == 0
    assert table_of(json.loads((tmp_path / "table.json").read_text())) == table_of(
        stored("updated-plan.json")
    )
    (tmp_path / "cut.bin").write_bytes((tmp_path / "telecommands.bin").read_bytes()[:-3])
    assert main(["decode", "cut.bin"]) == 1
    assert "is damaged" in capsys.readouterr().err


def test_the_interface_descriptions_example():
    text = (ROOT / "docs" / "telecommand.md").read_text("utf-8")
    listing = text.split("```text\n")[1].split("```")[0]
    octets = bytes.fromhex("".join(line[:34] for line in listing.splitlines()))
    packets = [packet.hex() for packet in pack_upload(octets, Address(1, 200, 0), 0, 1016)]
    assert f"`{packets[0]}`" in text
    assert table_of(decode(packets, payload=SYSTEM["payload"])) == [
        [
            (7383, 10, [[0, 64, "QPSK 1/2", "normal"]]),
            (
                7400,
                np.float32(10**0.7),
                [[0, 40, "8PSK 2/3", "normal"], [40, 24, "BPSK 1/5", "medium"]],
            ),
        ],
        [],
    ]
