"""Shared beams, beside the paper's method."""

import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import orjson

from benchmarks.inputs import airports, clustered_users, request_document, uniform_users
from benchmarks.measure import at_least, at_most, timed
from rrm_core import Options, Scenario, Users, plan_superframe
from rrm_core.checking.evaluation import check_guarantees
from rrm_core.checking.statistics import RateStatistics, rate_statistics
from rrm_core.study import TRAFFIC_CASES, spot_traffic
from rrm_core.study.simulation.trials import PAPER_METHOD, paper_scenario
from rrm_service.operations.jobs import Job, run_job

SCENARIO, US = paper_scenario(), paper_scenario(longitude_deg=-100)
METHODS = {"paper": PAPER_METHOD, "auto, unrefined": Options(refinement="none"), "auto": Options()}


def one_city(count: int) -> Users:
    return Users.at(*np.random.default_rng(0).normal((48, 11), 0.1, (count, 2)).T)


def compare(label: str, scenario: Scenario, users: Users) -> RateStatistics:
    """Print each method, and return unrefined sharing's figures, the lower of the two."""
    print(f"{label}, {len(users):,} users")
    found = {}
    for name, options in METHODS.items():
        plan = plan_superframe(scenario, users, options)
        check_guarantees(plan)
        s = found[name] = rate_statistics(users, plan.rate_bps, plan.reason)
        print(
            f"  {name:<16}{s.throughput_bps / 1e9:7.1f} Gbit/s, {s.unserved_users:>5,} unserved, "
            f"5th percentile {s.rate_p5_bps / 1e6:.2f}, "
            f"geometric mean {s.geometric_mean_rate_bps / 1e6:.2f} Mbit/s"
        )
    paper, ours = found["paper"], found["auto, unrefined"]
    at_most("unserved", ours.unserved_users, 0)
    if paper.unserved_users == 0:
        at_least(
            "geometric mean over the paper's",
            ours.geometric_mean_rate_bps / paper.geometric_mean_rate_bps,
            0.99,
        )
    return ours


def engine_s(users: Users, options: Options, repeats: int = 7) -> float:
    return timed(lambda: plan_superframe(SCENARIO, users, options), repeats)[0]


def speed() -> None:
    paper_s = engine_s(uniform_users(SCENARIO, 15_764), PAPER_METHOD, 15)
    for name in ("auto, unrefined", "auto"):
        print(
            f"Engine time, {name}; the paper's method takes {paper_s:.3f} s on 15,764 uniform users"
        )
        options = METHODS[name]
        clustered_s = engine_s(clustered_users(SCENARIO, 20_000), options)
        at_most("20,000 in 60 cities, over the paper's", clustered_s / paper_s, 3)
        for case in ("2c", "2a"):
            users = spot_traffic(SCENARIO, TRAFFIC_CASES[case], 20_000, 0)
            at_most(
                f"20,000 of case {case}, over the paper's", engine_s(users, options) / paper_s, 3
            )
        for place, users in (
            ("60 cities", clustered_users(SCENARIO, 200_000)),
            ("one city", one_city(200_000)),
        ):
            at_most(
                f"200,000 in {place}, over 20,000 in 60",
                engine_s(users, options, 3) / clustered_s,
                12,
            )


def _peak_mb(users: Users) -> float:
    run_job(Job("create_plan"), orjson.dumps(request_document(SCENARIO, users, Options())))
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def memory() -> None:
    print("Peak memory of a process that parses, plans and writes 200,000 users, MB")
    for place, users in (
        ("60 cities", clustered_users(SCENARIO, 200_000)),
        ("one city", one_city(200_000)),
    ):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            at_most(place, fresh.submit(_peak_mb, users).result(), 2000)


def main() -> None:
    memory()  # first, since a child process inherits this one's peak
    sets = {
        "US airports from 100°W": (US, airports(US, "US")),
        "Airports from 10°E": (SCENARIO, airports(SCENARIO)),
        "Uniform": (SCENARIO, uniform_users(SCENARIO, 15_764)),
        "60 cities": (SCENARIO, clustered_users(SCENARIO, 20_000)),
    }
    us, europe, _, _ = (compare(label, *given) for label, given in sets.items())
    asia = paper_scenario(longitude_deg=140)
    compare("Airports from 140°E", asia, airports(asia))
    print("Targets on the airports")
    at_least("US, Gbit/s", us.throughput_bps / 1e9, 32)
    at_least("US, 5th percentile, Mbit/s", us.rate_p5_bps / 1e6, 1.5)
    at_least("10°E, Gbit/s", europe.throughput_bps / 1e9, 80)
    speed()


if __name__ == "__main__":
    main()
