"""Publishes serialised messages from where they lie, while other threads go on.

rclpy's `publish` copies them twice and holds the GIL until DDS has sent the last fragment. This
makes the same call into rcl, whose signature has stood since ROS 2's early releases.
"""

import ctypes
from functools import cache
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation

from mtd_ros.arrays import Array


class _SerializedMessage(ctypes.Structure):
    """rcutils_uint8_array_t. Publishing does not use its allocator."""

    _fields_ = (
        ("buffer", ctypes.c_void_p),
        ("buffer_length", ctypes.c_size_t),
        ("buffer_capacity", ctypes.c_size_t),
        ("allocator", ctypes.c_void_p * 5),
    )


@cache
def _rcl() -> Any:
    """A library's handle also finds the functions of those that it links. None if it does not."""
    try:
        library = ctypes.CDLL(rclpy_implementation.__file__)
        library.rcl_publish_serialized_message.argtypes = [ctypes.c_void_p] * 3
    except (OSError, AttributeError):
        return None
    return library


def publish_serialized(publisher: Any, cdr: Array) -> None:
    """For a lifecycle publisher."""
    rcl = _rcl()
    if rcl and publisher.is_activated:
        message = _SerializedMessage(cdr.ctypes.data, len(cdr), len(cdr))
        with publisher.handle:
            pointers = publisher.handle.pointer, ctypes.byref(message), None
            if not rcl.rcl_publish_serialized_message(*pointers):
                return
        rcl.rcutils_reset_error()
    # This also raises rclpy's own error after a failure.
    publisher.publish(cdr.tobytes())
