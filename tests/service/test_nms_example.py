"""The example NMS, against a real service."""

import random
from datetime import UTC, datetime, timedelta

import pytest

from examples.nms import STEP, Nms, Store, run
from examples.simulation import Gateway, Satellite, Terminals
from tests.on_air import gateway_schedule, held_by_gateway, read_switching
from tests.service.test_telecommands import packets_of
from tests.service.test_transparent import TRANSPARENT
from tests.support import ROOT, plan, user


class Trusting(Nms):
    """It takes every upload to have arrived."""

    def follow_telemetry(self, now):
        store = self.store
        if store.confirmed_time:
            store.on_air, store.coming, store.confirmed_time = store.coming, None, None
        elif store.coming:
            store.confirmed_time = (now + STEP).isoformat()
            self.tell_gateway(store.coming, None, store.confirmed_time)


def started(kind, client, lost_part, seed):
    chance = random.Random(seed)
    return kind(client, Satellite(lost_part, chance), Gateway(), Store()), Terminals(60, chance)


@pytest.mark.parametrize(
    ("lost_part", "steps"), [(0.5, 30), pytest.param(0.1, 420, marks=pytest.mark.stress)]
)
def test_the_gateway_never_runs_against_a_table_that_is_not_on_board(client, lost_part, steps):
    nms, terminals = started(Nms, client, lost_part, seed=1)
    assert run(nms, terminals, range(steps)) == 0
    assert nms.satellite.uploads > nms.satellite.lost_uploads >= 0.6 * lost_part * steps / 4
    assert {entry["id"] for entry in nms.store.on_air["users"]} == terminals.active.keys()
    table, routes = read_switching(packets_of(nms.store.on_air))
    assert table["id"] == nms.satellite.in_force
    assert {(m, frame) for frame, m in routes} == nms.gateway.running.dwells.keys()
    assert nms.gateway.running.dwells == held_by_gateway(gateway_schedule(nms.store.on_air))[0]


def test_an_nms_that_ignored_telemetry_would_be_caught(client):
    assert run(*started(Trusting, client, 0, seed=1), range(8)) == 0
    assert run(*started(Trusting, client, 0.5, seed=1), range(20)) > 0


def test_an_nms_that_missed_the_confirmation_catches_up_at_once(client):
    nms, terminals = started(Nms, client, 0, seed=1)
    assert run(nms, terminals, [0, 2, 3]) == 0
    assert nms.satellite.uploads == 1
    assert nms.gateway.running.table_id == nms.satellite.in_force is not None


def test_the_simulated_receiver_keeps_the_rules_for_pending_tables():
    plans = [plan([user("a", 10 * k, 10)], payload=TRANSPARENT) for k in range(3)]
    a, b, c = (gateway_schedule(document)["table_id"] for document in plans)
    satellite, noon = Satellite(0, random.Random(0)), datetime(2030, 1, 1, 12, tzinfo=UTC)

    def pending_after(new, hour, base=None):
        time = (noon + timedelta(hours=hour)).isoformat()
        previous = None if base is None else plans[base]
        packets = packets_of(plans[new], activation_time=time, previous_plan=previous)
        satellite.uplink(list(map(bytes.fromhex, packets)))
        return [table["id"] for table in satellite.telemetry()["pending"]]

    assert pending_after(0, hour=1) == [a]
    assert pending_after(1, hour=0, base=0) == [a]  # ahead of its base
    assert pending_after(1, hour=2, base=0) == [a, b]
    assert pending_after(2, hour=3, base=0) == [a, b]  # not from the latest
    assert pending_after(2, hour=2) == [a, c]  # a whole table cancels those that it overtakes
    satellite.advance(noon + timedelta(hours=1))
    assert satellite.in_force == a
    assert pending_after(1, hour=0) == [c]  # too late


def test_the_service_links_to_the_page_that_the_example_follows(client):
    assert "(docs/nms.md)" in client.get("/openapi.json").json()["info"]["description"]
    assert client.get("/docs/nms.md").text == (ROOT / "docs" / "nms.md").read_text()
