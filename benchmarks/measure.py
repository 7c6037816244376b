"""The time that a call takes, and the figures by which plans are compared."""

import statistics
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from rrm_core import Plan
from rrm_core.telecommand import make_telecommands, plan_table

_Result = TypeVar("_Result")


def timed(work: Callable[[], _Result], repeats: int = 1) -> tuple[float, _Result]:
    """The median time in seconds, and the result. Load the kernels first, with `warm_up`."""
    times_s = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        times_s.append(time.perf_counter() - started)
    return statistics.median(times_s), result


def throughput_gbps(plan: Plan) -> float:
    return float(plan.rate_bps.sum()) / 1e9


def geometric_mean_bps(plan: Plan) -> float:
    """Of the users that are served."""
    return float(np.exp(np.log(plan.rate_bps[plan.rate_bps > 0]).mean()))


def unserved_users(plan: Plan) -> int:
    return int(np.count_nonzero(plan.rate_bps == 0))


def unmet_part(plan: Plan) -> float:
    """Of all the committed rate that is owed."""
    owed_bps = plan.users.owed_bps
    return float((owed_bps - plan.rate_bps).clip(0).sum() / owed_bps.sum())


def upload_octets(plan: Plan, previous: Plan | None = None) -> int:
    """Of the whole table, or of its difference from a previous plan's, with packet headers."""
    base = plan_table(previous) if previous else None
    return sum(map(len, make_telecommands(plan, base=base).packets))
