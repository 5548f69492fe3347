"""Runs a kernel on all cores, as ranges of rows or sites; or runs several steps side by side.

numba's own parallel loops would do, but under OpenMP their threads spin while they wait. Beside
other busy processes, as on any robot, that made a frame several times slower than one thread.
These threads sleep, and the caller does whatever work they are too late for.
"""

import ctypes
import math
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import pairwise
from queue import Empty, SimpleQueue
from typing import Any

import numba

_HANDOVER = 5e-5
"""The seconds that each thread adds. So n threads are best for n * n times as much work."""
_LONG_PART = 20
"""In handovers. From here each thread gets two parts, since equal ranges are unequal work."""

_seconds_per_item: dict[Callable[..., None], float] = {}
_most_threads = math.inf


def _limit_threads(count: int) -> None:
    """For the whole process; `numba.set_num_threads` holds for one thread only."""
    global _most_threads
    _most_threads = count


def _threads(wanted: float) -> int:
    most = min(wanted, _most_threads)
    return int(min(most, numba.get_num_threads())) if most >= 2 else 1


class _Helpers:
    """Threads that run errands. A plain queue hands over sooner than a ThreadPoolExecutor."""

    def __init__(self) -> None:
        self._errands: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._threads = [
            threading.Thread(target=self._serve, name="mtd-kernel", daemon=True)
            for _ in range(max(numba.config.NUMBA_NUM_THREADS - 1, 1))
        ]
        self._avoided = -1
        self._libc = ctypes.PyDLL(None) if sys.platform == "linux" else None
        for thread in self._threads:
            thread.start()

    def send(self, errand: Callable[[], None], count: int) -> None:
        nested = threading.current_thread() in self._threads
        if self._libc and not nested and (core := self._libc.sched_getcpu()) != self._avoided:
            self._avoid(core)
        for _ in range(count):
            self._errands.put(errand)

    def assist(self) -> None:
        """Do an errand that no helper has been free for, such as a part of a helper's own step."""
        with suppress(Empty):
            self._errands.get_nowait()()

    def _avoid(self, core: int) -> None:
        """After a pause Linux tends to wake a thread on its waker's core, where it is no help."""
        self._avoided, allowed = core, os.sched_getaffinity(0)
        with suppress(OSError):
            for thread in self._threads:
                os.sched_setaffinity(thread.native_id or 0, allowed - {core} or allowed)

    def _serve(self) -> None:
        while True:
            self._errands.get()()


_helpers = cache(_Helpers)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.cache_clear)


def in_parallel(kernel: Callable[..., None], count: int, *args: Any) -> None:
    """Call `kernel(start, stop, *args)` on ranges that cover `count` items.

    The kernel's last call tells how many threads it deserves on this machine; `NUMBA_NUM_THREADS`
    and `numba.set_num_threads` limit them. It must write each item's result from the inputs alone,
    which makes that independent of their number.
    """
    if _most_threads < 2:
        kernel(0, count, *args)
        return

    def timed(start: int, stop: int) -> float:
        began = time.thread_time()
        kernel(start, stop, *args)
        return time.thread_time() - began

    handovers = count * _seconds_per_item.get(kernel, 0.0) / _HANDOVER
    threads = _threads(min(count, math.sqrt(handovers)))
    if threads == 1:
        seconds = timed(0, count)
    else:
        parts = min(2 * threads, count) if handovers > _LONG_PART * threads else threads
        # The caller's part is longer by what it does while the others wake.
        lead = int(count * min(2 / handovers, 0.25))
        cuts = [0, *(lead + (count - lead) * (part + 1) // parts for part in range(parts))]
        seconds = sum(_share([partial(timed, *ends) for ends in pairwise(cuts)], threads))
    _seconds_per_item[kernel] = seconds / max(count, 1)


def side_by_side(*steps: Callable[[], Any]) -> list[Any]:
    """The results of steps that do not depend on each other. The caller starts on the first."""
    return _share(steps, _threads(len(steps)))


def _share(tasks: Sequence[Callable[[], Any]], threads: int) -> list[Any]:
    if threads == 1:
        return [task() for task in tasks]
    waiting = deque(enumerate(tasks))
    ended: SimpleQueue[tuple[int, Any, BaseException | None]] = SimpleQueue()

    def work() -> None:
        while True:
            try:
                index, task = waiting.popleft()
            except IndexError:
                return
            try:
                ended.put((index, task(), None))
            except BaseException as error:
                # The caller raises it. Even after Ctrl-C, it may be another thread that waits.
                ended.put((index, None, error))
                if isinstance(error, KeyboardInterrupt):
                    raise

    _helpers().send(work, threads - 1)
    work()
    _helpers().assist()
    outcomes = sorted(ended.get() for _ in tasks)
    for *_, error in outcomes:
        if error:
            raise error
    return [result for _, result, _ in outcomes]
