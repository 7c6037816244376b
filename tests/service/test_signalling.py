"""The frame that lets a new terminal log on: planned, paid for, uploaded and checked."""

import copy
import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.inputs import airports, default_scenario
from rrm_core import Link, LogonArea, Superframe, plan_superframe
from rrm_core.checking import logon_coverage
from rrm_core.telecommand import split_packets
from rrm_service.base.problems import ProblemError
from tests.guarantees import assert_guarantees
from tests.service.test_appointments import OCEAN, USERS, best_snir_db
from tests.service.test_whole_frames import FORMAT_5, assert_sent_as_planned, table_of
from tests.support import PAPER, ROOT, request, run, run_bytes, user

EUROPE = {"latitude_deg": 48, "longitude_deg": 8, "radius_m": 5e5}
AREAS = [EUROPE, OCEAN | {"radius_m": 2e5}]
STORED = ROOT / "tests" / "fixtures"
RUN = ("first_slot", "slot_count", "modcod", "fecframe", "plframes")


def planned(users=USERS[::2], areas=AREAS, **sections):
    sections["superframe"] = {"frames": 10} | sections.get("superframe", {})
    return run("create_plan", request(users, **sections) | {"logon_areas": areas})


def signalling(document):
    return {
        (frame["index"], beam["beam_index"]): {name: beam["signalling"].get(name) for name in RUN}
        for frame in document["frames"]
        for beam in frame["beams"]
        if "signalling" in beam
    }


def covered(document):
    summary = run("create_evaluation", {"plan": document})["summary"]
    return [area["covered_percent"] for area in summary["logon_coverage"]]


def busy_signaller(document):
    beams = (beam for frame in document["frames"] for beam in frame["beams"])
    return next(beam for beam in beams if "signalling" in beam and beam["segments"])


@pytest.fixture(scope="module")
def ideal():
    return planned()


@pytest.fixture(scope="module")
def format_5():
    return planned(superframe=FORMAT_5)


@pytest.mark.parametrize("framing", [{}, FORMAT_5], ids=str)
@pytest.mark.parametrize(
    ("sections", "modcod", "slots"),
    [
        ({}, ("QPSK 11/45", "short"), 1),
        ({"options": PAPER}, ("QPSK 11/45", "short"), 1),
        ({"link": {"modcod_set": "dvb-s2"}}, ("QPSK 1/4", "normal"), 4),
    ],
    ids=["shared", "dedicated", "dvb-s2"],
)
def test_every_point_can_decode_a_frame_that_is_uploaded(framing, sections, modcod, slots):
    document = planned(superframe=framing, **sections)
    (assert_sent_as_planned if framing else assert_guarantees)(document)
    sent = signalling(document)
    assert {(x["modcod"], x["fecframe"], x["slot_count"]) for x in sent.values()} == {
        (*modcod, slots)
    }
    assert min(best_snir_db(document, area, 300).min() for area in AREAS) >= -2.35 + 0.5
    assert covered(document) == [100, 100]
    assert signalling(table_of(document)) == sent
    assert table_of(document)["format_version"] == 3


@pytest.mark.parametrize("options", [{}, PAPER], ids=str)
def test_an_update_keeps_the_signalling_and_its_difference_decodes(options):
    before = planned(options=options)
    after = run("update_plan", {"plan": before, "upsert": [user("new", 47, 9)]})
    assert covered(after) == [100, 100]
    assert len(signalling(after).keys() & signalling(before).keys()) >= 0.7 * len(signalling(after))
    pair = {"plan": after, "previous_plan": before}
    packets = run("create_telecommands", pair)["packets"]
    table = run("decode_telecommands", {"packets": packets, "previous_plan": before})
    assert table["frames"] == table_of(after)["frames"]


def test_commitments_are_met_beside_it():
    plain = run("create_plan", request(USERS[::2], superframe={"frames": 10}))
    users = [
        entry | {"committed_bps": 0.9 * result["rate_bps"]}
        for entry, result in zip(USERS[::2], plain["users"], strict=True)
    ]
    summary = planned(
        users,
        [EUROPE],
    )["summary"]
    assert summary["logon_coverage"][0]["covered_percent"] == 100
    assert summary["missed_commitment_ids"] == []


def test_only_signalling_that_decodes_counts_as_coverage(ideal):
    silent, fast = copy.deepcopy(ideal), copy.deepcopy(ideal)
    for frame in silent["frames"]:
        for beam in (beam for beam in frame["beams"] if beam["segments"]):
            beam.pop("signalling", None)
    assert covered(silent)[0] < 50
    assert "hears a signalling frame" in run("create_evaluation", {"plan": silent})["warnings"][0]
    for beam in (beam for frame in fast["frames"] for beam in frame["beams"]):
        if "signalling" in beam:
            beam["signalling"] |= {"modcod": "32APSK 9/10", "fecframe": "normal"}
    fast["superframe"]["symbols_per_slot"] *= 2
    assert max(covered(fast)) < 20


def test_a_stored_plan_without_it_gets_a_warning_and_an_update_mends_it():
    stored = json.loads((STORED / "format-2" / "plan.json").read_text())
    evaluation = run("create_evaluation", {"plan": stored})
    assert "No beam keeps a signalling frame" in evaluation["warnings"][0]
    assert covered(stored) == [0]
    mended = run("update_plan", {"plan": stored})
    assert covered(mended) == [100]
    assert run("create_evaluation", {"plan": mended})["warnings"] == []


