"""Seeds from a monocular metric model, for a robot with no range sensor."""

from collections.abc import Sequence

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.errors import InputError
from mtd_ros.seeds.seeds import Seeds

_COUNT = 500
_STEEPEST = 1.15
"""The largest ratio between depths that lie side by side on one surface."""


def monocular_seeds(depth: Array, shape: Sequence[int], weight: float = 1.0) -> Seeds:
    """A grid of about 500 seeds for an image of `shape`, from metres of any size over its view.

    Such a model knows the scale but blurs outlines, so no seed is taken on an edge of its depth.
    """
    depth = np.asarray(depth)
    if depth.ndim != 2 or not depth.size or depth.dtype.kind != "f":
        raise InputError(
            f"the metric depth is {depth.shape} {depth.dtype}; give a 2-D map of float metres"
        )
    known = np.where(np.isfinite(depth) & (depth > 0), depth, 0).astype(np.float32)
    window = np.ones((3, 3), np.uint8)
    smooth = cv2.dilate(known, window) < _STEEPEST * cv2.erode(known, window)
    step = max(1, round(np.sqrt(np.count_nonzero(smooth) / _COUNT)))
    grid = np.zeros_like(known)
    grid[step // 2 :: step, step // 2 :: step] = 1
    seeds = Seeds.from_sparse(known * grid * smooth)
    scale = np.array([shape[1] / depth.shape[1], shape[0] / depth.shape[0]])
    return Seeds((seeds.pixels + 0.5) * scale - 0.5, seeds.depth, weight)
