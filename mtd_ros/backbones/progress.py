"""News of work that takes minutes, such as building an engine."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

logger = logging.getLogger(__name__)

_BEAT_SECONDS = 1.0
_BEATS_PER_LOG_LINE = 30


@dataclass(frozen=True)
class Progress:
    task: str
    seconds: float
    finished: bool = False
    """True once, when the task ends, whether or not it succeeded."""

    def __str__(self) -> str:
        return f"{self.task} ({self.seconds:.0f} s{'' if self.finished else ' so far'})"


ProgressHook = Callable[[Progress], None]
"""Called as a task starts, every second from another thread, and as it ends."""


class HeldEnding:
    """A hook that passes news on, but keeps a task's end back until its outcome is settled."""

    def __init__(self, hook: ProgressHook) -> None:
        self._hook = hook
        self._ending: Progress | None = None

    def __call__(self, progress: Progress) -> None:
        self.release()
        if progress.finished:
            self._ending = progress
        else:
            self._hook(progress)

    def release(self) -> None:
        ending, self._ending = self._ending, None
        if ending:
            self._hook(ending)


@contextmanager
def reporting(task: str, hook: ProgressHook | None) -> Iterator[None]:
    """Keep the hook informed, or else the log, while the body blocks in native code."""
    start = time.monotonic()
    ended = threading.Event()

    def beat() -> None:
        beats = 0
        while not ended.wait(_BEAT_SECONDS):
            beats += 1
            progress = Progress(task, time.monotonic() - start)
            if hook:
                hook(progress)
            elif beats % _BEATS_PER_LOG_LINE == 0:
                logger.info("%s", progress)

    logger.info("%s; this can take several minutes, once", task)
    if hook:
        hook(Progress(task, 0.0))
    thread = threading.Thread(target=beat, name="mtd-progress", daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
        if hook:
            hook(Progress(task, time.monotonic() - start, finished=True))
