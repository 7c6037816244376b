"""The example NMS, against a real service."""

import random
from datetime import UTC, datetime, timedelta

import pytest

from examples.nms import Nms, run
from examples.simulation import Gateway, Satellite, Terminals
from tests.on_air import gateway_schedule, held_by_gateway, read_switching
from tests.service.test_telecommands import packets_of
from tests.service.test_transparent import TRANSPARENT
from tests.support import ROOT, plan, user


class Trusting(Nms):
    def confirm_or_retry(self, coming, now):
        coming.is_confirmed = True


def started(kind, client, lost_part, seed):
    chance = random.Random(seed)
    return kind(client, Satellite(lost_part, chance), Gateway()), Terminals(60, chance)


@pytest.mark.parametrize(
    ("lost_part", "steps"), [(0.5, 30), pytest.param(0.1, 420, marks=pytest.mark.stress)]
)
def test_the_gateway_never_runs_against_a_table_that_is_not_on_board(client, lost_part, steps):
    nms, terminals = started(Nms, client, lost_part, seed=1)
    assert run(nms, terminals, steps) == 0
    assert nms.satellite.uploads > nms.satellite.lost_uploads >= 0.6 * lost_part * steps / 4
    assert {entry["id"] for entry in nms.on_air["users"]} == terminals.active.keys()
    table, routes = read_switching(packets_of(nms.on_air))
    assert table["id"] == nms.satellite.in_force
    assert {(m, frame) for frame, m in routes} == nms.gateway.dwells.keys()
    assert nms.gateway.dwells == held_by_gateway(gateway_schedule(nms.on_air))[0]


def test_an_nms_that_ignored_telemetry_would_be_caught(client):
    assert run(*started(Trusting, client, 0.5, seed=1), 30) > 0


def test_the_simulated_receiver_keeps_the_rules_for_pending_tables():
    plans = [plan([user("a", 10 * k, 10)], payload=TRANSPARENT) for k in range(3)]
    a, b, c = (gateway_schedule(document)["table_id"] for document in plans)
    satellite, noon = Satellite(0, random.Random(0)), datetime(2030, 1, 1, 12, tzinfo=UTC)

    def pending_after(new, hour, base=None):
        time = (noon + timedelta(hours=hour)).isoformat()
        previous = None if base is None else plans[base]
        packets = packets_of(plans[new], activation_time=time, previous_plan=previous)
        satellite.uplink(list(map(bytes.fromhex, packets)))
        return satellite.telemetry()["pending"]

    assert pending_after(0, hour=1) == [a]
    assert pending_after(1, hour=0, base=0) == [a]  # ahead of its base
    assert pending_after(1, hour=2, base=0) == [a, b]
    assert pending_after(2, hour=3, base=0) == [a, b]  # not from the latest
    assert pending_after(2, hour=2) == [a, c]  # a whole table cancels those that it overtakes
    satellite.advance(noon + timedelta(hours=1))
    assert satellite.telemetry() == {"in_force": a, "pending": [c]}


def test_the_service_links_to_the_page_that_the_example_follows(client):
    assert "(docs/nms.md)" in client.get("/openapi.json").json()["info"]["description"]
    assert client.get("/docs/nms.md").text == (ROOT / "docs" / "nms.md").read_text()
