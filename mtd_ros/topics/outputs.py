"""The message of each output topic."""

from collections.abc import Callable
from typing import NamedTuple

from mtd_ros.arrays import Array
from mtd_ros.messages import (
    Maker,
    Message,
    camera_info_message,
    cloud_message,
    depth_message,
    image_message,
)
from mtd_ros.outputs.views import colourise, seeds_over_image
from mtd_ros.step import DepthFrame


class Output(NamedTuple):
    message_type: str
    build: Callable[[DepthFrame, Maker], Message]


def _picture(draw: Callable[[DepthFrame], Array]) -> Output:
    return Output("sensor_msgs/msg/Image", lambda f, make: image_message(draw(f), f.header, make))


def _depth(frame: DepthFrame, make: Maker) -> Message:
    depth = frame.masked
    return depth_message(depth, frame.header, frame.config.depth_encoding, make)


def _points(frame: DepthFrame, make: Maker) -> Message:
    return cloud_message(frame.cloud, frame.header, make, finite=True)


OUTPUTS: dict[str, Output] = {
    "depth/camera_info": Output(
        "sensor_msgs/msg/CameraInfo", lambda f, make: camera_info_message(f.camera, f.header, make)
    ),
    "depth/image": Output("sensor_msgs/msg/Image", _depth),
    "depth/confidence": _picture(lambda frame: frame.confidence),
    "depth/points": Output("sensor_msgs/msg/PointCloud2", _points),
    "depth/preview": _picture(lambda frame: colourise(frame.masked)),
    "depth/overlay": _picture(lambda frame: seeds_over_image(frame.image, frame.sparse)),
}
"""By topic, in the order of publishing."""
