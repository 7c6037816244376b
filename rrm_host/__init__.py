"""What the machine has, and lets this process use.

It stands apart from the engine so that the HTTP process can ask too, without loading that.
"""

from rrm_host.capacity import JOB_OCTETS, parallel_jobs, usable_cores
from rrm_host.cgroups import memory_limit_octets
from rrm_host.extras import install_advice

__all__ = ["JOB_OCTETS", "install_advice", "memory_limit_octets", "parallel_jobs", "usable_cores"]
