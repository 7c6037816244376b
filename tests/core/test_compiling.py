import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

from rrm_core.numeric.jit import helper, inlined
from rrm_core.numeric.linking import KernelCompiler
from rrm_core.numeric.records import record

uncached = numba.njit(pipeline_class=KernelCompiler)


@record
class Pair(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    factor: float


@inlined
def _scaled(pair, k):
    return pair.source[k] * pair.factor


@helper
def _add(pair, k):
    pair.target[k] += _scaled(pair, k) + pair.target[k - 1]


@helper
def _add_all(pair):
    for k in range(1, len(pair.source)):
        _add(pair, k)


def test_kernels_that_share_helpers_do_what_python_does_and_keep_no_arrays():
    once, twice = uncached(lambda p: _add_all(p)), uncached(lambda p: (_add(p, 1), _add_all(p)))
    source = np.random.default_rng(0).random(50)
    for kernel in (once, twice):
        compiled, plain = (Pair(source, np.ones(50), 3.0) for _ in range(2))
        kernel(Pair(source, np.ones(50), 0.0))
        references = sys.getrefcount(compiled.target)
        kernel(compiled)
        kernel.py_func(plain)
        assert compiled.target == pytest.approx(plain.target, rel=1e-12)
        assert compiled.target[-1] > 50
        after = sys.getrefcount(compiled.target)
        assert after == references


def test_a_helper_refuses_keywords():
    with pytest.raises(TypingError):
        uncached(lambda pair: _add(pair, k=1))(Pair(np.ones(2), np.ones(2), 1.0))
