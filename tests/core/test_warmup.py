import subprocess
import sys

_LIST_COLD_KERNELS = """
import sys
from rrm_core.planning.warmup import warm_up
warm_up()
for name, module in list(sys.modules.items()):
    for kernel in vars(module).values() if name.startswith("rrm_core") else ():
        if hasattr(kernel, "py_func") and not kernel.signatures:
            print(kernel.__name__)
"""


def test_warming_up_reaches_every_kernel():
    run = subprocess.run(
        [sys.executable, "-c", _LIST_COLD_KERNELS], capture_output=True, check=True
    )
    # These are called only by other kernels, and are loaded inside them.
    inner = {"_closest_to_another", "_fill_table", "_read_group", "_update_costs", "rising"}
    assert set(run.stdout.decode().split()) <= inner
