"""The sensor's depth as inverse depth, in which stereo noise is even and planes are linear."""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core._bounds import forms_surfaces
from mtd_ros.core.blocks import new_square
from mtd_ros.core.inputs import is_depth
from mtd_ros.core.jit import borrowing_kernel, inline_kernel, kernel, single
from mtd_ros.core.lanes import (
    _ALL_LANES,
    WIDTH,
    Lanes,
    _load_at,
    absolute,
    exceeds,
    marked,
    store_at,
)
from mtd_ros.core.parallel import in_parallel
from mtd_ros.core.rectify.islands import JOINED

_ZERO, _HALF, _ONE = single(0), single(0.5), single(1)


@borrowing_kernel
def _invert_row(depth: Array, padded: Array) -> tuple[int, bool]:
    """Returns the number of depths, and whether any value is infinite."""
    count, infinite = np.int32(0), False
    for u in range(len(depth)):
        inverse, measured = _ONE / depth[u], is_depth(depth[u])
        padded[u + 1] = inverse if measured else _ZERO
        count, infinite = np.int32(count + measured), infinite | (abs(depth[u]) == single(np.inf))
    return int(count), infinite


@inline_kernel
def _bridge(one: Lanes, other: Lanes, otherwise: Lanes) -> Lanes:
    joined = exceeds(JOINED * one, absolute(one - other))
    return joined * (_HALF * (one + other)) + (1 - joined) * otherwise


@borrowing_kernel
def _bridge_row(above: Array, row: Array, below: Array, out: Array) -> None:
    """The three rows have room for whole blocks."""
    bridged = new_square()
    for u in range(0, len(out), WIDTH):
        own = _load_at(row, u + 1)
        if marked(own) != _ALL_LANES:
            between = _bridge(_load_at(above, u + 2), _load_at(below, u), 0)
            between = _bridge(_load_at(above, u), _load_at(below, u + 2), between)
            between = _bridge(_load_at(above, u + 1), _load_at(below, u + 1), between)
            between = _bridge(_load_at(row, u), _load_at(row, u + 2), between)
            own = own + (1 - exceeds(own, 0)) * between
        if u + WIDTH <= len(out):
            store_at(out, u, own)
        else:
            store_at(bridged, 0, own)
            for i in range(len(out) - u):
                out[u + i] = bridged[0, i]


@kernel
def _invert_rows(start: int, stop: int, depth: Array, inverse: Array, counts: Array) -> None:
    height, width = depth.shape
    rows = np.zeros((3, width + WIDTH + 2), np.float32)
    above, row, below = rows[0], rows[1], rows[2]
    for v in range(start - 1, stop + 1):
        above, row, below = row, below, above
        if not 0 <= v < height:
            below[:] = 0
        elif start <= v < stop:
            counts[0, v], counts[1, v] = _invert_row(depth[v], below)
        else:
            _invert_row(depth[v], below)
        if v > start:
            _bridge_row(above, row, below, inverse[v - 1])


def invert(depth: Array) -> tuple[Array, int]:
    """HxW inverse depth with 0 in holes, and the number of pixels that were measured.

    Gaps of one pixel within a surface, which registering from another camera leaves, are closed.
    """
    return _invert(depth)[:2]


def _invert(depth: Array) -> tuple[Array, int, bool]:
    """Also whether any depth is infinite, which costs little while its rows are in the cache."""
    inverse, counts = np.empty(depth.shape, np.float32), np.empty((2, len(depth)), np.int64)
    in_parallel(_invert_rows, len(depth), depth, inverse, counts)
    measured, infinite = counts.sum(axis=1)
    return inverse, int(measured), bool(infinite)


def is_depth_image(inverse: Array) -> bool:
    """Whether the measurements form surfaces, unlike a LiDAR's scattered points or lines."""
    return forms_surfaces(inverse)
