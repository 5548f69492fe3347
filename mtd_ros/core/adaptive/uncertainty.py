"""The relative error that each cell is expected to have."""

import cv2
import numpy as np

from mtd_ros.arrays import Array
from mtd_ros.core.adaptive.refinement import Blend

_NEIGHBOURHOOD = np.ones((3, 3), np.uint8)


def expected_error(
    blend: Blend, cost_to_diagonals: float, farthest: float, has_prior: bool
) -> Array:
    """`farthest` is the least inverse depth among the seeds; the result is rows x columns."""
    inverse = blend.inverse
    step = 1 - cv2.erode(inverse, _NEIGHBOURHOOD) / cv2.dilate(inverse, _NEIGHBOURHOOD)
    beyond_seeds = np.maximum(1 - inverse / farthest, 0)
    remoteness = blend.nearest_cost * cost_to_diagonals
    # The weights are those under which the errors on real frames were the likeliest.
    error = (
        0.9 * blend.spread
        + 0.25 * blend.misfit
        + 0.08 * (step + blend.fallback_share)
        + 0.7 * beyond_seeds
        + remoteness * (0.04 + 0.3 * remoteness)
    )
    # Without a prior, nothing would reveal an object or a sky that no seed has touched.
    return error if has_prior else 1.3 * error + 0.4 * remoteness + 0.005
