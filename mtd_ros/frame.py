"""What every reader makes and the step takes, and what the exporters and DROID-SLAM take."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.config import Config
from mtd_ros.messages import Header, Message
from mtd_ros.seeds._visibility import Visibility
from mtd_ros.seeds.measurements import Measurement


class NominalCamera(Camera):
    """Stands in where there is no calibration: a lens of 53 degrees."""

    @classmethod
    def of(cls, image: Array) -> Camera:
        height, width = image.shape[:2]
        return cls.pinhole(width, height, width, width, (width - 1) / 2, (height - 1) / 2)


class Vertical(NamedTuple):
    """Some frame's z axis, which may be the way up."""

    direction: Array
    """A unit vector in the optical frame."""
    certain: bool = False
    """It is that of the robot's base."""


@dataclass(frozen=True, eq=False)
class Frame:
    """All that a reader knows of one moment. Nothing in it has been checked or projected."""

    image: Array
    """HxWx3 uint8 RGB."""
    camera: Camera
    measurements: Sequence[Measurement]
    """The leading one first."""
    config: Config = field(default_factory=Config)
    """The settings in force. `rectified` says how `camera` was read from `info`."""
    rectify: bool = False
    """The measurements are a range camera's, whose dense and noisy depth is to be mended."""
    relative: Array | None = None
    """Inverse depth of any size, in place of the network's."""
    header: Header = Header(0, "")  # noqa: RUF009 - a tuple
    pose: Array | None = None
    """4x4, from the optical frame into a fixed one."""
    info: Message | None = None
    """The calibration as it was given: a CameraInfo, with its own size, K, D, R and P."""
    verticals: Sequence[Vertical] = field(default=(), kw_only=True)
    """What tf says of the way up."""
    turns: int | None = field(default=None, kw_only=True)
    """Counterclockwise quarter turns that set the image upright; None leaves it to the step."""
    floor: Array | None = field(default=None, kw_only=True)
    """4x4, from the setting floor_frame into the optical frame."""
    visibility: Visibility | None = field(default=None, kw_only=True)
    """What its scans show the camera. The step fills this in."""

    @property
    def calibrated(self) -> bool:
        return not isinstance(self.camera, NominalCamera)


class Finding(NamedTuple):
    """Something wrong with a frame, which the step turns into a warning."""

    subject: str
    """A later finding of the same subject takes its place."""
    message: str
    """The cause, then the remedy."""
    confidence: float = 1.0
    """A factor on the confidence of the frame's depth; above 0, which marks the sky."""


class RgbdFrame(NamedTuple):
    stamp: int
    """Nanoseconds."""
    image: Array
    """HxWx3 uint8 RGB."""
    depth: Array
    """HxW metres; anything but a finite, positive number is unknown."""
    camera: Camera
    pose: Array | None = None
    """4x4, from the optical frame to a fixed one."""
