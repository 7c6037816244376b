"""Timing, and printing a figure beside its target."""

import statistics
import time
from collections.abc import Callable
from typing import TypeVar

_Result = TypeVar("_Result")


def timed(work: Callable[[], _Result], repeats: int = 5) -> tuple[float, _Result]:
    """The median time in seconds, after one run that loads the kernels, and the result."""
    result, seconds = work(), []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), result


def at_least(label: str, value: float, target: float) -> None:
    _report(label, value, f"at least {target:g}", value >= target)


def at_most(label: str, value: float, target: float) -> None:
    _report(label, value, f"at most {target:g}", value <= target)


def _report(label: str, value: float, target: str, met: bool) -> None:
    print(f"  {label:<62}{value:>9.2f}  {target}: {'met' if met else 'MISSED'}", flush=True)
