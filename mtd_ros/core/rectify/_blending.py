"""Depth that was resampled by interpolation, which mixes its holes' zeros into their rims.

Each hole then lies in a funnel of depth that is too near: z' = w z, for the weight w of the
measured pixels.
"""

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.inputs import is_depth, only_depths, read_only
from mtd_ros.core.jit import kernel

_LINES = 40
_STEEP, _SLOPED = 1.1, 1.04
"""A funnel starts with the first ratio between neighbours, and goes on while the second holds."""
_WIDEST = 16
_FEWEST, _LEAST_SHARE = 8, 0.15
"""Of the rims that were looked at, so many must be funnels."""


@kernel
def _funnel_width(depth: Array) -> float:
    """The mean along rows or columns, in pixels; 0 if rims are hardly ever funnels."""
    height, width = depth.shape
    flat, widest = depth.reshape(-1), 0.0
    for along in (1, width):
        rims = funnels = ridges = pixels = 0
        for v in range(2, height - 2, max(height // _LINES, 1)):
            here, there = flat[v * width + 2 : (v + 1) * width - 2], flat[v * width + 2 + along :]
            for u in range(len(here)):
                if (here[u] > 0) == (there[u] > 0):
                    continue
                inward = -along if here[u] > 0 else along
                at = v * width + 2 + u + max(inward, 0)
                if not (is_depth(flat[at]) and is_depth(flat[at + inward])):
                    continue
                rims, ridges = rims + 1, ridges + (flat[at] > _STEEP * flat[at + inward])
                if flat[at + inward] > _STEEP * flat[at]:
                    funnels += 1
                    for _ in range(_WIDEST):
                        at += inward
                        if not (0 <= at < flat.size and flat[at] > _SLOPED * flat[at - inward]):
                            break
                        pixels += 1
        if funnels >= max(_FEWEST, _LEAST_SHARE * rims, 3 * ridges):
            widest = max(widest, pixels / funnels)
    return widest


def without_blended_rims(depth: Array) -> Array:
    """HxW metres with 0 in the funnels; the very same array if it has none."""
    width = _funnel_width(read_only(depth))
    if not width:
        return depth
    values, reach = only_depths(depth), round(width)
    box = np.ones((2 * reach + 1,) * 2, np.uint8)
    # A hole narrower than the interpolation leaves a funnel with no zero at its bottom.
    closed = cv2.morphologyEx(values, cv2.MORPH_CLOSE, box)
    bottoms = (values <= 0) | (_STEEP * values < closed)
    sloped = _SLOPED * values < cv2.dilate(values, box)
    funnels = cv2.dilate(bottoms.view(np.uint8), box).view(bool) & sloped & (values > 0)
    return read_only(np.where(funnels, 0, depth))
