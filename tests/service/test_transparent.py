"""A transparent payload: its modulators in every document, and its table on board."""

import copy
import csv
import json
import zlib

import pytest

from rrm_api import DecodedTable
from rrm_core.telecommand import split_packets
from rrm_core.telecommand.codec import decode_table
from rrm_core.telecommand.fields import TelecommandError
from rrm_core.telecommand.upload import unpack_upload
from rrm_service.base.problems import ProblemError
from rrm_service.commands.report import summary_lines
from tests.guarantees import assert_guarantees
from tests.on_air import assert_on_air_as_planned, gateway_schedule
from tests.service.test_telecommands import decode, packets_of, table_of
from tests.service.test_whole_frames import FADED, FORMAT_5
from tests.support import PAPER, ROOT, plan, request, run, run_bytes, user

TRANSPARENT = {"processing": "transparent", "max_active_beams": 8}
CARRIERS = [{"frequency_hz": 20e9}, {"frequency_hz": 20e9, "polarisation": "lhcp"}]
OCEAN = {"latitude_deg": -30, "longitude_deg": -20, "radius_m": 5e5}
STORED = ROOT / "tests" / "fixtures" / "format-4"


def beams_of(document):
    return [beam for frame in document["frames"] for beam in frame["beams"]]


def held_update(document):
    """Fades, demands and departures, on the beams that are on board."""
    ids = [entry["id"] for entry in document["users"]]
    patch = [{"id": name, "attenuation_db": 5} for name in ids[::7]]
    patch += [{"id": name, "demand_bps": 1e6} for name in ids[1::7]]
    changes = {"patch": patch, "remove": ids[2::7], "max_beam_changes": 0}
    return run("update_plan", {"plan": document} | changes)


@pytest.fixture(scope="module")
def mixed():
    payload = TRANSPARENT | {"carriers": CARRIERS, "beam_power_range_db": 3}
    document = request(FADED[:200], payload=payload, superframe=FORMAT_5)
    return run("create_plan", document | {"logon_areas": [OCEAN]})


@pytest.mark.parametrize("options", [{}, PAPER])
@pytest.mark.parametrize("superframe", [{}, FORMAT_5])
def test_the_packets_and_the_schedule_alone_give_every_planned_rate(options, superframe):
    document = plan(FADED[:200], payload=TRANSPARENT, superframe=superframe, options=options)
    assert_guarantees(document)
    assert_on_air_as_planned(document)


def test_an_update_on_held_beams_changes_no_octet_and_runs_on_the_first_upload(mixed):
    packets, held = packets_of(mixed), held_update(mixed)
    assert held["changes"]["rate_changed_users"]
    assert any(beam.get("idle") for beam in beams_of(held))
    assert held["changes"]["upload_needed"] is False
    assert packets_of(held) == packets
    assert_on_air_as_planned(held, packets)
    time_plans = [run("export_time_plan", {"plan": document}) for document in (mixed, held)]
    assert {f"{x['time_plan_id']:08x}" for x in time_plans} == {decode(packets)["table_id"][:8]}


def test_a_schedule_for_moved_beams_names_another_table(mixed):
    moved = run("update_plan", {"plan": mixed, "upsert": [user("far", -45, 40, weight=50)]})
    assert moved["changes"]["upload_needed"] is True
    upload = run("create_telecommands", {"plan": moved, "previous_plan": held_update(mixed)})
    table = decode(upload["packets"], previous_packets=packets_of(mixed))
    assert table_of(table) == table_of(moved)
    assert table["plan_id"] == upload["table_id"] == gateway_schedule(moved)["table_id"]
    assert table["base_plan_id"] == gateway_schedule(mixed)["table_id"] != upload["table_id"]


def test_the_table_holds_no_modcod(mixed):
    table = decode(packets_of(mixed))
    assert DecodedTable.model_validate(table).format_version == 4
    assert {key for beam in beams_of(table) for key in beam} == {
        *("beam_index", "carrier", "power_w", "modulator", "segments")
    }
    assert not any(beam["segments"] for beam in beams_of(table))
    ours = [{"name": "ours", "spectral_efficiency": 1, "esn0_db": 0}]
    assert packets_of(plan([user("a", 1, 1)], payload=TRANSPARENT, link={"modcod_set": ours}))


def test_a_plan_of_nobody_has_a_dark_table():
    empty = plan([], payload=TRANSPARENT)
    assert decode(packets_of(empty))["format_version"] == 4
    assert_on_air_as_planned(empty)
    assert_on_air_as_planned(run("update_plan", {"plan": empty, "upsert": [user("a", 1, 1)]}))


def test_no_difference_leads_to_a_table_of_the_other_kind():
    one, other = (plan([user("a", 1, 1)], payload=payload) for payload in (TRANSPARENT, {}))
    with pytest.raises(ProblemError, match="other carriers or processing"):
        packets_of(one, previous_plan=other)


