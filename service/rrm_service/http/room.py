"""The memory that the HTTP process gives to all requests' bodies and answers together."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rrm_service.base.problems import Kind, ProblemError
from rrm_service.http.settings import Settings
from rrm_service.operations.catalogue import OPERATIONS
from rrm_service.operations.jobs import MAX_BODY_OCTETS, usual_limit_octets


class Room:
    """An ordinary body for each place in the pool, and at least the largest that is allowed."""

    def __init__(self, settings: Settings) -> None:
        places, stated = settings.workers + settings.queue_size, settings.max_body_octets
        largest = stated or max(map(usual_limit_octets, OPERATIONS.values()))
        self._free_octets = max(places * (stated or MAX_BODY_OCTETS), largest)

    def fits(self, octets: int) -> bool:
        return octets <= self._free_octets

    @contextmanager
    def share(self, octets: int) -> Iterator[Callable[[int], None]]:
        """It gives a function that raises the share to so many octets."""
        held = 0

        def grow_to(octets: int) -> None:
            nonlocal held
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
