"""Which table is sent and when: differences, time tags and commands. checks/ has Yamcs's part."""

import json
from datetime import UTC, datetime
from xml.etree import ElementTree

import pytest
from spacepackets.ecss.tc import PusTc

import rrm_core as rrm
from rrm_api import CommandList, Telecommands
from rrm_core.telecommand import (
    TimeTags,
    list_commands,
    make_telecommands,
    read_telecommands,
    split_packets,
)
from rrm_service.base.problems import ProblemError
from rrm_service.cli import main
from tests.core.test_library import SCENARIO, USERS
from tests.service.test_telecommands import STORED, decode, packets_of, stored, table_of
from tests.support import plan, run, run_bytes, user

NOON, EARLIER, LATER = (f"2099-01-01T{hour}:00:00Z" for hour in (12, 11, 13))
PAST = "2020-01-01T12:00:00Z"
BEFORE, AFTER = stored("plan.json"), stored("updated-plan.json")


def upload_of(document, **more):
    answer = run("create_telecommands", {"plan": document, **more})
    Telecommands.model_validate_json(json.dumps(answer))
    return answer


def bases(time):
    """The two ways to say what is on board, and when it takes effect."""
    return [
        {"previous_plan": BEFORE, "previous_activation_time": time},
        {"previous_packets": packets_of(BEFORE, activation_time=time)},
    ]


@pytest.mark.parametrize("time", [EARLIER, None])
@pytest.mark.parametrize("allow_whole_table", [False, True])
def test_a_difference_ahead_of_its_base_is_refused(time, allow_whole_table):
    for base in bases(NOON):
        with pytest.raises(ProblemError, match=f"^activation_time: .* before its base .* {NOON}"):
            upload_of(AFTER, activation_time=time, allow_whole_table=allow_whole_table, **base)


@pytest.mark.parametrize(("base_time", "time"), [(NOON, NOON), (NOON, LATER), (PAST, None)])
def test_a_difference_may_follow_its_base(base_time, time):
    one, other = (upload_of(AFTER, activation_time=time, **base) for base in bases(base_time))
    assert one == other
    assert (one["activation_time"], one["base_plan_id"]) == (time, BEFORE["plan_id"])
    table = decode(one["packets"], **bases(base_time)[1])
    assert table_of(table) == table_of(AFTER)
    assert "warnings" not in table


def test_a_plans_validity_says_when_it_took_effect():
    early, late = (
        plan([user("a", 1, 1)], validity={"start_time": time, "duration_s": 60})
        for time in (EARLIER, NOON)
    )
    assert upload_of(late, previous_plan=early)["activation_time"] == NOON
    with pytest.raises(ProblemError, match="before its base"):
        upload_of(early, previous_plan=late)
    assert upload_of(early, previous_plan=late, previous_activation_time=PAST)


def test_decoding_refuses_an_earlier_time_and_warns_of_none():
    whole = packets_of(BEFORE, activation_time=NOON)
    early = packets_of(AFTER, previous_plan=BEFORE, activation_time=EARLIER)
    with pytest.raises(ProblemError, match=r"^packets: .* before its base"):
        decode(early, previous_packets=whole)
    assert table_of(decode(early, previous_plan=BEFORE)) == table_of(AFTER)
    (warning,) = decode(packets_of(AFTER, previous_plan=BEFORE), previous_packets=whole)["warnings"]
    assert "A receiver refuses it" in warning
    overtaking = packets_of(AFTER, activation_time=EARLIER)
    assert decode(overtaking, previous_packets=whole)["activation_time"] == EARLIER


def test_in_the_library_a_difference_with_no_time_waits_for_its_base():
    planned, noon = rrm.plan_superframe(SCENARIO, USERS), datetime.fromisoformat(NOON)
    base = make_telecommands(planned, activation_time=noon).table
    difference = make_telecommands(planned, base=base)
    assert read_telecommands(difference.packets, base).activation_time == noon
    with pytest.raises(rrm.InputError, match="before its base"):
        make_telecommands(planned, base=base, activation_time=datetime.fromisoformat(EARLIER))


