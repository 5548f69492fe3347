"""Confidence, as a function of the relative error that a pixel is expected to have."""

import cv2
import numpy as np

from mtd_ros.arrays import Array

EVEN_ODDS_ERROR = 0.05
"""The expected relative error at which confidence is 0.5."""

SKY = np.float32(-0.0)
"""Marks what is certainly too far, and is published as +inf. It equals 0, but its sign tells it
from the 0 with which a caller merely distrusts a pixel."""

UNKNOWN = np.float32(1e-6)
"""Marks depth that nothing supports. Up to here, any positive confidence is published as NaN."""

TOO_NEAR = np.float32(1e-7)
"""The one exception: it marks what a sensor reported as too near, and is published as -inf."""

_SEEDS_ALONG_A_LINE = 6
_THIN = 0.03
"""Seeds that spread less than this share of the image's diagonal lie along a line."""


def is_sky(confidence: Array) -> Array:
    return (confidence == 0) & np.signbit(confidence)


def scarcity(seed_count: int) -> float:
    """The least error to expect: a few seeds agree with any fit, so that promises little."""
    return min(4 / seed_count**2, 0.25)


def confidence_from(error: Array, seed_count: int) -> Array:
    return EVEN_ODDS_ERROR / (EVEN_ODDS_ERROR + scarcity(seed_count) + error)


def _narrowest_spread(u: Array, v: Array) -> float:
    """The standard deviation of points in the image, across their main direction."""
    variances = cv2.PCACompute2(np.column_stack([u, v]).astype(np.float64), None)[2]
    return max(variances.item(1), 0.0) ** 0.5 if len(u) > 2 else 0.0


def effective_seed_count(u: Array, v: Array, diagonal: float) -> int:
    """The number of seeds, or a handful if they lie along one line, as a planar scan does."""
    if len(u) <= _SEEDS_ALONG_A_LINE:
        return len(u)
    return _SEEDS_ALONG_A_LINE if _narrowest_spread(u, v) < _THIN * diagonal else len(u)
