"""How the engine tells whoever is waiting that it is still at work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from numba.core import event

_Listener = Callable[[str, int, int], None]
_listeners: list[_Listener] = []
_is_hushed = ContextVar("is_hushed", default=False)


def report(what: str, done: int, total: int) -> None:
    """`done` of the `total` steps of `what`, such as "refining", are over. From any thread."""
    for listener in _listeners if not _is_hushed.get() else ():
        listener(what, done, total)


@contextmanager
def hushed() -> Iterator[None]:
    """For work inside a step that is counted already."""
    token = _is_hushed.set(True)
    try:
        yield
    finally:
        _is_hushed.reset(token)


@contextmanager
def on_progress(listener: _Listener) -> Iterator[None]:
    """Pass on the reports of the whole process."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


@contextmanager
def on_compile(listener: Callable[[bool], None]) -> Iterator[None]:
    """Call `listener` with True when the process starts to compile, and False when it stops."""
    depth = 0  # a kernel's helpers are compiled inside it, all under one lock

    def step(by: int) -> None:
        nonlocal depth
        before, depth = depth, depth + by
        if not (before and depth):
            listener(depth > 0)

    hooks = {"on_start": lambda *_: step(1), "on_end": lambda *_: step(-1)}
    with event.install_listener("numba:compile", type("Notifier", (event.Listener,), hooks)()):
        yield