def test_the_smaller_of_a_difference_and_the_whole_is_sent_if_that_is_allowed():
    east, west = (plan([user(k, 5 * k, at) for k in range(8)]) for at in (40, -20))
    other_timing = plan([user("a", 1, 1)], superframe={"frames": 3})
    assert upload_of(east, previous_plan=west)["table_octets"] > upload_of(east)["table_octets"]
    for base in (west, other_timing):
        assert upload_of(east, previous_plan=base, allow_whole_table=True) == upload_of(east)
    small = upload_of(AFTER, previous_plan=BEFORE, allow_whole_table=True)
    assert small == upload_of(AFTER, previous_plan=BEFORE)


def test_time_tagged_packets_by_hand(example_plan):
    tags = {"release_time": "2000-01-02T00:00:00Z", "clock_epoch": "2000-01-01T00:00:00Z"}
    tags |= {"release_spacing_s": 0.25, "sub_schedule_id": 3}
    upload = upload_of(example_plan, time_tags=tags, apid=7, first_sequence_count=16_380)
    packets = list(map(bytes.fromhex, upload["packets"]))
    assert max(map(len, packets)) == 1016
    for row, octets in enumerate(packets):
        outer = PusTc.unpack(octets)
        inner = PusTc.unpack(outer.app_data[8:])
        assert (outer.apid, outer.service, octets[8]) == (7, 11, 4)
        assert outer.app_data[:8] == b"\x03\x01" + (86_400 * 2**16 + row * 2**14).to_bytes(6)
        counts = [(16_380 + 2 * row + wrapper) % 16_384 for wrapper in (0, 1)]
        assert [inner.seq_count, outer.seq_count] == counts
    assert upload["next_sequence_count"] == 2 * len(packets) - 4
    assert table_of(decode(upload["packets"])) == table_of(example_plan)


def test_a_schedule_with_its_own_apid_has_its_own_counts():
    tags = {"release_time": EARLIER, "scheduler_apid": 9, "scheduler_sequence_count": 100}
    upload = upload_of(BEFORE, time_tags=tags, max_packet_octets=53)
    outer = [PusTc.unpack(bytes.fromhex(packet)) for packet in upload["packets"]]
    assert [(x.apid, x.seq_count - 100) for x in outer] == [(9, k) for k in range(len(outer))]
    assert upload["next_sequence_count"] == upload["next_scheduler_sequence_count"] - 100
    difference = packets_of(AFTER, previous_packets=upload["packets"], time_tags=tags)
    back = packets_of(BEFORE, previous_packets=upload["packets"] + difference)
    assert table_of(decode(back, previous_plan=AFTER)) == table_of(BEFORE)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"time_tags": {"release_time": NOON}, "activation_time": NOON}, "is too late"),
        ({"time_tags": {"release_time": NOON}, "max_packet_octets": 52}, "at least 53"),
        ({"time_tags": {"release_time": "2107-01-01T00:00:00Z"}}, "136 years"),
        ({"time_tags": {"release_time": PAST, "clock_epoch": NOON}}, "136 years"),
        (
            {
                "time_tags": {
                    "release_time": "9999-12-31T23:59:59Z",
                    "release_spacing_s": 1,
                    "clock_epoch": "9999-01-01T00:00:00Z",
                }
            },
            "136 years",
        ),
        ({"time_tags": {"scheduler_apid": 3}}, "time_tags.release_time"),
        ({"time_tags": {"release_time": "0001-01-01T00:00:00+14:00"}}, "years 1970 to 9999"),
        ({"time_tags": {"release_time": NOON, "scheduler_sequence_count": 5}}, "only for a sched"),
        ({"previous_packets": stored("../format-4/whole.bin")}, "^previous_packets: has another"),
        ({"previous_activation_time": NOON}, "only for a previous_plan"),
        ({"previous_plan": BEFORE, "previous_packets": stored("whole.bin")}, "choose one"),
        ({"previous_packets": stored("whole.bin")[1:]}, "^previous_packets: the begin"),
    ],
)
def test_what_cannot_be_sent_is_refused(fields, message):
    with pytest.raises(ProblemError, match=message):
        upload_of(BEFORE, **fields)


