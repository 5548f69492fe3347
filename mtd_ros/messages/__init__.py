"""ROS messages to and from arrays, without rclpy.

A `read_*` function takes a message of rclpy or of rosbags, ROS 1 included, and raises InputError
for a malformed one. A `*_message` function builds an rclpy message, or with `make=` another kind.
"""

from mtd_ros.messages.camera_info import camera_info_message, read_camera
from mtd_ros.messages.cloud import cloud_message, read_cloud, read_fields
from mtd_ros.messages.common import Header, Maker, Message, read_header, read_transform
from mtd_ros.messages.depth import depth_message, read_depth
from mtd_ros.messages.image import image_message, read_image
from mtd_ros.messages.pixels import read_pixels
from mtd_ros.messages.ranges import read_range, read_scan, read_sweep
from mtd_ros.messages.warming import warm_up

__all__ = [
    "Header",
    "Maker",
    "Message",
    "camera_info_message",
    "cloud_message",
    "depth_message",
    "image_message",
    "read_camera",
    "read_cloud",
    "read_depth",
    "read_fields",
    "read_header",
    "read_image",
    "read_pixels",
    "read_range",
    "read_scan",
    "read_sweep",
    "read_transform",
    "warm_up",
]
