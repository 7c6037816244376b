"""The memory that the HTTP process gives to all requests' bodies and answers together."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rrm_service.base.problems import Kind, ProblemError
from rrm_service.http.budget import divide_memory
from rrm_service.http.settings import Settings
from rrm_service.workers.memory import return_freed_memory

_LARGE_OCTETS = 16 * 2**20


class Room:
    def __init__(self, settings: Settings, limit_octets: float = math.inf) -> None:
        self._octets = self._free_octets = divide_memory(settings, limit_octets).room_octets

    def fits(self, octets: int) -> bool:
        return octets <= self._free_octets

    @contextmanager
    def share(self, octets: int) -> Iterator[Callable[[int], None]]:
        """It gives a function that raises the share to so many octets."""
        held = 0

        def grow_to(octets: int) -> None:
            nonlocal held
            if octets > self._octets:
                message = f"is larger than the {self._octets:,} octets of memory that bodies have"
                advice = "compress it, or raise the service's memory limit"
                raise ProblemError.at("body", f"{message}; {advice}", Kind.BODY_TOO_LARGE)
            more = max(octets - held, 0)
            if not self.fits(more):
                detail = "Other large requests fill the queue's memory. Try again shortly."
                raise ProblemError(Kind.UNAVAILABLE, detail)
            self._free_octets -= more
            held += more

        try:
            grow_to(octets)
            yield grow_to
        finally:
            self._free_octets += held
            if held > _LARGE_OCTETS:  # or the heap's gaps would take memory that nothing counts
                return_freed_memory()
