"""Takes an image from DDS with one copy of its pixels, while other threads go on.

rclpy makes a second copy, and holds the GIL through both. This makes the same call into rcl, has
rclpy convert all fields but `data`, and leaves the pixels where the middleware has put them.
"""

import ctypes
import weakref
from functools import cache
from typing import Any

import numpy as np
from sensor_msgs.msg import Image

from mtd_ros.nodes._serialized import _rcl

_POINTER = ctypes.c_void_p
_NOTHING_TO_TAKE = 401
"""RCL_RET_SUBSCRIPTION_TAKE_FAILED."""


class _SequenceInC(ctypes.Structure):
    _fields_ = (("start", _POINTER), ("size", ctypes.c_size_t), ("capacity", ctypes.c_size_t))


class _ImageInC(ctypes.Structure):
    """sensor_msgs__msg__Image."""

    _fields_ = (
        ("stamp", ctypes.c_uint32 * 2),
        ("frame_id", _SequenceInC),
        ("shape", ctypes.c_uint32 * 2),
        ("encoding", _SequenceInC),
        ("is_bigendian", ctypes.c_uint8),
        ("step", ctypes.c_uint32),
        ("data", _SequenceInC),
    )


def _function(name: str, result: Any, *arguments: Any) -> Any:
    """One of those that rosidl generates for rclpy, which keeps them in capsules."""
    kind = ctypes.PYFUNCTYPE(_POINTER, ctypes.py_object, ctypes.c_char_p)
    unwrap = kind(("PyCapsule_GetPointer", ctypes.pythonapi))
    return ctypes.PYFUNCTYPE(result, *arguments)(unwrap(getattr(type(Image), name), None))


class ImageTaker:
    def __init__(self) -> None:
        """Raises AttributeError or ValueError where ROS is not as this file expects."""
        type(Image).__import_type_support__()
        self._take = _rcl().rcl_take
        self._take.argtypes = [_POINTER] * 4
        self._create = _function("_CREATE_ROS_MESSAGE", _POINTER)
        self._destroy = _function("_DESTROY_ROS_MESSAGE", None, _POINTER)
        self._to_python = _function("_CONVERT_TO_PY", ctypes.py_object, _POINTER)
        from_python = _function("_CONVERT_FROM_PY", ctypes.c_bool, ctypes.py_object, _POINTER)
        address = self._create()
        from_python(Image(step=7, data=b"probe"), address)
        stored = _ImageInC.from_address(address)
        as_expected = (stored.step, stored.data.size, stored.data.capacity) == (7, 5, 5)
        self._destroy(address)
        if not as_expected or "_data" not in Image.__slots__:
            raise ValueError("sensor_msgs/Image has another layout")

    def __call__(self, subscription: Any) -> Image | None:
        """The next message, with `data` as a uint8 array. The caller holds the handle."""
        address = self._create()
        if status := self._take(subscription.handle.pointer, address, None, None):
            self._destroy(address)
            if status == _NOTHING_TO_TAKE:
                return None
            _rcl().rcutils_reset_error()
            raise RuntimeError(f"rcl failed to take from {subscription.topic_name} ({status})")
        data = _ImageInC.from_address(address).data
        pixels = _Pixels(data.start, data.size)
        weakref.finalize(pixels, self._destroy, address).atexit = False
        size, data.size = data.size, 0  # So that rclpy copies none.
        message = self._to_python(address)
        if size:
            message._data = np.asarray(pixels)
        return message


class _Pixels:
    """Every view of the pixels refers to this, and the message in C lasts as long."""

    def __init__(self, start: int, size: int) -> None:
        self.__array_interface__ = {"data": (start, False), "shape": (size,), "typestr": "|u1"}


@cache
def image_taker() -> ImageTaker | None:
    """None where only rclpy's own way is safe."""
    try:
        return ImageTaker()
    except (AttributeError, ValueError):
        return None
