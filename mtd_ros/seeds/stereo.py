"""Seeds from a rectified stereo pair: only the matches that can be trusted."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.errors import InputError
from mtd_ros.seeds.seeds import Seeds

_LEAST_DISPARITY = 0.25
"""Pixels. A smaller one says only that the point is far."""

_LONGEST_BASELINE = 20.0
_BLOCK = 3
_SEARCH_STEP = 16
"""OpenCV searches a multiple of 16 disparities, and counts in sixteenths of a pixel."""


@dataclass(frozen=True)
class StereoRig:
    """depth = focal * baseline / (disparity + offset)."""

    focal: float
    """Pixels."""
    baseline: float
    """Metres."""
    offset: float = 0.0
    """The right camera's cx less the left one's: Middlebury's doffs."""

    def __post_init__(self) -> None:
        sound = 0 < self.focal < math.inf and math.isfinite(self.offset)
        if not (sound and 0 < self.baseline < _LONGEST_BASELINE):
            raise InputError(
                f"the stereo pair has the focal length {self.focal:g} and the baseline "
                f"{self.baseline:g}; give positive values, in pixels and in metres"
            )

    @classmethod
    def from_cameras(cls, left: Camera, right: Camera) -> "StereoRig":
        """From two rectified cameras, whose projection matrices carry the baseline."""
        baseline = float(left.from_optical[0, 3] - right.from_optical[0, 3])
        if baseline <= 0:
            raise InputError(
                "the right camera's projection matrix does not put it to the right of the left "
                "one; give a rectified pair's calibrations, in that order"
            )
        return cls(left.fx, baseline, right.cx - left.cx)

    def depth(self, disparity: Array) -> Array:
        """float32 metres; NaN where the disparity is unknown or too small to tell."""
        shifted = np.asarray(disparity, np.float32) + np.float32(self.offset)
        usable = np.isfinite(shifted) & (shifted >= _LEAST_DISPARITY)
        return np.float32(self.focal * self.baseline) / np.where(usable, shifted, np.float32("nan"))

    def disparity(self, depth: Array) -> Array:
        """float32 pixels; NaN where the depth is unknown."""
        known = np.where(np.isfinite(depth) & (depth > 0), depth, np.nan)
        return (self.focal * self.baseline / known - self.offset).astype(np.float32)


def stereo_seeds(disparity: Array, rig: StereoRig, weight: float = 1.0) -> Seeds:
    """Seeds from the left image's HxW disparity in pixels, in which NaN or 0 and less is none."""
    if np.ndim(disparity) != 2:
        raise InputError(f"the disparity has the shape {np.shape(disparity)}; give an HxW map")
    return Seeds.from_sparse(rig.depth(np.where(disparity > 0, disparity, np.nan)), weight)


def match_stereo(left: Array, right: Array, max_disparity: int | None = None) -> Array:
    """The left image's HxW float32 disparity where a match is confident; NaN elsewhere.

    Both images are rectified HxWx3 uint8. The search covers `max_disparity` pixels, by default
    a fifth of the width. A match must be unique, and the right image must find its way back.
    """
    if left.shape != right.shape:
        raise InputError(
            f"the left image is {left.shape[1]}x{left.shape[0]} and the right one "
            f"{right.shape[1]}x{right.shape[0]}; give a rectified pair of one size"
        )
    width = left.shape[1]
    reach = width / 5 if max_disparity is None else max_disparity
    if not 0 < reach <= width:
        raise InputError(f"the largest disparity is {reach}; give 1 to {width} pixels")
    count = _SEARCH_STEP * math.ceil(reach / _SEARCH_STEP)
    forward = _semi_global(left, right, count)
    backward = _semi_global(right[:, ::-1], left[:, ::-1], count)[:, ::-1]
    target = np.rint(np.arange(width) - np.nan_to_num(forward)).astype(np.intp)
    back = np.take_along_axis(backward, np.maximum(target, 0), axis=1)
    return np.where((target >= 0) & (np.abs(forward - back) <= 1), forward, np.float32("nan"))


def _semi_global(left: Array, right: Array, count: int) -> Array:
    matcher = cv2.StereoSGBM.create(
        numDisparities=count,
        blockSize=_BLOCK,
        P1=8 * 3 * _BLOCK**2,
        P2=32 * 3 * _BLOCK**2,
        uniquenessRatio=10,
        speckleWindowSize=100,
        speckleRange=2,
        mode=cv2.STEREO_SGBM_MODE_SGBM_3WAY,
    )
    # OpenCV skips the first `count` columns, though most of them can be matched.
    padded = (
        cv2.copyMakeBorder(view, 0, 0, count, 0, cv2.BORDER_REPLICATE) for view in (left, right)
    )
    sixteenths = matcher.compute(*padded)[:, count:]
    return np.where(sixteenths > 0, sixteenths / np.float32(_SEARCH_STEP), np.float32("nan"))
