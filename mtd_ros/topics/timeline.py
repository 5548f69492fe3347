"""What the recent stamps of one topic say about its rate and its clock."""

import statistics
from collections import deque
from itertools import pairwise

SECOND = 1_000_000_000

_SAMPLES = 16
_FROZEN_AFTER = 5
"""Messages with one stamp. A driver may well repeat a frame once or twice."""
_LARGEST_DELAY = 0.5
"""Seconds by which two sensors' transport delays may differ before their clocks are blamed."""


def nanoseconds(seconds: float) -> int:
    return round(seconds * SECOND)


class Timeline:
    def __init__(self) -> None:
        self.stamps: deque[int] = deque(maxlen=_SAMPLES)
        self._arrivals: deque[float] = deque(maxlen=_SAMPLES)

    def add(self, stamp: int, now: float) -> bool:
        """Note a message. True if time went back, as when a bag loops."""
        went_back = bool(self.stamps) and stamp < self.stamps[-1]
        if went_back:
            self.stamps.clear()
            self._arrivals.clear()
        self.stamps.append(stamp)
        self._arrivals.append(now)
        return went_back

    @property
    def period(self) -> int:
        """The shortest recent step, which lost messages do not lengthen; 0 if unknown."""
        return min((b - a for a, b in pairwise(self.stamps) if b > a), default=0)

    @property
    def unstamped(self) -> bool:
        return len(self.stamps) > 2 and not any(self.stamps)

    @property
    def _frozen(self) -> bool:
        recent = list(self.stamps)[-_FROZEN_AFTER:]
        return len(recent) == _FROZEN_AFTER and len(set(recent)) == 1

    def has_nearest(self, stamp: int) -> bool:
        """Whether no message still to come can be nearer to `stamp` than one that has come."""
        return bool(self.stamps) and 2 * (stamp - self.stamps[-1]) <= self.period

    def lead_over(self, other: "Timeline") -> float | None:
        """Seconds by which this clock runs ahead of the other, or None if they may agree."""
        if not (self.period and other.period) or min(len(self.stamps), len(other.stamps)) < 3:
            return None
        if self.stamps[0] <= other.stamps[-1] and other.stamps[0] <= self.stamps[-1]:
            return None
        if abs(self._arrivals[-1] - other._arrivals[-1]) > 2 * _LARGEST_DELAY:
            return None  # One of them has stopped, which is another fault.
        lead = self._offset() - other._offset()
        return lead if abs(lead) > _LARGEST_DELAY else None

    def _offset(self) -> float:
        pairs = zip(self.stamps, self._arrivals, strict=True)
        return statistics.median(stamp / SECOND - arrival for stamp, arrival in pairs)
