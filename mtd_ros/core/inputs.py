"""Checks on the caller's arrays, and their conversion to what the kernels take."""

import math
from collections.abc import Sequence
from functools import lru_cache

import cv2
import numpy as np

from mtd_ros.arrays import Array, Intrinsics
from mtd_ros.core import lanes
from mtd_ros.core.frame import Inputs
from mtd_ros.core.jit import inline_kernel, kernel, single
from mtd_ros.errors import InputError

MIN_SIDE = 8
MAX_PIXELS = 20_000_000
"""Room for 5K frames, but not for 8K ones."""

_NEAREST, _FARTHEST = single(1e-6), single(1e9)
_LEAST_WEIGHT = 1e-6


@inline_kernel
def is_depth(metres: float) -> bool:
    """False for 0, NaN, infinities and values that no sensor gives."""
    return (metres > _NEAREST) & (metres < _FARTHEST)


@kernel
def holds_depth(depth: Array) -> bool:
    """From the bottom up, since range sensors seldom reach the top of a picture."""
    for v in range(len(depth) - 1, -1, -1):
        row, found = depth[v], False
        for u in range(len(row)):
            found |= is_depth(row[u])
        if found:
            return True
    return False


def only_depths(depth: Array) -> Array:
    """A copy with 0 for everything that is no depth."""
    return np.where((depth > _NEAREST) & (depth < _FARTHEST), depth, single(0))


def _size(array: Array) -> str:
    return "x".join(map(str, array.shape)) or "a single value"


def read_only(array: Array, dtype: type = np.float32) -> Array:
    """A read-only, contiguous view or copy: one signature for numba, whatever the caller has."""
    view: Array = np.ascontiguousarray(array, dtype).view()
    view.setflags(write=False)
    return view


def _numeric(values: Array, name: str) -> Array:
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} holds {array.dtype}; give an array of numbers")
    return array


def _check_image(image: Array) -> Array:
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
    return read_only(image, np.uint8)


def _check_layer(values: Array, image: Array, name: str, dtype: type = np.float32) -> Array:
    """An HxW map that lies over the image."""
    array = _numeric(values, name)
    if array.shape != image.shape[:2]:
        raise InputError(
            f"{name} is {_size(array)} but the image is {_size(image[..., 0])}; "
            "give both on the same pixel grid"
        )
    return read_only(array, dtype)


def _check_depth(values: Array, image: Array, name: str) -> Array:
    if np.asarray(values).dtype == np.uint16:
        raise InputError(f"{name} is uint16, whose unit is unknown; convert it to float metres")
    return _check_layer(values, image, name)


def _check_labels(labels: Array, image: Array) -> Array:
    if np.asarray(labels).dtype.kind not in "iu":
        raise InputError("labels is not an integer map; give one whole number for each segment")
    return _check_layer(labels, image, "labels", np.int32)


def _check_weights(weights: Array, sparse: Array, image: Array) -> tuple[Array, Array]:
    """The weights scaled to 1 at most, and the seeds less those of no weight."""
    weights = _check_layer(weights, image, "weights")
    seeded = np.flatnonzero(sparse > 0)
    given = weights.flat[seeded]
    if not (np.isfinite(given) & (given >= 0)).all():
        raise InputError("weights is negative or not finite at a seed; give 0 or more")
    scaled = np.zeros_like(weights)
    scaled.flat[seeded] = np.maximum(given / (given.max(initial=0) or 1), _LEAST_WEIGHT)
    if not given.all():
        sparse = read_only(np.where(weights > 0, sparse, 0))
    return read_only(scaled), sparse


@kernel
def _extremes(values: Array) -> tuple[float, float]:
    """The least and the greatest in one pass; NaN if any value is not finite."""
    low = high = lanes.minimum(values[0], values[0])
    poison = low * 0
    for block in range(len(values) // lanes.WIDTH):
        some = lanes.load(values, block)
        low, high, poison = lanes.minimum(low, some), lanes.maximum(high, some), poison + some * 0
    for value in values[len(values) // lanes.WIDTH * lanes.WIDTH :]:
        low, high = lanes.minimum(low, value), lanes.maximum(high, value)
        poison = poison + value * 0
    return lanes.smallest(low) + lanes.total(poison), lanes.largest(high)


def check_relative(relative: Array, image: Array) -> Array | None:
    """The prior as a new array of the image's size, or None if it is flat or not finite."""
    array = _numeric(relative, "relative")
    if array.ndim != 2 or array.size == 0:
        raise InputError(f"relative is {_size(array)}; give a 2-D map of inverse depth")
    with np.errstate(over="ignore"):
        array = read_only(array)
    low, high = _extremes(array.ravel())
    magnitude = max(abs(low), abs(high))
    # Written so that NaN fails; the bounds keep sums and reciprocals inside float32.
    if not (high - low > max(1e-6 * magnitude, 1e-25) and magnitude < 1e30):
        return None
    return cv2.resize(array, image.shape[1::-1])


def _check_intrinsics(intrinsics: Sequence[float] | None) -> Intrinsics | None:
    if intrinsics is None:
        return None
    values = _numeric(np.asarray(intrinsics), "intrinsics")
    given = values.tolist()
    if values.shape != (4,) or not all(map(math.isfinite, given)) or min(given[:2]) <= 0:
        raise InputError(
            f"intrinsics is {given}; give (fx, fy, cx, cy) with positive focal lengths"
        )
    fx, fy, cx, cy = map(float, given)
    return fx, fy, cx, cy


@lru_cache(maxsize=8)
def _flat(shape: tuple[int, ...]) -> Array:
    return np.broadcast_to(single(0), shape)


def check_frame(
    image: Array,
    depth: Array,
    depth_name: str,
    intrinsics: Sequence[float] | None,
    weights: Array | None = None,
    labels: Array | None = None,
) -> Inputs:
    """Everything but the prior, which is left flat: bad input is refused before a network runs."""
    image = _check_image(image)
    depth = _check_depth(depth, image, depth_name)
    if weights is not None:
        weights, depth = _check_weights(weights, depth, image)
    if labels is not None:
        labels = _check_labels(labels, image)
    return Inputs(image, depth, _flat(depth.shape), weights, labels, _check_intrinsics(intrinsics))
