"""Format 5 as a modulator would send it, from the telecommands alone."""

import copy
import json
from collections import Counter, defaultdict
from dataclasses import replace

import pytest

from benchmarks.inputs import airports, default_scenario
from rrm_core import Superframe, plan_superframe
from rrm_service.base.problems import ProblemError
from tests.guarantees import assert_guarantees
from tests.standard import FORMAT_5_FRAMES
from tests.support import EXAMPLES, PAPER, ROOT, plan, run, run_bytes, user

FORMAT_5 = {"framing": "dvb-s2x-format-5"}
USERS = json.loads((EXAMPLES / "airports.json").read_text())["users"]
FADED = [entry | {"attenuation_db": (k % 9 == 0) * (12 + k % 11)} for k, entry in enumerate(USERS)]


def table_of(document):
    return run(
        "decode_telecommands",
        {"packets": run("create_telecommands", {"plan": document})["packets"]},
    )


def runs_of(beam):
    return [beam["signalling"], *beam["segments"]] if "signalling" in beam else beam["segments"]


def send(table):
    """The user bits of each segment, and each dwell's idle symbols, unit by unit."""
    dwell_symbols, postamble = (
        table["slots_per_frame"] * table["symbols_per_slot"],
        defaultdict(int),
    )
    dwells = [(frame["index"], beam) for frame in table["frames"] for beam in frame["beams"]]
    for _, beam in dwells:
        headers = (FORMAT_5_FRAMES[segment["pls_code"]][2] for segment in runs_of(beam))
        postamble[beam["beam_index"]] = max(
            postamble[beam["beam_index"]], table["postamble_symbols"], *headers
        )
    bits, idle = {}, []
    for frame, beam in dwells:
        header = max(FORMAT_5_FRAMES[segment["pls_code"]][2] for segment in runs_of(beam))
        at, since_pilots = 270 + 450 + 720, 16
        for segment in runs_of(beam):
            units, kbch, _ = FORMAT_5_FRAMES[segment["pls_code"]]
            for _ in range(segment["plframes"] * (header // 90 + units)):
                at, since_pilots = at + 90 + 36 * (since_pilots == 16), since_pilots % 16 + 1
            bits[frame, beam["beam_index"], segment["first_slot"]] = segment["plframes"] * (
                kbch - 80
            )
        at += 36 * (since_pilots == 16) + postamble[beam["beam_index"]] + table["guard_symbols"]
        idle.append(dwell_symbols - at)
    return bits, idle


def assert_sent_as_planned(document):
    assert_guarantees(document)
    table = table_of(document)
    (bits, idle), sent = send(table), Counter()
    assert min(idle) >= 0
    for frame in document["frames"]:
        for beam in frame["beams"]:
            for segment in beam["segments"]:
                for grant in segment["users"]:
                    sent[grant["id"]] += (
                        grant["share"]
                        * bits[frame["index"], beam["beam_index"], segment["first_slot"]]
                    )
    cycle_s = (
        len(table["frames"])
        * table["slots_per_frame"]
        * table["symbols_per_slot"]
        / table["symbol_rate_baud"]
    )
    for entry in document["users"]:
        assert entry["rate_bps"] == pytest.approx(sent[entry["id"]] / cycle_s, rel=1e-9)
    assert run("create_evaluation", {"plan": document, "report_users": []})["warnings"] == []
    return idle


@pytest.mark.parametrize("options", [{}, PAPER])
@pytest.mark.parametrize(
    "superframe",
    [
        {},
        {"frames": 5, "slots_per_frame": 3, "symbols_per_slot": 70_001, "postamble_symbols": 90},
        {"frames": 6, "symbols_per_slot": 500},
    ],
)
def test_every_dwell_holds_its_frames_before_and_after_an_update(superframe, options):
    before = plan(FADED[::2], superframe=FORMAT_5 | {"frames": 8} | superframe, options=options)
    idle = assert_sent_as_planned(before)
    assert superframe or sum(idle) / len(idle) < 0.025 * 576_000
    assert_sent_as_planned(
        run("update_plan", {"plan": before, "upsert": FADED[1:40:2], "remove": [FADED[0]["id"]]})
    )


@pytest.mark.parametrize(("longitude_deg", "country"), [(-100, "US"), (10, None)])
@pytest.mark.stress
def test_format_5_keeps_most_of_the_ideal_throughput(longitude_deg, country):
    ideal = default_scenario(longitude_deg=longitude_deg)
    users, framed = airports(ideal, country), replace(ideal, superframe=Superframe(**FORMAT_5))
    assert (
        plan_superframe(framed, users).rate_bps.sum()
        >= 0.94 * plan_superframe(ideal, users).rate_bps.sum()
    )


def test_commitments_count_whole_frames_only():
    users = [entry | {"committed_bps": 45e6} for entry in USERS[::2]]
    document = plan(users, superframe=FORMAT_5)
    assert_sent_as_planned(document)
    assert document["summary"]["missed_commitments"] == 0


def test_a_deep_fade_is_served_by_a_spread_mode():
    document = plan([user("a", 10, 30, attenuation_db=38)], superframe=FORMAT_5)
    (segment,) = document["frames"][0]["beams"][0]["segments"]
    assert (segment["modcod"], segment["plframes"]) == ("QPSK 1/3 x5", 3)
    assert_sent_as_planned(document)


def test_frames_that_do_not_fit_are_refused():
    document = plan([user("a", 1, 1)], superframe=FORMAT_5 | {"frames": 2})
    overfull, mixed = copy.deepcopy(document), copy.deepcopy(document)
    overfull["frames"][1]["beams"][0]["segments"][0]["plframes"] += 1
    del mixed["frames"][1]["beams"][0]["segments"][0]["plframes"]
    ideal = document | {"superframe": document["superframe"] | {"framing": "ideal"}}
    for broken, message in [
        (overfull, "do not fit the dwell"),
        (mixed, "at least 1 in every"),
        (ideal, "absent under ideal"),
    ]:
        with pytest.raises(ProblemError, match=message):
            run("create_telecommands", {"plan": broken})
    with pytest.raises(ProblemError, match="too short to hold one whole frame"):
        plan([user("a", 1, 1)], superframe=FORMAT_5 | {"symbols_per_slot": 160})


def test_a_stored_plan_with_fragments_still_opens_and_is_mended_by_an_update():
    """These files were stored by the first release. Never regenerate them."""
    folder = ROOT / "tests" / "fixtures" / "format-1"
    stored = json.loads((folder / "fragments-plan.json").read_text())
    assert (
        run_bytes("export_telecommands", {"plan": stored})
        == (folder / "fragments.bin").read_bytes()
    )
    evaluation = run("create_evaluation", {"plan": stored})
    assert evaluation["summary"]["throughput_bps"] == pytest.approx(
        stored["summary"]["throughput_bps"], rel=1e-12
    )
    (warning,) = evaluation["warnings"]
    assert "fragments" in warning
    mended = run("update_plan", {"plan": stored})
    assert_sent_as_planned(mended)
    difference = run("create_telecommands", {"plan": mended, "previous_plan": stored})["packets"]
    table = run("decode_telecommands", {"packets": difference, "previous_plan": stored})
    assert (table["format_version"], table["frames"]) == (2, table_of(mended)["frames"])


@pytest.mark.parametrize(
    ("name", "pls_code", "units", "kbch"),
    [("QPSK 1/4", 6, 90, 3072), ("8PSK 3/4", 58, 60, 11712), ("32APSK 8/9", 110, 36, 14232)],
)
def test_dvb_s2_short_frames_are_sent(monkeypatch, name, pls_code, units, kbch):
    monkeypatch.setitem(FORMAT_5_FRAMES, pls_code, (units, kbch, 180))
    short = {"name": name, "fecframe": "short", "spectral_efficiency": 1, "esn0_db": 3}
    document = plan([user("a", 0, 10)], superframe=FORMAT_5, link={"modcod_set": [short]})
    assert document["summary"]["served_users"] == 1
    assert_sent_as_planned(document)


def test_there_is_no_short_frame_at_rate_nine_tenths():
    short = {"name": "QPSK 9/10", "fecframe": "short", "spectral_efficiency": 1, "esn0_db": 3}
    with pytest.raises(ProblemError, match="is not a DVB-S2X MODCOD"):
        plan([user("a", 0, 10)], superframe=FORMAT_5, link={"modcod_set": [short]})