def test_a_damaged_wrapper_is_named():
    packets = packets_of(BEFORE, time_tags={"release_time": NOON})
    packets[1] = packets[1][:30] + "ff" + packets[1][32:]
    with pytest.raises(ProblemError, match=r"packets\[1\]: is damaged"):
        decode(packets)


def test_the_commands_hold_the_packets_arguments():
    request = {"plan": BEFORE, "max_packet_octets": 100, "time_tags": {"release_time": NOON}}
    text = run_bytes("export_commands", request)
    begin, *loads, commit = CommandList.model_validate_json(text).commands
    table = bytes.fromhex("".join(load.arguments.data for load in loads))
    assert table[:4] == b"BHPT"
    assert begin.arguments == commit.arguments
    assert (begin.arguments.table_octets, begin.arguments.load_count) == (len(table), len(loads))
    assert {x.arguments.upload_id for x in (begin, *loads)} == {int.from_bytes(table[-4:])}
    assert [x.arguments.load_number for x in loads] == list(range(len(loads)))
    assert max(x.arguments.data_octets for x in loads) == 100 - 2 * 21
    assert (loads[0].release_time - begin.release_time).total_seconds() == 0.1

    xtce = "{http://www.omg.org/spec/XTCE/20180204}"
    system = ElementTree.fromstring(run_bytes("create_xtce", {}))
    defined = {
        f"/{system.get('name')}/{x.get('name')}": [a.get("name") for a in x.iter(f"{xtce}Argument")]
        for x in system.iter(f"{xtce}MetaCommand")
    }
    assert all(list(x["arguments"]) == defined[x["name"]] for x in json.loads(text)["commands"])


def test_the_library_lists_commands_and_checks_time_tags():
    tags = TimeTags(release_time=datetime(2030, 1, 1, tzinfo=UTC))
    upload = make_telecommands(rrm.plan_superframe(SCENARIO, USERS), time_tags=tags)
    names = [command.name.rpartition("/")[2] for command in list_commands(upload.packets)]
    assert names == ["BeginTable", "LoadTable", "CommitTable"]
    with pytest.raises(rrm.InputError, match="time zone"):
        TimeTags(release_time=datetime(2030, 1, 1))
    with pytest.raises(rrm.InputError, match="sub_schedule_id"):
        TimeTags(release_time=tags.release_time, sub_schedule_id=256)


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    before, after = str(STORED / "plan.json"), str(STORED / "updated-plan.json")
    assert main(["export", "--format", "xtce", "--apid", "42"]) == 0
    assert 'name="apid" binaryValue="002A"' in (tmp_path / "commands.xml").read_text()
    assert main(["export", "--format", "commands", before, "--release-time", EARLIER]) == 0
    listed = json.loads((tmp_path / "commands.json").read_text())
    assert listed["commands"][0]["release_time"] == EARLIER
    tags = ["--release-time", EARLIER, "--scheduler-apid", "9"]
    assert main(["export", before, "--activation-time", NOON, *tags, "-o", "whole.bin"]) == 0
    assert split_packets((tmp_path / "whole.bin").read_bytes())[0][:2] == b"\x18\x09"
    difference = ["export", after, "--previous-telecommands", "whole.bin", "--allow-whole-table"]
    assert main([*difference, "--activation-time", LATER]) == 0
    assert f"Takes effect {LATER}" in capsys.readouterr().out
    for refused, message in ((difference, "before its base"), (["export"], "needs a plan")):
        assert main(refused) == 1
        assert message in capsys.readouterr().err
