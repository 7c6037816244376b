"""What the NMS knows and when, and how each step is judged."""

import json
import math

import pytest

from tests.replays import FLAT, TOWN, of_terminal, read_table, replay, system, town_rows
from tests.support import EXAMPLES, run, user

SUDDEN_FADE = {"time": 180, "id": "t0", "fade_db": 6}
FAR_AWAY = {"id": "far", "lat": -20, "lon": 25}


@pytest.mark.parametrize("noise_db", [0.05, pytest.param(0, marks=pytest.mark.stress)])
@pytest.mark.parametrize("delay_s", [0, 10, 60, 90, 120])
def test_a_sudden_fade_takes_a_terminal_off_the_air_for_the_delay(delay_s, noise_db):
    rows = [*town_rows([0, 420]), SUDDEN_FADE]
    steps = replay(rows, "--delay-s", delay_s, "--noise-db", noise_db)
    late = math.ceil(delay_s / 60)
    assert steps["elapsed_s"] == list(range(0, 421, 60))
    assert steps["users_off_air"] == [0] * 3 + [1] * late + [0] * (5 - late)
    assert steps["off_air_link_failed"] == steps["users_in_rain_off_air"] == steps["users_off_air"]
    assert steps["users_in_rain"] == [0] * 3 + [1] * 5
    assert of_terminal("t0")["longest_outage_s"] == 60 * late


def test_a_delay_within_a_step_counts_to_the_second():
    rows = [*town_rows([0, 300]), SUDDEN_FADE | {"time": 150}]
    assert sum(replay(rows, "--delay-s", 30)["users_off_air"]) == 0
    assert sum(replay(rows, "--delay-s", 31)["users_off_air"]) == 1


def test_the_first_plan_stays_in_force_until_there_is_news():
    steps = replay([*town_rows([0, 300]), SUDDEN_FADE], "--delay-s", 1e6)
    assert steps["users_off_air"] == [0, 0, 0, 1, 1, 1]
    assert steps["uploads"] == [1, 0, 0, 0, 0, 0]
    assert len(set(steps["plan_id"])) == 1


@pytest.mark.parametrize("delay_steps", [1, pytest.param(3, marks=pytest.mark.stress)])
def test_no_plan_depends_on_what_came_after_its_news(delay_steps):
    flags = "--delay-s", 60 * delay_steps, "--noise-db", 0.3, "--rain-percent", 60
    rows = town_rows([0, 540])
    surprise = [SUDDEN_FADE | {"time": 181}, FAR_AWAY | {"time": 181}]
    plain, other = (replay(log, *flags)["plan_id"] for log in (rows, rows + surprise))
    first_to_know = 4 + delay_steps
    assert plain[:first_to_know] == other[:first_to_know]
    assert plain[first_to_know] != other[first_to_know]


def test_it_matches_a_plain_loop_over_the_routes():
    def at(step):
        return [
            user(name, lat + 0.1 * step * (k == 1), lon, attenuation_db=0.7 * (step * k % 4))
            | {"demand_bps": 1e8 * (1 + (k + step) % 3)}
            for k, (name, (lat, lon)) in enumerate(TOWN.items())
        ]

    document = system(payload={"processing": "regenerative"})
    rows = [{"time": 100 + 60 * step} | row for step in range(6) for row in at(step)]
    steps = replay(rows, *FLAT, document=document)

    on_board = plan = run("create_plan", document | {"users": at(0)})
    for step in range(6):
        if step > 1:
            plan = run("update_plan", {"plan": plan, "patch": at(step - 1), "max_beam_changes": 0})
        users = run("create_evaluation", {"plan": plan, "users": at(step)})["users"]
        pairs = zip(users, at(step), strict=True)
        carried_bps = sum(min(got["rate_bps"], real["demand_bps"]) for got, real in pairs)
        assert steps["carried_bps"][step] == pytest.approx(carried_bps, abs=1)
        assert steps["users_off_air"][step] == sum(got["rate_bps"] == 0 for got in users)
        if step > 1 and plan["changes"]["upload_needed"]:
            request = {"plan": plan, "previous_plan": on_board, "allow_whole_table": True}
            assert (
                steps["upload_octets"][step] == run("create_telecommands", request)["total_octets"]
            )
            on_board = plan
    assert sum(steps["users_off_air"]) > 0
    assert sum(steps["uploads"]) > 1


