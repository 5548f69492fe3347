"""Runs a kernel on all cores, as ranges of rows or sites; or runs several steps side by side.

numba's own parallel loops would do, but under OpenMP their threads spin while they wait. Beside
other busy processes, as on any robot, that made a frame several times slower than one thread.
These threads sleep, and the caller does whatever work they are too late for.
"""

import math
import os
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from queue import SimpleQueue
from typing import Any

import numba

_PARTS_PER_THREAD = 2
"""Edges crowd into a few rows, so equal ranges are unequal work."""
_HANDOVER = 5e-5
"""The seconds that each thread adds. So n threads are best for n * n times as much work."""

_seconds_per_item: dict[Callable[..., None], float] = {}
_most_threads = math.inf


def _limit_threads(count: int) -> None:
    """For the whole process; `numba.set_num_threads` holds for one thread only."""
    global _most_threads
    _most_threads = count


def _threads(wanted: float) -> int:
    most = min(wanted, _most_threads)
    return int(min(most, numba.get_num_threads())) if most >= 2 else 1


@cache
def _helpers() -> ThreadPoolExecutor:
    count = max(numba.config.NUMBA_NUM_THREADS - 1, 1)
    return ThreadPoolExecutor(count, thread_name_prefix="mtd-kernel")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.cache_clear)


def in_parallel(kernel: Callable[..., None], count: int, *args: Any) -> None:
    """Call `kernel(start, stop, *args)` on ranges that cover `count` items.

    The kernel's last call tells how many threads it deserves on this machine; `NUMBA_NUM_THREADS`
    and `numba.set_num_threads` limit them. It must write each item's result from the inputs alone,
    which makes that independent of their number.
    """
    deserved = math.sqrt(count * _seconds_per_item.get(kernel, 0.0) / _HANDOVER)
    threads = _threads(min(count, deserved))
    parts = min(threads * _PARTS_PER_THREAD, count) if threads > 1 else 1

    def timed(part: int) -> float:
        began = time.thread_time()
        kernel(count * part // parts, count * (part + 1) // parts, *args)
        return time.thread_time() - began

    seconds = _share([partial(timed, part) for part in range(parts)], threads)
    _seconds_per_item[kernel] = sum(seconds) / max(count, 1)


def side_by_side(*steps: Callable[[], Any]) -> list[Any]:
    """The results of steps that do not depend on each other. The caller starts on the first."""
    return _share(steps, _threads(len(steps)))


def _share(tasks: Sequence[Callable[[], Any]], threads: int) -> list[Any]:
    if threads == 1:
        return [task() for task in tasks]
    waiting = deque(enumerate(tasks))
    ended: SimpleQueue[tuple[int, Any, Exception | None]] = SimpleQueue()

    def work() -> None:
        while True:
            try:
                index, task = waiting.popleft()
            except IndexError:
                return
            try:
                ended.put((index, task(), None))
            except Exception as error:  # noqa: BLE001 - The caller raises it.
                ended.put((index, None, error))

    for _ in range(threads - 1):
        _helpers().submit(work)
    work()
    outcomes = sorted(ended.get() for _ in tasks)
    for *_, error in outcomes:
        if error:
            raise error
    return [result for _, result, _ in outcomes]
