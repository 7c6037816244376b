"""How a memory limit is divided between the workers and the HTTP process.

Under cgroup v2 Kubernetes kills every process of a container that reaches its limit. So each part
has its own bound, and the bounds add up to no more than the limit.
"""

import math
from dataclasses import dataclass

from rrm_host import JOB_OCTETS
from rrm_service.http.settings import LEAST_WORKER_OCTETS, Settings
from rrm_service.operations.catalogue import OPERATIONS
from rrm_service.operations.jobs import MAX_BODY_OCTETS, usual_limit_octets

# The HTTP process takes 60 MB. The rest is for its buffers, the health check and the kernel cache.
_OWN_OCTETS = 200 * 10**6
# Under a tight limit the room gives way to the workers, but keeps so much of what there is.
_LEAST_ROOM_FRACTION = 0.2
_LEAST_ROOM_OCTETS = 16 * 2**20


@dataclass(frozen=True)
class Budget:
    worker_octets: int | None  # each one's cap, if it has one
    room_octets: int  # for bodies and answers
    total_octets: float


def divide_memory(settings: Settings, limit_octets: float) -> Budget:
    room_octets, worker_octets = _full_room_octets(settings), settings.worker_memory_octets
    if limit_octets < math.inf:
        shared_octets = limit_octets - _OWN_OCTETS
        left_octets = shared_octets - settings.workers * (worker_octets or JOB_OCTETS)
        least_octets = max(_LEAST_ROOM_FRACTION * shared_octets, _LEAST_ROOM_OCTETS)
        room_octets = int(min(room_octets, max(left_octets, least_octets)))
        if worker_octets is None:
            share_octets = int((shared_octets - room_octets) / settings.workers)
            worker_octets = max(share_octets, LEAST_WORKER_OCTETS)
    total_octets = _OWN_OCTETS + room_octets + settings.workers * (worker_octets or math.inf)
    return Budget(worker_octets, room_octets, total_octets)


def _full_room_octets(settings: Settings) -> int:
    """An ordinary body for each place in the pool, and at least the largest that a route takes."""
    places = settings.workers + settings.queue_size
    largest_octets = max(map(usual_limit_octets, OPERATIONS.values()))
    return max(places * (settings.max_body_octets or MAX_BODY_OCTETS), largest_octets)