def test_terminals_appear_and_time_out_and_come_back():
    visitor = {"id": "visitor", "lat": 46, "lon": 9}
    rows = town_rows(range(0, 601, 60)) + [visitor | {"time": t} for t in (100, 500)]
    steps = replay(rows, "--timeout-s", 150)
    assert [count - 6 for count in steps["users"]] == [0, 0, 1, 1, 1, 0, 0, 0, 0, 1, 1]
    assert steps["off_air_waiting"] == steps["users_off_air"] == [0, 0, 1, 0, 0, 0, 0, 0, 0, 1, 0]
    assert of_terminal("visitor")["appearances"] == 2
    # The plan still has time for it in the step after it left, and that is not carried.
    assert steps["carried_bps"][5] < steps["carried_bps"][6]


def test_an_empty_sky_is_replayed_and_planned_for_again():
    steps = replay(town_rows([0, 300]) + town_rows([420]), "--timeout-s", 60)
    assert steps["users"] == [6, 6, 0, 0, 0, 6, 6, 6]
    assert steps["users_off_air"] == [0, 0, 0, 0, 0, 6, 0, 0]


@pytest.mark.parametrize("noise_db", [0.1, pytest.param(0, marks=pytest.mark.stress)])
@pytest.mark.parametrize("move_delay_s", [60, 180])
def test_a_newcomer_far_from_the_beams_waits_for_them_to_move(move_delay_s, noise_db):
    rows = [*town_rows([0, 420]), FAR_AWAY | {"time": 60}, SUDDEN_FADE | {"time": 120}]
    steps = replay(rows, "--move-delay-s", move_delay_s, "--noise-db", noise_db)
    moved = 1 + move_delay_s // 60
    assert steps["uploads"] == [1] + [step == moved for step in range(1, 8)]
    assert steps["beams_moved"][moved] > 0
    assert of_terminal("far")["steps_off_air"] == move_delay_s // 60
    # The fast loop follows the fade meanwhile, in the coming plan too.
    assert of_terminal("t0")["steps_off_air"] == 1


def test_beams_move_on_time_and_early_only_so_often():
    assert replay(town_rows([0, 420]), "--move-every-s", 180)["loop"] == [
        *("fresh", "fast", "fast", "slow", "fast", "fast", "slow", "fast")
    ]
    far = [FAR_AWAY | {"time": 60}, {"time": 120, "id": "farther", "lat": 5, "lon": -45}]
    uploads = replay(town_rows([0, 420]) + far, "--early-move-gap-s", 240)["uploads"]
    assert uploads == [1, 0, 1, 0, 0, 0, 1, 0]


def test_more_margin_keeps_a_deepening_fade_and_a_fast_terminal_on_the_air():
    fade = [{"time": 60 * step, "id": "t0", "fade_db": 0.3 + 1.4 * step} for step in range(7)]
    flight = [
        {"time": 60 * step, "id": "t5", "lat": 48, "lon": 13 + 0.5 * step} for step in range(7)
    ]
    rows = town_rows([0]) + fade + flight
    replay(rows, *FLAT)
    assert of_terminal("t0")["steps_off_air"] >= 3
    flat_losses = of_terminal("t5")["steps_off_air"] + of_terminal("t5")["steps_degraded"]
    replay(rows)
    assert of_terminal("t0")["steps_off_air"] == 0
    assert of_terminal("t5")["steps_off_air"] + of_terminal("t5")["steps_degraded"] < flat_losses


def test_more_margin_is_not_what_takes_a_terminal_off_the_air():
    document = system(payload={"max_active_beams": 1, "rf_power_w": 10})
    alone = run("create_plan", document | {"users": [user("a", 46, 8)]})
    snir_db = run("create_evaluation", {"plan": alone})["users"][0]["snir_db"]
    # QPSK 2/9 needs -2.85 dB, so this leaves 1 dB: room for the usual margin, and not for 1.5 more.
    place = {"id": "a", "lat": 46, "lon": 8}
    rows = [place | {"time": 0}, place | {"time": 60, "fade_db": snir_db + 1.85}]
    steps = replay([*rows, place | {"time": 300}], document=document)
    assert steps["users_off_air"] == [0, 1, 0, 0, 0, 0]


