"""The compiler's decorators, array helpers, grids and sorting. Nothing here knows of satellites."""

from rrm_core.numeric.arrays import Bools, Floats, Ints, run_starts, sum_by
from rrm_core.numeric.cores import core_share
from rrm_core.numeric.kernel_cache import filled_cache
from rrm_core.numeric.progress import on_compile, on_progress

__all__ = [
    "Bools",
    "Floats",
    "Ints",
    "core_share",
    "filled_cache",
    "on_compile",
    "on_progress",
    "run_starts",
    "sum_by",
]
