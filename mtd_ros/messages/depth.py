"""Depth images to and from metres, by REP-117 and REP-118."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.errors import InputError
from mtd_ros.messages.common import Header, Maker, Message, make_rclpy
from mtd_ros.messages.image import image_message
from mtd_ros.messages.pixels import read_pixels
from mtd_ros.units import MILLIMETRES, measured, to_uint16

_STANDARD_SCALES = {"16uc1": MILLIMETRES, "32fc1": 1.0, "64fc1": 1.0}


def read_depth(message: Message, scale: float = 0.0, *, bounds: bool = False) -> Array:
    """An Image or CompressedImage as HxW float32 metres, NaN where there is no measurement.

    `scale` is units per metre. 0 takes it from the encoding, and refuses one that has no unit.
    With `bounds`, -inf for too near and +inf for too far stay.
    """
    return measured(*_read_units(message, scale), np.nan, bounds=bounds)


def _read_units(message: Message, scale: float) -> tuple[Array, float]:
    """The stored values, and their units per metre."""
    pixels, encoding = read_pixels(message)
    if pixels.ndim != 2 or pixels.itemsize == 1:
        raise InputError(f"the depth image is {encoding}; give a 16UC1 or 32FC1 topic")
    scale = scale or _STANDARD_SCALES.get(encoding, 0.0)
    if not scale:
        raise InputError(
            f"the depth image is {encoding}, which has no unit; "
            "set raw_depth_scale to its units per metre, such as 1000 for millimetres"
        )
    return pixels, scale


def depth_message(
    depth: Array, header: Header, encoding: str = "32FC1", make: Maker = make_rclpy
) -> Message:
    """HxW metres as 32FC1, or as 16UC1 millimetres with 0 for all that does not fit."""
    if encoding.upper() == "16UC1":
        return image_message(to_uint16(depth), header, make)
    if encoding.upper() != "32FC1":
        raise InputError(f"'{encoding}' is not a depth encoding; choose 32FC1 or 16UC1")
    return image_message(np.asarray(depth, np.float32), header, make)
