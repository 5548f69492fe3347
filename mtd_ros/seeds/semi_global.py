"""Semi-global matching (Hirschmüller, 2008) of census codes, in one pass down the image.

Costs are gathered along five paths: from both sides, from above and from both upper diagonals.
So only one row of costs is held at a time, whatever the image's height.
"""

from typing import Any

import numpy as np
from numba.extending import intrinsic

from mtd_ros.arrays import Array
from mtd_ros.core.jit import kernel

CENSUS_RADIUS = 3

_UNSEEN_COST = 18
"""Of a match beyond the right image's edge: dearer than a good match, cheaper than a bad one."""

_SMALL_STEP, _LARGE_STEP = 24, 220
"""Penalties for a change of one pixel in disparity, and of more. The second falls at edges."""

_UNIQUENESS = 1.1
_BARRIER = 10_000


@intrinsic
def _bit_count(_: Any, value: Any) -> tuple[Any, Any]:
    return value(value), lambda context, builder, signature, values: builder.ctpop(values[0])


@kernel
def census(padded: Array) -> Array:
    """HxW uint64: a bit for each darker neighbour, from grey padded by `CENSUS_RADIUS`."""
    side = 2 * CENSUS_RADIUS + 1
    height, width = padded.shape[0] - side + 1, padded.shape[1] - side + 1
    codes = np.zeros((height, width), np.uint64)
    for y in range(height):
        row, centre = codes[y], padded[y + CENSUS_RADIUS, CENSUS_RADIUS:]
        for place in range(side * side):
            neighbour = padded[y + place // side, place % side :]
            for x in range(width):
                row[x] = (row[x] << np.uint64(1)) | np.uint64(neighbour[x] < centre[x])
    return codes


@kernel
def _match_costs(codes: Array, other_codes: Array, costs: Array) -> None:
    """One row's WxD costs. The other view comes mirrored, so that the inner loop runs forward."""
    width, count = costs.shape
    for x in range(width):
        seen, cost = min(count, x + 1), costs[x]
        code, partners = codes[x], other_codes[width - 1 - x :]
        for d in range(seen):
            cost[d] = _bit_count(code ^ partners[d])
        cost[seen:] = _UNSEEN_COST


@kernel
def _advance(
    costs: Array, totals: Array, x: int, source: Array, at: int, target: Array, contrast: int
) -> None:
    """Extend the path that ends at `source[at]` to `target[x]`, and add it to the totals.

    A path's row is a barrier, D costs, a barrier, and the least of those costs.
    """
    count = costs.shape[1]
    least = source[at, count + 2]
    jump = np.int16(least + max(_SMALL_STEP, _LARGE_STEP * 8 // (8 + contrast)))
    lowest = np.int16(_BARRIER)
    for d in range(count):
        step = np.int16(min(source[at, d], source[at, d + 2]) + _SMALL_STEP)
        value = np.int16(costs[x, d] + min(min(source[at, d + 1], step), jump) - least)
        target[x, d + 1] = value
        totals[x, d] += value
        lowest = min(lowest, value)
    target[x, count + 2] = lowest


@kernel
def _choose(totals: Array, disparity: Array) -> None:
    """One row's unique winners that also win as seen from the right image; NaN for the rest."""
    width, count = totals.shape
    winners = np.empty(width, np.int32)
    # A cost and its disparity share one integer, so that a minimum finds both.
    from_right = np.full(width + count, np.iinfo(np.int32).max, np.int32)
    for x in range(width):
        best, mirrored = np.int32(2**31 - 1), from_right[width - 1 - x :]
        for d in range(count):
            key = np.int32((np.int32(totals[x, d]) << 16) | np.int32(d))
            best = min(best, key)
            mirrored[d] = min(mirrored[d], key)
        winners[x] = best & 0xFFFF
    for x in range(width):
        d, total = winners[x], totals[x]
        disparity[x] = np.nan
        if not 0 < d < min(count - 1, x) or abs((from_right[width - 1 - x + d] & 0xFFFF) - d) > 1:
            continue
        before, here, after = total[d - 1], total[d], total[d + 1]
        total[d - 1 : d + 2] = _BARRIER
        rival = np.int16(_BARRIER)
        for other in range(count):
            rival = min(rival, total[other])
        if rival > _UNIQUENESS * here:
            disparity[x] = d + (before - after) / (2 * max(max(before, after) - here, 1))


@kernel
def match(codes: Array, grey: Array, other_codes: Array, count: int) -> Array:
    """HxW float32 disparities below `count`, NaN where unsure. The right view comes mirrored."""
    height, width = grey.shape
    costs, totals = np.empty((width, count), np.int16), np.empty((width, count), np.int16)
    paths = np.zeros((8, width, count + 3), np.int16)
    paths[:, :, 0] = paths[:, :, count + 1] = _BARRIER
    along, fresh = paths[6], paths[7]
    disparity = np.empty((height, width), np.float32)
    for y in range(height):
        row, above = grey[y].astype(np.int32), grey[max(y - 1, 0)].astype(np.int32)
        _match_costs(codes[y], other_codes[y], costs)
        totals[:] = 0
        for slant in range(3):
            source, target = paths[2 * slant + y % 2], paths[2 * slant + 1 - y % 2]
            for x in range(width):
                at = min(max(x + slant - 1, 0), width - 1)
                _advance(costs, totals, x, source, at, target, abs(row[x] - above[at]))
        for first, end, step in ((0, width, 1), (width - 1, -1, -1)):
            _advance(costs, totals, first, fresh, 0, along, 0)
            for x in range(first + step, end, step):
                _advance(costs, totals, x, along, x - step, along, abs(row[x] - row[x - step]))
        _choose(totals, disparity[y])
    return disparity
