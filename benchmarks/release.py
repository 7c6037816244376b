"""This build beside the last release, taken from git: cold start, plain plans and promises.

Arguments choose among `cold`, `plain`, `promises` and `million`.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.corpus.requests import with_every_feature
from benchmarks.inputs import airports, clustered_users, default_scenario, uniform_users
from benchmarks.measure import at_least, at_most
from benchmarks.server import serve
from rrm_core import Scenario, Users, plan_superframe
from rrm_core.numeric.arrays import Floats

RELEASE, ROOT = "12a33d2", Path(__file__).parent.parent
EUROPE, AMERICA = default_scenario(), default_scenario(longitude_deg=-100)
SIXTEEN_BEAMS = default_scenario(max_active_beams=16, rf_power_w=1000)


class Builds:
    """A planner process for the release, and one for this tree."""

    def __init__(self, variables: list[dict[str, str]], folder: Path, stack: ExitStack) -> None:
        command = [sys.executable, "-P", str(ROOT / "benchmarks" / "timed_plan.py")]
        pipe, self._path = subprocess.PIPE, folder / "request.pickle"
        self._planners = [
            stack.enter_context(
                subprocess.Popen(command, stdin=pipe, stdout=pipe, env=os.environ | x, text=True)
            )
            for x in variables
        ]

    def time(
        self, scenario: Scenario, users: Users, repeats: int, threads: int | None = None
    ) -> Floats:
        """Median seconds, geometric mean and digest: a row for the release, then one for ours."""
        self._path.write_bytes(pickle.dumps((scenario, users, threads)))
        # In turns, so that the machine's other load falls on both alike.
        runs = [[self._ask(planner) for planner in self._planners] for _ in range(repeats)]
        return np.asarray(np.median(runs, axis=0))

    def _ask(self, planner: subprocess.Popen[str]) -> list[float]:
        assert planner.stdin
        assert planner.stdout
        print(self._path, file=planner.stdin, flush=True)
        return [float(word) for word in planner.stdout.readline().split()]


def _variables(tree: Path, cache: str) -> dict[str, str]:
    path = os.pathsep.join(str(tree / part) for part in (".", "api", "service"))
    return {"PYTHONPATH": path, "NUMBA_CACHE_DIR": cache, "OPENBLAS_NUM_THREADS": "1"}


def cold_start(variables: list[dict[str, str]]) -> None:
    print("From an empty kernel cache until the service is ready")
    seconds = []
    for build in variables:
        with serve(**build) as server:
            seconds.append(server.startup_s)
    at_most("{1:.0f} s over the release's {0:.0f} s".format(*seconds), seconds[1] / seconds[0], 1)


def plain_plans(builds: Builds) -> None:
    cases = {
        "US airports": (AMERICA, airports(AMERICA, "US")),
        "10°E airports": (EUROPE, airports(EUROPE)),
        "15,764 uniform": (EUROPE, uniform_users(EUROPE, 15_764)),
        "20,000 in 60 cities": (EUROPE, clustered_users(EUROPE, 20_000)),
        "200,000 in 60 cities": (EUROPE, clustered_users(EUROPE, 200_000)),
        "10°E airports, 16 beams": (SIXTEEN_BEAMS, airports(EUROPE)),
        "600 in 60 cities, 16 beams": (SIXTEEN_BEAMS, clustered_users(EUROPE, 600)),
    }
    for name, (scenario, users) in cases.items():
        (was_s, was_bps, _), (now_s, now_bps, _) = builds.time(scenario, users, 9)
        print(f"{name}: {now_s:.2f} s and {now_bps / 1e6:.3f} Mbit/s")
        at_most("time over the release's", now_s / was_s, 1)
        at_least("geometric mean, % above its", 100 * (now_bps / was_bps - 1), -1)


def promises(builds: Builds) -> None:
    cases = {
        "US airports": (AMERICA, airports(AMERICA, "US")),
        "10°E airports": (EUROPE, airports(EUROPE)),
        "10°E airports, 16 beams": (SIXTEEN_BEAMS, airports(EUROPE)),
        "2,500 in 60 cities, 16 beams": (SIXTEEN_BEAMS, clustered_users(EUROPE, 2500)),
    }
    for name, (scenario, users) in cases.items():
        fair_bps, row = plan_superframe(scenario, users).rate_bps, np.arange(len(users))
        plain_s = builds.time(scenario, users, 5)[:, 0]
        print(f"{name}: time over that of a plain plan, which takes {plain_s[1]:.2f} s")
        loads = {
            "one in ten committed to 3 times its fair rate": 3 * fair_bps * (row % 10 == 0),
            "one in two, to 1.6 times": 1.6 * fair_bps * (row % 2 == 0),
            "all, to 1.5 times the mean rate": np.full(len(row), 1.5 * fair_bps.mean()),
        }
        for load, committed_bps in loads.items():
            committed = replace(users, committed_bps=committed_bps)
            was, now = builds.time(scenario, committed, 3)[:, 0] / plain_s
            at_most(f"{load} (release {was:.1f})", now, 3)
        was, now = builds.time(*with_every_feature(scenario, users, fair_bps), 1)[:, 0] / plain_s
        at_most(f"every feature (release {was:.1f})", now, 12)


def million(builds: Builds) -> None:
    users = clustered_users(EUROPE, 1_000_000)
    (was_s, _, _), (now_s, _, digest) = builds.time(EUROPE, users, 5)
    alone_s, _, digest_alone = builds.time(EUROPE, users, 1, threads=1)[1]
    print(f"A million users: {now_s:.2f} s, and {alone_s:.2f} s on one core")
    at_most("time over the release's", now_s / was_s, 0.7)
    at_most("plans that differ from that made on one core", digest != digest_alone, 0)


def main() -> None:
    parts = {"plain": plain_plans, "promises": promises, "million": million}
    chosen = sys.argv[1:] or ["cold", *parts]
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", name], input=archive, check=True)
        # Only the cold start needs empty caches. An empty name stands for the usual one.
        caches = [str(folder / each) if "cold" in chosen else "" for each in ("old", "new")]
        variables = [_variables(folder, caches[0]), _variables(ROOT, caches[1])]
        if "cold" in chosen:
            cold_start(variables)
        builds = Builds(variables, folder, stack)
        for part, measure in parts.items():
            if part in chosen:
                measure(builds)


if __name__ == "__main__":
    main()
