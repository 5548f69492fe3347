"""Runs a kernel on all cores, as ranges of rows or sites.

numba's own parallel loops would do, but under OpenMP their threads spin while they wait. Beside
other busy processes, as on any robot, that made a frame several times slower than one thread.
These threads sleep, and the caller does whatever work they are too late for.
"""

import os
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numba

_PARTS_PER_THREAD = 3
"""Edges crowd into a few rows, so equal ranges are unequal work."""
_WORTH_A_THREAD = 1e-3
"""Seconds. With less work each, waking threads and filling their caches costs what they save."""

_seconds_per_item: dict[Callable[..., None], float] = {}


@cache
def _helpers() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, thread_name_prefix="mtd-kernel")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.cache_clear)


def in_parallel(kernel: Callable[..., None], count: int, *args: Any) -> None:
    """Call `kernel(start, stop, *args)` on ranges that cover `count` items.

    The kernel's last call tells how many threads it deserves on this machine; `NUMBA_NUM_THREADS`
    and `numba.set_num_threads` limit them. It must write each item's result from the inputs alone,
    which makes that independent of their number.
    """
    deserved = count * _seconds_per_item.get(kernel, 0.0) / _WORTH_A_THREAD
    threads = max(int(min(numba.get_num_threads(), count, deserved)), 1)
    parts = min(threads * _PARTS_PER_THREAD, count) if threads > 1 else 1
    waiting = deque((count * part // parts, count * (part + 1) // parts) for part in range(parts))

    def work() -> float:
        began = time.thread_time()
        while True:
            try:
                start, stop = waiting.popleft()
            except IndexError:
                return time.thread_time() - began
            kernel(start, stop, *args)

    jobs = [_helpers().submit(work) for _ in range(threads - 1)]
    seconds = work() + sum(job.result() for job in jobs if not job.cancel())
    _seconds_per_item[kernel] = seconds / max(count, 1)
