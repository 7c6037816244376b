"""A cap on this process's memory, on Linux.

It is the kernel's limit on private writable mappings, RLIMIT_DATA. That is checked as memory is
asked for, so no allocation can overshoot it, as one could between two looks of a watchdog.
RLIMIT_AS would also count libraries, and the address space that the allocator only reserves.
"""

import math
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

if sys.platform == "linux":
    import resource

# Less than this is left when a thread cannot start, or a small allocation fails.
_MARGIN_OCTETS = 16 * 2**20


@dataclass(frozen=True)
class CappedMemory:
    used_octets: int
    cap_octets: float

    @property
    def spare_octets(self) -> float:
        return self.cap_octets - self.used_octets

    @property
    def exhausted(self) -> bool:
        return self.spare_octets < _MARGIN_OCTETS


def cap_memory(octets: int) -> None:
    """Allocations that would take the process beyond so many octets then fail."""
    if sys.platform != "linux":
        return
    # BLAS maps buffers for each of its threads as it loads, and barely touches them.
    _set_limit(octets + untouched_octets())
    # Some libraries abort at the cap, and the dump would be as large as the cap.
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def capped_memory(process_id: int = 0) -> CappedMemory:
    """Of this process by default. One that has no cap, or has ended, is taken to use none."""
    if sys.platform == "linux":
        with suppress(OSError):
            cap_octets, _ = resource.prlimit(process_id, resource.RLIMIT_DATA)
            if cap_octets != resource.RLIM_INFINITY:
                return CappedMemory(_status_octets("VmData", process_id), cap_octets)
    return CappedMemory(0, math.inf)


def untouched_octets() -> int:
    """About how much counts toward this process's cap although it takes no memory."""
    if sys.platform != "linux":
        return 0
    return max(0, _status_octets("VmData") - _status_octets("VmRSS"))


@contextmanager
def memory_for_a_child(wanted_octets: int) -> Iterator[int]:
    """What a child process may have, which is meanwhile taken off this one's cap."""
    memory = capped_memory()
    if memory.cap_octets == math.inf:
        yield wanted_octets
        return
    # A third is kept for what the child sends back.
    lent_octets = int(max(0, min(wanted_octets, memory.spare_octets * 2 / 3)))
    _set_limit(int(memory.cap_octets) - lent_octets)
    try:
        yield lent_octets
    finally:
        _set_limit(int(memory.cap_octets))


def _set_limit(octets: int) -> None:
    _, hard = resource.getrlimit(resource.RLIMIT_DATA)
    soft = octets if hard == resource.RLIM_INFINITY else min(octets, hard)
    resource.setrlimit(resource.RLIMIT_DATA, (soft, hard))


def _status_octets(field: str, process_id: int = 0) -> int:
    status = Path(f"/proc/{process_id or 'self'}/status").read_text()
    found = re.search(rf"^{field}:\s*(\d+) kB", status, re.M)
    return int(found[1]) * 1024 if found else 0
