"""Kernels that follow the ground outward from the robot's footing, and find where it is free.

They work on a polar grid around the camera, indexed [sector, ring]. Heights are from the camera's,
so the ground's are mostly negative. `width` is a ring's, in metres.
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
def _slope_ahead(
    lowest: Array, sector: int, ring: int, width: float, headroom: float, aside: int
) -> float:
    """Of the surface that begins at this cell; 0 if it is not seen further on.

    Up to `aside` sectors on either side stand in for one that ends too soon.
    """
    here = lowest[sector, ring]
    for turn in range(2 * aside + 1):
        lows = lowest[(sector + (turn + 1) // 2 * (1 - 2 * (turn % 2))) % len(lowest)]
        for far in range(ring + max(1, round(_BASELINE / width)), len(lows)):
            if lows[far] < here + headroom:
                return (lows[far] - here) / ((far - ring) * width)
    return 0.0


@kernel
def follow_ground(
    lowest: Array, footing: float, width: float, max_slope: float, steps: tuple[float, float, float]
) -> Array:
    """The ground's height in each cell, from the height of the cell's lowest point.

    `steps` are the step down and the step up that the robot can take, and its height.

    Where it is seen, the ground bends by up to `max_slope`, a tangent. Across a stretch that is
    hidden, it changes only as the slope beyond explains: so a ramp may begin below the field of
    view, but the top of a box or the floor beyond a stair is no ground.
    """
    step_down, step_up, headroom = steps
    ground = np.empty_like(lowest)
    for sector in range(len(lowest)):
        level, lag, seen = footing, 0.0, -1
        for ring, low in enumerate(lowest[sector]):
            if low < level + headroom:
                # A corner of the image shows only the beginning of its sectors.
                aside = len(lowest) // 36 if seen < 0 else 0
                slope = _slope_ahead(lowest, sector, ring, width, headroom, aside)
                # The blurred edge of a drop descends along the line of sight. A ramp is believed
                # once it is half as steep as that line, as it becomes when the robot approaches.
                descent = min(max_slope, max(-0.5 * level / ((ring + 0.5) * width), 0.0))
                if -descent <= slope <= max_slope:
                    explained = slope * (ring - seen) * width
                    change = max(low - level, min(explained, -descent * width))
                    change = min(change, max(explained, max_slope * width))
                    if -step_down <= 2 * (low - level - change) <= step_up:
                        level += change
                        lag = min(lag + max(change, 0.0), step_up / 2)
                seen = ring
            # A rise counts only once it has lasted, or the blurred toe of a box would hide the box.
            ground[sector, ring] = level - lag
            lag *= np.exp(-width / _BASELINE)
    return ground


@kernel
def free_cells(
    ground: Array, floor: Array, doubtful: Array, tops: Array, margins: Array, step_up: float
) -> Array:
    """Where sure ground is seen, with nothing on it and nothing that hides the space above it.

    `floor` is the height of a cell's sure ground, `tops` that of its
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