@pytest.mark.parametrize(
    ("modulator", "message"), [(0, "feeds two beams in frame 0"), (5, "not the digest")]
)
def test_a_table_that_was_tampered_with_is_refused(modulator, message):
    users = [user("a", 10, 10), user("b", 40, 30)]
    document = plan(users, payload=TRANSPARENT, superframe={"frames": 1})
    body = unpack_upload(list(map(bytes.fromhex, packets_of(document))))[:-4]
    assert body[-1] == 1
    body = body[:-1] + bytes([modulator])
    with pytest.raises(TelecommandError, match=message):
        decode_table(body + zlib.crc32(body).to_bytes(4))


def test_both_forms_and_every_report_give_the_modulators(mixed):
    columns = run("convert_to_columns", {"plan": mixed})["plan"]
    assert columns["beams"]["modulator"] == [beam["modulator"] for beam in beams_of(mixed)]
    assert run("convert_from_columns", {"plan": columns})["plan"] == mixed
    for export in ("export_telecommands", "export_gateway"):
        one = run_bytes(export, {"plan": mixed})
        assert run_bytes(f"{export}_in_columns", {"plan": columns}) == one

    own = {x["id"]: {d["modulator"] for d in x["dwells"]} for x in gateway_schedule(mixed)["users"]}
    split = sum(len(modulators) > 1 for modulators in own.values())
    evaluation = run("create_evaluation", {"plan": mixed})
    assert mixed["summary"]["split_users"] == evaluation["summary"]["split_users"] == split > 0
    assert f"{split} on several" in "".join(summary_lines("Plan", mixed))
    assert all(x["modulator"] in own[x["id"]] for x in evaluation["users"] if x["rate_bps"])
    in_columns = run("create_evaluation_in_columns", {"plan": columns})
    assert run("convert_from_columns", {"evaluation": in_columns})["evaluation"] == evaluation

    def rows(export):
        return csv.DictReader(run_bytes(export, {"plan": mixed}).decode("utf-8-sig").splitlines())

    assert {x["id"]: set(map(int, x["modulators"].split())) for x in rows("export_users")} == own
    names = "frame", "beam_index", "carrier", "modulator"
    lit = {(f["index"], *(b[k] for k in names[1:])) for f in mixed["frames"] for b in f["beams"]}
    assert {tuple(int(row[k]) for k in names) for row in rows("export_beams")} == lit
    shapes = [x["properties"] for x in run("export_geojson", {"plan": mixed})["features"]]
    assert lit == {
        (frame, shape["beam_index"], shape["carrier"], modulator)
        for shape in shapes
        if shape["kind"] == "beam"
        for frame, modulator in zip(shape["frames"], shape["modulators"], strict=True)
    }


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (
            lambda _, beams: beams[1].update(modulator=beams[0]["modulator"]),
            r"\[1\].* another beam",
        ),
        (lambda _, beams: beams[1].update(modulator=8), r"beams\[1\].modulator: .* from 0 to 7"),
        (lambda _, beams: beams[1].pop("modulator"), r"beams\[1\].modulator: is required"),
        (lambda _, beams: [beam.pop("modulator") for beam in beams], "plan afresh"),
        (lambda payload, _: payload.pop("processing"), "only for a payload whose processing"),
    ],
)
def test_wrong_modulators_are_refused_in_either_form(mixed, damage, message):
    document = copy.deepcopy(mixed)
    damage(document["payload"], beams_of(document))
    for operation in ("create_evaluation", "update_plan", "create_telecommands", "export_gateway"):
        with pytest.raises(ProblemError, match=message):
            run(operation, {"plan": document})
    columns = run("convert_to_columns", {"plan": document})["plan"]
    with pytest.raises(ProblemError, match=r"beams\.modulator\[\d\]|plan afresh"):
        run("create_evaluation_in_columns", {"plan": columns})


def test_stored_format_4_still_opens():
    """Never regenerate these files."""
    before, after, columns = (
        json.loads((STORED / f"{name}.json").read_text())
        for name in ("plan", "updated-plan", "../columns-1/transparent-plan")
    )
    whole, difference = ((STORED / f"{x}.bin").read_bytes() for x in ("whole", "difference"))
    assert run_bytes("export_telecommands", {"plan": before}) == whole
    assert run_bytes("export_telecommands_in_columns", {"plan": columns}) == whole
    assert run_bytes("export_telecommands", {"plan": after, "previous_plan": before}) == difference
    sent, base = ([packet.hex() for packet in split_packets(x)] for x in (difference, whole))
    assert_on_air_as_planned(before, base)
    assert table_of(decode(sent, previous_packets=base)) == table_of(after) != table_of(before)
