"""Seeds from a rectified stereo pair: only the matches that can be trusted."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.camera import Camera
from mtd_ros.errors import InputError
from mtd_ros.seeds import semi_global
from mtd_ros.seeds.seeds import Seeds

_LEAST_DISPARITY = 0.25
"""Pixels. A smaller one says only that the point is far."""

_LONGEST_BASELINE = 20.0
_SMALLEST_PATCH = 100
"""Pixels. A smaller island of like disparities is taken for a false match."""

_GAP_SLACK = 8
_SHADOW_WEIGHT = 0.3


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
    """Seeds from the left image's HxW disparity in pixels, in which NaN or 0 and less is none.

    Gaps that only the left camera sees get weak seeds at the depth of their background.
    """
    if np.ndim(disparity) != 2:
        raise InputError(f"the disparity has the shape {np.shape(disparity)}; give an HxW map")
    matched = np.where(np.isfinite(disparity) & (disparity > 0), disparity, np.nan).astype(
        np.float32
    )
    weights = weight * np.where(matched > 0, 1, _SHADOW_WEIGHT)
    return Seeds.from_sparse(rig.depth(np.fmax(matched, _shadows(matched))), weights)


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
    greys = [cv2.cvtColor(np.ascontiguousarray(view), cv2.COLOR_RGB2GRAY) for view in (left, right)]
    codes, other_codes = (
        semi_global.census(np.pad(grey, semi_global.CENSUS_RADIUS, "edge")) for grey in greys
    )
    mirrored = np.ascontiguousarray(other_codes[:, ::-1])
    disparity = semi_global.match(codes, greys[0], mirrored, math.ceil(reach) + 2)
    quarters = (4 * np.nan_to_num(disparity)).astype(np.int16)
    cv2.filterSpeckles(quarters, 0, _SMALLEST_PATCH, 4)
    return np.where(quarters > 0, disparity, np.float32("nan"))


def _shadows(disparity: Array) -> Array:
    """The background's disparity in the gaps that a nearer object hides from the right camera.

    Such a gap lies to the object's left, and is about as wide as the jump in disparity across
    it. Left empty, it would be shared between the object and the background.
    """
    width = disparity.shape[1]
    columns, known = np.arange(width, dtype=np.int32), disparity > 0
    start = np.maximum.accumulate(np.where(known, columns, 0), axis=1)
    end = np.minimum.accumulate(np.where(known, columns, width - 1)[:, ::-1], axis=1)[:, ::-1]
    behind, ahead = (np.take_along_axis(disparity, side, axis=1) for side in (start, end))
    jump = ahead - behind
    hidden = ~known & (jump > 2) & (end - start < 2 * jump + _GAP_SLACK)
    return np.where(hidden, behind, np.float32("nan"))
