"""This build beside the first release, taken from git: cold start, and plain plans."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.inputs import airports, clustered_users, default_scenario, uniform_users
from benchmarks.measure import at_least, at_most
from benchmarks.server import serve

RELEASE, ROOT = "daae109", Path(__file__).parent.parent
_REPEATS = 9


def _variables(tree: Path, cache: Path) -> dict[str, str]:
    path = os.pathsep.join(str(tree / part) for part in (".", "api", "service"))
    return {"PYTHONPATH": path, "NUMBA_CACHE_DIR": str(cache), "OPENBLAS_NUM_THREADS": "1"}


def cold_start(builds: list[dict[str, str]]) -> None:
    print("From an empty kernel cache until the service is ready")
    seconds = []
    for variables in builds:
        with serve(**variables) as server:
            seconds.append(server.startup_s)
    at_most("{1:.0f} s over the release's {0:.0f} s".format(*seconds), seconds[1] / seconds[0], 1.3)


def plain_plans(builds: list[dict[str, str]], folder: Path) -> None:
    europe, america = default_scenario(), default_scenario(longitude_deg=-100)
    cases = {
        "US airports": (airports(america, "US"), -100, {}, 3),
        "10°E airports": (airports(europe), 10, {}, 3),
        "15,764 uniform": (uniform_users(europe, 15_764), 10, {}, 0),
        "20,000 in 60 cities": (clustered_users(europe, 20_000), 10, {}, 0),
        "200,000 in 60 cities": (clustered_users(europe, 200_000), 10, {}, 0),
        "10°E airports, 16 beams": (airports(europe), 10, {"max_active_beams": 16}, 0),
    }
    command = [sys.executable, "-P", str(ROOT / "benchmarks" / "timed_plan.py")]
    pipe, path = subprocess.PIPE, folder / "users.npy"
    with ExitStack() as stack:
        planners = [
            stack.enter_context(
                subprocess.Popen(command, stdin=pipe, stdout=pipe, env=os.environ | x, text=True)
            )
            for x in builds
        ]
        for name, (users, longitude_deg, limits, gain_percent) in cases.items():
            np.save(path, [users.latitude_deg, users.longitude_deg])
            line = json.dumps([str(path), longitude_deg, limits])
            # In turns, so that the machine's other load falls on both alike.
            runs = [[_ask(planner, line) for planner in planners] for _ in range(_REPEATS)]
            (was_s, was_bps), (now_s, now_bps) = np.median(runs, axis=0)
            print(f"{name}: {now_s:.2f} s and {now_bps / 1e6:.3f} Mbit/s")
            at_most("time over the release's", now_s / was_s, 2)
            at_least("geometric mean, % above its", 100 * (now_bps / was_bps - 1), gain_percent)


def _ask(planner: subprocess.Popen[str], line: str) -> list[float]:
    assert planner.stdin
    assert planner.stdout
    print(line, file=planner.stdin, flush=True)
    return [float(word) for word in planner.stdout.readline().split()]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", name], input=archive, check=True)
        builds = [_variables(folder, folder / "old"), _variables(ROOT, folder / "new")]
        cold_start(builds)
        plain_plans(builds, folder)


if __name__ == "__main__":
    main()
