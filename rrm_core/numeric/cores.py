"""How many threads are worth starting, and work that is shared among them."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from rrm_host import usable_cores

_share: ContextVar[int | None] = ContextVar("share", default=None)
# Fewer rows are done in less time than a thread takes to start.
_ROWS_FOR_A_THREAD = 10_000


def available_cores() -> int:
    return _share.get() or usable_cores()


@contextmanager
def core_share(cores: int) -> Iterator[None]:
    """For a process that is one of several: the engine keeps to so many cores."""
    token = _share.set(cores)
    try:
        yield
    finally:
        _share.reset(token)


def in_parts(work: Callable[[slice], None], rows: int) -> None:
    """Call `work` on slices that cover the rows, on idle cores if there are many.

    A row's result must not depend on the others in its slice, so that cores change no bit of it.
    """
    parts = rows // _ROWS_FOR_A_THREAD
    if parts < 2 or (parts := min(parts, available_cores())) < 2:
        work(slice(0, rows))
        return
    edges = np.linspace(0, rows, parts + 1).astype(int).tolist()
    first, *others = map(slice, edges, edges[1:])
    with ThreadPoolExecutor(len(others)) as pool:
        tasks = [pool.submit(work, part) for part in others]
        work(first)
        for task in tasks:
            task.result()


def gathered(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """`values[rows]`, on idle cores."""
    found = np.empty(len(rows), values.dtype)

    def gather(part: slice) -> None:
        values.take(rows[part], out=found[part], mode="wrap")

    in_parts(gather, len(rows))
    return found
