"""Keeps frame-sized memory in the process from one frame to the next."""

import ctypes
from contextlib import suppress
from functools import cache

import numpy as np

_LARGEST_BLOCK = 31 << 20
"""Just under the most to which glibc raises its threshold."""

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_MALLOC_OPTIONS = {_M_ARENA_MAX: 1, _M_MMAP_THRESHOLD: 32 << 20, _M_TRIM_THRESHOLD: 256 << 20}


@cache
def keep_freed_memory() -> None:
    """Free one large block, untouched.

    glibc hands blocks larger than any that it has seen freed back to the system, and each frame
    would then spend a third of its time faulting the same pages in again. Elsewhere this is idle.
    """
    np.empty(_LARGEST_BLOCK, np.uint8)


def _share_one_heap() -> None:
    """For a process of our own, before it starts threads: they then reuse each other's memory.

    glibc would give each a heap of 64 MB, and unmap the overflow after every large frame.
    """
    with suppress(AttributeError):  # Another C library has no mallopt.
        for option, value in _MALLOC_OPTIONS.items():
            ctypes.CDLL(None).mallopt(option, value)
    # NumPy asks for huge pages under large arrays, and that request outlasts them.
    _ = [np.empty(_LARGEST_BLOCK, np.uint8) for _ in range(6)]
