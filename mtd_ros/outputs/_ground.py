"""Kernels that follow the ground outward from the robot's footing, and find where it is free.

They work on a polar grid around the camera, indexed [sector, ring]. Heights are above the plane on
which the robot stands, and `width` is a ring's, in metres.
"""

import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.jit import kernel

_BASELINE = 0.5
"""Metres over which a surface's slope is taken: about a small robot's wheelbase."""


@kernel
def least(cells: Array, values: Array, count: int) -> Array:
    """The least of the values in each of `count` cells; +inf where there is none."""
    found = np.full(count, np.inf, np.float32)
    for i in range(len(cells)):
        found[cells[i]] = min(found[cells[i]], values[i])
    return found


@kernel
def _slope_ahead(lowest: Array, ring: int, width: float, headroom: float) -> float:
    """Of the surface that begins at this ring; 0 if it is not seen further on."""
    for far in range(ring + max(1, round(_BASELINE / width)), len(lowest)):
        if lowest[far] < lowest[ring] + headroom:
            return (lowest[far] - lowest[ring]) / ((far - ring) * width)
    return 0.0


@kernel
def follow_ground(
    lowest: Array, width: float, max_slope: float, step_up: float, step_down: float, headroom: float
) -> Array:
    """The ground's height in each cell, from the height of the cell's lowest point.

    Where it is seen, the ground bends by up to `max_slope`, a tangent. Across a stretch that is
    hidden, it changes only as the slope beyond explains: so a ramp may begin below the field of
    view, but the top of a box or the floor beyond a stair is no ground.
    """
    ground = np.empty_like(lowest)
    for sector in range(len(lowest)):
        level, seen = 0.0, -1
        for ring, low in enumerate(lowest[sector]):
            if low < level + headroom:
                slope = _slope_ahead(lowest[sector], ring, width, headroom)
                if abs(slope) <= max_slope:
                    explained, bend = slope * (ring - seen) * width, max_slope * width
                    change = min(max(low - level, min(explained, -bend)), max(explained, bend))
                    if -step_down <= low - level - change <= step_up:
                        level += change
                seen = ring
            ground[sector, ring] = level
    return ground


@kernel
def free_cells(
    ground: Array, floor: Array, doubtful: Array, tops: Array, margins: Array, step_up: float
) -> Array:
    """Where sure ground is seen, with nothing on it and nothing that hides the space above it.

    Heights are from the camera here. `floor` is that of a cell's sure ground, `tops` that of its
    highest obstacle, and `margins` the rings by which that obstacle may be nearer; each is
    infinite where there is none. `doubtful` marks the cells with ground that is not sure.
    """
    free = np.zeros(ground.shape, np.bool_)
    for sector in range(len(ground)):
        shadow, blocked = -np.inf, -1  # The tangent of the highest ray that an obstacle has ended.
        for ring in range(ground.shape[1]):
            if tops[sector, ring] > -np.inf:
                shadow, blocked = max(shadow, tops[sector, ring] / (ring + 0.5)), ring
                free[sector, max(0, ring - round(margins[sector, ring])) : ring] = False
            elif floor[sector, ring] < np.inf:
                # Pixels fall far apart on distant ground. Each one's ray vouches for the cells
                # that it crosses below the height of an obstacle.
                ray = floor[sector, ring] / (ring + 0.5)
                for near in range(ring, blocked, -1):
                    level, reach = ground[sector, near], near + 0.5
                    if free[sector, near] or (near < ring and doubtful[sector, near]):
                        break
                    if ray * reach - level > step_up or level / reach <= shadow:
                        break
                    free[sector, near] = True
    return free
