"""Several carriers, held to plain sums and taken through every operation."""

import csv
import io
import json
from collections import Counter

import numpy as np
import pytest

from benchmarks import arrays
from rrm_core.telecommand import split_packets
from rrm_service.base.problems import ProblemError
from tests.guarantees import assert_guarantees, carriers_of, flux_dbw_m2_mhz
from tests.service.test_antennas import written
from tests.support import EXAMPLES, PAPER, ROOT, plan, request, run, run_bytes, user

FOUR = [
    {"frequency_hz": hz, "polarisation": hand}
    for hz in (18.2e9, 20.2e9)
    for hand in ("rhcp", "lhcp")
]
AIRPORTS = json.loads((EXAMPLES / "airports.json").read_text())["users"]
USERS = [
    u | ({"carriers": [[3], [0, 2]][k % 2]} if k % 5 == 0 else {}) for k, u in enumerate(AIRPORTS)
]
FEW_FRAMES = {"frames": 6}


@pytest.fixture(scope="module")
def four():
    return plan(USERS, payload={"carriers": FOUR}, superframe=FEW_FRAMES)


def table(operation, document):
    return list(csv.DictReader(io.StringIO(run_bytes(operation, document).decode("utf-8-sig"))))


@pytest.mark.parametrize("options", [{}, PAPER, {"sharing": "none"}], ids=str)
@pytest.mark.stress
def test_a_worn_disc_on_two_frequencies_in_both_polarisations(options):
    payload = {"array": written(arrays.worn_disc()), "carriers": FOUR, "beam_power_range_db": 2}
    document = plan(USERS, payload=payload | {"cross_polar_isolation_db": 18}, options=options)
    assert_guarantees(document, [u["id"] for u in USERS])
    assert set(carriers_of(document).values()) == {0, 1, 2, 3}
    evaluation = run("create_evaluation", {"plan": document, "compare": ["mf", "mmse"]})
    assert evaluation["warnings"] == []
    assert evaluation["summary"]["throughput_bps"] == pytest.approx(
        document["summary"]["throughput_bps"]
    )
    assert {u["id"]: u["carrier"] for u in evaluation["users"] if "carrier" in u} == carriers_of(
        document
    )


@pytest.mark.parametrize("options", [{}, PAPER], ids=str)
def test_carriers_with_nobody_in_view(options):
    document = plan([user("far side", 0, -170)], payload={"carriers": FOUR}, options=options)
    assert document["summary"]["served_users"] == 0


def test_the_beam_count_covers_all_carriers():
    document = plan(USERS, payload={"carriers": FOUR, "max_active_beams": 12})
    assert_guarantees(document)
    assert max(len(frame["beams"]) for frame in document["frames"]) == 12


def test_an_update_retunes_only_who_must_be_and_says_so(four):
    before = carriers_of(four)
    name = next(u["id"] for u in USERS if u["id"] in before and "carriers" not in u)
    other = (before[name] + 1) % 4
    moved = next(u for u in USERS if u["id"] == name) | {"carriers": [other]}
    after = run("update_plan", {"plan": four, "upsert": [moved, user("new", 48, 11)]})
    assert_guarantees(after)
    assert after["changes"]["retuned_users"] == [name]
    assert carriers_of(after) == before | {name: other, "new": carriers_of(after)["new"]}

    whole = run("create_telecommands", {"plan": four})["packets"]
    difference = run("create_telecommands", {"plan": after, "previous_plan": four})["packets"]
    decoded = run("decode_telecommands", {"packets": difference, "previous_packets": whole})
    assert (decoded["format_version"], decoded["carriers"]) == (2, FOUR)
    for ours, theirs in zip(after["frames"], decoded["frames"], strict=True):
        lit = [[(b["beam_index"], b["carrier"]) for b in f["beams"]] for f in (ours, theirs)]
        assert lit[0] == lit[1]


def test_one_carrier_at_the_payload_s_frequency_uploads_as_format_1():
    plain = plan(AIRPORTS[:50])
    one = plan(
        AIRPORTS[:50], payload={"carriers": [{"frequency_hz": plain["payload"]["frequency_hz"]}]}
    )
    assert one["summary"] == plain["summary"]
    assert "carrier" not in json.dumps(plain)
    packets = run("create_telecommands", {"plan": one})["packets"]
    assert run("decode_telecommands", {"packets": packets})["format_version"] == 1


def test_exports_tell_carriers_apart(four):
    lit = {(f["index"], b["beam_index"], b["carrier"]) for f in four["frames"] for b in f["beams"]}
    rows = table("export_beams", {"plan": four})
    assert {(int(r["frame"]), int(r["beam_index"]), int(r["carrier"])) for r in rows} == lit
    beams = run("export_time_plan", {"plan": four})["beams"]
    assert {
        (frame, b["beam_index"], b["carrier"])
        for b in beams
        for frame, bit in enumerate(b["slot_bitmap"])
        if bit == "1"
    } == lit
    features = [f["properties"] for f in run("export_geojson", {"plan": four})["features"]]
    assert {
        (frame, b["beam_index"], b["carrier"]) for b in features for frame in b.get("frames", ())
    } == lit
    rows = table("export_users", {"plan": four})
    assert {r["id"]: int(r["carrier"]) for r in rows if r["carrier"]} == carriers_of(four)
    assert Counter(r["carriers"] for r in rows).keys() == {"", "3", "0 2"}
    with pytest.raises(ProblemError, match="cannot tell carriers apart"):
        run_bytes("export_sns3", {"plan": four, "sns3_numbering": "lattice"})