@pytest.mark.parametrize(
    ("made", "change", "said"),
    [
        ("ideal", {"slot_count": 2}, r"segments\[0\].first_slot: the segment overlaps"),
        ("ideal", {"first_slot": 64}, "signalling.slot_count: the signalling does not fit"),
        ("ideal", {"modcod": "QPSK 1/4", "fecframe": "normal"}, "too few for one whole frame"),
        ("ideal", {"modcod": "BPSK 1/5"}, "signalling.modcod: must be a standard MODCOD"),
        ("ideal", {"modcod": "QPSK 1/7"}, "signalling.modcod: 'QPSK 1/7'"),
        ("ideal", {"plframes": 1}, "signalling.plframes"),
        ("format_5", {"plframes": None}, "signalling.plframes"),
        ("format_5", {"plframes": 30}, "do not fit the dwell"),
    ],
)
def test_signalling_that_cannot_be_sent_is_refused(request, made, change, said):
    document = copy.deepcopy(request.getfixturevalue(made))
    busy_signaller(document)["signalling"] |= change
    with pytest.raises(ProblemError, match=said):
        run("create_telecommands", {"plan": document})


def test_the_column_form_names_the_row_at_fault(ideal):
    columns = run("convert_to_columns", {"plan": ideal})["plan"]
    assert run("convert_from_columns", {"plan": columns})["plan"] == ideal
    columns["signalling"]["first_slot"][1] = 64
    with pytest.raises(ProblemError, match=r"plan\.signalling\.slot_count\[1\]"):
        run("create_evaluation_in_columns", {"plan": columns})
    columns["signalling"]["beam"][1] = columns["signalling"]["beam"][0]
    with pytest.raises(ProblemError, match=r"plan\.signalling\.beam\[1\]"):
        run("create_evaluation_in_columns", {"plan": columns})


def test_exports_show_it(ideal):
    sent = signalling(ideal)
    rows = csv.DictReader(
        io.StringIO(run_bytes("export_beams", {"plan": ideal}).decode("utf-8-sig"))
    )
    kept = {(int(r["frame"]), int(r["beam_index"])) for r in rows if r["signalling_slots"] == "1"}
    beams = [f["properties"] for f in run("export_geojson", {"plan": ideal})["features"]]
    mapped = {(frame, b["beam_index"]) for b in beams for frame in b.get("signalling_frames", ())}
    assert kept == mapped == sent.keys()


@pytest.mark.parametrize("options", [{}, PAPER], ids=str)
@pytest.mark.parametrize("symbols", [9000, 500])
def test_a_dwell_with_no_room_for_it_still_serves_its_users(options, symbols):
    superframe = {"slots_per_frame": 1, "symbols_per_slot": symbols}
    document = planned([user("a", 48, 8)], [EUROPE], superframe=superframe, options=options)
    assert_guarantees(document)
    assert document["summary"]["served_users"] == 1
    assert (covered(document)[0] > 0) == bool(signalling(document))
    assert "Raise superframe.slots_per_frame" in " ".join(document["warnings"])


def test_a_ceiling_that_bars_logon_is_named():
    link = {"feeder_snir_db": 1}
    document = planned([user("a", 48, 8)], [EUROPE], link=link, payload={"intermodulation_db": 2})
    assert "no logon area can be covered" in document["warnings"][0]
    assert document["summary"]["served_users"] == 1


def test_stored_format_3_still_opens():
    folder = STORED / "format-3"
    before, after = (
        json.loads((folder / f"{x}.json").read_text()) for x in ("plan", "updated-plan")
    )
    whole, difference = ((folder / f"{x}.bin").read_bytes() for x in ("whole", "difference"))
    assert run_bytes("export_telecommands", {"plan": before}) == whole
    assert run_bytes("export_telecommands", {"plan": after, "previous_plan": before}) == difference
    columns = json.loads((STORED / "columns-1" / "signalling-plan.json").read_text())
    assert run_bytes("export_telecommands_in_columns", {"plan": columns}) == whole
    sent, base = ([packet.hex() for packet in split_packets(x)] for x in (difference, whole))
    table = run("decode_telecommands", {"packets": sent, "previous_packets": base})
    assert signalling(table) == signalling(after) != {}


@pytest.mark.stress
@pytest.mark.parametrize("beams", [4, 16, None])
@pytest.mark.parametrize("modcod_set", ["dvb-s2x", "dvb-s2"])
def test_it_costs_little_over_dense_traffic(beams, modcod_set):
    scenario = default_scenario(longitude_deg=-100, max_active_beams=beams)
    scenario = replace(
        scenario, superframe=Superframe(**FORMAT_5), link=Link(modcod_set=modcod_set)
    )
    users, area = (
        airports(scenario, "US"),
        LogonArea(latitude_deg=38, longitude_deg=-92, radius_m=9e5),
    )
    plain = plan_superframe(scenario, users)
    made = plan_superframe(replace(scenario, logon_areas=(area,)), users)
    assert logon_coverage(made.scenario, made.schedule)[0].covered_percent == 100
    served = plain.rate_bps > 0
    cost = 1 - np.exp(np.log(made.rate_bps[served] / plain.rate_bps[served]).mean())
    assert cost < 0.05
