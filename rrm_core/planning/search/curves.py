"""What a link is worth, as a table over its *impairment*: (noise + interference) / signal.

The table is indexed by the leading bits of the impairment as a 32-bit float. That is a logarithm
for free, in steps of about 0.006 dB.
"""

from collections.abc import Callable

import numpy as np

from rrm_core.numeric.arrays import Floats
from rrm_core.numeric.jit import inlined

# Worth by impairment, (curves, TABLE_SIZE), for a blur of the MODCOD ladder in dB.
Curves = Callable[[float], Floats]

_SHIFT = 14
_LEAST, _MOST = np.float32(2.0**-28), np.float32(2.0**12)
_FIRST, _LAST = (int(bound.view(np.int32)) >> _SHIFT for bound in (_LEAST, _MOST))
TABLE_SIZE = _LAST - _FIRST + 1
# Each entry stands for the worst impairment in its step, so a MODCOD that it counts does close.
_IMPAIRMENT = (np.arange(_FIRST + 1, _LAST + 2, dtype=np.int32) << _SHIFT).view(np.float32)
TABLE_SNIR_DB = -10 * np.log10(_IMPAIRMENT.astype(np.float64))
# For a protected site, whose load stands in the place of the impairment. It is the last curve.
SITE_CURVE = -np.log(np.maximum(_IMPAIRMENT, 1))


@inlined
def table_row(impairment: np.float32) -> np.int32:
    bits = np.float32(min(max(impairment, _LEAST), _MOST)).view(np.int32)
    return np.int32((bits >> _SHIFT) - _FIRST)
