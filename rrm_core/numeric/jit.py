"""The decorators for compiled kernels, with a disk cache that cannot go stale."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from rrm_core.numeric.kernel_cache import KernelCache
from rrm_core.numeric.linking import KernelCompiler, register_helper

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
}
# Counting references to a dozen arrays would cost more than most helpers' work.
_HELPER_OPTIONS = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile on first call, unless the cache has it."""
    compiled = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        with suppress(OSError):  # no source file to tell a stale entry by
            compiled._cache = KernelCache(function)
    return cast(_Function, compiled)


def inlined(function: _Function) -> _Function:
    """A helper that is compiled into each caller, so that the caller's loop still vectorises."""
    register_helper(function, _HELPER_OPTIONS | {"forceinline": True})
    return function


def helper(function: _Function) -> _Function:
    """A function for kernels to call. It cannot allocate, and from Python it runs as Python.

    Only `kernel` links it: under numba's own decorators, the call would crash.
    """
    register_helper(function, _HELPER_OPTIONS)
    return function


def summing(function: _Function) -> _Function:
    """An inlined helper whose sums may be reordered, so that they vectorise.

    Its loops must write to no array. If one did, the compiler would choose between the vector loop
    and a plain one by the arrays' addresses, and the same input would not give the same bits.
    """
    fastmath = {"contract", "reassoc", "nsz"}
    register_helper(function, _HELPER_OPTIONS | {"forceinline": True, "fastmath": fastmath})
    return function


@summing
def dot(a: Any, b: Any, count: int) -> Any:
    """Of the first `count` elements, in the arrays' own precision."""
    total = a.dtype.type(0)
    for j in range(count):
        total += a[j] * b[j]
    return total
