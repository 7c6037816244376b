"""What the machine has, and lets this process use.

It stands apart from the engine so that the HTTP process can ask too, without loading that.
"""

from rrm_host.capacity import JOB_OCTETS, parallel_jobs, usable_cores
from rrm_host.cgroups import memory_limit_octets
from rrm_host.extras import install_advice
from rrm_host.memory_cap import cap_memory, capped_memory, memory_for_a_child, untouched_octets

__all__ = [
    "JOB_OCTETS",
    "cap_memory",
    "capped_memory",
    "install_advice",
    "memory_for_a_child",
    "memory_limit_octets",
    "parallel_jobs",
    "untouched_octets",
    "usable_cores",
]
