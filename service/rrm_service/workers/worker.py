"""A worker process: it runs the jobs that arrive on standard input, one at a time.

Its arguments are its number in the pool, the log's level, and its memory cap in octets or 0. It
imports the engine only once it can report a failure to do so.
"""

import contextlib
import gc
import importlib
import math
import os
import signal
import sys
import threading
from types import FrameType
from typing import BinaryIO

from rrm_host import cap_memory, capped_memory, untouched_octets
from rrm_service.base.logs import configure_logs, describe_failure
from rrm_service.base.problems import Kind, ProblemError
from rrm_service.base.stages import Tally, tallied
from rrm_service.operations.catalogue import OPERATIONS
from rrm_service.operations.jobs import Job, run_job
from rrm_service.workers.memory import return_freed_memory, reuse_freed_memory
from rrm_service.workers.messages import (
    HEADER,
    STOP_SIGNAL,
    Compiling,
    Outcome,
    Started,
    StartFailed,
    pack,
    unpack,
)

# After a longer job, giving memory back and taking it again costs little beside the work.
_LONG_S = 0.5
# A thread's whole stack counts toward the cap, and the usual 8 MiB add up on many cores.
_STACK_OCTETS = 2**21
# Gaps that earlier jobs left in the heap count too. With more, a job that fits could be refused.
_MOST_GAPS_OCTETS = 250 * 10**6


class _Stopped(BaseException):
    """The job is no longer wanted."""


def main() -> None:
    # The server decides when workers end, so that running requests can finish.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    _on_stop(signal.SIG_IGN)
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a stray print must not reach the server
    _widen_pipes(sys.stdin.buffer, replies)
    number, level, cap_octets = int(sys.argv[1]), sys.argv[2], int(sys.argv[3])
    configure_logs(level)
    with contextlib.suppress(BrokenPipeError):
        start = _start(number, cap_octets, replies)
        most_untouched_octets = untouched_octets() + _MOST_GAPS_OCTETS if cap_octets else math.inf
        _send(replies, start, b"")
        if isinstance(start, StartFailed):
            return
        while _serve_one(sys.stdin.buffer, replies, most_untouched_octets):
            pass


def _start(number: int, cap_octets: int, replies: BinaryIO) -> Started | StartFailed:
    try:
        from rrm_core.numeric import filled_cache, on_compile
        from rrm_core.planning import warm_up

        with on_compile(lambda _: _send(replies, Compiling(), b"")):
            warm_up(backwards=number % 2 == 1)
        for operation in OPERATIONS.values():
            importlib.import_module(f"rrm_service.operations.{operation.module}")
    except Exception as error:
        # No request has been read yet, so the message cannot hold anything of a user's.
        message = " ".join(str(error).split())[:300]
        cause = f"{type(error).__name__}: {message}" if message else type(error).__name__
        return StartFailed(cause, describe_failure(error))
    gc.freeze()
    reuse_freed_memory()
    if cap_octets:
        threading.stack_size(_STACK_OCTETS)
        cap_memory(cap_octets)
        # One that has just compiled is larger than its successor will be.
        if capped_memory().exhausted and not filled_cache():
            return StartFailed(f"it needs more than its {cap_octets / 1e6:,.0f} MB of memory")
    return Started(filled_cache())


def _serve_one(requests: BinaryIO, replies: BinaryIO, most_untouched_octets: float) -> bool:
    from rrm_core.numeric import core_share

    header = requests.read(HEADER.size)
    if len(header) < HEADER.size:
        return False
    message_octets, body_octets = HEADER.unpack(header)
    job, cores = unpack(requests.read(message_octets))
    if untouched_octets() > most_untouched_octets:
        _skip(requests, body_octets)
        outcome, result = Outcome(Tally(), declined=True), b""
    elif body_octets > capped_memory().spare_octets:
        _skip(requests, body_octets)
        outcome, result = Outcome(Tally(), out_of_memory=True), b""
    else:
        with core_share(cores):
            outcome, result = _attempt(job, requests.read(body_octets))
    _send(replies, outcome, result)
    if sum(outcome.tally.seconds.values()) > _LONG_S:
        del result
        return_freed_memory()
    return True


def _skip(requests: BinaryIO, octets: int) -> None:
    """The server sends a whole body before it reads the reply."""
    while piece := requests.read(min(octets, 2**20)):
        octets -= len(piece)


def _attempt(job: Job, body: bytes) -> tuple[Outcome, bytes]:
    with tallied() as tally:
        try:
            try:
                _on_stop(_stop)
                return Outcome(tally), run_job(job, body)
            finally:
                _on_stop(signal.SIG_IGN)
        except _Stopped:
            return Outcome(tally, ProblemError(Kind.UNAVAILABLE, "The work was stopped.")), b""
        except Exception as error:
            # At the cap, libraries raise errors of every kind, and some blame their input.
            if isinstance(error, MemoryError) or capped_memory().exhausted:
                return Outcome(tally, out_of_memory=True), b""
            if isinstance(error, ProblemError):
                return Outcome(tally, error.with_traceback(None)), b""
            detail = "This is a fault in the service. Its log has the request's id."
            failure = ProblemError(Kind.INTERNAL_ERROR, detail)
            return Outcome(tally, failure, describe_failure(error)), b""


def _stop(_number: int, _frame: FrameType | None) -> None:
    raise _Stopped


def _on_stop(handler: "signal._HANDLER") -> None:
    if STOP_SIGNAL is not None:
        signal.signal(STOP_SIGNAL, handler)


def _send(replies: BinaryIO, message: object, body: bytes) -> None:
    replies.write(pack(message, len(body)))
    replies.write(body)
    replies.flush()


def _widen_pipes(*pipes: BinaryIO) -> None:
    """Linux's usual 64 KiB costs a large body thousands of wake-ups."""
    with contextlib.suppress(ImportError, AttributeError, OSError):
        import fcntl

        for pipe in pipes:
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 2**20)


if __name__ == "__main__":
    main()
