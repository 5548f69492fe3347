"""Monitors for jobs that end: each problem is told once, and no bug is passed over."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from mtd_ros.errors import _about
from mtd_ros.step.monitor import Level, Monitor

logger = logging.getLogger(__name__)


class BatchMonitor(Monitor):
    """Problems wait for the first frame, since without one they make up the job's error."""

    live = False

    def __init__(self) -> None:
        super().__init__()
        self.problems: dict[str, str] = {}
        """The first message about each subject."""
        self._waiting = True

    def warn(self, subject: str, message: str, level: Level = Level.WARN) -> bool:
        new = subject not in self.problems
        if new:
            self.problems[subject] = message
            if not self._waiting:
                logger.warning("warning: %s", message)
        return new

    def count_frame(self, arrival: float) -> None:
        for message in self.problems.values() if self._waiting else ():
            logger.warning("warning: %s", message)
        self._waiting = False
        super().count_frame(arrival)


class Console(BatchMonitor):
    """For files that the user has named, where any source that fails is the frame's error."""

    def __init__(self) -> None:
        super().__init__()
        self._waiting = False

    @contextmanager
    def guard(self, topic: str = "") -> Iterator[None]:
        with _about(topic) if topic else nullcontext():
            yield
