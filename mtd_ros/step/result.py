"""What the step gives, and every writer takes."""

from dataclasses import dataclass
from functools import cached_property

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.completer import Report
from mtd_ros.config import Config
from mtd_ros.messages import Header
from mtd_ros.outputs.cloud import _cloud_of
from mtd_ros.outputs.masks import mask_depth


@dataclass(frozen=True)
class DepthFrame:
    header: Header
    """The image's."""
    camera: Camera
    image: Array
    """HxWx3 uint8 RGB."""
    sparse: Array
    """HxW metres that were measured, 0 elsewhere."""
    depth: Array
    """HxW metres, dense."""
    confidence: Array
    relative: Array
    report: Report
    config: Config

    @cached_property
    def masked(self) -> Array:
        """`depth` as it is published: NaN unknown, -inf too near, +inf too far."""
        return mask_depth(self.depth, self.confidence, self.camera, self.config)

    @property
    def cloud(self) -> Array:
        """Coloured points in the optical frame, masked and decimated."""
        return _cloud_of(self.depth, self.masked, self.image, self.camera, self.config)
