"""Threads with room for one waiting job, so that latency stays bounded at any input rate."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from mtd_ros.step.monitor import Monitor

Job = TypeVar("Job")

_REMEMBERED_JOBS = 8


class Worker(Generic[Job]):
    """Runs `work` on the newest job. A failure costs that job alone.

    With `then`, each result other than None becomes that worker's job, and the two overlap.
    This one starts a job only once `then` has taken the last result, so no work is wasted,
    and no sooner than it must to keep `then` busy, so no result grows old while it waits.

    With several `threads`, that many jobs run at once, and `_wait_for_earlier` keeps their order.
    """

    def __init__(
        self,
        work: Callable[[Job], Any],
        monitor: Monitor,
        then: "Worker[Any] | None" = None,
        *,
        threads: int = 1,
    ) -> None:
        self._work = work
        self._monitor = monitor
        self._then = then
        self._changed: threading.Condition = then._changed if then else threading.Condition()
        self._chain: list[Worker[Any]] = then._chain if then else []
        self._chain.append(self)
        self._waiting: Job | None = None
        self._closed = False
        self._running: dict[threading.Thread, float] = {}
        """When each running job began, the earliest first."""
        self._durations: deque[float] = deque(maxlen=_REMEMBERED_JOBS)
        self._threads = [
            threading.Thread(target=self._run, name=work.__name__, daemon=True)
            for _ in range(threads)
        ]
        for thread in self._threads:
            thread.start()

    @property
    def _backlogged(self) -> bool:
        """Whether a job waits, here or further on."""
        return self._waiting is not None or bool(self._then and self._then._backlogged)

    @property
    def _is_earliest(self) -> bool:
        """From within `work`: whether every job that began before this one has ended."""
        with self._changed:
            return next(iter(self._running)) is threading.current_thread()

    def submit(self, job: Job) -> None:
        with self._changed:
            if self._waiting is not None:
                self._monitor.drop("busy")
            self._waiting = job
            self._changed.notify_all()

    def _wait_for_earlier(self) -> None:
        """From within `work`: wait until `_is_earliest`."""
        with self._changed:
            self._changed.wait_for(lambda: self._is_earliest)

    def close(self, timeout: float = 2.0) -> bool:
        """Discard the waiting job. False if a running one has not ended within the timeout."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        deadline = time.monotonic() + timeout
        for thread in self._threads:
            thread.join(deadline - time.monotonic())
        return not any(thread.is_alive() for thread in self._threads)

    def _run(self) -> None:
        while (job := self._next_job()) is not None:
            with self._monitor.guard():
                result = self._work(job)
                if self._then and result is not None:
                    self._then.submit(result)
            # A frame's memory is then free for the next one, while it is still in the cache.
            job = result = None

    def _next_job(self) -> Job | None:
        thread = threading.current_thread()
        with self._changed:
            if thread in self._running:
                self._durations.append(time.monotonic() - self._running.pop(thread))
            self._wake_others()
            while not self._closed:
                self._changed.wait_for(lambda: self._closed or self._can_start(thread))
                if self._closed or (spare := self._time_to_spare()) <= 0:
                    break
                self._changed.wait(spare)
            if self._closed:
                return None
            job, self._waiting, self._running[thread] = self._waiting, None, time.monotonic()
            self._wake_others()
            return job

    def _wake_others(self) -> None:
        """Only if a job waits, or a running one may wait for its turn: each wake takes the GIL."""
        others = self._running.keys() - {threading.current_thread()}
        if others or any(worker._waiting is not None for worker in self._chain):
            self._changed.notify_all()

    def _time_to_spare(self) -> float:
        """Seconds, if `then` is as quick as it has lately been and this worker as slow."""
        then = self._then
        if not then or then._first_idle() or not then._durations or not self._durations:
            return 0.0
        free_at = min(then._running.values()) + min(then._durations)
        return free_at - max(self._durations) - time.monotonic()

    def _first_idle(self) -> threading.Thread | None:
        """It takes the next job, so the others claim no memory until they are needed."""
        return next((thread for thread in self._threads if thread not in self._running), None)

    def _can_start(self, thread: threading.Thread) -> bool:
        blocked = self._then and self._then._waiting is not None
        return self._waiting is not None and not blocked and thread is self._first_idle()