@pytest.mark.stress
def test_commitments_bounds_logon_and_whole_frames_hold_on_carriers():
    users = [
        u | ({"committed_bps": 6e7, "max_revisit_s": 0.006} if k % 10 == 0 else {})
        for k, u in enumerate(USERS)
    ]
    document = run(
        "create_plan",
        request(users, payload={"carriers": FOUR}, superframe={"framing": "dvb-s2x-format-5"})
        | {"logon_areas": [{"latitude_deg": 20, "longitude_deg": -30, "radius_m": 4e5}]},
    )
    updated = run("update_plan", {"plan": document, "remove": [u["id"] for u in USERS[1:9]]})
    for each in (document, updated):
        assert_guarantees(each)
        summary = run("create_evaluation", {"plan": each})["summary"]
        assert (summary["missed_commitment_ids"], summary["missed_revisit_ids"]) == ([], [])
        assert summary["logon_coverage"][0]["covered_percent"] == 100


@pytest.mark.stress
def test_flux_adds_the_polarisations_of_a_frequency_and_links_survive_a_tilt():
    site = {"latitude_deg": 48.0, "longitude_deg": 8.0, "max_dbw_m2_mhz": -135}
    document = plan(
        USERS,
        payload={"carriers": FOUR},
        satellite={"pointing_error_deg": 0.03},
        superframe=FEW_FRAMES,
        limits={"protected_sites": [site]},
    )
    free = plan(USERS, payload={"carriers": FOUR}, superframe=FEW_FRAMES)
    assert flux_dbw_m2_mhz(document, 48.0, 8.0) <= -135 < flux_dbw_m2_mhz(free, 48.0, 8.0)
    peak = run("create_evaluation", {"plan": free})["peak_flux"]
    assert flux_dbw_m2_mhz(free, peak["latitude_deg"], peak["longitude_deg"]) == pytest.approx(
        peak["dbw_m2_mhz"], abs=0.02
    )
    for angle in np.linspace(0, 2 * np.pi, 5)[:-1]:
        offset = {"u_deg": 0.03 * np.cos(angle), "v_deg": 0.03 * np.sin(angle)}
        tilted = run("create_evaluation", {"plan": document, "pointing_offset": offset})
        assert all(u["rate_bps"] == u["planned_rate_bps"] for u in tilted["users"])


@pytest.mark.parametrize(
    ("carriers", "own", "words"),
    [
        ([20e9, 20.1e9], None, "overlaps"),
        ([20e9, 20e9], None, "repeats"),
        ([20e9, 30e9], None, "near payload.frequency_hz"),
        ([17e9 + 5e8 * k for k in range(17)], None, "16"),
        ([20e9, 21e9], [2], r"users\[0\].carriers"),
        ([20e9, 21e9], [], r"users\[0\].carriers"),
    ],
)
def test_refusals(carriers, own, words):
    with pytest.raises(ProblemError, match=words):
        plan(
            [user("a", 45, 10, carriers=own)],
            payload={"carriers": [{"frequency_hz": hz} for hz in carriers]},
        )


def test_a_user_on_a_carrier_that_it_cannot_receive_is_refused(four):
    name, on = next(iter(carriers_of(four).items()))
    users = [u | ({"carriers": [(on + 1) % 4]} if u["id"] == name else {}) for u in four["users"]]
    with pytest.raises(ProblemError, match="cannot receive"):
        run("create_telecommands", {"plan": four | {"users": users}})


def test_stored_format_2_files_open_whole():
    folder = ROOT / "tests" / "fixtures" / "format-2"
    first, second = (
        json.loads((folder / f"{n}.json").read_text()) for n in ("plan", "updated-plan")
    )
    whole, difference = (
        [packet.hex() for packet in split_packets((folder / f"{n}.bin").read_bytes())]
        for n in ("whole", "difference")
    )
    for document, upload in (
        (first, {"packets": whole}),
        (second, {"packets": difference, "previous_packets": whole}),
    ):
        assert_guarantees(document)
        decoded = run("decode_telecommands", upload)
        assert (decoded["format_version"], decoded["plan_id"]) == (2, document["plan_id"])
        assert contents(decoded) == contents(document)
        (warning,) = run("create_evaluation", {"plan": document})["warnings"]
        assert warning.startswith("No beam keeps a signalling frame")
    assert run("create_telecommands", {"plan": first})["packets"] == whole


def contents(document):
    keys = "first_slot", "slot_count", "modcod", "fecframe", "plframes"
    return [
        (
            f["index"],
            b["beam_index"],
            b["carrier"],
            round(b["power_w"], 2),
            b.get("logon"),
            [s[key] for s in b["segments"] for key in keys],
        )
        for f in document["frames"]
        for b in f["beams"]
    ]
