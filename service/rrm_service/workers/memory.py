"""How glibc's allocator takes and returns a process's memory. With any other, this does nothing."""

import contextlib
import ctypes

_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4


def with_huge_pages(environment: dict[str, str]) -> dict[str, str]:
    """Memory that was given back returns in far fewer faults. An operator's own setting wins."""
    tunables = "glibc.malloc.hugetlb=1", environment.get("GLIBC_TUNABLES")
    return environment | {"GLIBC_TUNABLES": ":".join(filter(None, tunables))}


def reuse_freed_memory() -> None:
    """Or each large array gets fresh pages, whose faults are up to a third of a plan's time."""
    with contextlib.suppress(OSError, AttributeError):
        libc = ctypes.CDLL("libc.so.6")
        libc.mallopt(_M_MMAP_MAX, 0)
        libc.mallopt(_M_TRIM_THRESHOLD, 2**31 - 1)


def return_freed_memory() -> None:
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)
