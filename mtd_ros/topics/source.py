"""What every source of seeds shares: its recent messages, and where it stands to the camera."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np

from mtd_ros import transforms
from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.config import Config
from mtd_ros.config.stream import SourceSettings
from mtd_ros.core.inputs import read_only
from mtd_ros.errors import InputError, NoSeedsError
from mtd_ros.messages import Header, Message, read_header, read_image
from mtd_ros.seeds import Seeds
from mtd_ros.seeds.measurements import Measurement, Points
from mtd_ros.step.monitor import NoTransformError
from mtd_ros.step.seeding import _no_seeds_in_view
from mtd_ros.topics.timeline import Timeline, nanoseconds

Lookup = Callable[[str, str, int], Array]
"""Target frame, source frame and stamp to a 4x4 transform. Raises InputError if it is unknown."""

# Seconds of messages to keep beyond accumulate_seconds. Only with a fixed frame does an image,
# which may come late, choose among them.
_HISTORY, _HISTORY_FOR_IMAGES = 0.3, 1.0

_CAPACITY = 256


@lru_cache(maxsize=16)
def mount_of(extrinsics: tuple[float, ...]) -> Array:
    """A setting's pose as a read-only 4x4."""
    return read_only(transforms.from_pose(extrinsics), np.float64)


@dataclass(eq=False)
class Reading:
    message: Message
    stamp: int
    """On the camera's clock."""
    arrival: float
    decoded: dict[Any, Any] = field(default_factory=dict)
    """The source's own forms of the message, kept because several images may use it."""


@dataclass
class View:
    """The camera at one moment: what a source needs to make seeds."""

    camera: Camera
    header: Header
    config: Config
    lookup: Lookup
    image_message: Message | None = None
    relative: Array | None = None
    """The prior, at any size."""
    info: Message | None = None
    """The CameraInfo that `camera` was read from."""
    rectify: bool = False
    """The source is a range camera, whose reading serves only the image of its own moment."""

    @cached_property
    def image(self) -> Array:
        """HxWx3 uint8 RGB."""
        return read_image(self.image_message)

    @cached_property
    def pose(self) -> Array:
        """The optical frame in the fixed frame."""
        return self.transform(self.config.fixed_frame, self.header.frame, self.header.stamp)

    def transform(self, target: str, source: str, stamp: int) -> Array:
        if target == source:
            return np.eye(4)
        try:
            return self.lookup(target, source, stamp)
        except InputError as error:
            raise NoTransformError(str(error)) from error


class Source:
    """One kind of message. A subclass gives `seeds`, or `measure` if it has points to project."""

    message_type: ClassVar[str] = "sensor_msgs/msg/PointCloud2"
    """Empty for a source that has no topic, and is given the camera's images."""
    carries_depth: ClassVar[bool] = False
    """Its images are depth, which has a transport of its own."""
    needs_info: ClassVar[bool] = False
    """It has a CameraInfo of its own, to be put in `info`."""
    needs_image: ClassVar[bool] = False
    needs_prior: ClassVar[bool] = False
    movable: ClassVar[bool] = False
    """With a fixed frame, its readings can serve an image of another time."""

    def __init__(self, name: str, settings: SourceSettings | None = None) -> None:
        self.name = name
        self.settings = settings or SourceSettings()
        self.leading = False
        """The plain `extrinsics` and `time_offset` settings are the leading source's."""
        self.info: Message | None = None
        self.timeline = Timeline()
        self.readings: deque[Reading] = deque(maxlen=_CAPACITY)

    def measure(self, readings: Sequence[Reading], view: View) -> Measurement:
        """The first reading is the nearest in time. Raises InputError if they are unfit."""
        return Points(self.name, self.seeds(readings, view))

    def seeds(self, readings: Sequence[Reading], view: View) -> Seeds:
        raise NotImplementedError

    def warm_up(self) -> None:
        """Compile the kernels that only this kind needs."""

    def add(self, message: Message, now: float, config: Config) -> Reading:
        stamp = read_header(message).stamp + nanoseconds(self.time_offset(config))
        if self.timeline.add(stamp, now):
            self.readings.clear()
        reading = Reading(message, stamp, now)
        self.readings.append(reading)
        history = _HISTORY_FOR_IMAGES if config.fixed_frame and self.movable else _HISTORY
        while stamp - self.readings[0].stamp > nanoseconds(history + config.accumulate_seconds):
            self.readings.popleft()
        return reading

    def near(self, stamp: int, tolerance: float, config: Config) -> list[Reading]:
        """The reading nearest to a stamp, then the earlier ones that accumulate."""
        nearest = min(reversed(self.readings), key=lambda r: abs(r.stamp - stamp), default=None)
        if nearest is None or abs(nearest.stamp - stamp) > nanoseconds(tolerance):
            return []
        span = nanoseconds(config.accumulate_seconds) if self.movable else 0
        return [nearest, *(r for r in self.readings if 0 < nearest.stamp - r.stamp <= span)]

    def time_offset(self, config: Config) -> float:
        return self.settings.time_offset or (config.time_offset if self.leading else 0.0)

    def extrinsics(self, config: Config) -> tuple[float, ...]:
        return self.settings.extrinsics or (config.extrinsics if self.leading else ())

    def parameter(self, setting: str) -> str:
        """The name under which the user changes one of this source's settings."""
        plain = self.leading and not getattr(self.settings, setting)
        return setting if plain else f"{self.name}.{setting}"

    def into_camera(self, reading: Reading, view: View) -> Array:
        """4x4, from the reading's frame into the optical frame."""
        if extrinsics := self.extrinsics(view.config):
            return mount_of(extrinsics)
        frame = read_header(reading.message).frame
        return view.transform(view.header.frame, frame, reading.stamp)

    def out_of_view(self, count: int) -> NoSeedsError:
        """For a subclass's `seeds` to raise, if none of `count` points falls in the image."""
        return _no_seeds_in_view(count, self.parameter("extrinsics"))
