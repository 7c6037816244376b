"""The paper's method beside its transcription, and shared beams and refinement beside it."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks import transcription
from benchmarks.inputs import airports, clustered_users, uniform_users
from benchmarks.measure import geometric_mean_bps, throughput_gbps, timed, unserved_users
from benchmarks.tables import print_header, print_row
from rrm_core import Options, plan_superframe
from rrm_core.checking.evaluation import check_guarantees
from rrm_core.study import TRAFFIC_CASES, spot_traffic
from rrm_core.study.simulation.trials import PAPER_METHOD, PAPER_RATIOS, paper_scenario, user_count

_UNEVEN_CASES = [case for case in TRAFFIC_CASES if not case.endswith("EV")]
# The options, and `beam_power_range_db`.
_REFINEMENTS = {
    "`quick`, the default": (Options(sharing="none"), 0),
    "`quick`, with ±4 dB of beam power": (Options(sharing="none"), 4),
    "`deep`, with ±4 dB": (Options(sharing="none", refinement="deep"), 4),
}


def speed() -> None:
    print_header(
        "performance.md, Speed",
        "Users",
        "Transcription, s",
        "Engine, s",
        "Times faster",
        "Difference in throughput",
    )
    scenario = paper_scenario()
    users = uniform_users(scenario, 15_764)
    printed_s, printed = timed(partial(transcription.plan, scenario, users))
    engine_s, plan = timed(partial(plan_superframe, scenario, users, PAPER_METHOD), 9)
    print_row(
        f"{len(users):,} uniform",
        f"{printed_s:.1f}",
        f"{engine_s:.2f}",
        round(printed_s / engine_s),
        f"{abs(plan.rate_bps.sum() / printed.throughput_bps - 1):.2%}",
    )


def shared_beams() -> None:
    print_header(
        "performance.md, Shared beams",
        "Users",
        "Method",
        "Throughput, Gbit/s",
        "Unserved",
        "Geometric mean, Mbit/s",
        "Engine, s",
    )
    west, east = paper_scenario(longitude_deg=-100), paper_scenario()
    for name, scenario, users in (
        ("US airports", west, airports(west, "US")),
        ("airports, 10°E", east, airports(east)),
        ("uniform", east, uniform_users(east, 15_764)),
        ("in 60 cities", east, clustered_users(east, 20_000)),
    ):
        for method, options in (("the paper's", PAPER_METHOD), ("the default", Options())):
            engine_s, plan = timed(partial(plan_superframe, scenario, users, options), 3)
            check_guarantees(plan)
            print_row(
                f"{len(users):,} {name}",
                method,
                f"{throughput_gbps(plan):.1f}",
                unserved_users(plan),
                f"{geometric_mean_bps(plan) / 1e6:.2f}",
                f"{engine_s:.2f}",
            )


def refinement() -> None:
    print_header(
        "performance.md, Refinement",
        "Refinement",
        "Mean gain",
        "Least",
        "Most",
        "Slowest case, s",
    )
    scenario, cases = paper_scenario(), []
    for case in _UNEVEN_CASES:
        count = user_count(scenario, case, PAPER_RATIOS[case])
        users = spot_traffic(scenario, TRAFFIC_CASES[case], count, 0)
        cases.append((users, throughput_gbps(plan_superframe(scenario, users, PAPER_METHOD))))
    for name, (options, range_db) in _REFINEMENTS.items():
        system = replace(scenario, payload=replace(scenario.payload, beam_power_range_db=range_db))
        gains, times_s = [], []
        for users, unrefined_gbps in cases:
            engine_s, plan = timed(partial(plan_superframe, system, users, options))
            check_guarantees(plan)
            gains.append(throughput_gbps(plan) / unrefined_gbps - 1)
            times_s.append(engine_s)
        print_row(
            name,
            *(f"{gain:+.1%}" for gain in (np.mean(gains), min(gains), max(gains))),
            f"{max(times_s):.1f}",
        )
