"""Superpixels, by any of the paper's three algorithms."""

import math
from typing import Any

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.felzenszwalb import felzenszwalb
from mtd_ros.errors import InputError, MissingDependencyError

METHODS = ("felzenszwalb", "slic", "lsc")

_SMOOTHING = 0.8
"""The blur, in pixels, that Felzenszwalb and Huttenlocher advise."""
_WORKING_SIDE = 12
"""Segments wider than this many pixels are found on a smaller image."""
_SMALLEST_SIDE = 4
_ITERATIONS = 5
_SEGMENTS_PER_ROOT_SEED = 60


def segment_count(seed_count: int, shape: tuple[int, ...]) -> int:
    """How many segments suit an image of this shape: more seeds can calibrate smaller ones."""
    return max(1, min(round(_SEGMENTS_PER_ROOT_SEED * seed_count**0.5), shape[0] * shape[1] // 64))


def segment(image: Array, count: int, method: str = "felzenszwalb") -> Array:
    """Split an HxWx3 uint8 RGB image into roughly `count` segments.

    Returns HxW int32 labels that run from 0 without gaps.
    """
    if method not in METHODS:
        raise InputError(f"there is no segmenter '{method}'; choose {', '.join(METHODS)}")
    height, width = image.shape[:2]
    if count <= 1:
        return np.zeros((height, width), np.int32)
    side = math.sqrt(height * width / count)
    step = min(max(1, int(side / _WORKING_SIDE)), height, width)
    small = cv2.resize(image, (width // step, height // step), interpolation=cv2.INTER_AREA)
    small = cv2.GaussianBlur(small, (5, 5), _SMOOTHING)
    side = max(side / step, _SMALLEST_SIDE)
    # OpenCV's algorithms start from a grid, and crash on an image that is thinner than its cells.
    if method == "felzenszwalb" or min(small.shape[:2]) < 2 * side:
        labels = felzenszwalb(small, scale=0.25 * side**2, min_size=round(0.35 * side**2))
    else:
        labels = _grid_superpixels(small, round(side), method)
    return cv2.resize(labels, (width, height), interpolation=cv2.INTER_NEAREST)


def renumber(labels: Array) -> Array:
    """Any integer label map as int32 labels that run from 0 without gaps, in the same order."""
    if labels.min() < 0 or labels.max() >= labels.size:
        return np.unique(labels, return_inverse=True)[1].reshape(labels.shape).astype(np.int32)
    used = np.bincount(labels.ravel()) > 0
    return (np.cumsum(used, dtype=np.int32) - 1)[labels]


def _grid_superpixels(image: Array, side: int, method: str) -> Array:
    contrib = _ximgproc(method)
    lab = cv2.cvtColor(image, cv2.COLOR_RGB2Lab)
    if method == "slic":
        superpixels = contrib.createSuperpixelSLIC(lab, contrib.SLIC, side)
    else:
        superpixels = contrib.createSuperpixelLSC(lab, side)
    superpixels.iterate(_ITERATIONS)
    superpixels.enforceLabelConnectivity()
    return renumber(superpixels.getLabels())


def _ximgproc(method: str) -> Any:
    if not hasattr(getattr(cv2, "ximgproc", None), "createSuperpixelSLIC"):
        raise MissingDependencyError(
            f"the segmenter '{method}' needs OpenCV's contrib modules; "
            "install opencv-contrib-python-headless, or choose felzenszwalb"
        )
    return cv2.ximgproc
