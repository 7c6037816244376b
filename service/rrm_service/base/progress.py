"""What a long command is doing, on standard error."""

import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rrm_service.base.stages import on_stage
from rrm_service.base.text import printable

_QUIET_S = 2.0  # shorter work shows nothing
_TICK_S = 0.25
# A log gets a line each time that the wait has tripled, and then one every five minutes.
_LOG_GROWTH, _LOG_LONGEST_GAP_S = 3, 300.0
_STAGES = {"parse": "reading the request", "engine": "computing", "write": "writing the result"}
_COMPILING = "Compiling kernels, which takes about a minute. Later runs reuse them."
_BAR = 20


class Progress:
    """One line that a terminal redraws, or a few lines in a log."""

    _said_compiling = False

    def __init__(self, label: str) -> None:
        self.label, self.stage, self.compiling = label, "", False
        self._on_terminal = bool(sys.stderr and sys.stderr.isatty()) and os.getenv("TERM") != "dumb"
        self._due_s, self._drawn, self._shown = _QUIET_S, 0, False
        self._lock = threading.Lock()

    def count(self, what: str, done: int, total: int) -> None:
        filled = min(_BAR, _BAR * done // max(total, 1))
        self.stage = f"{what} [{'#' * filled:<{_BAR}}] {done:,}/{total:,}".lstrip()

    def set_compiling(self, compiling: bool) -> None:
        self.compiling = compiling
        if compiling and not Progress._said_compiling:
            Progress._said_compiling = True
            self.say(_COMPILING)

    def say(self, text: str) -> None:
        """A line that stays."""
        with self._lock:
            self._draw("")
            _write(printable(text) + "\n")

    def tick(self, elapsed_s: float) -> None:
        if elapsed_s < self._due_s:
            return
        self._shown = True
        stage = "compiling kernels" if self.compiling else self.stage or "working"
        text = f"{self.label}, {elapsed_s:.0f} s: {stage}"
        if self._on_terminal:
            with self._lock:
                self._draw(printable(text))
        else:
            self._due_s = min(_LOG_GROWTH * elapsed_s, elapsed_s + _LOG_LONGEST_GAP_S)
            self.say(text)

    def end(self, elapsed_s: float, outcome: str) -> None:
        if self._shown:
            self.say(f"{self.label}, {elapsed_s:.0f} s: {outcome}")

    def _draw(self, text: str) -> None:
        # A line that wrapped could not be drawn over.
        with suppress(OSError, ValueError, AttributeError):
            text = text[: (os.get_terminal_size(sys.stderr.fileno()).columns or 80) - 1]
        if text or self._drawn:
            _write(f"\r{text:<{self._drawn}}" + ("" if text else "\r"))
        self._drawn = len(text)


def _write(text: str) -> None:
    """A log that is closed, or on a full disk, must not stop the work."""
    with suppress(OSError, ValueError, AttributeError):
        sys.stderr.write(text)
        sys.stderr.flush()


@contextmanager
def showing(label: str) -> Iterator[Progress]:
    progress, started, over = Progress(label), time.monotonic(), threading.Event()

    def keep_ticking() -> None:
        while not over.wait(_TICK_S):
            progress.tick(time.monotonic() - started)

    ticker, outcome = threading.Thread(target=keep_ticking, daemon=True), "stopped"
    ticker.start()
    try:
        yield progress
        outcome = "done"
    finally:
        over.set()
        ticker.join()
        progress.end(time.monotonic() - started, outcome)


@contextmanager
def showing_engine(label: str, *, steps: bool = True) -> Iterator[Progress]:
    """For work in this process. Without `steps`, the caller counts its own."""
    with showing(label) as progress:
        from rrm_core.numeric import on_compile, on_progress

        def enter(stage: str) -> None:
            progress.stage = _STAGES.get(stage, stage)

        def warn(record: logging.LogRecord) -> bool:
            progress.say(record.getMessage())
            return False

        engine_log = logging.getLogger("rrm_core")
        engine_log.addFilter(warn)
        try:
            with (
                on_compile(progress.set_compiling),
                on_progress(progress.count if steps else lambda *_: None),
                on_stage(enter),
            ):
                yield progress
        finally:
            engine_log.removeFilter(warn)
