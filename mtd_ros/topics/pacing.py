"""Back-pressure from one process to another.

A node that cannot keep up drops frames whose seeds or priors have been paid for, and on shared
cores that payment is what slows it further. So it tells their producer how many frames it can use.
"""

import math
from collections import Counter, deque

from mtd_ros.step.monitor import Monitor

INTERVAL = 1.0
"""Seconds between requests."""

_SURPLUS = 1.15
"""Keeps the consumer fed, and lets its rate climb."""
_REMEMBERED_INTERVALS = 3
"""A single stall does not set the pace."""
_LAPSE = 2.5 * INTERVAL


class WantedRate:
    """The consumer's side, for a producer that works on images, or else on seeds."""

    def __init__(self, monitor: Monitor, *, of_images: bool = True) -> None:
        self._monitor = monitor
        self._of_images = of_images
        self._counted: Counter[str] = Counter()
        self._frames: deque[int] = deque(maxlen=_REMEMBERED_INTERVALS)

    def rate(self) -> float:
        """The frames a second to ask for; 0 for all. Call it at each INTERVAL."""
        monitor = self._monitor
        causes = "busy", "image without seeds"
        counted = Counter({cause: monitor.drops[cause] for cause in causes})
        counted["frames"] = monitor.frames
        recent, self._counted = counted - self._counted, counted
        self._frames.append(recent["frames"])
        # With a slower LiDAR every image is needed, since any may be the nearest to a sweep.
        too_many = recent["busy"] > (2 * recent["image without seeds"] if self._of_images else 0)
        return _SURPLUS * max(self._frames) / INTERVAL if too_many else 0.0


class Throttle:
    """The producer's side."""

    def __init__(self) -> None:
        self._rate = 0.0
        self._asked = -math.inf
        self._slot = 0

    def ask(self, rate: float, now: float) -> None:
        self._rate, self._asked = rate if 0 < rate < math.inf else 0.0, now

    def admits(self, now: float) -> bool:
        """The first frame of each slot of time. A least gap would round the rate down."""
        if not self._rate or now - self._asked > _LAPSE:
            return True
        last, self._slot = self._slot, int(now * self._rate)
        return self._slot != last
