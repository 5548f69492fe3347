"""REP 117's infinities in a depth image: -inf is too near to measure, and +inf too far."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.confidence import SKY, TOO_NEAR, UNKNOWN
from mtd_ros.core.inputs import is_depth, only_depths, read_only
from mtd_ros.core.jit import kernel, single

LONGEST_MINIMUM_RANGE = 0.8
"""Metres. Range cameras measure from 0.1 to 0.6 m on, and the first Kinect from here."""

_ROWS_APART = 13


@kernel
def _any_infinite(values: Array) -> bool:
    found = False
    for i in range(len(values)):
        found |= abs(values[i]) == single(np.inf)
    return found


@kernel
def _adjoin(values: Array) -> bool:
    given = joined = np.int32(0)
    for v in range(0, len(values) - 1, _ROWS_APART):
        here, below = values[v], values[v + 1]
        for u in range(len(here) - 1):
            own = is_depth(here[u])
            given = np.int32(given + own)
            joined = np.int32(joined + (own & is_depth(here[u + 1]) & is_depth(below[u])))
    return bool(2 * joined > given)


def forms_surfaces(values: Array) -> bool:
    """Whether the positive, finite values adjoin, unlike a LiDAR's scattered points or lines."""
    return _adjoin(read_only(values))


def has_bounds(depth: Array) -> bool:
    """Among scattered points an infinity bounds nothing: it is how a z-buffer starts."""
    return forms_surfaces(depth) and _any_infinite(read_only(depth).ravel())


def measured_range(depth: Array) -> tuple[float, float]:
    """Metres that the sensor's limits are sure to lie outside: the near one, then the far."""
    values = only_depths(depth)
    return float(values[values > 0].min(initial=LONGEST_MINIMUM_RANGE)), float(values.max())


def respect_bounds(
    measured: Array, depth: Array, confidence: Array, *, other_sensors: bool = False
) -> None:
    """Hold `depth` to the infinities of `measured`, and mark `confidence`, both in place.

    An estimate that is too near for the sensor stays. One that is too far stays only if
    `other_sensors` may have measured it, since an image does not state where its range ends.
    """
    nearest, farthest = measured_range(measured)
    unsettled = np.isneginf(measured) & ((depth > nearest) | (confidence <= UNKNOWN))
    depth[unsettled], confidence[unsettled] = np.minimum(depth[unsettled], nearest), TOO_NEAR
    beyond = np.isposinf(measured)
    confidence[beyond & (depth <= farthest) if other_sensors else beyond] = SKY
    np.maximum(depth, farthest, out=depth, where=beyond)
