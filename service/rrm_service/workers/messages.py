"""What the server and its own worker processes say to each other over their private pipes."""

import pickle
import signal
import struct
from dataclasses import dataclass
from typing import Any

from rrm_service.base.problems import ProblemError
from rrm_service.base.stages import Tally

HEADER = struct.Struct("!QQ")  # octets of the pickled message, and of the raw body after it
STOP_SIGNAL: int | None = getattr(signal, "SIGUSR1", None)


@dataclass
class Compiling:
    """A starting worker has found kernels missing from the cache."""


@dataclass
class Started:
    filled_cache: bool


@dataclass
class StartFailed:
    cause: str
    failure: list[str] | None = None


@dataclass
class Outcome:
    tally: Tally
    problem: ProblemError | None = None
    failure: list[str] | None = None  # for the log, when the fault is ours
    out_of_memory: bool = False
    declined: bool = False  # the job was not tried, and the worker asks to be replaced


def pack(message: object, body_octets: int) -> bytes:
    """All that goes before the body."""
    pickled = pickle.dumps(message)
    return HEADER.pack(len(pickled), body_octets) + pickled


def unpack(pickled: bytes) -> Any:
    return pickle.loads(pickled)
