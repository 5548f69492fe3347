"""Pairs the messages of two topics by stamp.

message_filters' synchronisers do not say what they discard, can stall when time goes back, and
cannot be had without a ROS distribution.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from mtd_ros.topics.timeline import Timeline

Value = TypeVar("Value")
Left = TypeVar("Left")
Right = TypeVar("Right")

PATIENCE = 0.1
"""Seconds to wait for a message that would match better than the one at hand."""

_LIFETIME = 5.0  # Long enough for a large network on a CPU to deliver an image's prior.
_CAPACITY = 64


@dataclass(frozen=True, eq=False)
class Stamped(Generic[Value]):
    stamp: int
    arrival: float
    value: Value


class Queue(Generic[Value]):
    """One topic's unpaired messages, in order of arrival. `on_drop` hears of each one lost."""

    def __init__(self, on_drop: Callable[[], None]) -> None:
        self.items: deque[Stamped[Value]] = deque()
        self.timeline = Timeline()
        self._on_drop = on_drop

    def add(self, item: Stamped[Value]) -> None:
        self.timeline.add(item.stamp, item.arrival)
        self.items.append(item)
        if len(self.items) > _CAPACITY:
            self._drop_oldest()

    def nearest(self, stamp: int) -> Stamped[Value]:
        """Of two that are equally near, the later arrival."""
        return min(reversed(self.items), key=lambda item: abs(item.stamp - stamp))

    def take(self, item: Stamped[Value]) -> None:
        """Remove a message and all that came before it, whatever their stamps."""
        while self.items[0] is not item:
            self._drop_oldest()
        self.items.popleft()

    def expire(self, now: float) -> None:
        while self.items and now - self.items[0].arrival > _LIFETIME:
            self._drop_oldest()

    def _drop_oldest(self) -> None:
        self.items.popleft()
        self._on_drop()


class Pairer(Generic[Left, Right]):
    """Pairs two messages when each is the other's nearest. None is used twice.

    Add to `left` and `right`, then call `pairs`.
    """

    def __init__(self, drop_left: Callable[[], None], drop_right: Callable[[], None]) -> None:
        self.left: Queue[Left] = Queue(drop_left)
        self.right: Queue[Right] = Queue(drop_right)

    def pairs(self, tolerance: int, now: float) -> list[tuple[Stamped[Left], Stamped[Right]]]:
        """The new pairs whose stamps are at most `tolerance` apart. Infinite `now` flushes."""
        found = []
        while pair := self._oldest_pair(tolerance, now):
            self.left.take(pair[0])
            self.right.take(pair[1])
            found.append(pair)
        self.left.expire(now)
        self.right.expire(now)
        return found

    def _oldest_pair(
        self, tolerance: int, now: float
    ) -> tuple[Stamped[Left], Stamped[Right]] | None:
        if not self.left.items:
            return None
        for right in self.right.items:
            left = self.left.nearest(right.stamp)
            if abs(left.stamp - right.stamp) > tolerance:
                continue
            if self.right.nearest(left.stamp) is right:
                return (left, right) if self._settled(left, right, now) else None
        return None

    def _settled(self, left: Stamped[Left], right: Stamped[Right], now: float) -> bool:
        if left.stamp == right.stamp or now - max(left.arrival, right.arrival) >= PATIENCE:
            return True
        lefts, rights = self.left.timeline, self.right.timeline
        return lefts.has_nearest(right.stamp) and rights.has_nearest(left.stamp)
