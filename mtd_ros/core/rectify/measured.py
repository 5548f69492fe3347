"""The sensor's depth as inverse depth, in which stereo noise is even and planes are linear."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core._bounds import _any_infinite, forms_surfaces
from mtd_ros.core.inputs import is_depth
from mtd_ros.core.jit import kernel, single
from mtd_ros.core.parallel import in_parallel
from mtd_ros.core.rectify.islands import JOINED

_ZERO, _HALF, _ONE = single(0), single(0.5), single(1)


@kernel
def _invert_row(depth: Array, padded: Array) -> None:
    for u in range(len(depth)):
        inverse = _ONE / depth[u]
        padded[u + 1] = inverse if is_depth(depth[u]) else _ZERO


@kernel
def _bridge(one: float, other: float, otherwise: float) -> float:
    mean = _HALF * (one + other)
    return mean if abs(one - other) < JOINED * one else otherwise


@kernel
def _bridge_row(above: Array, row: Array, below: Array, out: Array) -> int:
    count = np.int32(0)
    for u in range(len(out)):
        between = _bridge(above[u], below[u + 2], _bridge(above[u + 2], below[u], _ZERO))
        between = _bridge(row[u], row[u + 2], _bridge(above[u + 1], below[u + 1], between))
        own = row[u + 1]
        out[u] = own if own > 0 else between
        count = np.int32(count + (own > 0))
    return int(count)


@kernel
def _invert_rows(start: int, stop: int, depth: Array, inverse: Array, counts: Array) -> None:
    height, width = depth.shape
    rows = np.zeros((3, width + 2), np.float32)
    above, row, below = rows[0], rows[1], rows[2]
    if start > 0:
        _invert_row(depth[start - 1], row)
    _invert_row(depth[start], below)
    for v in range(start, stop):
        above, row, below = row, below, above
        if v + 1 < height:
            _invert_row(depth[v + 1], below)
        else:
            below[:] = 0
        counts[v, 0] = _bridge_row(above, row, below, inverse[v])
        counts[v, 1] = _any_infinite(depth[v])


def invert(depth: Array) -> tuple[Array, int]:
    """HxW inverse depth with 0 in holes, and the number of pixels that were measured.

    Gaps of one pixel within a surface, which registering from another camera leaves, are closed.
    """
    return _invert(depth)[:2]


def _invert(depth: Array) -> tuple[Array, int, bool]:
    """Also whether any depth is infinite, which costs little while its rows are in the cache."""
    inverse, counts = np.empty(depth.shape, np.float32), np.empty((len(depth), 2), np.int64)
    in_parallel(_invert_rows, len(depth), depth, inverse, counts)
    measured, infinite = counts.sum(axis=0)
    return inverse, int(measured), bool(infinite)


def is_depth_image(inverse: Array) -> bool:
    """Whether the measurements form surfaces, unlike a LiDAR's scattered points or lines."""
    return forms_surfaces(inverse)
