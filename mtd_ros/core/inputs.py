"""Checks on the caller's arrays, and their conversion to what the kernels take."""

from collections.abc import Sequence

import cv2
import numpy as np

from mtd_ros.arrays import Array, Intrinsics
from mtd_ros.errors import InputError

MIN_SIDE = 8
MAX_PIXELS = 20_000_000
"""Room for 5K frames, but not for 8K ones."""


def _size(array: Array) -> str:
    return "x".join(map(str, array.shape)) or "a single value"


def _for_kernels(array: Array, dtype: type) -> Array:
    """A read-only, contiguous view or copy: one signature for numba, whatever the caller has."""
    view = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view


def _numeric(values: Array, name: str) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} holds {array.dtype}; give an array of numbers")
    return array


def check_image(image: Array) -> Array:
    image = np.asarray(image)
    if image.ndim != 3 or image.shape[2] != 3 or image.dtype != np.uint8:
        raise InputError(f"the image is {_size(image)} {image.dtype}; give HxWx3 uint8 RGB")
    height, width = image.shape[:2]
    if min(height, width) < MIN_SIDE:
        raise InputError(f"the image is {_size(image)}; give at least {MIN_SIDE} pixels a side")
    if height * width > MAX_PIXELS:
        raise InputError(
            f"the image is {_size(image)}, over the limit of {MAX_PIXELS:,} pixels; scale it down"
        )
    return _for_kernels(image, np.uint8)


def check_layer(values: Array, image: Array, name: str, dtype: type = np.float32) -> Array:
    """An HxW map that lies over the image."""
    array = _numeric(values, name)
    if array.shape != image.shape[:2]:
        raise InputError(
            f"{name} is {_size(array)} but the image is {_size(image[..., 0])}; "
            "give both on the same pixel grid"
        )
    return _for_kernels(array, dtype)


def check_depth(values: Array, image: Array, name: str) -> Array:
    if np.asarray(values).dtype == np.uint16:
        raise InputError(f"{name} is uint16, whose unit is unknown; convert it to float metres")
    return check_layer(values, image, name)


def check_labels(labels: Array, image: Array) -> Array:
    if np.asarray(labels).dtype.kind not in "iu":
        raise InputError("labels is not an integer map; give one whole number for each segment")
    return check_layer(labels, image, "labels", np.int32)


def check_relative(relative: Array, image: Array) -> Array:
    """The prior as a new array of the image's size."""
    array = _numeric(relative, "relative")
    if array.ndim != 2 or array.size == 0:
        raise InputError(f"relative is {_size(array)}; give a 2-D map of inverse depth")
    return cv2.resize(np.ascontiguousarray(array, np.float32), image.shape[1::-1])


def check_intrinsics(intrinsics: Sequence[float] | None) -> Intrinsics | None:
    if intrinsics is None:
        return None
    values = _numeric(np.asarray(intrinsics), "intrinsics")
    if values.shape != (4,) or not np.isfinite(values).all() or values[:2].min() <= 0:
        raise InputError(
            f"intrinsics is {values.tolist()}; give (fx, fy, cx, cy) with positive focal lengths"
        )
    fx, fy, cx, cy = map(float, values)
    return fx, fy, cx, cy
