"""Runs a kernel on all cores, as ranges of rows or sites.

numba's own parallel loops would do, but under OpenMP their threads spin while they wait. Beside
other busy processes, as on any robot, that made a frame several times slower than one thread.
These threads sleep, and the caller does whatever work they are too late for.
"""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numba

_PARTS_PER_THREAD = 3
"""Edges crowd into a few rows, so equal ranges are unequal work."""


@cache
def _helpers() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS, thread_name_prefix="mtd-kernel")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.cache_clear)


def in_parallel(kernel: Callable[..., None], count: int, *args: Any, grain: int = 16) -> None:
    """Call `kernel(start, stop, *args)` on ranges that cover `count` items, `grain` or more each.

    `NUMBA_NUM_THREADS` and `numba.set_num_threads` limit the threads. The kernel must write each
    item's result from the inputs alone, which makes it independent of their number.
    """
    threads = min(numba.get_num_threads(), count // grain)
    if threads <= 1:
        kernel(0, count, *args)
        return
    parts = threads * min(_PARTS_PER_THREAD, count // grain // threads)
    waiting = deque((count * part // parts, count * (part + 1) // parts) for part in range(parts))

    def work() -> None:
        while True:
            try:
                start, stop = waiting.popleft()
            except IndexError:
                return
            kernel(start, stop, *args)

    jobs = [_helpers().submit(work) for _ in range(threads - 1)]
    work()
    for job in jobs:
        if not job.cancel():
            job.result()
