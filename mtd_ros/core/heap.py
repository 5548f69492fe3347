"""Keeps frame-sized memory in the process from one frame to the next."""

from functools import cache

import numpy as np

_LARGEST_BLOCK = 31 << 20
"""Just under the most to which glibc raises its threshold."""


@cache
def keep_freed_memory() -> None:
    """Free one large block, untouched.

    glibc hands blocks larger than any that it has seen freed back to the system, and each frame
    would then spend a third of its time faulting the same pages in again. Elsewhere this is idle.
    """
    np.empty(_LARGEST_BLOCK, np.uint8)
