"""Chooses the images that the network runs on, from those that came and the stamps asked for."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from mtd_ros.messages import Message, read_header
from mtd_ros.step.monitor import Monitor

_KEPT = 64


@dataclass(eq=False)
class HeldImage:
    message: Message
    stamp: int
    since: float
    """When it came, or was asked for."""
    asked: bool = False
    started: bool = False
    """The worker sets this."""


class ImageRequests:
    """`submit` leads to a worker, in which a newer image takes the place of a waiting one."""

    def __init__(self, submit: Callable[[HeldImage], None], monitor: Monitor) -> None:
        self._submit = submit
        self._monitor = monitor
        self._images: deque[HeldImage] = deque()
        self._early: deque[int] = deque(maxlen=_KEPT)
        """Stamps that were asked for before their images came."""
        self.last: HeldImage | None = None
        """The one that was submitted last."""

    def add_image(self, message: Message, now: float, askers: int, unasked: bool) -> None:
        """`unasked` runs it at once, unless that would displace one that was asked for."""
        image = HeldImage(message, read_header(message).stamp, now)
        self._images.append(image)
        if image.stamp in self._early:
            self._early.remove(image.stamp)
            self.request(image.stamp, now, askers)
        elif unasked and not (self.last and self.last.asked and not self.last.started):
            self._run(image)
        self._discard(len(self._images) - (_KEPT if askers else 0), askers)

    def request(self, stamp: int, now: float, askers: int) -> None:
        image = next((held for held in reversed(self._images) if held.stamp == stamp), None)
        if image is None:
            self._early.append(stamp)
            return
        image.asked = True
        if not image.started and image is not self.last:
            image.since = now
            self._run(image)
        if askers == 1:  # Another might yet ask for an earlier one.
            self._discard(self._images.index(image) + 1, askers)

    def _run(self, image: HeldImage) -> None:
        self.last = image
        self._submit(image)

    def _discard(self, count: int, askers: int) -> None:
        for _ in range(count):
            image = self._images.popleft()
            if not (image.asked or image.started or image is self.last):
                self._monitor.drop("not asked for" if askers else "no subscriber")