def test_terminals_out_of_view_or_wanting_nothing_are_not_off_the_air():
    others = [
        {"time": 0, "id": "sydney", "lat": -34, "lon": 151},
        {"time": 60, "id": "perth", "lat": -32, "lon": 116},
        {"time": 0, "id": "t1", "demand_mbps": 0},
        {"time": 120, "id": "t1", "demand_mbps": 5},
    ]
    steps = replay(town_rows([0, 180]) + others)
    assert steps["users_out_of_view"] == [1, 2, 2, 2]
    assert steps["users_wanting_traffic"] == [5, 5, 6, 6]
    assert steps["users_off_air"] == steps["off_air_waiting"] == [0, 0, 1, 0]


def test_a_terminal_that_has_come_into_view_is_off_the_air_until_a_plan_knows():
    track = [(0, 100), (60, 80), (300, 100)]
    flight = [{"time": time_s, "id": "flight", "lat": 0, "lon": lon} for time_s, lon in track]
    steps = replay(town_rows([0, 360]) + flight, "--delay-s", 120)
    assert steps["users_out_of_view"] == [1, 0, 0, 0, 0, 1, 1]
    assert steps["users_off_air"] == steps["off_air_waiting"] == [0, 1, 1, 0, 0, 0, 0]


def test_commitments_and_pools_are_judged_by_what_arrived():
    pools = [{"id": "fleet", "committed_bps": 9e7}, {"id": "empty", "committed_bps": 1e6}]
    terms = [
        {"time": 0, "id": "t0", "demand_mbps": 50, "cir_mbps": 20, "pool": "fleet"},
        {"time": 0, "id": "t1", "demand_mbps": 30, "pool": "fleet"},
    ]
    steps = replay([*town_rows([0, 300]), *terms, SUDDEN_FADE], document=system(pools=pools))
    assert steps["commitments"] == steps["pool_commitments"] == [1] * 6
    assert steps["commitments_missed"] == steps["pool_commitments_missed"] == [0, 0, 0, 1, 0, 0]
    assert steps["unmet_committed_bps"][3] == 20e6
    assert steps["unmet_demand_bps"][3] == pytest.approx(50e6)
    table = read_table("pools.csv")
    assert table["id"] == ["fleet", "empty"]
    assert table["steps_committed"] == [6, 0]
    assert table["worst_shortfall_bps"] == pytest.approx([50e6, 0])
    assert table["mean_carried_bps"] == pytest.approx([80e6 - 50e6 / 6, 0])


def test_a_saved_power_follows_the_demand_up():
    rows = [
        row | {"demand_mbps": 5 if row["time"] < 120 else 50} for row in town_rows([0, 120, 300])
    ]
    steps = replay(rows, document=system(options={"save_power": True}))
    assert steps["radiated_power_w"][3] > 2 * steps["radiated_power_w"][2]
    assert steps["unmet_demand_bps"][2] > 0
    assert steps["unmet_demand_bps"][3:] == [0, 0, 0]


@pytest.mark.parametrize("from_a_file", [False, True])
def test_a_moving_satellite_has_a_plan_for_each_period(from_a_file):
    document = json.loads((EXAMPLES / "meo.json").read_text())
    document["superframe"] = {"frames": 4}
    flags = ["--step-s", 10, "--delay-s", 20]
    if from_a_file:
        del document["satellite"]["orbit"]
        flags += ["--orbit", EXAMPLES / "meo.oem"]
    rows = [{"time_s": t, "id": f"t{k}", "lat": 8 * k, "lon": 5} for t in (0, 50) for k in range(4)]
    steps = replay(rows, *flags, document=document)
    assert steps["time"] == [f"2030-01-01T12:00:{10 * step:02}Z" for step in range(6)]
    assert len(set(steps["plan_id"])) == 6
    assert "fast" not in steps["loop"]
    assert steps["users_off_air"] == steps["guarantees_broken"] == [0] * 6
